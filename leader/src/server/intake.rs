//! Turns an order as a client sends it into jobs, and says what is wrong with it.

use common::limits::{Excess, JOBS, PRODUCTS, Size, TENDER, check_catalogue, check_name};
use common::order::{Key, Line, Lotting, Order};
use common::{Catalogue, Job, Length, Printable, Product, break_down};
use prost::Message;
use proto::{FieldError, Wire, v1};
use service::fingerprint;
use tonic::Status;
use tonic_types::FieldViolation;

use super::{CatalogueSource, errors};

/// With no digest from the client, the order as it was sent stands for itself.
pub(super) fn key(name: String, digest: String, order: Option<&v1::Order>) -> Result<Option<Key>, Status> {
    check_name(&name).map_err(too_large("key"))?;
    check_name(&digest).map_err(too_large("digest"))?;
    let own = || fingerprint(&order.map(Message::encode_to_vec).unwrap_or_default());
    Ok((!name.is_empty()).then(|| Key { name, digest: if digest.is_empty() { own() } else { digest } }))
}

/// The order with its lines broken into jobs. Whether those make sense is for the state machine to say.
pub(super) async fn order(order: Option<v1::Order>, source: &CatalogueSource) -> Result<Order, Status> {
    let order = order.filter(|order| !order.jobs.is_empty() || !order.lines.is_empty());
    let order = order.ok_or_else(|| errors::invalid_field("order", "is empty; give it a job or a line"))?;

    JOBS.check(order.jobs.len() + order.lines.len()).map_err(too_large("order"))?;
    PRODUCTS.check(order.products.len()).map_err(too_large("order"))?;

    let mut faults = Faults::default();
    let mut jobs: Vec<Job> = faults.each("job", order.jobs, |job| &job.id);
    let lines: Vec<Line> = faults.each("line", order.lines, |line| &line.id);
    let products: Vec<Product> = faults.each("product", order.products, |product| &product.id);
    let join_within: Option<Length> = faults.optional("join_within", order.join_within);
    let objective = faults.optional("objective", order.objective);
    let decide_within = faults.optional("decide_within", order.decide_within);
    if join_within.is_some_and(|window| window < Length::ZERO) {
        faults.0.push(errors::violation(FieldError::new("order.join_within", "is negative; give 0 or more")));
    }
    if !faults.0.is_empty() {
        return Err(errors::invalid(faults.0));
    }

    if !lines.is_empty() {
        let catalogue = if products.is_empty() { source.for_lines(&lines).await? } else { Catalogue { products } };
        check_catalogue(&catalogue).map_err(too_large("order.products"))?;
        jobs.extend(break_down(&catalogue, &lines, Lotting { join_within }).map_err(|faults| {
            let path = |line: &str| format!("order.lines[{line:?}]");
            errors::invalid(faults.iter().map(|fault| FieldViolation::new(path(&fault.line), fault.to_string())))
        })?);
    }
    let size = Size::of(&jobs);
    size.check().and(TENDER.check(size.bytes())).map_err(too_large("order"))?;
    Ok(Order { jobs, key: None, objective, decide_within, displace: order.displace })
}

fn too_large(field: &str) -> impl Fn(Excess) -> Status {
    move |excess| errors::invalid_field(field, &excess.to_string())
}

/// Reading goes on after a fault, so that the client hears of several at once.
#[derive(Default)]
struct Faults(Vec<FieldViolation>);

impl Faults {
    fn each<T: Wire<W>, W>(&mut self, kind: &str, items: Vec<W>, id: impl Fn(&W) -> &String) -> Vec<T> {
        let read = |(place, item)| {
            let id = id(&item).clone();
            let read = if id.trim().is_empty() {
                Err(FieldError::new("id", "is empty; give one"))
            } else {
                T::from_wire(item)
            };
            let fault = |error: FieldError| {
                let description = format!("{kind} \"{}\": {error}", Printable(&id));
                FieldViolation::new(error.within(&format!("order.{kind}s[{place}]")).field, description)
            };
            read.map_err(|error| self.0.push(fault(error))).ok()
        };
        items.into_iter().enumerate().filter_map(read).collect()
    }

    fn optional<T, W>(&mut self, name: &str, wire: W) -> Option<T>
    where
        Option<T>: Wire<W>,
    {
        let fault = |error: FieldError| errors::violation(error.within(name).within("order"));
        Option::from_wire(wire).map_err(|error| self.0.push(fault(error))).ok()?
    }
}
