//! Breaks order lines into jobs: joins small lines, splits large ones into lots, and puts parts before assemblies.
//!
//! A job's id tells where it came from: `A` is the whole of line A, `A/2` its second lot, `A/2/frame` the frames for
//! that lot, and `A+B` lines A and B joined.

use std::collections::{HashMap, HashSet};

use crate::limits::{Excess, JOBS, LONGEST_JOB_ID, Size};
use crate::order::{Line, Lotting};
use crate::{Catalogue, Decimal, Job, JobId, Length, Product};

/// A joined job's id lists its lines, so their number is bounded.
const MOST_JOINED: usize = 50;
const DEEPEST_PART: usize = 32;

/// Why a line cannot become jobs.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line:?}: {fault}")]
pub struct LotError {
    pub line: String,
    pub fault: LotFault,
}

/// What is wrong with a line, or with the products that it needs.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LotFault {
    #[error("product {0:?} is not in the catalogue; add it, or check its spelling")]
    UnknownProduct(String),
    #[error("product {0:?} is a part of itself; remove one link of the circle")]
    CircularParts(String),
    #[error("the parts of {0:?} lie more than {DEEPEST_PART} levels deep; flatten the catalogue")]
    TooDeep(String),
    #[error("its quantity of {0:?} is not above 0 and below 1000000000000; check the quantities")]
    Quantity(String),
    #[error("the max_lot of {0:?} is not above 0; give the largest lot, or leave it out")]
    MaxLot(String),
    #[error("with its lots and parts the order has more than {} jobs; raise max_lot, or order less", JOBS.most)]
    TooManyLots,
    #[error("with its lots and parts the order {}; raise max_lot, or order less", .0.fault)]
    TooLarge(Excess),
    #[error("a job for {0:?} would have an id of more than {LONGEST_JOB_ID} bytes; give its assemblies shorter names")]
    LongId(String),
    #[error("two jobs would be named {0:?}; give each line its own id, and list each part once")]
    RepeatedId(String),
}

/// The jobs that make `lines`, each part before its assembly. Only the ordered product's jobs carry the dates.
///
/// # Errors
///
/// The first fault of every line that has one.
pub fn break_down(catalogue: &Catalogue, lines: &[Line], lotting: Lotting) -> Result<Vec<Job>, Vec<LotError>> {
    let products = catalogue.products.iter().map(|product| (product.id.as_str(), product)).collect();
    let mut lots = Lots { products, jobs: Vec::new(), ids: HashSet::new(), size: Size::default(), within: Vec::new() };
    let mut errors = Vec::new();
    let lines = match lotting.join_within {
        Some(window) => lots.join(lines, window),
        None => lines.to_vec(),
    };
    for line in &lines {
        lots.within.clear();
        if let Err(fault) = lots.make(line, &line.id, &line.product, line.quantity) {
            let full = matches!(fault, LotFault::TooManyLots | LotFault::TooLarge(_));
            errors.push(LotError { line: line.id.clone(), fault });
            if full {
                break;
            }
        }
    }
    let with_routing = |(job, product): (Job, &Product)| Job { operations: product.operations.clone(), ..job };
    if errors.is_empty() { Ok(lots.jobs.into_iter().map(with_routing).collect()) } else { Err(errors) }
}

struct Lots<'a> {
    products: HashMap<&'a str, &'a Product>,
    /// Routings are copied last, once it is known that there is room for them.
    jobs: Vec<(Job, &'a Product)>,
    ids: HashSet<JobId>,
    size: Size,
    /// The assemblies above the product in hand.
    within: Vec<&'a str>,
}

