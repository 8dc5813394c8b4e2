//! Plays incidents against the real state machines, on a floor clock that jumps from one to the next.
//!
//! Replanning takes no simulated time: the network runs until it is quiet, and only then does the clock move on.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};

use common::event::{Event, What};
use common::floor::FloorReport;
use common::order::Order;
use common::status::State;
use common::{CellId, Disturbance, InForce, Incident, IncidentKind, JobId, MachineId, Plan, Problem, Time};

use crate::Settings;
use crate::chance::{Arrivals, Stops, Wear};
use crate::network::{Network, Terms};

/// What is to be played.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub problem: Problem,
    pub incidents: Vec<Incident>,
    pub arrivals: Option<Arrivals>,
    pub stops: Option<Stops>,
}

/// What came of it.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// The problem as it turned out, and the plan as executed. A cancelled job has only what had started of it.
    pub problem: Problem,
    pub plan: Plan,
    pub revisions: Vec<InForce>,
    pub rejected: Vec<(JobId, String)>,
    pub cancelled: Vec<JobId>,
    /// How often a job went to another cell.
    pub transfers: usize,
}

struct Play<'a, 'n> {
    network: &'a mut Network<'n>,
    trace: Trace,
    down_until: BTreeMap<(CellId, MachineId), Time>,
    leaving: Vec<CellId>,
}

/// Plays a scenario to its end. The `limit` of the settings is for each negotiation and each replanning, and their
/// `seed` also draws the generators' incidents. Setting `cancel` ends the incidents.
pub fn simulate(
    scenario: &Scenario,
    settings: &Settings,
    cancel: &AtomicBool,
    on_event: &mut dyn FnMut(&Event),
) -> Trace {
    let Scenario { problem, incidents, arrivals, stops } = scenario;
    let mut incidents = incidents.clone();
    incidents.extend(arrivals.iter().flat_map(|arrivals| arrivals.draw(problem, settings.seed)));
    incidents.sort_by_key(|incident| incident.at);
    let wear = stops.map(|stops| Wear::new(stops, problem.frame.tick, settings.seed));

    let (mut rejected, mut cancelled, mut transfers) = (Vec::new(), Vec::new(), 0);
    let mut listen = |event: &Event| {
        match &event.what {
            What::Rejected { job, reason } => rejected.push((job.clone(), reason.clone())),
            What::Cancelled { job } => cancelled.push(job.clone()),
            What::Transferred { .. } => transfers += 1,
            _ => {}
        }
        on_event(event);
    };
    let (mut trace, refused) = Network::run(problem, Terms::new(problem, settings), cancel, &mut listen, |network| {
        let trace = Trace { problem: problem.clone(), ..Trace::default() };
        let mut play = Play { network, trace, down_until: BTreeMap::new(), leaving: Vec::new() };
        play.submit(problem.jobs.clone());
        play.go_through(incidents.into(), wear, cancel);
        play.finish()
    });
    rejected.extend(refused);
    trace.problem.jobs.retain(|job| rejected.iter().all(|(id, _)| *id != job.id));
    trace.problem.cut_short(&cancelled, &trace.plan);
    Trace { rejected, cancelled, transfers, ..trace }
}

impl Play<'_, '_> {
    fn go_through(&mut self, mut incidents: VecDeque<Incident>, mut wear: Option<Wear>, cancel: &AtomicBool) {
        self.settle(true);
        while !cancel.load(Ordering::Relaxed) {
            let now = self.network.now().floor;
            let stop = wear.as_mut().and_then(|wear| wear.next_stop(self.network.history.plans(), now));
            let times =
                [incidents.front().map(|next| next.at), stop.as_ref().map(|stop| stop.0), self.network.next_alarm()];
            let Some(at) = times.into_iter().flatten().min() else { return };

            let mut due: Vec<Incident> = incidents.drain(..incidents.partition_point(|next| next.at <= at)).collect();
            let stop = stop.filter(|stop| stop.0 == at).zip(wear.as_mut());
            due.extend(stop.map(|((at, cell, machine), wear)| wear.stop(at, cell, machine)));
            self.network.move_clock_to(at);
            self.undergo(&due);
            self.settle(!due.is_empty());
        }
    }

