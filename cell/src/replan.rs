//! Complete replanning: when a cell searches its whole schedule anew, and whether it takes what it finds.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use common::{Figures, LeaderId, Now, Objective, Occasion, Plant, Policy, Time};
use solver::{Algorithm, Budget, Limit, Replanner, Tradeoff};

use crate::ledger::{Entry, check, replanned};
use crate::machine::Cell;
use crate::search::{SearchHandle, SearchId, Task};
use crate::settings::{Front, Settings};

/// What a search of fixed work is given on a running clock, and what any gets for its result to come into force.
const NOTICE: Duration = Duration::from_secs(2);

/// Where a cell stands with its replanning.
#[derive(Debug, Default)]
pub(crate) struct Replanning {
    wanted: Option<Occasion>,
    /// With the ledger's version that it stands on.
    search: Option<(u64, SearchHandle)>,
    /// The leaders that have been told of it, and wait to hear that it is over.
    awaited_by: BTreeSet<LeaderId>,
    /// The ledger's version after the last one: while that lasts, a period brings nothing new.
    settled_version: u64,
    pub next_period: Time,
}

/// One complete replanning, with all that it needs.
#[derive(Debug)]
pub(crate) struct Replan {
    plant: Arc<Plant>,
    settings: Settings,
    entries: Vec<Entry>,
    occasion: Occasion,
    not_before: Time,
    version: u64,
}

/// What a replanning has found.
#[derive(Debug, Default)]
pub(crate) struct Replanned {
    /// The entries in a new schedule, if that is worth having.
    entries: Option<Vec<Entry>>,
    /// The plans that it chose among, if its method has a Pareto front.
    front: Vec<Tradeoff>,
}

impl Replanning {
    pub fn hurry(&self) {
        self.search.iter().for_each(|(_, search)| search.hurry());
    }

    pub fn want(&mut self, occasion: Occasion, settings: &Settings) {
        self.wanted = Some(occasion).filter(|_| settings.policy != Policy::RightShift);
    }

    /// Whether one is to come, in which case `leader` will get a report when it is over.
    pub fn promise_report(&mut self, leader: &LeaderId) -> bool {
        let is_to_come = self.wanted.is_some() || self.search.is_some();
        self.awaited_by.extend(is_to_come.then(|| leader.clone()));
        is_to_come
    }
}

impl Replan {
    pub fn search(&self, cancel: &AtomicBool) -> Replanned {
        let Settings { threads, seed, replan_limit, .. } = self.settings;
        let (budget, inertia) = (Budget::start(replan_limit, cancel), self.settings.inertia(&self.plant));
        let commitments: Vec<_> = self.entries.iter().map(|entry| entry.commitment(inertia)).collect();
        let replanner = Replanner::new(&self.plant, &commitments, self.not_before, seed ^ self.version, threads);
        let Some((found, front)) = replanner.search_by(self.settings.algorithm.unwrap_or_default(), &budget) else {
            return Replanned::default();
        };
        let found = replanned(self.entries.clone(), found);
        Replanned { entries: self.is_worth_it(&found).then_some(found), front }
    }

    /// The rule of the policies. Less weighted lateness always wins. Otherwise the cost must fall by more than the
    /// price of the robustness and stability that are lost. When a machine is up early, closing the gap is free.
    fn is_worth_it(&self, found: &[Entry]) -> bool {
        let rank = |entries: &[Entry]| {
            let cost = check(&self.plant, entries, self.not_before).ok()?.into_iter().sum();
            let mut figures = Figures { cost, ..Figures::default() };
            entries.iter().for_each(|entry| figures.add_delivery(&entry.job, entry.planned.delivery, self.not_before));
            Some(figures.rank(Objective::Cost))
        };
        let Some((lateness, cost)) = rank(found) else { return false };
        let Some((old_lateness, old_cost)) = rank(&self.entries) else { return true };
        let pairs = || self.entries.iter().zip(found);
        let price = self.settings.price(&self.plant, pairs().map(|(old, new)| (&old.planned, &new.planned)));
        let keeps_promises = pairs().all(|(old, new)| old.kept_by().is_none_or(|by| new.planned.delivery <= by));
        let is_cheaper = match self.occasion {
            // MODE_L has weighed the disturbance itself, and a dispatch rule is meant to be followed.
            _ if matches!(self.settings.algorithm, Some(Algorithm::ModeL | Algorithm::ModeNl | Algorithm::Rule(_))) => {
                true
            }
            Occasion::MachineUp => cost <= old_cost,
            _ => (old_cost - cost).rounded() > price,
        };
        keeps_promises && (lateness < old_lateness || lateness == old_lateness && is_cheaper)
    }
}

