//! The days of a shift, as people write them: `Mon-Fri`, `Sat, Sun`, `daily`, `周一至周五`.

use common::Weekday;

use crate::document::weekday;
use crate::name::plain;

pub(super) fn parse(text: &str) -> Option<Vec<Weekday>> {
    let text = match plain(text).as_str() {
        "daily" | "all" | "every day" | "每天" | "täglich" => "mon-sun".to_owned(),
        "weekdays" | "工作日" => "mon-fri".to_owned(),
        "weekend" | "weekends" | "周末" => "sat-sun".to_owned(),
        text => text.replace(" and ", ",").replace(['–', '—', '~', '至', '到'], "-"),
    };
    let text = [" to ", " bis ", " -", "- "].iter().fold(text, |text, link| text.replace(link, "-"));
    let mut days = Vec::new();
    for range in text.split([',', ';', '|', '/', '、', '&', '+', ' ']).filter(|range| !range.is_empty()) {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let (first, last) = (day(first)?, day(last)?);
        for day in first.cycle_forward().take(first.until(last) as usize + 1) {
            if !days.contains(&day) {
                days.push(day);
            }
        }
    }
    Some(days).filter(|days| !days.is_empty())
}

fn day(word: &str) -> Option<Weekday> {
    let word = word.trim_end_matches('.').trim_start_matches(['周', '星', '期']);
    let others = [
        "一 montag",
        "二 di dienstag",
        "三 mi mittwoch",
        "四 do donnerstag",
        "五 freitag",
        "六 samstag",
        "日 天 so sonntag",
    ];
    let place = others.iter().position(|names| names.split(' ').any(|name| name == word));
    weekday(word).or_else(|| Weekday::from_monday_zero_offset(place? as i8).ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_and_lists_name_the_same_days() {
        let working_week: Vec<Weekday> = Weekday::Monday.cycle_forward().take(5).collect();
        for text in ["Mon-Fri", "monday to friday", "Mon – Wed, Thu|Fri", "Mo-Fr", "weekdays", "周一至周五"] {
            assert_eq!(parse(text).as_ref(), Some(&working_week), "{text}");
        }
        assert_eq!(parse("Sun-Mon"), Some(vec![Weekday::Sunday, Weekday::Monday]));
        assert_eq!([parse("1-5"), parse("Mon-"), parse("T")], [None, None, None]);
    }
}
