//! A cell that shares its schedule also tells its leaders when its machines are closed, on overtime or stopped.

use std::collections::HashMap;
use std::sync::Arc;

use common::protocol::{ToCell, ToLeader};
use common::{Hours, LeaderId, Length, Machine, Now, Plant, Span};

use crate::Cell;

const WEEK: Length = Length::DAY.times(7);
/// The hours reach at least a week past the last delivery, but never further than this from now.
const FURTHEST: Length = Length::DAY.times(366);

#[derive(Default)]
pub(super) struct Teller {
    hours: Vec<Hours>,
    /// What they were made from. Every stop gives the cell a new plant.
    source: Option<(Arc<Plant>, Span)>,
    told: HashMap<LeaderId, Told>,
}

/// The hours ride on every report until one of those is noted, so none that is lost takes them along.
#[derive(Clone, Copy)]
enum Told {
    FromReport(u64),
    Noted,
}

impl Teller {
    /// The leader has a new stream, and may have restarted.
    pub fn joined(&mut self, leader: &LeaderId) {
        self.told.remove(leader);
    }

    pub fn heard(&mut self, leader: &LeaderId, message: &ToCell) {
        if let (ToCell::Noted { report }, Some(told)) = (message, self.told.get_mut(leader))
            && matches!(*told, Told::FromReport(first) if first <= *report)
        {
            *told = Told::Noted;
        }
    }

    /// Adds the hours to the reports for each leader that may not have them as they are now.
    pub fn tell(&mut self, cell: &mut Cell, now: Now) {
        if !cell.settings.share_schedule {
            return;
        }
        let horizon = horizon(cell, now);
        if self.source.as_ref().is_none_or(|(plant, span)| !Arc::ptr_eq(plant, &cell.plant) || *span != horizon) {
            let hours: Vec<Hours> = cell.described.machines.iter().map(|it| hours(cell, it, horizon)).collect();
            if hours != self.hours {
                self.told.clear();
            }
            (self.hours, self.source) = (hours, Some((Arc::clone(&cell.plant), horizon)));
        }
        let has_report = |cell: &Cell, leader: &LeaderId| {
            cell.effects.messages.iter().any(|(to, message)| to == leader && matches!(message, ToLeader::Report(_)))
        };
        let untold = cell.lines.keys().filter(|leader| !self.told.contains_key(leader) && !has_report(cell, leader));
        for leader in untold.cloned().collect::<Vec<_>>() {
            cell.report(now, &leader, None);
        }
        for (leader, message) in &mut cell.effects.messages {
            if let ToLeader::Report(report) = message
                && let Told::FromReport(_) = self.told.entry(leader.clone()).or_insert(Told::FromReport(report.number))
            {
                report.hours.clone_from(&self.hours);
            }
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

    use super::*;
    use crate::Settings;

    #[test]
    fn the_hours_are_told_again_until_a_report_of_them_is_noted() {
        let at =
            |seconds| Now { floor: Time::EPOCH + WEEK.times(2600), uptime: Duration::from_secs(seconds), speed: 0 };
        let (plant, leader) = (Plant::new("north", vec![Machine::new("mill")]), LeaderId::from("hq"));
        let settings = Settings { share_schedule: true, ..Settings::default() };
        let (mut cell, mut teller) = (Cell::new(at(0), plant, settings, Vec::new()).unwrap(), Teller::default());
        let sent = |teller: &mut Teller, cell: &mut Cell, now| {
            teller.tell(cell, now);
            match cell.effects().messages.pop() {
                Some((_, ToLeader::Report(report))) => (report.number, report.hours.len()),
                other => panic!("{other:?} is no report"),
            }
        };
        cell.connected(at(0), leader.clone(), 1).unwrap();
        assert_eq!(sent(&mut teller, &mut cell, at(0)), (1, 1));
        cell.tick(at(10));
        assert_eq!(sent(&mut teller, &mut cell, at(10)), (2, 1));

        teller.heard(&leader, &ToCell::Noted { report: 2 });
        cell.report(at(11), &leader, None);
        assert_eq!(sent(&mut teller, &mut cell, at(11)), (3, 0));
        teller.joined(&leader);
        assert_eq!(sent(&mut teller, &mut cell, at(12)), (4, 1));
    }
}
