//! Times and lengths for people: real dates where the problem has them, else numbers in its unit.

use common::{Frame, Length, Time, WeightedLength};
use jiff::tz::TimeZone;

use crate::number::{fraction, in_units};

/// `2027-01-14 13:30` in the frame's zone, with seconds only if there are any; or a number if it has no dates.
pub fn show_time(frame: &Frame, time: Time) -> String {
    match &frame.zone {
        Some(zone) => local_time(zone, time),
        None => show_length(frame, time - frame.start),
    }
}

/// A number in the frame's unit.
pub fn show_length(frame: &Frame, length: Length) -> String {
    in_units(length, frame.unit)
}

/// A number in the frame's unit.
pub fn show_weighted(frame: &Frame, length: WeightedLength) -> String {
    let (numerator, denominator) = length.fraction_of(frame.unit);
    fraction(numerator, denominator)
}

pub(crate) fn local_time(zone: &TimeZone, time: Time) -> String {
    let local = zone.to_datetime(time.timestamp());
    local.strftime(if local.second() == 0 { "%Y-%m-%d %H:%M" } else { "%Y-%m-%d %H:%M:%S" }).to_string()
}

/// ISO 8601 with the zone's offset, and its name if it has one, so that the zone itself can be read back.
pub(crate) fn iso_time(zone: &TimeZone, time: Time, named: bool) -> String {
    let stamp = time.timestamp();
    let name = zone.iana_name().filter(|&name| named && name != "UTC").map(|name| format!("[{name}]"));
    format!("{}{}", stamp.display_with_offset(zone.to_offset(stamp)), name.unwrap_or_default())
}
