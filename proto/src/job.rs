//! Jobs, products and planned operations on the wire.

use std::collections::BTreeMap;

use common::limits::check_name;
use common::order::Line;
use common::protocol::Displaced;
use common::status::State;
use common::{Job, Length, Objective, Operation, Part, PlannedJob, PlannedOperation, Product, Span};

use crate::wire::{enums, field, messages};
use crate::{FieldError, Wire, v1};

messages! {
    Job => v1::Job {
        id, operations, quantity, family, release, earliest, due, weight, early_weight, after, urgent, max_price,
    }
    Operation => v1::Operation { name, work, fixed, wait, pausable }
    Line => v1::Line { id, product, quantity, release, earliest, due, weight, urgent } if line_names
    Product => v1::Product { id, operations, family, max_lot, parts } if product_names
    Part => v1::Part { product, quantity } if part_name
    Span => v1::Span { start, end }
    PlannedJob => v1::PlannedJob { id, cell, delivery, operations }
    PlannedOperation => v1::PlannedOperation { machine, start, end, runs, setup }
    Displaced => v1::Displaced { job, promise, delivery }
}

enums! {
    Objective => v1::Objective { Cost, Makespan, Tardiness, EarlinessTardiness, WindowMisses }
    State => v1::State { Pending, Awarded, Running, Done, Cancelled, Rejected }
}

// These names are copied into every lot, so they are held to their limit before any lot is made.

fn line_names(line: &Line) -> Result<(), FieldError> {
    name("id", &line.id).and(name("product", &line.product))
}

fn product_names(product: &Product) -> Result<(), FieldError> {
    name("id", &product.id).and(name("family", product.family.as_deref().unwrap_or_default()))
}

fn part_name(part: &Part) -> Result<(), FieldError> {
    name("product", &part.product)
}

fn name(field: &str, name: &str) -> Result<(), FieldError> {
    check_name(name).map_err(|excess| FieldError::new(field, excess.to_string()))
}

/// An order with no objective leaves it to the leader.
impl Wire<i32> for Option<Objective> {
    fn to_wire(&self) -> i32 {
        self.map_or(v1::Objective::Unspecified.into(), |objective| objective.to_wire())
    }

    fn from_wire(number: i32) -> Result<Self, FieldError> {
        (number != i32::from(v1::Objective::Unspecified)).then(|| Objective::from_wire(number)).transpose()
    }
}

/// An operation may pause unless it says otherwise.
impl Wire<Option<bool>> for bool {
    fn to_wire(&self) -> Option<Self> {
        (!self).then_some(false)
    }

    fn from_wire(pausable: Option<Self>) -> Result<Self, FieldError> {
        Ok(pausable.unwrap_or(true))
    }
}

impl Wire<BTreeMap<String, prost_types::Duration>> for BTreeMap<String, Length> {
    fn to_wire(&self) -> BTreeMap<String, prost_types::Duration> {
        self.iter().map(|(process, time)| (process.clone(), time.to_wire())).collect()
    }

    fn from_wire(work: BTreeMap<String, prost_types::Duration>) -> Result<Self, FieldError> {
        let entry = |(process, time): (String, _)| match process.trim() {
            "" => Err(FieldError::here("has a process with no name; name it")),
            name => field(name, time).map(|time| (process.clone(), time)),
        };
        work.into_iter().map(entry).collect()
    }
}

#[cfg(test)]
mod tests {
    use common::{Decimal, Money, Time};

    use super::*;

    fn plain() -> Job {
        Job::new("a", vec![Operation::new("milling", Length::MINUTE)])
    }

    #[test]
    fn a_job_crosses_with_every_field() {
        let mut job = Job {
            quantity: "2.5".parse().unwrap(),
            family: Some("red".into()),
            release: Some(Time::EPOCH),
            earliest: Some(Time::from_micros(1)),
            due: Some(Time::LAST),
            weight: Decimal::ZERO,
            early_weight: Decimal::whole(3),
            after: vec!["b".into()],
            urgent: true,
            max_price: Some(Money::CENT),
            ..plain()
        };
        let dry = Operation::new("drying", Length::ZERO);
        job.operations.push(Operation {
            name: Some("dry".into()),
            fixed: Length::HOUR,
            wait: Length::DAY,
            pausable: false,
            ..dry
        });
        assert_eq!(Job::from_wire(Wire::<v1::Job>::to_wire(&job)), Ok(job));
    }

    #[test]
    fn what_a_client_leaves_out_takes_the_defaults_of_a_file() {
        let work = BTreeMap::from([("milling".to_owned(), prost_types::Duration { seconds: 60, nanos: 0 })]);
        let operations = vec![v1::Operation { work, ..Default::default() }];
        assert_eq!(Job::from_wire(v1::Job { id: "a".into(), operations, ..Default::default() }), Ok(plain()));
    }

    #[test]
    fn an_error_names_the_path_to_its_field() {
        let mut job: v1::Job = plain().to_wire();
        job.operations[0].wait = Some(prost_types::Duration { seconds: i64::MAX, nanos: 0 });
        assert_eq!(Job::from_wire(job).unwrap_err().field, "operations[0].wait");
    }
}
