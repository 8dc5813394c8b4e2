//! Reads lengths and points in time, and finds the tick that they need.

use common::limits::DATES;
use common::{Length, Span, Time};
use jiff::civil::{self, Date, DateTime};
use jiff::fmt::temporal::Pieces;
use jiff::tz::{AmbiguousOffset, TimeZone};

use super::{Field, Reader, Value};
use crate::duration;
use crate::name::plain;
use crate::number::{exactly, scaled};

const ISO: &str = "write it as 2027-03-24T12:00:00+01:00, 2027-03-24 12:00 or 2027-03-24";

/// What a date with no time of day stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Edge {
    StartOfDay,
    EndOfDay,
}

impl Reader {
    pub fn length(&mut self, field: Field) -> Option<Length> {
        let unit = self.frame.unit;
        let length = match &field.node.value {
            Value::Length(length) => Some(*length),
            Value::Text(text) if scaled(text.trim(), 1).is_none() => {
                let length = duration::parse(text, unit);
                Some(length.or_else(|| self.refuse(field, "is not a length of time", duration::REMEDY))?)
            }
            _ => unit.times(self.amount(field)?),
        };
        let Some(length) = length.filter(|&length| length <= Length::LONGEST) else {
            return self.refuse(field, "is over a thousand years", "check its unit");
        };
        // What has no last decimal place, as 20 s in minutes, is counted in seconds.
        let needs = exactly(length, unit).map(|count| unit.length().micros() / 10_i64.pow(count.places()));
        self.refine_tick(needs.map_or(Length::SECOND, Length::from_micros));
        Some(length)
    }

    pub(super) fn refine_tick(&mut self, tick: Length) {
        let (mut divisor, mut rest) = (self.frame.tick.micros(), tick.micros());
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        self.frame.tick = Length::from_micros(divisor);
    }

    pub fn time(&mut self, field: Field) -> Option<Time> {
        self.point(field, Edge::StartOfDay, None)
    }

    pub fn deadline(&mut self, field: Field) -> Option<Time> {
        self.point(field, Edge::EndOfDay, None)
    }

    /// An ISO 8601 text alone, with no start to count from.
    pub fn date(&mut self, field: Field, zone: &TimeZone, deadline: bool) -> Option<Time> {
        self.moment(field, zone, if deadline { Edge::EndOfDay } else { Edge::StartOfDay }).map(|(time, _)| time)
    }

    fn point(&mut self, field: Field, edge: Edge, local: Option<&TimeZone>) -> Option<Time> {
        // "12:00" could be noon as well as twelve hours on, and "20270324" a date as well as a number.
        let counts = |text: &str| !text.contains(':') && duration::parse(text, self.frame.unit).is_some();
        if !matches!(&field.node.value, Value::Text(text) if Pieces::parse(text.trim()).is_ok() || !counts(text)) {
            let time = Some(self.frame.start + self.length(field)?).filter(|time| DATES.contains(time));
            return time.or_else(|| self.refuse(field, "lies after the year 2999", "check its unit"));
        }
        let zone = local.or(self.frame.zone.as_ref()).cloned().unwrap_or(TimeZone::UTC);
        let (time, _) = self.moment(field, &zone, edge)?;
        self.need_start(field, "is a date").map(|()| time)
    }

    pub(super) fn need_start(&mut self, field: Field, because: &str) -> Option<()> {
        if self.frame.zone.is_none() && !std::mem::replace(&mut self.start_missed, true) {
            let remedy = "give the file a start, or pass --start 2027-03-22T06:00+01:00 or --start now";
            self.refuse::<()>(field, &format!("{because}, and the plan has no start"), remedy);
        }
        self.frame.zone.as_ref().map(|_| ())
    }

    /// An ISO 8601 text, and the zone that it is in: its own, or else `local`.
    pub(super) fn moment(&mut self, field: Field, local: &TimeZone, edge: Edge) -> Option<(Time, TimeZone)> {
        let text = field.node.text().unwrap_or_default().trim();
        // ISO 8601 lets a day end at 24:00, and jiff does not.
        let at_midnight = text.replacen("T24:00", "T00:00", 1).replacen(" 24:00", " 00:00", 1);
        let Ok(pieces) = Pieces::parse(&at_midnight) else { return self.refuse(field, "is not a date", ISO) };
        let Ok(named) = pieces.to_time_zone() else {
            return self.refuse(field, "names an unknown time zone", "use a name such as Europe/Berlin");
        };
        let next_day = at_midnight != text || (pieces.time().is_none() && edge == Edge::EndOfDay);
        let day = if next_day { pieces.date().tomorrow().unwrap_or(Date::MAX) } else { pieces.date() };
        let clock = day.to_datetime(pieces.time().unwrap_or_default());
        let fixed = pieces.to_numeric_offset().map(TimeZone::fixed);
        let zone = named.or(fixed.clone()).unwrap_or_else(|| local.clone());
        let reckoned = fixed.as_ref().unwrap_or(&zone);
        let unclear = match reckoned.to_ambiguous_timestamp(clock).offset() {
            AmbiguousOffset::Gap { .. } => Some("is skipped when the clocks go forward"),
            AmbiguousOffset::Fold { .. } => Some("comes twice when the clocks go back"),
            AmbiguousOffset::Unambiguous { .. } => None,
        };
        if let Some(fault) = unclear.filter(|_| clock.time() != civil::Time::midnight()) {
            return self.refuse(field, fault, "add its offset, such as +01:00");
        }
        let time = self.on_the_line(field, reckoned, clock)?;
        Some((time, zone))
    }

