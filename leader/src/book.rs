//! The order book: every order and job that a leader has taken, and which of them must be stored again.

use std::collections::{BTreeSet, HashMap, HashSet};

use common::order::Order;
use common::status::{JobStatus, OrderStatus, State};
use common::{Job, JobError, JobId, OrderId, Time, parts_first};

use crate::record::{JobRecord, OrderRecord, Record, Stage};

/// The answer to a submission, to be given once its records are stored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Receipt {
    pub order: OrderId,
    /// The same order was taken before under this key, and nothing has changed.
    pub repeated: bool,
}

/// Why an order was not taken. Nothing of it is stored.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum OrderError {
    #[error("{}", .0.iter().map(JobError::to_string).collect::<Vec<_>>().join("\n"))]
    Invalid(Vec<JobError>),
    #[error("the key {key:?} was used for a different order; give this one a key of its own")]
    KeyReused { key: String },
    #[error("the queue holds its limit of {limit}; try again shortly")]
    QueueFull { limit: usize },
    #[error("the order has more than {limit} jobs; split it")]
    TooLarge { limit: usize },
}

/// Why a job was not cancelled.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CancelError {
    #[error("there is no job \"{0}\"; `cellbid status` lists them")]
    Unknown(JobId),
    #[error("job \"{0}\" is {1}, so there is nothing left to cancel")]
    Over(JobId, State),
}

#[derive(Debug, Default)]
pub(crate) struct Book {
    orders: Vec<OrderRecord>,
    jobs: Vec<JobRecord>,
    job_numbers: HashMap<JobId, usize>,
    order_numbers: HashMap<OrderId, usize>,
    keys: HashMap<String, usize>,
    assemblies: HashMap<JobId, Vec<usize>>,
    waiting: BTreeSet<usize>,
    changed_orders: BTreeSet<usize>,
    changed_jobs: BTreeSet<usize>,
}

impl std::ops::Index<usize> for Book {
    type Output = JobRecord;

    fn index(&self, number: usize) -> &JobRecord {
        &self.jobs[number]
    }
}

impl Book {
    pub fn restore(mut orders: Vec<OrderRecord>, mut jobs: Vec<JobRecord>) -> Self {
        let mut book = Self::default();
        orders.sort_unstable_by_key(|order| order.number);
        jobs.sort_unstable_by_key(|job| job.number);
        orders.into_iter().for_each(|order| book.add_order(order));
        jobs.into_iter().for_each(|job| book.add_job(job));
        book
    }

    pub fn take(&mut self, order: Order, queue_limit: usize) -> Result<Receipt, OrderError> {
        if let Some((key, &number)) = order.key.as_ref().and_then(|key| Some((key, self.keys.get(&key.name)?))) {
            return match self.orders[number].key.as_ref() == Some(key) {
                true => Ok(Receipt { order: self.orders[number].id.clone(), repeated: true }),
                false => Err(OrderError::KeyReused { key: key.name.clone() }),
            };
        }
        let taken = order.jobs.iter().filter(|job| self.job_numbers.contains_key(&job.id));
        let taken = taken.map(|job| fault(job, "id", "belongs to an earlier job; give this one a new id".into()));
        self.vet(&order.jobs, taken.collect(), queue_limit)?;
        if self.waiting.len() + order.jobs.len() > queue_limit {
            return Err(OrderError::QueueFull { limit: queue_limit });
        }

        let Order { jobs, key, objective, decide_within, displace } = order;
        let (number, numbers) = (self.orders.len(), self.jobs.len()..self.jobs.len() + jobs.len());
        let id = OrderId::from(format!("O-{}", number + 1));
        self.changed_orders.insert(number);
        self.changed_jobs.extend(numbers.clone());
        for (job, job_number) in jobs.into_iter().zip(numbers.clone()) {
            self.add_job(JobRecord {
                number: job_number,
                order: number,
                job,
                stage: Stage::Waiting,
                explanation: None,
            });
        }
        self.add_order(OrderRecord {
            number,
            id: id.clone(),
            key,
            objective,
            decide_within,
            displace,
            jobs: numbers,
            moved: Vec::new(),
        });
        Ok(Receipt { order: id, repeated: false })
    }

