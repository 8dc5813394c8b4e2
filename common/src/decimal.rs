//! Exact decimal numbers, read from text without passing through floats.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A number with up to six decimal places: a quantity, a speed or a weight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Decimal(i64);

/// Why a text is not a [`Decimal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecimalError {
    #[error("it is not a number; write one such as 12 or 1.5")]
    NotANumber,
    #[error("it has more than six decimal places; round it")]
    TooPrecise,
    #[error("it is too large; keep it below 1000000000000")]
    TooLarge,
}

impl Decimal {
    pub const PLACES: u32 = 6;
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1_000_000);
    /// The least that is too large to be read.
    pub(crate) const LIMIT: Self = Self(1_000_000_000_000 * Self::ONE.0);

    pub const fn whole(number: i32) -> Self {
        Self(number as i64 * Self::ONE.0)
    }

    pub const fn from_millionths(millionths: i64) -> Self {
        Self(millionths)
    }

    pub const fn millionths(self) -> i64 {
        self.0
    }

    pub fn to_f64(self) -> f64 {
        self.0 as f64 / Self::ONE.0 as f64
    }

    /// How many decimal places it needs: none for 10.0, two for 1.25.
    pub fn places(self) -> u32 {
        (0..Self::PLACES).find(|places| self.0 % 10_i64.pow(Self::PLACES - places) == 0).unwrap_or(Self::PLACES)
    }
}

impl FromStr for Decimal {
    type Err = DecimalError;

    /// Reads `12`, `-1.50`, `.5` or `2.5e3`.
    fn from_str(text: &str) -> Result<Self, DecimalError> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let exponent: i32 = exponent.parse().map_err(|_| DecimalError::NotANumber)?;
        let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = format!("{whole}{fraction}");
        if digits.is_empty() || !digits.bytes().all(|digit| digit.is_ascii_digit()) {
            return Err(DecimalError::NotANumber);
        }
        let significant = digits.trim_end_matches('0');
        if significant.is_empty() {
            return Ok(Self::ZERO);
        }
        let zeros = i64::from(exponent) + i64::from(Self::PLACES) + whole.len() as i64 - significant.len() as i64;
        let zeros = u32::try_from(zeros).map_err(|_| DecimalError::TooPrecise)?;
        let millionths = (significant.parse::<i128>().ok())
            .and_then(|number| number.checked_mul(10_i128.checked_pow(zeros)?))
            .filter(|&millionths| millionths < Self::LIMIT.0.into())
            .ok_or(DecimalError::TooLarge)? as i64;
        Ok(Self(if mantissa.starts_with('-') { -millionths } else { millionths }))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, size) = (if self.0 < 0 { "-" } else { "" }, self.0.unsigned_abs());
        let text = format!("{sign}{}.{:06}", size / 1_000_000, size % 1_000_000);
        f.pad(text.trim_end_matches('0').trim_end_matches('.'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_every_spelling_exactly() {
        for (text, shown) in [("0.7", "0.7"), ("-1.50", "-1.5"), (".5", "0.5"), ("2.5e3", "2500"), ("0e99", "0")] {
            assert_eq!(text.parse::<Decimal>().unwrap().to_string(), shown);
        }
        assert_eq!("10.0".parse::<Decimal>().unwrap().places(), 0);
        assert_eq!("1e-6".parse::<Decimal>().unwrap().places(), 6);
    }

    #[test]
    fn refuses_what_it_cannot_hold() {
        assert_eq!("1e-7".parse::<Decimal>(), Err(DecimalError::TooPrecise));
        assert_eq!("1e400".parse::<Decimal>(), Err(DecimalError::TooLarge));
        for text in ["", ".", "1,5", "--1", "1e", "NaN"] {
            assert_eq!(text.parse::<Decimal>(), Err(DecimalError::NotANumber), "{text}");
        }
    }
}
