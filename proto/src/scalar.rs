//! Names, numbers, money and times on the wire.

use std::time::Duration;

use common::{CellId, Decimal, JobId, LeaderId, Length, MachineId, Money, NegotiationId, OrderId, Time};
use prost_types::Timestamp;

use crate::wire::required;
use crate::{FieldError, Wire};

const MILLION: i64 = 1_000_000;
const BILLION: i32 = 1_000_000_000;
/// The years 1 to 9999, in seconds: all that a `Timestamp` may hold.
const CALENDAR: std::ops::RangeInclusive<i64> = -62_135_596_800..=253_402_300_799;

macro_rules! unchanged {
    ($($plain:ty),*) => {$(
        impl Wire<$plain> for $plain {
            fn to_wire(&self) -> Self {
                self.to_owned()
            }

            fn from_wire(wire: Self) -> Result<Self, FieldError> {
                Ok(wire)
            }
        }
    )*};
}

macro_rules! names {
    ($($name:ty),*) => {$(
        impl Wire<String> for $name {
            fn to_wire(&self) -> String {
                self.as_str().to_owned()
            }

            fn from_wire(name: String) -> Result<Self, FieldError> {
                if name.trim().is_empty() { Err(FieldError::missing()) } else { Ok(name.into()) }
            }
        }
    )*};
}

macro_rules! millionths {
    ($($number:ty),*) => {$(
        impl Wire<i64> for $number {
            fn to_wire(&self) -> i64 {
                self.millionths()
            }

            fn from_wire(millionths: i64) -> Result<Self, FieldError> {
                Ok(Self::from_millionths(millionths))
            }
        }
    )*};
}

unchanged!(bool, u32, u64, String);
names!(CellId, JobId, LeaderId, MachineId, NegotiationId, OrderId);
millionths!(Decimal, Money);
required!(Time, Timestamp);
required!(Duration, prost_types::Duration);

impl Wire<u32> for usize {
    fn to_wire(&self) -> u32 {
        u32::try_from(*self).unwrap_or(u32::MAX)
    }

    fn from_wire(count: u32) -> Result<Self, FieldError> {
        Ok(count as Self)
    }
}

impl Wire<f64> for f64 {
    fn to_wire(&self) -> Self {
        *self
    }

    fn from_wire(number: Self) -> Result<Self, FieldError> {
        if number.is_nan() { Err(FieldError::here("is not a number; give one")) } else { Ok(number) }
    }
}

impl Wire<String> for Decimal {
    fn to_wire(&self) -> String {
        self.to_string()
    }

    fn from_wire(text: String) -> Result<Self, FieldError> {
        text.parse()
            .map_err(|error| FieldError::here(format!("is \"{:.40}\": {error}", text.escape_debug().to_string())))
    }
}

/// Quantities and weights are 1 unless they are given.
impl Wire<Option<String>> for Decimal {
    fn to_wire(&self) -> Option<String> {
        (*self != Self::ONE).then(|| self.to_string())
    }

    fn from_wire(text: Option<String>) -> Result<Self, FieldError> {
        text.map_or(Ok(Self::ONE), Self::from_wire)
    }
}

impl Wire<String> for Money {
    fn to_wire(&self) -> String {
        Decimal::from_millionths(self.millionths()).to_string()
    }

    fn from_wire(text: String) -> Result<Self, FieldError> {
        // A sum of prices may be larger than a `Decimal` can be read.
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        let plain = !whole.is_empty() && fraction.len() <= Decimal::PLACES as usize;
        match format!("{whole}{fraction:0<6}").parse() {
            Ok(millionths) if plain && whole.ends_with(|c: char| c.is_ascii_digit()) => {
                Ok(Self::from_millionths(millionths))
            }
            _ => Decimal::from_wire(text).map(Self::from),
        }
    }
}

impl Wire<Timestamp> for Time {
    fn to_wire(&self) -> Timestamp {
        let seconds = self.micros().div_euclid(MILLION).clamp(*CALENDAR.start(), *CALENDAR.end());
        Timestamp { seconds, nanos: self.micros().rem_euclid(MILLION) as i32 * 1000 }
    }

