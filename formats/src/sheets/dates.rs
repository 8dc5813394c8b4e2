//! Dates in their usual spellings, turned into ISO 8601. `03/04/2027` is read only if something gives the order.

use jiff::civil::{self, Date};
use jiff::fmt::temporal::Pieces;
use jiff::{SignedDuration, Span};

use crate::DateOrder::{self, DayFirst, MonthFirst, YearFirst};
use crate::document::{time_of_day, weekday};
use crate::name::plain;
use crate::number::scaled;

/// The serials of the years 1982 to 2099. Other numbers in a column of dates count from the start.
pub(super) const SERIALS: std::ops::Range<i128> = 30_000..73_050;
const SERIAL_ZERO: Date = civil::date(1899, 12, 30);
const MONTHS: [&str; 12] = [
    "january januar",
    "february februar",
    "march märz mrz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september",
    "october oktober",
    "november",
    "december dezember",
];

/// Why a text is no one date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unclear {
    NotADate,
    EitherOrder,
}

/// The orders of day and month that a file's dates have shown.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Orders {
    asked: Option<DateOrder>,
    day_first: bool,
    month_first: bool,
}

/// A date as it was written.
struct Written {
    parts: [String; 3],
    /// Its order, if its own form tells it.
    order: Option<DateOrder>,
    dotted: bool,
    /// The time of day and the offset in ISO 8601, or nothing.
    time: String,
}

impl Orders {
    pub fn new(asked: Option<DateOrder>) -> Self {
        Self { asked, ..Self::default() }
    }

    pub fn observe(&mut self, text: &str) {
        let Some(written) = Written::new(text).filter(|written| written.order.is_none()) else { return };
        let (day_first, month_first) = (written.date(DayFirst).is_some(), written.date(MonthFirst).is_some());
        self.day_first |= day_first && !month_first;
        self.month_first |= month_first && !day_first;
    }

    pub fn to_iso(self, text: &str) -> Result<String, Unclear> {
        if text.contains('[') && Pieces::parse(text).is_ok() {
            return Ok(text.to_owned());
        }
        let written = Written::new(text).ok_or(Unclear::NotADate)?;
        let (day_first, month_first) = (written.date(DayFirst), written.date(MonthFirst));
        let date = match (written.order.or(self.asked), self.day_first, self.month_first) {
            (Some(order), ..) => written.date(order),
            _ if day_first.is_none() && month_first.is_none() => None,
            // A file that has both orders may have had some of its dates turned round by a spreadsheet.
            (None, true, true) => return Err(Unclear::EitherOrder),
            (None, true, false) => day_first,
            (None, false, true) => month_first,
            // Whoever parts a date with full stops puts the day first.
            _ if written.dotted || day_first == month_first => day_first,
            _ => return Err(Unclear::EitherOrder),
        };
        date.map(|date| format!("{date}{}", written.time)).ok_or(Unclear::NotADate)
    }
}

impl Written {
    fn new(text: &str) -> Option<Self> {
        let text = plain(text);
        let (date, time) = text.split_at(start_of_time(&text));
        let mut parts: Vec<String> = Vec::new();
        let mut month = None;
        for word in words(date) {
            let named = |names: &&str| names.split(' ').any(|name| word.len() >= 3 && name.starts_with(word));
            let filler = ["st", "nd", "rd", "th", "of", "at", "t", "年", "月", "日", "号"].contains(&word);
            if word.starts_with(|letter: char| letter.is_ascii_digit()) {
                parts.push(word.to_owned());
            } else if let Some(number) = MONTHS.iter().position(named).filter(|_| month.is_none()) {
                month = Some(parts.len());
                parts.push((number + 1).to_string());
            } else if !filler && weekday(word).is_none() && !word.contains(['周', '期']) {
                return None;
            }
        }
        if let [digits] = &parts[..]
            && digits.len() == 8
        {
            parts = [&digits[..4], &digits[4..6], &digits[6..]].map(str::to_owned).into();
        }
        let parts: [String; 3] = parts.try_into().ok()?;
        let order = match month {
            Some(2) => return None,
            _ if parts[0].len() == 4 || date.contains('年') => Some(YearFirst),
            Some(0) => Some(MonthFirst),
            Some(_) => Some(DayFirst),
            None => None,
        };
        Some(Self { parts, order, dotted: date.matches('.').count() >= 2, time: iso_time(time)? })
    }

