//! The machines' stops: breakdowns, planned maintenance, and the maintenance that falls due by running time.

use std::collections::BTreeMap;

use common::floor::{Stop, StopKind};
use common::{Length, Machine, MachineId, PlannedOperation, Plant, Span, Time};
use serde::{Deserialize, Serialize};

use crate::ledger::Entry;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Upkeep {
    pub(crate) stops: Vec<Stop>,
    wear: BTreeMap<MachineId, Wear>,
}

/// What the ledger no longer shows of a machine: the end of its last maintenance, and how long it has run since.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Wear {
    since: Option<Time>,
    run: Length,
}

impl Upkeep {
    /// The plant with every stop as closed time.
    pub(crate) fn close(&self, plant: &Plant) -> Plant {
        let mut plant = plant.clone();
        for machine in &mut plant.machines {
            machine.closed.extend(self.stops.iter().filter(|stop| stop.machine == machine.id).map(|stop| stop.span));
        }
        plant
    }

    pub(crate) fn stop_at(&self, machine: &MachineId, now: Time) -> Option<&Stop> {
        self.stops.iter().find(|stop| stop.machine == *machine && stop.is_under_way(now))
    }

    /// A machine that is down already gets the new end, or keeps the one that it has.
    pub(crate) fn break_down(&mut self, machine: MachineId, now: Time, lasting: Option<Length>, assumed: Length) {
        let kind = if lasting.is_some() { StopKind::Breakdown } else { StopKind::OpenBreakdown };
        let is_present =
            |stop: &&mut Stop| stop.machine == machine && stop.kind.is_breakdown() && stop.is_under_way(now);
        match self.stops.iter_mut().find(is_present) {
            Some(stop) => (stop.span.end, stop.kind) = (lasting.map_or(stop.span.end, |lasting| now + lasting), kind),
            None => self.stops.push(Stop { machine, span: Span::new(now, now + lasting.unwrap_or(assumed)), kind }),
        }
    }

    pub(crate) fn bring_up(&mut self, machine: &MachineId, now: Time) {
        for stop in self.stops.iter_mut().filter(|stop| stop.machine == *machine && stop.is_under_way(now)) {
            stop.span.end = now;
            stop.kind = if stop.kind.is_breakdown() { StopKind::Breakdown } else { stop.kind };
        }
    }

    /// When a guess at the end of a breakdown is next about to run out.
    pub(crate) fn next_renewal(&self, assumed: Length) -> Option<Time> {
        let open = self.stops.iter().filter(|stop| stop.kind == StopKind::OpenBreakdown);
        open.map(|stop| renewal(stop, assumed)).min()
    }

    /// A machine that is still down is taken to stay so for as long again.
    pub(crate) fn renew(&mut self, now: Time, assumed: Length) {
        for stop in self.stops.iter_mut().filter(|stop| stop.kind == StopKind::OpenBreakdown) {
            if renewal(stop, assumed) <= now {
                stop.span.end = now + assumed.max(now - stop.span.start);
            }
        }
    }

    /// Books the first maintenance that the schedule makes due and leaves no room for. False if there is none.
    pub(crate) fn book_maintenance(&mut self, machine: &Machine, entries: &[Entry], now: Time) -> bool {
        let Some((maintenance, start)) = machine.maintenance.zip(self.falls_due(machine, entries, now)) else {
            return false;
        };
        let is_outdated = |stop: &Stop| stop.kind == StopKind::Preventive && stop.span.start >= start;
        self.stops.retain(|stop| stop.machine != machine.id || !is_outdated(stop));
        let span = Span::new(start, start + maintenance.takes);
        self.stops.push(Stop { machine: machine.id.clone(), span, kind: StopKind::Preventive });
        true
    }

    /// The end of the operation that takes the machine over its running time. It is never interrupted for this.
    fn falls_due(&self, machine: &Machine, entries: &[Entry], now: Time) -> Option<Time> {
        let (limit, Wear { since, mut run }) = (machine.maintenance?.after, self.wear_of(&machine.id));
        let operations = entries.iter().flat_map(|entry| &entry.planned.operations);
        let is_counted = |planned: &&PlannedOperation| planned.machine == machine.id && Some(planned.start) >= since;
        let mut queue: Vec<&PlannedOperation> = operations.filter(is_counted).filter(|op| op.start < op.end).collect();
        queue.sort_by_key(|planned| planned.start);

        let is_served = |from: Time, until: Time| {
            let mut served = self.stops.iter().filter(|stop| stop.machine == machine.id && !stop.kind.is_breakdown());
            served.any(|stop| (from..until).contains(&stop.span.start))
        };
        let mut reached = Time::from_micros(i64::MIN);
        for (place, planned) in queue.iter().enumerate() {
            run = planned.run_time() + if is_served(reached, planned.end) { Length::ZERO } else { run };
            reached = planned.end;
            let next = queue.get(place + 1).map_or(Time::LAST, |next| next.start);
            if run >= limit && next >= now && !is_served(reached, next.max(reached) + Length::SECOND) {
                return Some(reached.max(now));
            }
        }
        None
    }

    /// Forgets the stops that ended before `time`, and keeps the running time of the entries that are `past`.
    pub(crate) fn forget(&mut self, time: Time, past: &[Entry]) {
        let is_over = |stop: &mut Stop| stop.span.end < time && stop.kind != StopKind::OpenBreakdown;
        for stop in self.stops.extract_if(.., is_over).filter(|stop| !stop.kind.is_breakdown()) {
            let wear = self.wear.entry(stop.machine).or_default();
            *wear = Wear { since: wear.since.max(Some(stop.span.end)), run: Length::ZERO };
        }
        for planned in past.iter().flat_map(|entry| &entry.planned.operations) {
            let wear = self.wear.entry(planned.machine.clone()).or_default();
            wear.run = wear.run + if Some(planned.start) >= wear.since { planned.run_time() } else { Length::ZERO };
        }
    }

    fn wear_of(&self, machine: &MachineId) -> Wear {
        self.wear.get(machine).copied().unwrap_or_default()
    }
}

/// A guess is renewed with a quarter of the usual one to spare, so that nothing starts on the strength of it.
fn renewal(stop: &Stop, assumed: Length) -> Time {
    stop.span.end - Length::from_micros(assumed.micros() / 4)
}