impl Cell {
    /// When the next period ends, if that may bring anything.
    pub(crate) fn next_period(&self) -> Option<Time> {
        let Replanning { settled_version, next_period, .. } = self.replanning;
        let may_replan = self.settings.policy != Policy::RightShift && settled_version != self.ledger.version;
        let awaits_reports = |entry: &Entry| entry.finished < entry.planned.operations.len();
        let may_slip = !self.settings.follow_plan && self.ledger.entries().iter().any(awaits_reports);
        (may_replan || may_slip).then_some(next_period)
    }

    pub(crate) fn end_period(&mut self, now: Now) {
        self.catch_up(now);
        // A new schedule would pull the ground from under the open offers, and their award brings one anyway.
        if self.replanning.wanted.is_none() && !self.is_bidding() {
            self.replanning.want(Occasion::Period, &self.settings);
        }
    }

    /// Starts the replanning that is wanted, unless the schedule is about to change anyway. One that the ledger has
    /// overtaken is cancelled, and the next starts when it has ended.
    pub(crate) fn start_replanning(&mut self, now: Now) {
        if self.replanning.search.as_ref().is_some_and(|&(version, _)| version != self.ledger.version) {
            self.replanning.hurry();
        }
        let is_free = self.replanning.search.is_none() && !self.is_reserved();
        let Some(occasion) = self.replanning.wanted.take_if(|_| is_free) else { return };
        let takes = if let Limit::Time(limit) = self.settings.replan_limit { limit } else { NOTICE };
        let not_before = self.thawed(now, now.after(takes + NOTICE));
        let task = Task::Replan(Box::new(Replan {
            plant: self.plant.clone(),
            settings: self.settings.clone(),
            entries: self.ledger.current(not_before),
            occasion,
            not_before,
            version: self.ledger.version,
        }));
        self.replanning.search = Some((self.ledger.version, SearchHandle::start(task, &mut self.effects.searches)));
    }

    /// Puts a search's result in force, or searches again if the floor has overtaken it.
    pub(crate) fn replanned(&mut self, now: Now, id: &SearchId, replan: &Replan, found: Replanned) {
        if self.replanning.search.take_if(|(_, search)| search.is(id)).is_none() {
            return;
        }
        if replan.version != self.ledger.version || self.is_reserved() {
            self.replanning.wanted.get_or_insert(replan.occasion);
            return;
        }
        if let Some(listener) = self.settings.fronts.as_ref().filter(|_| !found.front.is_empty()) {
            let _ = listener.send(Front { at: replan.not_before, cell: self.plant.id.clone(), plans: found.front });
        }
        if let Some(found) = found.entries.filter(|_| now.floor <= replan.not_before) {
            self.put_in_force(now, self.changed(found), replan.occasion, true, None);
            self.book_maintenance(now);
            // Replanning for that maintenance in turn could go on for ever.
            self.replanning.wanted = None;
        }
        self.replanning.settled_version = self.ledger.version;
        std::mem::take(&mut self.replanning.awaited_by).iter().for_each(|leader| self.report(now, leader, None));
    }

    /// A new schedule may make maintenance fall due at other times.
    pub(crate) fn book_maintenance(&mut self, now: Now) {
        if self.plant.machines.iter().any(|machine| machine.maintenance.is_some()) {
            self.revise_anyway(now, Occasion::Maintenance, self.draft());
        }
    }
}
