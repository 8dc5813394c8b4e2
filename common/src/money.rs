//! Money, and what a machine costs for its time.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};

use crate::{Decimal, Length, TimeUnit};

/// An amount in millionths of the network's one currency. Sums saturate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Money(i64);

/// Money for time. It is kept by the day, which is exact for every [`TimeUnit`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Rate(Money);

impl Money {
    pub const ZERO: Self = Self(0);
    pub const CENT: Self = Self(10_000);

    pub const fn from_millionths(millionths: i64) -> Self {
        Self(millionths)
    }

    pub const fn millionths(self) -> i64 {
        self.0
    }

    /// For searches, which weigh money against lateness in floats.
    pub fn to_f64(self) -> f64 {
        self.0 as f64 / 1e6
    }

    pub fn from_f64(amount: f64) -> Self {
        Self((amount * 1e6).round() as i64)
    }

    /// The nearest hundredth.
    pub fn rounded(self) -> Self {
        Self(self.0.saturating_add(Self::CENT.0 / 2).div_euclid(Self::CENT.0).saturating_mul(Self::CENT.0))
    }

    pub fn times(self, factor: Decimal) -> Self {
        self.scaled(factor.millionths(), Decimal::ONE.millionths())
    }

    fn scaled(self, numerator: i64, denominator: i64) -> Self {
        let exact =
            (i128::from(self.0) * i128::from(numerator) + i128::from(denominator / 2)) / i128::from(denominator);
        Self(exact.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }
}

impl Rate {
    pub const ZERO: Self = Self(Money::ZERO);

    /// `amount` for each `unit`, unless that is too large to hold.
    pub fn per(unit: TimeUnit, amount: Decimal) -> Option<Self> {
        amount.millionths().checked_mul(Length::DAY.micros() / unit.length().micros()).map(|day| Self(Money(day)))
    }

    /// What `length` costs at this rate.
    pub fn over(self, length: Length) -> Money {
        self.0.scaled(length.micros(), Length::DAY.micros())
    }
}

impl From<Decimal> for Money {
    fn from(amount: Decimal) -> Self {
        Self(amount.millionths())
    }
}

impl Add for Money {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Money {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Sum for Money {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self::ZERO, Add::add)
    }
}

impl fmt::Display for Money {
    /// Two decimal places.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cents = self.rounded().0 / Self::CENT.0;
        f.pad(&format!("{}{}.{:02}", if cents < 0 { "-" } else { "" }, cents.abs() / 100, cents.abs() % 100))
    }
}
