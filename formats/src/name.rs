//! Names as people type them: cleaned, compared loosely, and matched to what was probably meant.

use unicode_normalization::UnicodeNormalization;

use crate::error::quote;

/// Trimmed and composed, and without the invisible marks of pasted text.
pub(crate) fn clean(text: &str) -> String {
    if text.is_ascii() && !text.contains('\0') {
        return text.trim().to_owned();
    }
    let invisible =
        |letter: &char| matches!(letter, '\0' | '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}');
    let composed: String = text.chars().filter(|letter| !invisible(letter)).nfc().collect();
    composed.trim().to_owned()
}

/// Lower case, with full-width letters and digits made plain.
pub(crate) fn plain(text: &str) -> String {
    text.trim().nfkc().flat_map(char::to_lowercase).collect()
}

/// What is left of a name without its case, width, spaces and punctuation.
pub(crate) fn fold(text: &str) -> String {
    plain(text).chars().filter(|&letter| !is_punctuation(letter)).collect()
}

pub(crate) fn is_punctuation(letter: char) -> bool {
    let ascii = letter.is_ascii_punctuation() && !"+<=>$%".contains(letter);
    ascii || letter.is_whitespace() || matches!(letter, '·' | '\u{2010}'..='\u{2027}' | '\u{3001}'..='\u{3011}')
}

/// `did you mean "x"?`, if one of `known` is close to `text`.
pub(crate) fn did_you_mean<'a>(text: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    // The distance takes quadratic time, and no slip of the hand is this long.
    let short = |name: &str| name.len() <= 100;
    let text = short(text).then(|| fold(text))?;
    let likeness = |name: &str| {
        let name = fold(name);
        let begun = name.len().min(text.len()) >= 3 && (name.starts_with(&text) || text.starts_with(&name));
        strsim::normalized_damerau_levenshtein(&text, &name).max(if begun { 0.6 } else { 0.0 })
    };
    let scored = known.into_iter().filter(|name| short(name)).map(|name| (likeness(name), name));
    let (_, best) = scored.filter(|&(score, _)| score >= 0.6).min_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(b.1)))?;
    Some(format!("did you mean {}?", quote(best)))
}

/// The remedy for a word that is none of a few `known` ones.
pub(crate) fn one_of(text: &str, known: &[&str]) -> String {
    did_you_mean(text, known.iter().copied()).unwrap_or_else(|| format!("use one of {}", known.join(", ")))
}
