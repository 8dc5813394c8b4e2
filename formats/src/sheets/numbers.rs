//! Numbers with decimal commas and thousands marks. `1,234` is read only if something says which it has.

use crate::DecimalMark;
use crate::name::plain;

/// Why a text has no one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unclear {
    NotANumber,
    EitherMark,
}

/// The decimal marks that a file's numbers have shown.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Marks {
    pub asked: Option<DecimalMark>,
    point: bool,
    comma: bool,
}

impl Marks {
    pub fn new(asked: Option<DecimalMark>) -> Self {
        Self { asked, ..Self::default() }
    }

    /// Learns from every number in `text` that can be read in one way only.
    pub fn observe(&mut self, text: &str) {
        for (piece, _) in pieces(&plain(text)).into_iter().filter(|&(_, numeric)| numeric) {
            match (with_point(piece, DecimalMark::Point), with_point(piece, DecimalMark::Comma)) {
                (Some(_), None) => self.point = true,
                (None, Some(_)) => self.comma = true,
                _ => {}
            }
        }
    }

    /// `text` with each of its numbers in plain digits and a point, and the words between them as they are.
    ///
    /// Where commas part the fields, a point is a decimal point unless the file shows otherwise.
    pub fn normalise(self, text: &str, comma_separated: bool) -> Result<String, Unclear> {
        let each = |(piece, numeric): (&str, bool)| {
            if !numeric {
                return Ok(piece.to_owned());
            }
            let (point, comma) = (with_point(piece, DecimalMark::Point), with_point(piece, DecimalMark::Comma));
            let read = match (self.asked, self.point, self.comma) {
                (Some(DecimalMark::Point), ..) => point,
                (Some(DecimalMark::Comma), ..) => comma,
                _ if point.is_none() || comma.is_none() || point == comma => point.or(comma),
                (None, true, false) => point,
                (None, false, true) => comma,
                (None, false, false) if comma_separated && piece.contains('.') => point,
                _ => return Err(Unclear::EitherMark),
            };
            read.ok_or(Unclear::NotANumber)
        };
        pieces(&plain(text).replace('−', "-")).into_iter().map(each).collect()
    }
}

/// A text cut into numbers and what lies between them.
fn pieces(text: &str) -> Vec<(&str, bool)> {
    let (mut pieces, mut rest) = (Vec::new(), text);
    while let Some(digit) = rest.find(|letter: char| letter.is_ascii_digit()) {
        let leading_mark = digit == 1 && rest.starts_with(['.', ',']);
        let (words, tail) = rest.split_at(digit - usize::from(leading_mark));
        let run = tail.find(|letter: char| !letter.is_ascii_digit() && !".,'’ ".contains(letter)).unwrap_or(tail.len());
        let (number, after) = tail.split_at(tail[..run].trim_end_matches(|c: char| !c.is_ascii_digit()).len());
        pieces.extend([(words, false), (number, true)]);
        rest = after;
    }
    pieces.push((rest, false));
    pieces
}

/// The digits of a number that has this decimal mark, if its thousands are grouped as they should be.
fn with_point(number: &str, mark: DecimalMark) -> Option<String> {
    let (whole, fraction) =
        number.split_once(if mark == DecimalMark::Point { '.' } else { ',' }).unwrap_or((number, ""));
    let mut groups = whole.split(|letter: char| !letter.is_ascii_digit());
    let first = groups.next()?;
    let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
    let sound = groups.all(|group| leads && group.len() == 3) && fraction.bytes().all(|byte| byte.is_ascii_digit());
    let digits: String = whole.chars().filter(char::is_ascii_digit).collect();
    sound.then(|| if fraction.is_empty() { digits } else { format!("{digits}.{fraction}") })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after_seeing(seen: &str) -> Marks {
        let mut marks = Marks::default();
        marks.observe(seen);
        marks
    }

    #[test]
    fn a_number_that_can_mean_one_thing_needs_no_help() {
        let cases =
            [("1,5", "1.5"), ("1.234,5", "1234.5"), ("1,234,567", "1234567"), ("0,125", "0.125"), ("1 200", "1200")];
        for (text, read) in cases.into_iter().chain([("1'200.5", "1200.5"), ("1,5E+03", "1.5e+03"), ("1,5 h", "1.5 h")])
        {
            assert_eq!(Marks::default().normalise(text, false).as_deref(), Ok(read));
        }
    }

    #[test]
    fn other_numbers_settle_what_one_mark_before_three_digits_means() {
        assert_eq!(after_seeing("2.5").normalise("1,200", false).as_deref(), Ok("1200"));
        assert_eq!(after_seeing("2,5").normalise("1,200", false).as_deref(), Ok("1.200"));
        assert_eq!(after_seeing("25").normalise("1,200", true), Err(Unclear::EitherMark));
        assert_eq!(after_seeing("2,5|2.5").normalise("1.200", true), Err(Unclear::EitherMark));
    }

    #[test]
    fn badly_grouped_digits_are_no_number() {
        for text in ["1,23,4", "1 5", "1.2.3", "14.01.2027"] {
            assert_eq!(Marks::default().normalise(text, false), Err(Unclear::NotANumber), "{text}");
        }
    }
}
