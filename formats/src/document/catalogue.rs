//! Reads the catalogue of products, and the order lines that name them.

use std::collections::{HashMap, HashSet};

use common::order::Line;
use common::{Catalogue, Decimal, Job, JobId, Part, Product, parts_first};

use super::{Field, Reader};
use crate::error::Place;
use crate::name::clean;

pub(super) const PRODUCT: &[&str] = &["id", "operations", "family", "max_lot", "parts"];
pub(super) const PART: &[&str] = &["product", "quantity"];
pub(super) const LINE: &[&str] = &["id", "product", "quantity", "release", "earliest", "due", "weight", "urgent"];

impl Reader {
    pub(super) fn catalogue(&mut self, list: Option<Field>) -> Catalogue {
        let ids = list.iter().flat_map(|list| list.node.items()).filter_map(|product| product.get("id")?.text());
        let (known, mut taken) = (ids.map(clean).collect(), HashMap::new());
        let products = self.list(list, |r, product| r.product(product, &known, &mut taken));

        // Products wait for their parts just as jobs do.
        let as_job = |product: &Product| Job {
            after: product.parts.iter().map(|part| JobId::from(part.product.as_str())).collect(),
            ..Job::new(product.id.as_str(), Vec::new())
        };
        if let Err(circle) = parts_first(&products.iter().map(as_job).collect::<Vec<_>>())
            && let Some(place) = taken.get(circle.job.as_str()).filter(|_| circle.field == "after")
        {
            self.findings.about("product", circle.job.as_str());
            self.findings.error(place, "it is among its own parts", "remove one link of the circle");
            self.findings.subject = None;
        }
        Catalogue { products }
    }

    fn product(
        &mut self,
        field: Field,
        known: &HashSet<String>,
        taken: &mut HashMap<String, Place>,
    ) -> Option<Product> {
        let id = self.identified(field, "product", PRODUCT, taken)?;
        let mut listed = HashSet::new();
        Some(Product {
            id,
            operations: self.filled_list(field, "operations", Self::operation),
            family: self.optional(field, "family", Self::label),
            max_lot: self.optional(field, "max_lot", Self::positive),
            parts: self.list(field.get("parts"), |r, part| {
                r.object(part, PART)?;
                let quantity = r.optional(part, "quantity", Self::positive).unwrap_or(Decimal::ONE);
                let product = r.needed(part, "product", |r, name| r.product_name(name, Some(known)))?;
                if !listed.insert(product.clone()) {
                    return r.refuse(part.get("product")?, "is listed twice as a part", "list it once, with the sum");
                }
                Some(Part { product, quantity })
            }),
        })
    }

    /// An order line, for one of the `known` products if those are all that there are.
    pub(super) fn line(
        &mut self,
        line: Field,
        known: Option<&HashSet<String>>,
        taken: &mut HashMap<String, Place>,
    ) -> Option<Line> {
        let id = self.identified(line, "order line", LINE, taken)?;
        let (earliest, due) = self.window(line);
        Some(Line {
            id,
            product: self.needed(line, "product", |r, name| r.product_name(name, known)).unwrap_or_default(),
            quantity: self.optional(line, "quantity", Self::positive).unwrap_or(Decimal::ONE),
            release: self.optional(line, "release", Self::time),
            earliest,
            due,
            weight: self.optional(line, "weight", Self::amount).unwrap_or(Decimal::ONE),
            urgent: self.optional(line, "urgent", Self::flag).unwrap_or(false),
        })
    }

    fn product_name(&mut self, field: Field, known: Option<&HashSet<String>>) -> Option<String> {
        let name = self.name(field)?;
        let Some(known) = known.filter(|known| !known.contains(&name)) else { return Some(name) };
        let close = self.findings.guess(&name, known.iter().map(String::as_str));
        self.refuse(field, "is not in the catalogue", close.unwrap_or("add its routing".into()))
    }
}