    fn from_wire(Timestamp { seconds, nanos }: Timestamp) -> Result<Self, FieldError> {
        if !CALENDAR.contains(&seconds) || !(0..BILLION).contains(&nanos) {
            return Err(FieldError::here("is no time in the years 1 to 9999; count seconds since 1970"));
        }
        Ok(Self::from_micros(seconds * MILLION + i64::from(nanos / 1000)))
    }
}

impl Wire<prost_types::Duration> for Length {
    fn to_wire(&self) -> prost_types::Duration {
        prost_types::Duration { seconds: self.micros() / MILLION, nanos: (self.micros() % MILLION) as i32 * 1000 }
    }

    fn from_wire(prost_types::Duration { seconds, nanos }: prost_types::Duration) -> Result<Self, FieldError> {
        if nanos.unsigned_abs() >= BILLION.unsigned_abs() || seconds.signum() * i64::from(nanos.signum()) < 0 {
            return Err(FieldError::here("is no duration; keep its nanos under a second, and of its seconds' sign"));
        }
        let fraction = i64::from(nanos.unsigned_abs().div_ceil(1000)) * i64::from(nanos.signum());
        let micros = seconds.checked_mul(MILLION).and_then(|micros| micros.checked_add(fraction));
        micros.map(Self::from_micros).ok_or_else(|| FieldError::here("is far too long; check its unit"))
    }
}

/// A length is zero unless it is given.
impl Wire<Option<prost_types::Duration>> for Length {
    fn to_wire(&self) -> Option<prost_types::Duration> {
        (*self != Self::ZERO).then(|| self.to_wire())
    }

    fn from_wire(length: Option<prost_types::Duration>) -> Result<Self, FieldError> {
        length.map_or(Ok(Self::ZERO), Self::from_wire)
    }
}

impl Wire<prost_types::Duration> for Duration {
    fn to_wire(&self) -> prost_types::Duration {
        Length::from(*self).to_wire()
    }

    fn from_wire(duration: prost_types::Duration) -> Result<Self, FieldError> {
        let micros = Length::from_wire(duration)?.min(Length::LONGEST).micros();
        u64::try_from(micros).map(Self::from_micros).map_err(|_| FieldError::here("is negative; give 0 or more"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn money_crosses_as_exact_text() {
        for (millionths, text) in [(231_400_000, "231.4"), (-500_000, "-0.5"), (i64::MAX, "9223372036854.775807")] {
            let money = Money::from_millionths(millionths);
            assert_eq!(Wire::<String>::to_wire(&money), text);
            assert_eq!(Money::from_wire(text.to_owned()), Ok(money));
        }
        for text in ["", "-", "1,5", "0.0000001", "1.-5", "NaN"] {
            assert!(Money::from_wire(text.to_owned()).is_err(), "{text}");
        }
    }

    #[test]
    fn a_time_before_1970_keeps_its_fraction() {
        let wire: Timestamp = Time::from_micros(-1).to_wire();
        assert_eq!(wire, Timestamp { seconds: -1, nanos: 999_999_000 });
        assert_eq!(Time::from_wire(wire), Ok(Time::from_micros(-1)));
    }

    #[test]
    fn a_length_is_rounded_away_from_zero() {
        let length = |nanos| Length::from_wire(prost_types::Duration { seconds: 0, nanos });
        assert_eq!(length(1), Ok(Length::from_micros(1)));
        assert_eq!(length(-1), Ok(Length::from_micros(-1)));
    }

    #[test]
    fn times_beyond_protobufs_range_are_refused() {
        assert!(Time::from_wire(Timestamp { seconds: i64::MAX, nanos: 0 }).is_err());
        assert!(Time::from_wire(Timestamp { seconds: 0, nanos: -1 }).is_err());
        assert!(Length::from_wire(prost_types::Duration { seconds: i64::MIN, nanos: 0 }).is_err());
        assert!(Length::from_wire(prost_types::Duration { seconds: 1, nanos: -1 }).is_err());
    }
}