    /// The jobs that arrive together are one order.
    fn undergo(&mut self, incidents: &[Incident]) {
        let mut arrived = Vec::new();
        for incident @ Incident { at, kind } in incidents {
            self.trace.problem.undergo(incident);
            // What cannot be done any more, as for a job that is over, is passed over as it would be in life.
            match kind.clone() {
                IncidentKind::Arrival(job) => arrived.push(job),
                IncidentKind::Breakdown { cell, machine, until } => {
                    let end = self.down_until.entry((cell.clone(), machine.clone())).or_insert(until);
                    *end = until.max(*end);
                    self.network.tell_cell(&cell, FloorReport::Down { machine, lasting: Some(*end - *at) });
                }
                IncidentKind::Cancel(job) => {
                    self.submit(std::mem::take(&mut arrived));
                    let _ = self.network.leader.cancel(self.network.now(), &job);
                }
                IncidentKind::Change(job, change) => {
                    self.submit(std::mem::take(&mut arrived));
                    let _ = self.network.leader.change(self.network.now(), &job, change);
                }
                IncidentKind::Join(plant) => self.network.join(plant),
                IncidentKind::Leave(cell) => {
                    self.network.tell_cell(&cell, FloorReport::Drain { draining: true });
                    self.leaving.push(cell);
                }
            }
        }
        self.submit(arrived);
    }

    fn submit(&mut self, jobs: Vec<common::Job>) {
        let (ids, now): (Vec<JobId>, _) = (jobs.iter().map(|job| job.id.clone()).collect(), self.network.now());
        if !jobs.is_empty()
            && let Err(error) = self.network.leader.submit(now, Order { jobs, ..Order::default() })
        {
            self.trace.rejected.extend(ids.into_iter().map(|id| (id, error.to_string())));
        }
    }

    /// Lets the network come to rest, and notes the plan that is then in force: if it is new, or `always`.
    fn settle(&mut self, always: bool) {
        self.network.settle();
        self.leaving.retain(|cell| !self.network.leave_if_idle(cell));
        self.network.settle();

        let jobs = self.trace.problem.jobs.iter().filter_map(|job| self.network.history.plan_of(&job.id));
        let plan = Plan { jobs: jobs.cloned().collect() };
        let before: BTreeMap<&JobId, _> = self.trace.plan.jobs.iter().map(|job| (&job.id, job)).collect();
        let is_whole =
            |old: &&common::PlannedJob, new: &common::PlannedJob| old.operations.len() == new.operations.len();
        let pairs = plan
            .jobs
            .iter()
            .filter_map(|new| Some((before.get(&new.id).copied().filter(|old| is_whole(old, new))?, new)));
        let disturbance = Disturbance::between(pairs);
        if always || plan != self.trace.plan {
            self.trace.revisions.push(InForce { at: self.network.now().floor, plan: plan.clone(), disturbance });
            self.trace.plan = plan;
        }
    }

    /// The trace, and the jobs that the leader did not take or had nobody to offer to.
    fn finish(mut self) -> (Trace, Vec<(JobId, String)>) {
        for plant in &mut self.trace.problem.plants {
            for machine in &mut plant.machines {
                machine.closed.extend(self.network.history.maintenance_of(&plant.id, &machine.id));
            }
        }
        let mut refused = std::mem::take(&mut self.trace.rejected);
        if self.network.leader.cells().is_empty() {
            let waiting =
                self.network.leader.jobs(self.network.now(), 0..usize::MAX).filter(|job| job.state == State::Pending);
            refused.extend(waiting.map(|job| (job.id, "no cell was left to make it".to_owned())));
        }
        (self.trace, refused)
    }
}
