//! The order book: the orders and jobs that are not long over, and which of them must be stored again.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::mem::take;
use std::ops::Range;

use common::order::Order;
use common::status::{JobStatus, Move, OrderStatus};
use common::{Job, JobError, JobId, OrderId, Time, parts_first};

use crate::record::{Counters, JobRecord, OrderRecord, Record, Stage};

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

#[derive(Debug, Default)]
pub(crate) struct Book {
    /// By their numbers. Past ones are missing, unless they are `recalled`.
    orders: BTreeMap<usize, OrderRecord>,
    jobs: BTreeMap<usize, JobRecord>,
    /// How many there have ever been.
    pub order_count: usize,
    pub job_count: usize,
    job_numbers: HashMap<JobId, usize>,
    keys: HashMap<String, usize>,
    assemblies: HashMap<JobId, Vec<usize>>,
    waiting: BTreeSet<usize>,
    changed_orders: BTreeSet<usize>,
    changed_jobs: BTreeSet<usize>,
    /// The orders that are here only to be read, and those that are about to leave.
    recalled: BTreeSet<usize>,
    leaving: BTreeSet<usize>,
}

impl std::ops::Index<usize> for Book {
    type Output = JobRecord;

    fn index(&self, number: usize) -> &JobRecord {
        &self.jobs[&number]
    }
}

impl Book {
    pub fn restore(orders: Vec<OrderRecord>, jobs: Vec<JobRecord>, counters: Counters) -> Self {
        let mut book = Self { order_count: counters.orders, job_count: counters.jobs, ..Self::default() };
        orders.into_iter().for_each(|order| book.add_order(order));
        jobs.into_iter().for_each(|job| book.add_job(job));
        book
    }

