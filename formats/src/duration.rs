//! Lengths of time in words: `1:30`, `1.5 h`, `1h 30min`, `PT90M`, `90分钟`.

use common::{Length, TimeUnit};

use crate::name::plain;
use crate::number::length_of;

pub(crate) const REMEDY: &str = "write a length such as 90, 1:30 or 1.5 h";

/// The unit that a word in lower case names.
pub(crate) fn unit_named(word: &str) -> Option<TimeUnit> {
    match word {
        "s" | "sec" | "secs" | "second" | "seconds" | "sek" | "sekunden" | "秒" => Some(TimeUnit::Second),
        "m" | "min" | "mins" | "minute" | "minutes" | "minuten" | "分" | "分钟" | "分鐘" => Some(TimeUnit::Minute),
        "h" | "hr" | "hrs" | "hour" | "hours" | "std" | "stunden" | "时" | "小时" | "小時" => Some(TimeUnit::Hour),
        "d" | "day" | "days" | "tag" | "tage" | "天" | "日" => Some(TimeUnit::Day),
        _ => None,
    }
}

/// Reads a length whose numbers have a decimal point. A bare number counts `unit`; `1:30` is hours and minutes.
pub(crate) fn parse(text: &str, unit: TimeUnit) -> Option<Length> {
    let text = plain(text);
    if let Some(length) = length_of(&text, unit.length()) {
        return Some(length);
    }
    if text.contains(':') {
        return on_the_clock(text.trim_end_matches(['h', ' ']));
    }
    // ISO 8601 reads as words once its P and T are gone, but for an M before the T, which is a month.
    let Some(iso) = text.strip_prefix('p') else { return in_words(&text) };
    let (days, time) = iso.split_once('t').unwrap_or((iso, ""));
    in_words(&format!("{days}{time}")).filter(|_| !days.contains('m'))
}

fn on_the_clock(text: &str) -> Option<Length> {
    let parts: Vec<&str> = text.split(':').collect();
    let mut total = Length::ZERO;
    for (place, part) in parts.iter().enumerate() {
        let unit = *[Length::HOUR, Length::MINUTE, Length::SECOND].get(place)?;
        let digits = part.bytes().all(|byte| byte.is_ascii_digit() || (byte == b'.' && place == 2));
        let length = length_of(part, unit).filter(|&length| digits && (place == 0 || length < unit.times(60)))?;
        total = total + length;
    }
    Some(total)
}

fn in_words(text: &str) -> Option<Length> {
    let (mut rest, mut total, mut last) = (text, None, None);
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(rest.len()));
        let (word, after) = after.split_at(after.find(|c: char| c.is_ascii_digit()).unwrap_or(after.len()));
        let unit = match word.trim().trim_end_matches(['.', ',']) {
            // As in 1h30.
            "" if last == Some(Length::HOUR) && word.is_empty() => Length::MINUTE,
            word => unit_named(word)?.length(),
        };
        if last.is_some_and(|last| last <= unit) {
            return None;
        }
        (rest, total, last) = (after, Some(total.unwrap_or(Length::ZERO) + length_of(number, unit)?), Some(unit));
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_ninety_minutes_is_the_same() {
        let spellings =
            ["90", "9e1", "1:30", "01:30:00", "1.5 h", "1h30", "1 hr 30 min.", "PT1H30M", "５４００ s", "90分钟"];
        for text in spellings {
            assert_eq!(parse(text, TimeUnit::Minute), Some(Length::MINUTE.times(90)), "{text}");
        }
    }

    #[test]
    fn what_is_no_length_is_refused() {
        for text in ["", "h", "1:75", "1:2:3:4", "-1:30", "about 5", "5 kg", "5 min 2 h", "P1M", "1 30", "1-2 h"] {
            assert_eq!(parse(text, TimeUnit::Minute), None, "{text}");
        }
    }
}
