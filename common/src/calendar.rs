//! When a machine is open: weekly shifts in local time, less closed spans, laid out on the time line.

pub use jiff::civil::Weekday;
use jiff::civil::{self, Date};
use jiff::tz::TimeZone;

use crate::limits::REACH;
use crate::{Length, Machine, Plant, Span, Time};

/// Weekly working hours in the plant's time zone. If `to` is not after `from`, it ends on the next day.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shift {
    pub days: Vec<Weekday>,
    pub from: civil::Time,
    pub to: civil::Time,
    pub overtime: bool,
}

/// A stretch of open time of one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opening {
    pub span: Span,
    pub overtime: bool,
}

/// A machine's open time within some horizon, in order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Calendar {
    openings: Vec<Opening>,
}

/// What lies on the time line. Where layers overlap, the first of these wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Layer {
    Closed,
    Regular,
    Overtime,
}

impl Calendar {
    /// A machine with shifts is closed beyond their [`REACH`], so a far horizon costs no more than that.
    pub fn new(plant: &Plant, machine: &Machine, horizon: Span) -> Self {
        let closed = plant.closed.iter().chain(&machine.closed).map(|&span| (span, Layer::Closed));
        let open = match machine.shifts.as_ref().or(plant.shifts.as_ref()) {
            Some(shifts) => lay_out(shifts, &plant.time_zone, horizon),
            None => vec![(horizon, Layer::Regular)],
        };
        let clip = |time: Time| time.min(horizon.end).max(horizon.start);
        let mut edges: Vec<(Time, Layer, i32)> = (open.into_iter().chain(closed))
            .filter(|(span, _)| span.start < span.end)
            .flat_map(|(span, layer)| [(clip(span.start), layer, 1), (clip(span.end), layer, -1)])
            .collect();
        edges.sort_unstable();

        let mut openings: Vec<Opening> = Vec::new();
        let mut depth = [0; 3];
        for pair in edges.windows(2) {
            let ((start, layer, change), (end, ..)) = (pair[0], pair[1]);
            depth[layer as usize] += change;
            let [closed, regular, overtime] = depth.map(|depth| depth > 0);
            if start == end || closed || !(regular || overtime) {
                continue;
            }
            match openings.last_mut() {
                Some(last) if last.span.end == start && last.overtime != regular => last.span.end = end,
                _ => openings.push(Opening { span: Span::new(start, end), overtime: !regular }),
            }
        }
        Self { openings }
    }

    pub fn openings(&self) -> &[Opening] {
        &self.openings
    }

    /// The regular time and the overtime within `span`.
    pub fn open_time(&self, span: Span) -> (Length, Length) {
        let first = self.openings.partition_point(|opening| opening.span.end <= span.start);
        let within = self.openings[first..].iter().take_while(|opening| opening.span.start < span.end);
        within.fold((Length::ZERO, Length::ZERO), |(regular, overtime), opening| {
            let shared = opening.span.overlap(span);
            if opening.overtime { (regular, overtime + shared) } else { (regular + shared, overtime) }
        })
    }
}

/// Every turn of the shifts that touches `horizon`. A local time that a clock change skips or repeats is read with
/// the offset from before the change.
fn lay_out(shifts: &[Shift], zone: &TimeZone, horizon: Span) -> Vec<(Span, Layer)> {
    let day_of = |time: Time| zone.to_datetime(time.timestamp()).date();
    let at = |day: Date, time: civil::Time| zone.to_timestamp(day.to_datetime(time)).ok().map(Time::from);
    let last = day_of(horizon.end.min(horizon.start + REACH));
    let first = day_of(horizon.start - Length::DAY.times(2));
    let days = std::iter::successors(Some(first), |day| day.tomorrow().ok()).take_while(|&day| day <= last);
    days.flat_map(|day| shifts.iter().filter(move |shift| shift.days.contains(&day.weekday())).map(move |s| (day, s)))
        .filter_map(|(day, shift)| {
            let last_day = if shift.to <= shift.from { day.tomorrow().ok()? } else { day };
            let span = Span::new(at(day, shift.from)?, at(last_day, shift.to)?);
            Some((span, if shift.overtime { Layer::Overtime } else { Layer::Regular }))
        })
        .collect()
}
