//! Makes one name of those that differ only in case, width or punctuation, such as `Mill`, `MILL` and `Mill.`.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use unicode_normalization::is_nfkc;

use super::columns::{CELL, CELLS, Holds, MACHINE, MACHINES, Named, PROCESSES, PRODUCT, ROUTINGS};
use super::table::{Entry, Table};
use crate::SimilarNames;
use crate::error::{Findings, Place, quote};
use crate::name::{fold, is_punctuation, plain};

/// The spelling that stands for each of the others.
#[derive(Default)]
pub(super) struct Spellings(BTreeMap<Named, HashMap<String, String>>);

/// One way to write a name, and how it is used.
struct Spelling {
    text: String,
    first: Place,
    uses: usize,
    /// 2 where the thing is described, 1 for a machine that may stand for a process, 0 where it is only named.
    authority: u8,
}

/// The names in a cell of several.
pub(super) fn split(text: &str) -> impl Iterator<Item = &str> {
    text.split(['|', '｜']).map(str::trim).filter(|name| !name.is_empty())
}

impl Spellings {
    pub fn new(tables: &[Table], similar: Option<SimilarNames>, findings: &mut Findings) -> Self {
        let mut chosen = Self::default();
        if similar == Some(SimilarNames::Distinct) {
            return chosen;
        }
        let mut groups: BTreeMap<(Named, String), Vec<Spelling>> = BTreeMap::new();
        for entry in tables.iter().flat_map(Table::entries) {
            for (named, text, authority) in names_in(&entry) {
                // Numbered orders such as 1-11 and 11-1 are everyday, and are never the same.
                let key = if matches!(named, Named::Machine | Named::Process) { fold(&text) } else { numbered(&text) };
                let group = groups.entry((named, if key.is_empty() { text.clone() } else { key })).or_default();
                match group.iter_mut().take(100).find(|spelling| spelling.text == text) {
                    Some(known) => (known.uses, known.authority) = (known.uses + 1, known.authority.max(authority)),
                    None => group.push(Spelling { text, first: entry.place.clone(), uses: 1, authority }),
                }
            }
        }
        for ((named, _), mut group) in groups {
            group.sort_by_key(|spelling| Reverse((spelling.authority, spelling.uses, spelling.is_tidy())));
            let Some((best, others)) = group.split_first() else { continue };
            for other in others {
                let (this, that) = (quote(&other.text), quote(&best.text));
                if similar.is_none() && numbered(&other.text) != numbered(&best.text) {
                    let remedy = "spell them alike, or pass --similar-names same or --similar-names distinct";
                    findings.error(&other.first, format!("{this} may or may not be the same as {that}"), remedy);
                } else if other.authority != 1 {
                    findings.note(
                        &other.first,
                        format!("{this} is read as {that}; --similar-names distinct keeps them apart"),
                    );
                }
                chosen.0.entry(named).or_default().insert(other.text.clone(), best.text.clone());
            }
        }
        chosen
    }

    pub fn of(&self, named: Named, text: &str) -> String {
        self.0.get(&named).and_then(|chosen| chosen.get(text)).map_or(text, String::as_str).to_owned()
    }
}

impl Spelling {
    fn is_tidy(&self) -> (bool, bool) {
        let mixed_case = self.text.contains(char::is_lowercase) && self.text.contains(char::is_uppercase);
        (is_nfkc(&self.text) && !self.text.ends_with(is_punctuation), mixed_case)
    }
}

fn names_in(entry: &Entry) -> Vec<(Named, String, u8)> {
    let (column, kind, text) = (entry.heading.column, entry.table.kind, entry.cell.text());
    let homes = [(&MACHINE, &MACHINES), (&PROCESSES, &MACHINES), (&CELL, &CELLS), (&PRODUCT, &ROUTINGS)];
    let authority = if homes.iter().any(|(home, table)| home.is(column) && table.is(kind)) { 2 } else { 0 };
    match column.holds {
        Holds::Name(Named::Machine) => vec![(Named::Machine, text.to_string(), 2), (Named::Process, text.into(), 1)],
        Holds::Name(named) => vec![(named, text.into(), authority)],
        Holds::Names(named) => split(text).map(|name| (named, name.to_owned(), authority)).collect(),
        _ => Vec::new(),
    }
}

/// Folded, but with a mark wherever punctuation parts two digits.
fn numbered(text: &str) -> String {
    let mut key = String::new();
    for word in plain(text).split(is_punctuation).filter(|word| !word.is_empty()) {
        let digit = |letter: char| letter.is_ascii_digit();
        key.extend((key.ends_with(digit) && word.starts_with(digit)).then_some('-'));
        key.push_str(word);
    }
    key
}