    fn on_the_line(&mut self, field: Field, zone: &TimeZone, clock: DateTime) -> Option<Time> {
        let time = zone.to_timestamp(clock).ok().filter(|_| (1970..3000).contains(&clock.year())).map(Time::from);
        time.or_else(|| self.refuse(field, "is not between the years 1970 and 2999", "correct it, or leave it out"))
    }

    /// `[from, to]`, with local times in the zone of the start unless another is given.
    pub(super) fn span(&mut self, field: Field, local: Option<&TimeZone>) -> Option<Span> {
        let [from, to] = field.node.items() else { return self.refuse(field, "is not a span", "write [from, to]") };
        let (from, to) = (Field { node: from, ..field }, Field { node: to, ..field });
        let (start, end) = self.point(from, Edge::StartOfDay, local).zip(self.point(to, Edge::StartOfDay, local))?;
        if end <= start {
            let remedy = "give a later end: a span does not include its end, and whole days go under holidays";
            return self.refuse(to, &format!("does not lie after {}", from.node.shown()), remedy);
        }
        Some(Span::new(start, end))
    }

    /// A whole day in `zone`, or `[first, last]` for several.
    pub(super) fn holiday(&mut self, field: Field, zone: &TimeZone) -> Option<Span> {
        let (first, last) = match field.node.items() {
            [first, last] => (Field { node: first, ..field }, Field { node: last, ..field }),
            _ => (field, field),
        };
        let mut edge = |field: Field, edge: Edge| {
            let pieces = field.node.text().and_then(|text| Pieces::parse(text.trim()).ok());
            if pieces.is_none_or(|pieces| pieces.time().is_some()) {
                return self.refuse(field, "is not a day", "write \"2027-03-26\", or [first, last] for several");
            }
            self.moment(field, zone, edge).map(|(time, _)| time)
        };
        let (start, end) = edge(first, Edge::StartOfDay).zip(edge(last, Edge::EndOfDay))?;
        if end <= start {
            return self.refuse(last, &format!("lies before {}", first.node.shown()), "swap them");
        }
        self.need_start(first, "is a date").map(|()| Span::new(start, end))
    }

    pub(super) fn clock_time(&mut self, field: Field) -> Option<civil::Time> {
        let time = field.node.text().and_then(time_of_day);
        time.or_else(|| self.refuse(field, "is not a time of day", "write one such as \"06:00\""))
    }

    pub(super) fn zone(&mut self, field: Field) -> Option<TimeZone> {
        let zone = field.node.text().and_then(zone_named);
        zone.or_else(|| self.refuse(field, "is not a time zone", "use a name such as Europe/Berlin or Asia/Shanghai"))
    }
}

/// An IANA name, or an offset such as `+08:00`.
pub(super) fn zone_named(name: &str) -> Option<TimeZone> {
    let name = name.trim();
    let offset = || {
        let stamp = format!("2000-01-01T00:00{}", name.trim_start_matches("UTC"));
        Pieces::parse(&stamp).ok()?.to_numeric_offset().map(TimeZone::fixed)
    };
    TimeZone::get(name).ok().filter(|zone| !zone.is_unknown()).or_else(offset)
}

/// `6:00`, `06:00:30`, `24:00`, `2 pm` or `下午2:00`.
pub(crate) fn time_of_day(text: &str) -> Option<civil::Time> {
    let text = plain(text).replace(' ', "");
    let halves = [("am", 0), ("a.m.", 0), ("上午", 0), ("pm", 12), ("p.m.", 12), ("下午", 12), ("晚上", 12)];
    let half =
        halves.iter().find_map(|&(word, hours)| Some((text.strip_suffix(word).or(text.strip_prefix(word))?, hours)));
    let digits = half.map_or(text.trim_end_matches("uhr"), |(digits, _)| digits);
    let digits = digits.replace(['时', '点', '分'], ":");
    let mut parts = digits.trim_end_matches([':', '秒']).splitn(3, ':');
    let hour: i8 = parts.next()?.parse().ok()?;
    let minute: i8 = parts.next().or((half.is_some() || digits.ends_with(':')).then_some("0"))?.parse().ok()?;
    let micros = i64::try_from(scaled(parts.next().unwrap_or("0"), 1_000_000)?).ok()?;
    let hour = match half {
        Some((_, hours)) if (0..=12).contains(&hour) => hour % 12 + hours,
        Some((_, 0)) => return None,
        _ if (hour, minute, micros) == (24, 0, 0) => 0,
        _ => hour,
    };
    civil::Time::new(hour, minute, (micros / 1_000_000).try_into().ok()?, (micros % 1_000_000 * 1000) as i32).ok()
}
