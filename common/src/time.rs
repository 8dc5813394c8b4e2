//! Points in time and lengths of time, in whole microseconds.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, Sub};
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::Decimal;

/// A point in time. A problem with no `start` begins at [`Time::EPOCH`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Time(i64);

/// A length of time on the shop floor. Time spent searching is a [`Duration`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Length(i64);

/// The time from `start` up to, and without, `end`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Span {
    pub start: Time,
    pub end: Time,
}

/// What the numbers in a file count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TimeUnit {
    Second,
    #[default]
    Minute,
    Hour,
    Day,
}

/// The two clocks that a state machine is told with every input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Now {
    /// The time on the shop floor.
    pub floor: Time,
    /// How many times as fast as the uptime the floor's clock runs. It stands still in `plan`, and between the
    /// events of a simulation.
    pub speed: u32,
    /// How long the process has run. It paces rounds and retries.
    pub uptime: Duration,
}

impl Time {
    pub const EPOCH: Self = Self(0);
    /// The start of the year 9000: no plan reaches past it.
    pub const LAST: Self = Self(221_845_392_000_000_000);

    pub const fn from_micros(since_epoch: i64) -> Self {
        Self(since_epoch)
    }

    pub const fn micros(self) -> i64 {
        self.0
    }

    /// The same point for calendar arithmetic, or the nearest one that jiff can hold.
    pub fn timestamp(self) -> Timestamp {
        Timestamp::from_microsecond(self.0).unwrap_or(if self.0 < 0 { Timestamp::MIN } else { Timestamp::MAX })
    }

    /// The next whole multiple of `step`, or itself if it is one.
    pub fn rounded_up(self, step: Length) -> Self {
        self + Length(self.0.saturating_neg().rem_euclid(step.0.max(1)))
    }

    /// How long after `other` this is, or zero if it is not after it.
    pub fn past(self, other: Self) -> Length {
        (self - other).max(Length::ZERO)
    }
}

impl Now {
    /// The floor's time once `duration` has passed. On a clock that runs, that is a whole second.
    pub fn after(self, duration: Duration) -> Time {
        match self.speed {
            0 => self.floor,
            speed => (self.floor + Length::from(duration).times(speed.into())).rounded_up(Length::SECOND),
        }
    }

    pub fn stands_still(self) -> bool {
        self.speed == 0
    }
}

impl Length {
    pub const ZERO: Self = Self(0);
    pub const SECOND: Self = Self(1_000_000);
    pub const MINUTE: Self = Self(60 * Self::SECOND.0);
    pub const HOUR: Self = Self(60 * Self::MINUTE.0);
    pub const DAY: Self = Self(24 * Self::HOUR.0);
    /// A thousand years: the longest length that any input may give.
    pub const LONGEST: Self = Self(365_250 * Self::DAY.0);

    pub const fn from_micros(micros: i64) -> Self {
        Self(micros)
    }

    pub const fn micros(self) -> i64 {
        self.0
    }

    pub const fn times(self, count: i64) -> Self {
        Self(self.0.saturating_mul(count))
    }

    pub fn in_units(self, unit: TimeUnit) -> f64 {
        self.0 as f64 / unit.length().0 as f64
    }
}

impl Span {
    pub fn new(start: Time, end: Time) -> Self {
        Self { start, end }
    }

    pub fn length(self) -> Length {
        self.end - self.start
    }

    /// How much time the two have in common.
    pub fn overlap(self, other: Self) -> Length {
        self.end.min(other.end).past(self.start.max(other.start))
    }
}

impl TimeUnit {
    pub const fn length(self) -> Length {
        match self {
            Self::Second => Length::SECOND,
            Self::Minute => Length::MINUTE,
            Self::Hour => Length::HOUR,
            Self::Day => Length::DAY,
        }
    }

    pub const fn name(self) -> &'static str {
        match self {
            Self::Second => "second",
            Self::Minute => "minute",
            Self::Hour => "hour",
            Self::Day => "day",
        }
    }

    pub const fn plural(self) -> &'static str {
        match self {
            Self::Second => "seconds",
            Self::Minute => "minutes",
            Self::Hour => "hours",
            Self::Day => "days",
        }
    }

    /// Exactly `count` of this unit, unless that is beyond [`Length::LONGEST`] either way.
    pub fn times(self, count: Decimal) -> Option<Length> {
        let micros = count.millionths().checked_mul(self.length().0 / Length::SECOND.0)?;
        (-Length::LONGEST.0..=Length::LONGEST.0).contains(&micros).then_some(Length(micros))
    }
}

impl From<Timestamp> for Time {
    fn from(timestamp: Timestamp) -> Self {
        Self(timestamp.as_microsecond())
    }
}

impl From<Duration> for Length {
    fn from(duration: Duration) -> Self {
        Self(duration.as_micros().min(Self::LONGEST.0 as u128) as i64)
    }
}

/// Sums saturate, so that absurd input ends in a refusal and not in a panic.
macro_rules! saturating {
    ($($left:ident $trait:ident $method:ident $by:ident $right:ident = $output:ident;)*) => {$(
        impl $trait<$right> for $left {
            type Output = $output;

            fn $method(self, other: $right) -> $output {
                $output(self.0.$by(other.0))
            }
        }
    )*};
}

saturating! {
    Time Add add saturating_add Length = Time;
    Time Sub sub saturating_sub Length = Time;
    Time Sub sub saturating_sub Time = Length;
    Length Add add saturating_add Length = Length;
    Length Sub sub saturating_sub Length = Length;
}

impl Sum for Length {
    fn sum<I: Iterator<Item = Self>>(lengths: I) -> Self {
        lengths.fold(Self::ZERO, Add::add)
    }
}

impl fmt::Display for Time {
    /// ISO 8601 in UTC, to the second.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{:.0}", self.timestamp()))
    }
}

impl fmt::Display for Length {
    /// The two largest units, as in `2 h 5 min`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let size = self.0.saturating_abs();
        let units = [(Self::DAY.0, "d"), (Self::HOUR.0, "h"), (Self::MINUTE.0, "min"), (Self::SECOND.0, "s")];
        let text = match units.windows(2).find(|pair| size >= pair[0].0) {
            Some(&[(large, name), (small, _)]) if size % large < small => format!("{} {name}", size / large),
            Some(&[(large, name), (small, rest)]) => format!("{} {name} {} {rest}", size / large, size % large / small),
            _ => format!("{} s", Decimal::from_millionths(size)),
        };
        f.pad(&format!("{sign}{text}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_length_reads_as_its_two_largest_units() {
        assert_eq!(Length::MINUTE.times(125).to_string(), "2 h 5 min");
        assert_eq!(Length::DAY.times(3).to_string(), "3 d");
        assert_eq!(Length::from_micros(1_500_000).to_string(), "1.5 s");
    }
}
