//! Decimal text of any precision to and from whole numbers, never by way of a float.

use common::{Decimal, Length, TimeUnit};

/// Enough places to tell microseconds apart when counting days.
const PLACES: u32 = 12;

/// The whole number nearest to `text` × `factor`, unless `text` is no number or the product is absurd.
pub(crate) fn scaled(text: &str, factor: i64) -> Option<i128> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let all = format!("{whole}{fraction}");
    if all.is_empty() || !all.bytes().all(|digit| digit.is_ascii_digit()) {
        return None;
    }
    let significant = all.trim_start_matches('0');
    let kept = &significant[..significant.len().min(26)];
    let shift = i64::from(exponent.parse::<i32>().ok()?) + (significant.len() - kept.len()) as i64;
    let shift = shift - fraction.len() as i64;
    let product = kept.parse::<i128>().unwrap_or(0).checked_mul(factor.into())?;
    let power = u32::try_from(shift.abs()).ok().and_then(|places| 10_i128.checked_pow(places));
    let size = match power {
        _ if product == 0 => 0,
        _ if shift >= 0 => product.checked_mul(power?)?,
        Some(power) => product.checked_add(power / 2)? / power,
        None => 0,
    };
    Some(if mantissa.starts_with('-') { -size } else { size })
}

/// `text` rounded to the places that a [`Decimal`] holds.
pub(crate) fn rounded(text: &str) -> Option<Decimal> {
    let millionths = scaled(text, Decimal::ONE.millionths()).filter(|millionths| millionths.abs() < 10_i128.pow(18))?;
    Some(Decimal::from_millionths(millionths as i64))
}

/// `text` of `unit`, to the nearest microsecond.
pub(crate) fn length_of(text: &str, unit: Length) -> Option<Length> {
    scaled(text, unit.micros()).and_then(|micros| micros.try_into().ok()).map(Length::from_micros)
}

/// A fraction as decimal text: exact if it ends within twelve places, else rounded there.
pub(crate) fn fraction(numerator: i128, denominator: i128) -> String {
    let (size, denominator, scale) = (numerator.unsigned_abs(), denominator.unsigned_abs(), 10_u128.pow(PLACES));
    let places = (size % denominator * scale + denominator / 2) / denominator;
    let (whole, places) = (size / denominator + places / scale, places % scale);
    let sign = if numerator < 0 && (whole, places) != (0, 0) { "-" } else { "" };
    let text = format!("{sign}{whole}.{places:0width$}", width = PLACES as usize);
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

pub(crate) fn in_units(length: Length, unit: TimeUnit) -> String {
    match (length.micros(), unit.length().micros()) {
        (length, unit) if length % unit == 0 => (length / unit).to_string(),
        (length, unit) => fraction(length.into(), unit.into()),
    }
}

/// How many of `unit` a length is, if a [`Decimal`] can say so exactly.
pub(crate) fn exactly(length: Length, unit: TimeUnit) -> Option<Decimal> {
    let seconds = unit.length().micros() / Length::SECOND.micros();
    (length.micros() % seconds == 0).then(|| Decimal::from_millionths(length.micros() / seconds))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_microsecond_survives_being_written_in_days() {
        for micros in [0, 1, 59_999_999, 20_000_000, 86_400_000_001, Length::LONGEST.micros() - 1] {
            let length = Length::from_micros(micros);
            assert_eq!(length_of(&in_units(length, TimeUnit::Day), Length::DAY), Some(length));
        }
    }

    #[test]
    fn fractions_are_exact_where_they_end() {
        assert_eq!([fraction(3, 2), fraction(100, 1), fraction(-2, 3)], ["1.5", "100", "-0.666666666667"]);
    }

    #[test]
    fn absurd_exponents_give_nothing_or_zero() {
        assert_eq!([scaled("1e999", 1), scaled("1e-999", 1), scaled("1e99999999999", 1)], [None, Some(0), None]);
    }
}