impl<'a> Lots<'a> {
    /// Takes the lines by due date, and adds each to the last lot of its kind if it fits there.
    fn join(&self, lines: &[Line], window: Length) -> Vec<Line> {
        let mut by_due: Vec<(usize, &Line)> = lines.iter().enumerate().collect();
        by_due.sort_by_key(|(_, line)| line.due);
        let mut joined: Vec<(usize, usize, Line)> = Vec::new();
        let mut open = HashMap::new();
        let mut seen = HashSet::new();
        for (place, line) in by_due {
            // A faulty line stays alone, so that its error names it.
            let sound = seen.insert(&line.id) && line.quantity > Decimal::ZERO;
            let product = self.products.get(line.product.as_str()).filter(|_| sound);
            let room = product.map_or(0, |product| product.max_lot.map_or(i64::MAX, Decimal::millionths));
            let kind = (&line.product, line.release, line.urgent, line.due.is_some());
            if let Some((_, count, lot)) = open.get(&kind).and_then(|&at: &usize| joined.get_mut(at))
                && *count < MOST_JOINED
                && lot.id.len() + line.id.len() < LONGEST_JOB_ID / 2
                && sum(lot.quantity, line.quantity).millionths() <= room
                && lot.due.zip(line.due).is_none_or(|(first, due)| due - first <= window)
                && lot.due.zip(line.earliest).is_none_or(|(first, earliest)| earliest <= first)
            {
                *count += 1;
                lot.id = format!("{}+{}", lot.id, line.id);
                lot.quantity = sum(lot.quantity, line.quantity);
                lot.weight = sum(lot.weight, line.weight);
                lot.earliest = lot.earliest.max(line.earliest);
                continue;
            }
            if line.quantity.millionths() < room && sound {
                open.insert(kind, joined.len());
            }
            joined.push((place, 1, line.clone()));
        }
        joined.sort_by_key(|&(place, ..)| place);
        joined.into_iter().map(|(.., line)| line).collect()
    }

    /// Adds the lots of `quantity` pieces of a product, each after its own parts, and returns their ids.
    fn make(&mut self, line: &Line, id: &str, name: &str, quantity: Decimal) -> Result<Vec<JobId>, LotFault> {
        let product = *self.products.get(name).ok_or_else(|| LotFault::UnknownProduct(name.into()))?;
        let largest = product.max_lot.unwrap_or(quantity).millionths();
        match () {
            () if self.within.contains(&name) => return Err(LotFault::CircularParts(name.into())),
            () if self.within.len() > DEEPEST_PART => return Err(LotFault::TooDeep(line.product.clone())),
            () if quantity <= Decimal::ZERO => return Err(LotFault::Quantity(name.into())),
            () if largest <= 0 => return Err(LotFault::MaxLot(name.into())),
            () => {}
        }
        let count = (quantity.millionths() - 1) / largest + 1;
        let mut made = Vec::new();
        for lot in 0..count {
            let id = if count == 1 { id.to_owned() } else { format!("{id}/{}", lot + 1) };
            if id.len() > LONGEST_JOB_ID {
                return Err(LotFault::LongId(name.into()));
            }
            let size = Decimal::from_millionths(largest.min(quantity.millionths() - lot * largest));
            let mut after = Vec::new();
            self.within.push(&product.id);
            for part in &product.parts {
                let needed = times(size, part.quantity).ok_or_else(|| LotFault::Quantity(part.product.clone()))?;
                after.extend(self.make(line, &format!("{id}/{}", part.product), &part.product, needed)?);
            }
            self.within.pop();
            let ordered = self.within.is_empty();
            made.push(self.add(
                product,
                Job {
                    quantity: size,
                    family: product.family.clone(),
                    release: line.release,
                    earliest: line.earliest.filter(|_| ordered),
                    due: line.due.filter(|_| ordered),
                    weight: line.weight,
                    urgent: line.urgent,
                    after,
                    ..Job::new(id, Vec::new())
                },
            )?);
        }
        Ok(made)
    }

    fn add(&mut self, product: &'a Product, job: Job) -> Result<JobId, LotFault> {
        self.size.add(&job);
        self.size.add_routing(&product.operations);
        JOBS.check(self.jobs.len() + 1).map_err(|_| LotFault::TooManyLots)?;
        self.size.check().map_err(LotFault::TooLarge)?;
        let id = job.id.clone();
        if !self.ids.insert(id.clone()) {
            return Err(LotFault::RepeatedId(id.as_str().into()));
        }
        self.jobs.push((job, product));
        Ok(id)
    }
}

fn sum(one: Decimal, other: Decimal) -> Decimal {
    Decimal::from_millionths(one.millionths().saturating_add(other.millionths()))
}

/// Rounded up, so that an assembly never lacks a sliver of a part.
fn times(pieces: Decimal, each: Decimal) -> Option<Decimal> {
    let exact = u128::try_from(i128::from(pieces.millionths()) * i128::from(each.millionths())).ok()?;
    let millionths = exact.div_ceil(1_000_000);
    (millionths < 10_u128.pow(18)).then(|| Decimal::from_millionths(millionths as i64))
}
