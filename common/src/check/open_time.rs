//! The checker's own statement of when a machine is open.
//!
//! A machine is open when it is on some shift, and neither it nor its plant is closed. Open time is regular if one of
//! those shifts is regular, and overtime if not.

use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, TimeZone};

use super::span_set::SpanSet;
use crate::limits::REACH;
use crate::{Length, Machine, Shift, Span, Time};

/// No shift lasts longer than this, even across a clock change.
const LONGEST_SHIFT: Length = Length::DAY.times(2);

/// The hours of one list of weekly shifts. All machines with that list share them.
pub(super) struct ShiftHours {
    all: SpanSet,
    regular: SpanSet,
}

/// The open time of one machine.
pub(super) struct OpenTime<'a> {
    /// `None` for a machine without shifts.
    hours: Option<&'a ShiftHours>,
    plant_closed: &'a SpanSet,
    machine_closed: SpanSet,
    /// Its shifts end here.
    last: Time,
}

/// Where the shifts end for a machine that is first used at `first`. It limits the work that an absurd plan can cause.
pub(super) fn end_of_shifts(first: Time) -> Time {
    first + REACH + LONGEST_SHIFT
}

impl ShiftHours {
    /// The hours are known only within the `wanted` spans, so idle years between those cost nothing.
    pub fn new(shifts: &[Shift], zone: &TimeZone, wanted: impl IntoIterator<Item = Span>) -> Self {
        let date = |time: Time| zone.to_datetime(time.timestamp()).date();
        let mut widened: Vec<Span> = Vec::new();
        for span in wanted {
            let span = Span::new(span.start - LONGEST_SHIFT, span.end + Length::DAY);
            match widened.last_mut() {
                // Most spans follow the one before, and joining them here leaves little to sort.
                Some(last) if (last.start..=last.end).contains(&span.start) => last.end = last.end.max(span.end),
                _ => widened.push(span),
            }
        }

        let (mut regular, mut overtime) = (Vec::new(), Vec::new());
        for span in SpanSet::union(widened).spans() {
            let (mut day, last_day) = (date(span.start), date(span.end));
            while let Some(next_day) = day.tomorrow().ok().filter(|_| day <= last_day) {
                let weekday = day.weekday();
                for shift in shifts.iter().filter(|shift| shift.days.contains(&weekday)) {
                    let start = instant(zone, day.to_datetime(shift.from));
                    let end = instant(zone, if shift.from < shift.to { day } else { next_day }.to_datetime(shift.to));
                    let list = if shift.overtime { &mut overtime } else { &mut regular };
                    list.extend(start.zip(end).map(|(start, end)| Span::new(start, end)));
                }
                day = next_day;
            }
        }
        let regular = SpanSet::union(regular);
        Self { all: SpanSet::union(regular.spans().iter().copied().chain(overtime)), regular }
    }
}

/// A local time that a clock change skips or repeats has the offset from before the change.
fn instant(zone: &TimeZone, local: DateTime) -> Option<Time> {
    let offset = match zone.to_ambiguous_timestamp(local).offset() {
        AmbiguousOffset::Unambiguous { offset } => offset,
        AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } => before,
    };
    offset.to_timestamp(local).ok().map(Time::from)
}

impl<'a> OpenTime<'a> {
    /// `first` is when the machine is first used.
    pub fn new(machine: &Machine, hours: Option<&'a ShiftHours>, plant_closed: &'a SpanSet, first: Time) -> Self {
        let machine_closed = SpanSet::union(machine.closed.iter().copied());
        Self { hours, plant_closed, machine_closed, last: end_of_shifts(first) }
    }

    /// The regular time and the overtime within `span`.
    pub fn within(&self, span: Span) -> (Length, Length) {
        let span = if self.hours.is_some() { Span::new(span.start, span.end.min(self.last)) } else { span };
        let (mut regular, mut overtime) = (Length::ZERO, Length::ZERO);
        let mut add = |part: Span| {
            let in_regular = self.hours.map_or(part.length(), |hours| hours.regular.length_within(part));
            regular = regular + in_regular;
            if let Some(hours) = self.hours.filter(|_| in_regular < part.length()) {
                overtime = overtime + (hours.all.length_within(part) - in_regular);
            }
        };
        self.plant_closed.for_parts_outside(span, |part| self.machine_closed.for_parts_outside(part, &mut add));
        (regular, overtime)
    }
}