    pub fn take(&mut self, order: Order, queue_limit: usize) -> Result<Receipt, OrderError> {
        if let Some((key, &number)) = order.key.as_ref().and_then(|key| Some((key, self.keys.get(&key.name)?))) {
            return match self.orders[&number].key.as_ref() == Some(key) {
                true => Ok(Receipt { order: self.orders[&number].id.clone(), repeated: true }),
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
        let (number, numbers) = (self.order_count, self.job_count..self.job_count + jobs.len());
        (self.order_count, self.job_count) = (number + 1, numbers.end);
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
                slip: None,
                reached: None,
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
        self.orders.insert(order.number, order);
    }

    fn add_job(&mut self, record: JobRecord) {
        self.job_numbers.insert(record.job.id.clone(), record.number);
        record.job.after.iter().for_each(|part| self.assemblies.entry(part.clone()).or_default().push(record.number));
        self.waiting.extend((record.stage == Stage::Waiting).then_some(record.number));
        self.jobs.insert(record.number, record);
    }

    pub fn find(&self, job: &JobId) -> Option<&JobRecord> {
        self.job_numbers.get(job).map(|&number| &self[number])
    }

    /// All but the past ones, oldest first.
    pub fn jobs(&self) -> impl Iterator<Item = &JobRecord> {
        self.jobs.values()
    }

    /// The jobs that wait for an award, oldest first.
    pub fn waiting(&self) -> impl Iterator<Item = &JobRecord> + Clone {
        self.waiting.iter().map(|&number| &self[number])
    }

    pub fn is_waiting(&self, number: usize) -> bool {
        self.waiting.contains(&number)
    }

    /// The jobs that a job goes into directly.
    pub fn assemblies_of(&self, number: usize) -> &[usize] {
        self.assemblies.get(&self[number].job.id).map_or(&[], Vec::as_slice)
    }

    /// A job, and every assembly that it goes into at any depth.
    pub fn with_assemblies(&self, number: usize) -> Vec<usize> {
        let (mut found, mut seen, mut next) = (vec![number], HashSet::from([number]), 0);
        while let Some(&part) = found.get(next) {
            found.extend(self.assemblies_of(part).iter().filter(|&&assembly| seen.insert(assembly)));
            next += 1;
        }
        found
    }

    pub fn order_of(&self, job: &JobRecord) -> &OrderRecord {
        &self.orders[&job.order]
    }

    pub fn note_moves(&mut self, order: usize, moves: &[Move]) {
        self.changed_orders.insert(order);
        self.orders.entry(order).and_modify(|order| order.moved.extend_from_slice(moves));
    }

    /// A job to be changed and stored again. If its order is past, or about to be, it is so no longer.
    pub fn change(&mut self, number: usize) -> &mut JobRecord {
        let order = self[number].order;
        self.leaving.remove(&order);
        if self.recalled.remove(&order) {
            self.changed_orders.insert(order);
            self.changed_jobs.extend(self.orders[&order].jobs.clone());
        }
        self.changed_jobs.insert(number);
        self.jobs.get_mut(&number).expect("the job has just been looked at")
    }

    pub fn set_stage(&mut self, number: usize, stage: Stage) -> &mut JobRecord {
        let _ = if stage == Stage::Waiting { self.waiting.insert(number) } else { self.waiting.remove(&number) };
        let record = self.change(number);
        record.stage = stage;
        record
    }

    /// The records that have changed since this was last called. The orders that are past leave with them.
    pub fn changes(&mut self) -> Vec<Record> {
        let orders = take(&mut self.changed_orders).into_iter().map(|n| Record::Order(self.orders[&n].clone()));
        let jobs = take(&mut self.changed_jobs).into_iter().map(|n| Record::Job(Box::new(self[n].clone())));
        let mut records: Vec<Record> = orders.chain(jobs).collect();
        for number in take(&mut self.leaving) {
            let Some((order, jobs)) = self.remove(number) else { continue };
            records.extend(order.key.iter().map(|key| Record::PastKey { name: key.name.clone(), order: number }));
            records.extend(jobs.iter().map(|job| Record::PastJob { id: job.job.id.clone(), order: number }));
            let whole = jobs.into_iter().map(|job| Record::Job(Box::new(job))).chain([Record::Order(order)]);
            records.extend(whole.map(|record| Record::Past(Box::new(record))));
        }
        records
    }

    pub fn status(&self, job: &JobRecord, now: Time) -> JobStatus {
        job.status(self.order_of(job).id.clone(), now)
    }

    pub fn statuses(&self, numbers: Range<usize>, now: Time) -> impl Iterator<Item = JobStatus> {
        self.jobs.range(numbers).map(move |(_, job)| self.status(job, now))
    }

    pub fn order_status(&self, id: &OrderId, now: Time) -> Option<OrderStatus> {
        let order = self.orders.get(&order_number(id)?).filter(|order| order.id == *id)?;
        Some(OrderStatus::sum_up(id.clone(), self.statuses(order.jobs.clone(), now).collect(), order.moved.clone()))
    }

    /// Whether a job is here only to be read.
    pub fn is_past(&self, job: &JobId) -> bool {
        self.find(job).is_some_and(|job| self.recalled.contains(&job.order))
    }

    pub fn has_order(&self, number: usize) -> bool {
        self.orders.contains_key(&number)
    }

    pub fn has_key(&self, key: &str) -> bool {
        self.keys.contains_key(key)
    }

    /// Those of these jobs that are past.
    pub fn absent(&self, numbers: Range<usize>) -> impl Iterator<Item = usize> {
        (numbers.start..numbers.end.min(self.job_count)).filter(|number| !self.jobs.contains_key(number))
    }

    pub fn orders_where_all(&self, holds: impl Fn(&JobRecord) -> bool) -> Vec<usize> {
        let orders = self.orders.values().filter(|order| !self.recalled.contains(&order.number));
        orders.filter(|order| order.jobs.clone().all(|job| holds(&self[job]))).map(|order| order.number).collect()
    }

    pub fn archive(&mut self, orders: Vec<usize>) {
        self.leaving.extend(orders);
    }

    pub fn recall(&mut self, order: OrderRecord, jobs: Vec<JobRecord>) {
        self.recalled.insert(order.number);
        self.add_order(order);
        jobs.into_iter().for_each(|job| self.add_job(job));
    }

    pub fn drop_recalled(&mut self) {
        take(&mut self.recalled).into_iter().for_each(|order| drop(self.remove(order)));
    }

    fn remove(&mut self, number: usize) -> Option<(OrderRecord, Vec<JobRecord>)> {
        let order = self.orders.remove(&number)?;
        if let Some(key) = &order.key {
            self.keys.remove(&key.name);
        }
        let jobs: Vec<JobRecord> = order.jobs.clone().filter_map(|job| self.jobs.remove(&job)).collect();
        for JobRecord { job, number, .. } in &jobs {
            self.job_numbers.remove(&job.id);
            for part in &job.after {
                let others = self.assemblies.remove(part).into_iter().flatten().filter(|other| other != number);
                self.assemblies
                    .extend(Some((part.clone(), others.collect::<Vec<_>>())).filter(|(_, all)| !all.is_empty()));
            }
        }
        Some((order, jobs))
    }
}

/// Orders are named by their numbers, counted from 1.
pub(crate) fn order_number(id: &OrderId) -> Option<usize> {
    id.as_str().strip_prefix("O-")?.parse::<usize>().ok()?.checked_sub(1)
}

pub(crate) fn fault(job: &Job, field: &str, fault: String) -> JobError {
    JobError { job: job.id.clone(), field: field.into(), fault }
}
