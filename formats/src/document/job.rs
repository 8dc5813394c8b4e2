//! Reads jobs and their operations, and checks the links between them.

use std::collections::HashMap;

use common::{Decimal, Job, JobId, Operation, Time, parts_first};

use super::{Field, Reader};
use crate::error::{Place, quote};
use crate::name::clean;

pub(super) const JOB: &[&str] = &[
    "id",
    "operations",
    "quantity",
    "family",
    "release",
    "earliest",
    "due",
    "weight",
    "early_weight",
    "after",
    "urgent",
    "max_price",
];
pub(super) const OPERATION: &[&str] = &["work", "name", "fixed", "wait", "pausable"];

impl Reader {
    /// The jobs of a list. Their parts must be among them, unless `elsewhere` too may hold some.
    pub(super) fn jobs(&mut self, list: Option<Field>, ids: &mut HashMap<String, Place>, elsewhere: bool) -> Vec<Job> {
        let mut count = 0;
        let read = self.list(list, |r, field| {
            count += 1;
            r.findings.subject = Some(format!("job number {count}"));
            Some((r.job(field, ids)?, field))
        });
        for (job, field) in read.iter().filter(|_| !elsewhere) {
            self.findings.about("job", job.id.as_str());
            for node in field.get("after").map_or(&[][..], |after| after.node.items()) {
                let Some(part) = node.text().map(clean).filter(|part| !ids.contains_key(part)) else { continue };
                let close = self.findings.guess(&part, ids.keys().map(String::as_str));
                let remedy = close.unwrap_or("add that job, or remove it here".into());
                self.refuse::<()>(Field { name: "after", node }, "names no job of this file", remedy);
            }
        }
        let (jobs, fields): (Vec<Job>, Vec<Field>) = read.into_iter().unzip();
        if let Err(circle) = parts_first(&jobs)
            && let Some(place) = jobs.iter().position(|job| job.id == circle.job)
            && let Some(after) = fields[place].get("after").filter(|_| circle.field == "after")
        {
            self.findings.about("job", circle.job.as_str());
            let parts: Vec<String> = jobs[place].after.iter().take(5).map(|part| quote(part.as_str())).collect();
            let fault = format!("after {} leads back to the job itself", parts.join(", "));
            self.findings.error(&after.node.place, fault, "remove one link of the circle");
        }
        self.findings.subject = None;
        jobs
    }

    pub(super) fn job(&mut self, job: Field, taken: &mut HashMap<String, Place>) -> Option<Job> {
        let id = self.identified(job, "job", JOB, taken)?;
        let (earliest, due) = self.window(job);
        let read = Job {
            id: id.into(),
            operations: self.filled_list(job, "operations", Self::operation),
            quantity: self.optional(job, "quantity", Self::positive).unwrap_or(Decimal::ONE),
            family: self.optional(job, "family", Self::label),
            release: self.optional(job, "release", Self::time),
            earliest,
            due,
            weight: self.optional(job, "weight", Self::amount).unwrap_or(Decimal::ONE),
            early_weight: self.optional(job, "early_weight", Self::amount).unwrap_or(Decimal::ONE),
            after: self.list(job.get("after"), |r, part| r.name(part).map(JobId::from)),
            urgent: self.optional(job, "urgent", Self::flag).unwrap_or(false),
            max_price: self.optional(job, "max_price", Self::money),
        };
        if let Some(quantity) = job.get("quantity").filter(|_| read.takes_too_long()) {
            self.refuse::<()>(quantity, "would take over a thousand years", "check it, and the time per piece");
        }
        Some(read)
    }

    /// `earliest` and `due`.
    pub(super) fn window(&mut self, owner: Field) -> (Option<Time>, Option<Time>) {
        let (earliest, due) =
            (self.optional(owner, "earliest", Self::time), self.optional(owner, "due", Self::deadline));
        if let Some(field) = owner.get("earliest").filter(|_| due.is_some() && earliest > due) {
            self.refuse::<()>(field, "lies after due", "swap them");
        }
        (earliest, due)
    }

    pub(super) fn operation(&mut self, operation: Field) -> Option<Operation> {
        self.object(operation, OPERATION)?;
        Some(Operation {
            name: self.optional(operation, "name", Self::label),
            work: self.needed(operation, "work", |r, work| r.by_process(work, Self::length)).unwrap_or_default(),
            fixed: self.optional(operation, "fixed", Self::length).unwrap_or_default(),
            wait: self.optional(operation, "wait", Self::length).unwrap_or_default(),
            pausable: self.optional(operation, "pausable", Self::flag).unwrap_or(true),
        })
    }
}
