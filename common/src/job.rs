//! Jobs and their operations, as a customer describes them: by process, never by machine.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

use crate::limits::{DATES, Excess, LONGEST_JOB_ID, Limit, OPERATIONS_OF_A_JOB, check_name};
use crate::{Decimal, JobId, Length, Money, Time};

/// One job's faults are listed up to this many.
const MOST_ERRORS: usize = 20;

/// A lot that is made wholly in one cell, its operations in order.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Job {
    pub id: JobId,
    pub operations: Vec<Operation>,
    pub quantity: Decimal,
    /// Set-ups lie between jobs of different families. Having none is a family too.
    pub family: Option<String>,
    pub release: Option<Time>,
    /// The start of the due window, for the objectives that punish earliness.
    pub earliest: Option<Time>,
    pub due: Option<Time>,
    pub weight: Decimal,
    pub early_weight: Decimal,
    /// The parts that must be delivered before this job starts.
    pub after: Vec<JobId>,
    pub urgent: bool,
    /// The most that may be paid for it, even if it is then late.
    pub max_price: Option<Money>,
}

/// One step of a job.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Operation {
    pub name: Option<String>,
    /// The processes that can do it, each with its time per piece.
    pub work: BTreeMap<String, Length>,
    /// Machine time for the lot as a whole, whatever its quantity and the machine's speed.
    pub fixed: Length,
    /// How long the job lies afterwards, on no machine.
    pub wait: Length,
    pub pausable: bool,
}

/// Why a job, or a set of them, makes no sense.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("job \"{job}\": {field} {fault}")]
pub struct JobError {
    pub job: JobId,
    /// The path to the field, such as `operations[2].wait`.
    pub field: String,
    /// What is wrong with it, and the remedy.
    pub fault: String,
}

impl Operation {
    /// A pausable operation of one process, with no fixed time and no wait.
    pub fn new(process: &str, per_piece: Length) -> Self {
        let work = BTreeMap::from([(process.to_owned(), per_piece)]);
        Self { name: None, work, fixed: Length::ZERO, wait: Length::ZERO, pausable: true }
    }

    /// Its name, or else its processes.
    pub fn label(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.work.keys().map(String::as_str).collect::<Vec<_>>().join(" or "))
    }
}

impl Job {
    /// One piece of weight 1, with no dates.
    pub fn new(id: impl Into<JobId>, operations: Vec<Operation>) -> Self {
        Self {
            id: id.into(),
            operations,
            quantity: Decimal::ONE,
            family: None,
            release: None,
            earliest: None,
            due: None,
            weight: Decimal::ONE,
            early_weight: Decimal::ONE,
            after: Vec::new(),
            urgent: false,
            max_price: None,
        }
    }

    /// The same job with no `after`.
    #[must_use]
    pub fn unlinked(self) -> Self {
        Self { after: Vec::new(), ..self }
    }

    /// How far past its due date a delivery is.
    pub fn lateness(&self, delivery: Time) -> Length {
        self.due.map_or(Length::ZERO, |due| delivery.past(due))
    }

    /// How far before its window a delivery is.
    pub fn earliness(&self, delivery: Time) -> Length {
        self.earliest.map_or(Length::ZERO, |earliest| earliest.past(delivery))
    }

    /// Whether its pieces would take longer than any length may be, by some process at speed 1.
    pub fn takes_too_long(&self) -> bool {
        let longest = self.operations.iter().flat_map(|operation| operation.work.values()).max();
        let pieces = self.quantity.millionths() / Decimal::ONE.millionths();
        longest.is_some_and(|work| work.times(pieces) > Length::LONGEST)
    }