    fn date(&self, order: DateOrder) -> Option<Date> {
        let [first, second, third] = &self.parts;
        let (year, month, day) = match order {
            DayFirst => (third, second, first),
            MonthFirst => (third, first, second),
            YearFirst => (first, second, third),
        };
        let century = match year.len() {
            2 => 2000,
            4 => 0,
            _ => return None,
        };
        Date::new(year.parse::<i16>().ok()? + century, month.parse().ok()?, day.parse().ok()?).ok()
    }
}

/// Runs of digits and runs of letters.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|letter: char| !letter.is_alphanumeric());
        let digits = rest.chars().next()?.is_ascii_digit();
        let end = rest.find(|c: char| !c.is_alphanumeric() || c.is_ascii_digit() != digits).unwrap_or(rest.len());
        let word;
        (word, rest) = rest.split_at(end);
        Some(word)
    })
}

fn start_of_time(text: &str) -> usize {
    let half = ["上午", "下午", "晚上"].iter().filter_map(|word| text.find(word)).min();
    let after_hour = text.find([':', '时', '点']).or_else(|| {
        let hour = text.strip_suffix("am").or(text.strip_suffix("pm"))?;
        Some(hour.trim_end().len())
    });
    let hour = after_hour.map(|end| text[..end].trim_end_matches(|letter: char| letter.is_ascii_digit()).len());
    half.into_iter().chain(hour).min().unwrap_or(text.len())
}

fn iso_time(text: &str) -> Option<String> {
    if text.is_empty() {
        return Some(String::new());
    }
    let (clock, offset) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    let universal = ["z", "utc", "gmt"].iter().find_map(|name| clock.trim_end().strip_suffix(name));
    let offset = if offset.is_empty() && universal.is_some() { "Z" } else { offset };
    let time = time_of_day(universal.unwrap_or(clock))?;
    Some(if clock.starts_with("24") { format!("T24:00{offset}") } else { format!("T{time}{offset}") })
}

/// A spreadsheet's count of days, to the second. A whole number is a day, unless a time of day is `implied`.
pub(super) fn serial_to_iso(days: &str, shift: i64, implied: bool) -> Option<String> {
    let seconds = i64::try_from(scaled(days, 86_400)?).ok().filter(|&seconds| seconds >= 86_400 * 366)?;
    let day = SERIAL_ZERO.checked_add(Span::new().try_days(seconds / 86_400 + shift).ok()?).ok()?;
    let time = civil::Time::midnight() + SignedDuration::from_secs(seconds % 86_400);
    Some(if implied || seconds % 86_400 != 0 { format!("{day}T{time}") } else { day.to_string() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_spellings_give_one_time() {
        let spellings = [
            "2027-01-04 13:30",
            "2027-01-04T13:30:00.000",
            "2027/1/4 1:30 PM",
            "04.01.2027 13:30 Uhr",
            "4-Jan-27 13:30",
            "Monday, January 4th, 2027 at 1:30 p.m.",
            "2027年1月4日 下午1:30",
            "2027年01月04日 13时30分",
            "20270104 13:30",
        ];
        for text in spellings {
            assert_eq!(Orders::default().to_iso(text).as_deref(), Ok("2027-01-04T13:30:00"), "{text}");
        }
    }

    #[test]
    fn another_date_settles_the_order_of_day_and_month() {
        let mut orders = Orders::default();
        assert_eq!(orders.to_iso("03/04/2027"), Err(Unclear::EitherOrder));
        orders.observe("04/13/2027");
        assert_eq!(orders.to_iso("03/04/2027").as_deref(), Ok("2027-03-04"));
        orders.observe("13/04/2027");
        assert_eq!(orders.to_iso("03/04/2027"), Err(Unclear::EitherOrder));
    }

    #[test]
    fn what_is_no_date_is_refused() {
        for text in ["30.02.2027", "14.01.", "next week", "2027-01-04 25:00", "13:30", "2027-01-04 13:30 EST", "1/2/3"]
        {
            assert_eq!(Orders::default().to_iso(text), Err(Unclear::NotADate), "{text}");
        }
    }

    #[test]
    fn a_serial_is_rounded_to_the_second() {
        assert_eq!(serial_to_iso("46401.4583333333", 0, false).as_deref(), Some("2027-01-14T11:00:00"));
        assert_eq!(serial_to_iso("44939", 1462, false).as_deref(), Some("2027-01-14"));
    }
}
