//! A file's time axis: dates in its zone, or numbers in its unit.

use common::{Frame, Length, Span, Time};
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use crate::millis;

/// The steps that a clock's face suggests, in seconds. Longer ones are whole weeks.
const STEPS: [i64; 15] = [1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400, 172_800, 604_800];
/// 1970 began on a Thursday, and weeks begin on a Monday.
const FIRST_MONDAY: i64 = 4 * 86_400;
const MOST_CLOCK_CHANGES: usize = 400;

/// A line of the grid, with its words. The first of each day also names the day.
pub(crate) struct Tick {
    pub at: Time,
    pub label: String,
    pub day: Option<String>,
}

/// At most about `most` ticks within `span`, at round times.
pub(crate) fn ticks(frame: &Frame, span: Span, most: u32) -> Vec<Tick> {
    let least = span.length().micros() / i64::from(most) + 1;
    frame.zone.as_ref().map_or_else(|| numbers(frame, span, least), |zone| dates(zone, span, least))
}

fn numbers(frame: &Frame, span: Span, least: i64) -> Vec<Tick> {
    let unit = frame.unit.length().micros();
    let round =
        (-3..12).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| (digit * 10_f64.powi(power) * unit as f64) as i64));
    let step = round.into_iter().find(|&step| step >= least).unwrap_or(least);
    let (first, last) = (span.start.past(frame.start).micros(), span.end.past(frame.start).micros());
    let tick = |count: i64| {
        let length = Length::from_micros(count * step);
        Tick { at: frame.start + length, label: length.in_units(frame.unit).to_string(), day: None }
    };
    (first / step..=last / step).map(tick).filter(|tick| tick.at >= span.start).collect()
}

fn dates(zone: &TimeZone, span: Span, least: i64) -> Vec<Tick> {
    let (least, week) = (least / Length::SECOND.micros() + 1, STEPS[STEPS.len() - 1]);
    let step = STEPS.into_iter().find(|&step| step >= least).unwrap_or((least / week + 1) * week);
    let on_the_wall = |time: Time| time.timestamp().as_second() + i64::from(zone.to_offset(time.timestamp()).seconds());
    let counts = (on_the_wall(span.start) - FIRST_MONDAY).div_euclid(step)
        ..=(on_the_wall(span.end) - FIRST_MONDAY).div_euclid(step);
    let (short, long) = match step {
        ..60 => ("%H:%M:%S", "%a %-d %b %Y"),
        60..86_400 => ("%H:%M", "%a %-d %b %Y"),
        _ => ("%a %-d", "%B %Y"),
    };
    let mut last_day = String::new();
    let tick = |count: i64| {
        let wall = TimeZone::UTC.to_datetime(jiff::Timestamp::from_second(FIRST_MONDAY + count * step).ok()?);
        let at = Time::from(zone.to_ambiguous_timestamp(wall).unambiguous().ok()?);
        (span.start <= at && at <= span.end).then(|| {
            let day = wall.strftime(long).to_string();
            let is_new = std::mem::replace(&mut last_day, day.clone()) != day;
            Tick { at, label: wall.strftime(short).to_string(), day: is_new.then_some(day) }
        })
    };
    counts.filter_map(tick).collect()
}

/// What the axis counts: the name of a zone, or of a unit.
pub(crate) fn name(frame: &Frame) -> String {
    let Some(zone) = &frame.zone else { return frame.unit.plural().into() };
    zone.iana_name().map_or_else(|| format!("UTC{}", zone.to_offset(frame.start.timestamp())), str::to_owned)
}

/// The same for `time.js`. It carries the zone's offsets, so that the reader's browser need not know the zone.
pub(crate) fn json(frame: &Frame) -> Value {
    let Some(zone) = &frame.zone else {
        return json!({"name": name(frame), "zero": millis(frame.start), "unit": frame.unit.length().micros() / 1000});
    };
    let from = (frame.start - Length::DAY.times(366)).timestamp();
    let changes = zone.following(from).take(MOST_CLOCK_CHANGES).map(|change| (change.timestamp(), change.offset()));
    let offsets = [(from, zone.to_offset(from))].into_iter().chain(changes);
    let offsets: Value = offsets.map(|(at, offset)| json!([at.as_millisecond(), offset.seconds() * 1000])).collect();
    json!({"name": name(frame), "offsets": offsets})
}
