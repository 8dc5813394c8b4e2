//! Times and lengths as people type them in a command.

use common::{Length, Time, TimeUnit};
use jiff::tz::TimeZone;

use crate::document::{Field, Node, Reader, Value, time_of_day};
use crate::error::{Findings, Place};
use crate::{OptionError, duration};

const TIME: OptionError = OptionError("a time such as 14:30, \"2027-03-24 14:30\", +2h from now or -10m before it");

/// A length such as `90`, `1:30` or `1.5 h`. A bare number counts `unit`.
///
/// # Errors
///
/// It is none.
pub fn typed_length(text: &str, unit: TimeUnit) -> Result<Length, OptionError> {
    let length = duration::parse(text.trim(), unit).filter(|length| (Length::ZERO..=Length::LONGEST).contains(length));
    length.ok_or(OptionError("a length such as 90m, 1:30 or 1.5h"))
}

/// A date in ISO 8601, a time of day today, or a length with a sign that counts from `now`. Local times are in `zone`.
/// A day with no time is its end if it is a `deadline`.
///
/// # Errors
///
/// It is none of those.
pub fn typed_time(text: &str, now: Time, zone: &TimeZone, deadline: bool) -> Result<Time, OptionError> {
    let length = |text| typed_length(text, TimeUnit::Minute).map_err(|_| TIME);
    if let Some(ahead) = text.strip_prefix('+') {
        return Ok(now + length(ahead)?);
    } else if let Some(ago) = text.strip_prefix('-') {
        return Ok(now - length(ago)?);
    } else if let Some(time) = time_of_day(text) {
        let today = zone.to_datetime(now.timestamp()).date();
        return zone.to_timestamp(today.to_datetime(time)).map(Time::from).map_err(|_| TIME);
    }
    let node = Node { place: Place::file("".as_ref()), value: Value::Text(text.to_owned()) };
    let mut reader = Reader::new(Findings::default(), common::Frame::default());
    reader.date(Field { name: "", node: &node }, zone, deadline).ok_or(TIME)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_typed_as_dates_times_of_day_or_from_now() {
        let (now, zone) = (Time::EPOCH + Length::HOUR.times(10), TimeZone::get("Asia/Shanghai").unwrap());
        let hours =
            |text, deadline| typed_time(text, now, &zone, deadline).map(|time| (time - now).in_units(TimeUnit::Hour));
        assert_eq!([hours("+2h", false), hours("-90", false), hours("19:30", false)], [Ok(2.0), Ok(-1.5), Ok(1.5)]);
        assert_eq!([hours("1970-01-02", false), hours("1970-01-02", true)], [Ok(6.0), Ok(30.0)]);
        assert_eq!([hours("tomorrow", false), hours("90", false)], [Err(TIME), Err(TIME)]);
    }
}