    /// Refuses jobs that make no sense, alone or together, along with the `errors` found already.
    pub fn vet(&self, jobs: &[Job], mut errors: Vec<JobError>, limit: usize) -> Result<(), OrderError> {
        if jobs.len() > limit {
            return Err(OrderError::TooLarge { limit });
        } else if jobs.is_empty() {
            errors.push(JobError {
                job: "".into(),
                field: "jobs".into(),
                fault: "is empty; order at least one".into(),
            });
        }
        let own: HashSet<&JobId> = jobs.iter().map(|job| &job.id).collect();
        for job in jobs {
            errors.extend(job.errors());
            for part in job.after.iter().filter(|part| !own.contains(part)) {
                let why = match self.find(part).map(|part| &part.stage) {
                    None => "is in neither this order nor an earlier one",
                    Some(Stage::Cancelled { .. } | Stage::Rejected { .. }) => "will not be made",
                    Some(_) => continue,
                };
                errors.push(fault(job, "after", format!("names \"{part}\", which {why}; order that part too")));
            }
        }
        errors.extend(parts_first(jobs).err());
        if errors.is_empty() { Ok(()) } else { Err(OrderError::Invalid(errors)) }
    }

    fn add_order(&mut self, order: OrderRecord) {
        self.keys.extend(order.key.as_ref().map(|key| (key.name.clone(), order.number)));
        self.order_numbers.insert(order.id.clone(), order.number);
        self.orders.push(order);
    }

    fn add_job(&mut self, record: JobRecord) {
        self.job_numbers.insert(record.job.id.clone(), record.number);
        record.job.after.iter().for_each(|part| self.assemblies.entry(part.clone()).or_default().push(record.number));
        self.waiting.extend((record.stage == Stage::Waiting).then_some(record.number));
        self.jobs.push(record);
    }

    pub fn find(&self, job: &JobId) -> Option<&JobRecord> {
        self.job_numbers.get(job).map(|&number| &self.jobs[number])
    }

    /// The jobs that wait for an award, oldest first.
    pub fn waiting(&self) -> impl Iterator<Item = &JobRecord> + Clone {
        self.waiting.iter().map(|&number| &self.jobs[number])
    }

    /// Every job that some other job waits for.
    pub fn parts(&self) -> impl Iterator<Item = &JobRecord> {
        self.jobs.iter().filter(|record| self.assemblies.contains_key(&record.job.id))
    }

    /// A job, and every assembly that it goes into at any depth.
    pub fn with_assemblies(&self, number: usize) -> Vec<usize> {
        let (mut found, mut seen, mut next) = (vec![number], HashSet::from([number]), 0);
        while let Some(&part) = found.get(next) {
            let assemblies = self.assemblies.get(&self.jobs[part].job.id).into_iter().flatten();
            found.extend(assemblies.filter(|&&assembly| seen.insert(assembly)));
            next += 1;
        }
        found
    }

    pub fn order_of(&self, job: &JobRecord) -> &OrderRecord {
        &self.orders[job.order]
    }

    pub fn change_order(&mut self, number: usize) -> &mut OrderRecord {
        self.changed_orders.insert(number);
        &mut self.orders[number]
    }

    pub fn set_stage(&mut self, number: usize, stage: Stage) -> &mut JobRecord {
        let _ = if stage == Stage::Waiting { self.waiting.insert(number) } else { self.waiting.remove(&number) };
        self.changed_jobs.insert(number);
        self.jobs[number].stage = stage;
        &mut self.jobs[number]
    }

    /// The records that have changed since this was last called.
    pub fn changes(&mut self) -> Vec<Record> {
        let orders =
            std::mem::take(&mut self.changed_orders).into_iter().map(|n| Record::Order(self.orders[n].clone()));
        let jobs =
            std::mem::take(&mut self.changed_jobs).into_iter().map(|n| Record::Job(Box::new(self.jobs[n].clone())));
        orders.chain(jobs).collect()
    }

    pub fn status(&self, job: &JobRecord, now: Time) -> JobStatus {
        job.status(self.order_of(job).id.clone(), now)
    }

    pub fn statuses(&self, from: usize, now: Time) -> impl Iterator<Item = JobStatus> {
        self.jobs.iter().skip(from).map(move |job| self.status(job, now))
    }

    pub fn order_status(&self, id: &OrderId, now: Time) -> Option<OrderStatus> {
        let order = &self.orders[*self.order_numbers.get(id)?];
        let jobs = self.statuses(order.jobs.start, now).take(order.jobs.len()).collect();
        Some(OrderStatus::sum_up(id.clone(), jobs, order.moved.clone()))
    }
}

pub(crate) fn fault(job: &Job, field: &str, fault: String) -> JobError {
    JobError { job: job.id.clone(), field: field.into(), fault }
}
