//! The leader's metrics. Counters begin at 0 with each time in office.

use std::collections::HashMap;
use std::time::Duration;

use axum::Extension;
use axum::extract::State;
use chart::Standing;
use common::event::What;
use common::status::State as JobState;
use common::{NegotiationId, Now};
use service::Role;
use service::web::{Histogram, Metrics, Refusal};

use super::schedule::standing;
use super::{Service, Who};
use crate::record::Stage;
use crate::{Effects, Leader, Record};

const SECONDS_TO_AWARD: [f64; 12] = [0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 300.0, 1800.0];
const STATES: [JobState; 6] =
    [JobState::Pending, JobState::Awarded, JobState::Running, JobState::Done, JobState::Cancelled, JobState::Rejected];

pub(super) struct Counts {
    orders: usize,
    negotiations: usize,
    reopened: usize,
    rounds: usize,
    offers: usize,
    awards: usize,
    rejections: usize,
    broken_promises: usize,
    time_to_award: Histogram,
    /// By the jobs' numbers, the uptime since which each has waited.
    waiting_since: HashMap<usize, Duration>,
    latest: Option<NegotiationId>,
}

impl Default for Counts {
    fn default() -> Self {
        Self {
            orders: 0,
            negotiations: 0,
            reopened: 0,
            rounds: 0,
            offers: 0,
            awards: 0,
            rejections: 0,
            broken_promises: 0,
            time_to_award: Histogram::new(SECONDS_TO_AWARD),
            waiting_since: HashMap::new(),
            latest: None,
        }
    }
}

impl Counts {
    pub fn note(&mut self, now: Now, Effects { records, events, rounds, .. }: &Effects) {
        for (_, progress) in rounds {
            let before = self.latest.replace(progress.negotiation.clone());
            self.negotiations += usize::from(before != self.latest);
            (self.rounds, self.offers) = (self.rounds + 1, self.offers + progress.offers());
        }
        for event in events {
            match event.what {
                What::OrderReceived { .. } => self.orders += 1,
                What::Reopened { .. } => self.reopened += 1,
                What::Awarded { .. } => self.awards += 1,
                What::Rejected { .. } => self.rejections += 1,
                What::Slipped { slip, .. } if slip.broken => self.broken_promises += 1,
                _ => {}
            }
        }
        for record in records {
            let Record::Job(job) = record else { continue };
            match job.stage {
                Stage::Waiting => drop(self.waiting_since.entry(job.number).or_insert(now.uptime)),
                Stage::Decided(_) => {}
                Stage::Committed(_) => {
                    if let Some(since) = self.waiting_since.remove(&job.number) {
                        self.time_to_award.observe((now.uptime - since).as_secs_f64());
                    }
                }
                Stage::Cancelled { .. } | Stage::Rejected { .. } => drop(self.waiting_since.remove(&job.number)),
            }
        }
    }

    fn add_to(&self, metrics: &mut Metrics) {
        metrics.counter("orders", "Orders taken", self.orders);
        metrics.counter("negotiations", "Negotiations for orders, quotes and moves", self.negotiations);
        metrics.counter("negotiations_reopened", "Negotiations that ended with no award", self.reopened);
        metrics.counter("rounds", "Rounds of bidding", self.rounds);
        metrics.counter("offers", "Offers from cells", self.offers);
        metrics.counter("awards", "Jobs awarded, and awarded again to another cell", self.awards);
        metrics.counter("rejections", "Jobs that no cell could make", self.rejections);
        metrics.counter(
            "broken_promises",
            "Promises given up, and again after each further delay",
            self.broken_promises,
        );
        metrics.histogram("time_to_award_seconds", "From a job's order to its cell's commit", &self.time_to_award);
    }
}

pub(super) async fn metrics(State(clients): Service, Extension(caller): Who) -> Result<Metrics, Refusal> {
    caller.may(Role::View)?;
    let mut metrics = clients.ask([], |leader, now| Ok(gauges(leader, now))).await?;
    clients.observer.seen().counts.add_to(&mut metrics);
    Ok(metrics)
}

fn gauges(leader: &Leader, now: Now) -> Metrics {
    let jobs = || leader.book.jobs();
    let by_state = STATES.map(|state| (state.name(), jobs().filter(|job| job.state(now.floor) == state).count()));
    let count = |wanted| jobs().filter(|job| standing(job, now.floor) == wanted).count();
    let mut metrics = Metrics::default();
    metrics.gauges("jobs", "Jobs in the order book", "state", &by_state);
    metrics.gauge("late_jobs", "Open jobs that will miss their due date or promise", count(Standing::Late));
    metrics.gauge("at_risk_jobs", "Open jobs whose promise is at risk", count(Standing::AtRisk));
    metrics.gauge("cells", "Cells that the leader knows", leader.known.len());
    metrics.gauge("connected_cells", "Cells that are connected", leader.lines.len());
    metrics.gauge("draining_cells", "Cells that take no new work", leader.draining.len());
    metrics
}