    /// What is wrong with this job taken alone.
    pub fn errors(&self) -> Vec<JobError> {
        if let Err(error) = self.check_limits() {
            return vec![error];
        }
        let mut errors = Vec::new();
        let mut require = |holds: bool, field: &dyn Fn() -> String, fault: &str| {
            if !holds && errors.len() < MOST_ERRORS {
                errors.push(self.error(field(), fault));
            }
        };
        let negative = "is negative; give 0 or more";
        require(!self.id.as_str().trim().is_empty(), &|| "id".into(), "is empty; name the job");
        require(!self.operations.is_empty(), &|| "operations".into(), "is empty; give the job at least one");
        require(self.quantity > Decimal::ZERO, &|| "quantity".into(), "is not above 0; give the number of pieces");
        require(self.weight >= Decimal::ZERO, &|| "weight".into(), negative);
        require(self.early_weight >= Decimal::ZERO, &|| "early_weight".into(), negative);
        require(self.max_price.is_none_or(|price| price >= Money::ZERO), &|| "max_price".into(), negative);
        let amounts = [("quantity", self.quantity), ("weight", self.weight), ("early_weight", self.early_weight)];
        for (name, amount) in amounts {
            require(amount < Decimal::LIMIT, &|| name.into(), "is too large; keep it below 1000000000000");
        }
        for (name, date) in [("release", self.release), ("earliest", self.earliest), ("due", self.due)] {
            let fault = "is not between the years 1970 and 2999; correct it, or leave it out";
            require(date.is_none_or(|date| DATES.contains(&date)), &|| name.into(), fault);
        }
        let in_order = self.earliest.zip(self.due).is_none_or(|(earliest, due)| earliest <= due);
        require(in_order, &|| "earliest".into(), "lies after due; swap them");
        for (index, operation) in self.operations.iter().enumerate() {
            let field = |name: &'static str| move || format!("operations[{index}].{name}");
            require(!operation.work.is_empty(), &field("work"), "is empty; name a process and its time per piece");
            let work = operation.work.values().map(|&length| ("work", length));
            for (name, length) in work.chain([("fixed", operation.fixed), ("wait", operation.wait)]) {
                require(length >= Length::ZERO, &field(name), negative);
                require(length <= Length::LONGEST, &field(name), "is over a thousand years; check its unit");
            }
        }
        if errors.is_empty() && self.takes_too_long() {
            errors.push(self.error("quantity", "would take over a thousand years; check it, and the time per piece"));
        }
        errors
    }

    fn check_limits(&self) -> Result<(), JobError> {
        let refuse = |field: &str, excess: Excess| self.error(field, excess.to_string());
        let id = Limit { most: LONGEST_JOB_ID, of: "bytes", remedy: "shorten it" };
        id.check(self.id.as_str().len()).map_err(|excess| refuse("id", excess))?;
        self.family.as_deref().map_or(Ok(()), check_name).map_err(|excess| refuse("family", excess))?;
        OPERATIONS_OF_A_JOB.check(self.operations.len()).map_err(|excess| refuse("operations", excess))?;
        for (index, Operation { name, work, .. }) in self.operations.iter().enumerate() {
            let names = name.iter().map(|name| ("name", name)).chain(work.keys().map(|process| ("work", process)));
            for (field, name) in names {
                check_name(name).map_err(|excess| refuse(&format!("operations[{index}].{field}"), excess))?;
            }
        }
        Ok(())
    }

    fn error(&self, field: impl Into<String>, fault: impl Into<String>) -> JobError {
        JobError { job: self.id.clone(), field: field.into(), fault: fault.into() }
    }
}

/// The places of `jobs` in an order that has every part before its assembly. Parts from elsewhere are passed over.
///
/// # Errors
///
/// Two jobs have one id, or jobs wait for each other in a circle.
pub fn parts_first(jobs: &[Job]) -> Result<Vec<usize>, JobError> {
    let mut places = HashMap::with_capacity(jobs.len());
    for (place, job) in jobs.iter().enumerate() {
        if places.insert(&job.id, place).is_some() {
            return Err(job.error("id", "is used twice; give each job its own"));
        }
    }
    let parts = |job: usize| jobs[job].after.iter().filter_map(|part| places.get(part).copied());
    let mut awaited: Vec<usize> = (0..jobs.len()).map(|job| parts(job).count()).collect();
    let mut assemblies = vec![Vec::new(); jobs.len()];
    (0..jobs.len()).for_each(|job| parts(job).for_each(|part| assemblies[part].push(job)));

    let mut order: Vec<usize> = (0..jobs.len()).filter(|&job| awaited[job] == 0).collect();
    let mut next = 0;
    while let Some(&part) = order.get(next) {
        for &assembly in &assemblies[part] {
            awaited[assembly] -= 1;
            if awaited[assembly] == 0 {
                order.push(assembly);
            }
        }
        next += 1;
    }
    let Some(stuck) = awaited.iter().position(|&count| count > 0) else { return Ok(order) };
    // Walking back through parts that are stuck too must end inside the circle.
    let back: Vec<usize> =
        (0..jobs.len()).map(|job| parts(job).find(|&part| awaited[part] > 0).unwrap_or(job)).collect();
    let inside = (0..jobs.len()).fold(stuck, |job, _| back[job]);
    Err(jobs[inside].error("after", "leads back to the job itself; remove one link of the circle"))
}
