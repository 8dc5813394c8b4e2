//! A cell that shares its schedule also tells its leaders when its machines are closed, on overtime or stopped.

use std::sync::Arc;

use common::protocol::ToLeader;
use common::{Hours, LeaderId, Length, Machine, Now, Plant, Span};

use crate::line::HoursTold;
use crate::machine::Cell;

const WEEK: Length = Length::DAY.times(7);
/// The hours reach at least a week past the last delivery, but never further than this from now.
const FURTHEST: Length = Length::DAY.times(366);

#[derive(Debug, Default)]
pub(crate) struct SharedHours {
    machines: Vec<Hours>,
    /// What they were made from. Every stop gives the cell a new plant.
    source: Option<(Arc<Plant>, Span)>,
}

impl Cell {
    /// Adds the hours to the [effects](Self::effects), for each leader that may not have them as they are now.
    pub fn tell_hours(&mut self, now: Now) {
        if !self.settings.share_schedule {
            return;
        }
        self.renew_hours(now);
        let has_report = |leader: &LeaderId| {
            self.effects.messages.iter().any(|(to, message)| to == leader && matches!(message, ToLeader::Report(_)))
        };
        let untold = self.lines.iter().filter(|(leader, line)| line.hours == HoursTold::No && !has_report(leader));
        for leader in untold.map(|(leader, _)| leader.clone()).collect::<Vec<_>>() {
            self.report(now, &leader, None);
        }
        for (leader, message) in &mut self.effects.messages {
            if let ToLeader::Report(report) = message
                && self.lines.get_mut(leader).is_some_and(|line| line.needs_hours_in(report.number))
            {
                report.hours.clone_from(&self.hours.machines);
            }
        }
    }

    fn renew_hours(&mut self, now: Now) {
        let horizon = horizon(self, now);
        if self.hours.source.as_ref().is_none_or(|(plant, span)| !Arc::ptr_eq(plant, &self.plant) || *span != horizon) {
            let machines: Vec<Hours> = self.described.machines.iter().map(|it| hours(self, it, horizon)).collect();
            if machines != self.hours.machines {
                self.lines.values_mut().for_each(|line| line.hours = HoursTold::No);
            }
            self.hours = SharedHours { machines, source: Some((Arc::clone(&self.plant), horizon)) };
        }
    }
}

/// In whole weeks, so that it seldom changes.
fn horizon(cell: &Cell, now: Now) -> Span {
    let planned = || cell.ledger.entries().iter().map(|entry| &entry.planned);
    let first = planned().map(|job| job.start()).fold(now.floor, Ord::min).max(now.floor - FURTHEST);
    let last = planned().map(|job| job.delivery).fold(now.floor, Ord::max);
    Span::new((first - WEEK.times(2)).rounded_up(WEEK), (last + WEEK).min(now.floor + FURTHEST).rounded_up(WEEK))
}

fn hours(cell: &Cell, machine: &Machine, horizon: Span) -> Hours {
    let stops = |is_breakdown: bool| {
        let own = cell.upkeep.stops.iter().filter(|stop| stop.machine == machine.id);
        let mut spans: Vec<Span> =
            own.filter(|stop| stop.kind.is_breakdown() == is_breakdown).map(|stop| stop.span).collect();
        spans.sort_unstable();
        spans
    };
    Hours { down: stops(true), maintenance: stops(false), ..Hours::new(&cell.described, machine, horizon) }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use common::Time;
    use common::protocol::ToCell;

    use super::*;
    use crate::Settings;

    #[test]
    fn the_hours_are_told_again_until_a_report_of_them_is_noted() {
        let at =
            |seconds| Now { floor: Time::EPOCH + WEEK.times(2600), uptime: Duration::from_secs(seconds), speed: 0 };
        let (plant, leader) = (Plant::new("north", vec![Machine::new("mill")]), LeaderId::from("hq"));
        let settings = Settings { share_schedule: true, ..Settings::default() };
        let mut cell = Cell::new(at(0), plant, settings, Vec::new()).unwrap();
        let sent = |cell: &mut Cell, now| {
            cell.tell_hours(now);
            match cell.effects().messages.pop() {
                Some((_, ToLeader::Report(report))) => (report.number, report.hours.len()),
                other => panic!("{other:?} is no report"),
            }
        };
        cell.connected(at(0), leader.clone(), 1).unwrap();
        assert_eq!(sent(&mut cell, at(0)), (1, 1));
        cell.tick(at(10));
        assert_eq!(sent(&mut cell, at(10)), (2, 1));

        cell.handle(at(10), &leader, ToCell::Noted { report: 2 });
        cell.report(at(11), &leader, None);
        assert_eq!(sent(&mut cell, at(11)), (3, 0));
        cell.connected(at(12), leader, 1).unwrap();
        assert_eq!(sent(&mut cell, at(12)), (1, 1));
    }
}
