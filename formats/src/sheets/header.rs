//! Finds a table's header row, and tells which column each header names and in what unit.

use std::collections::HashSet;
use std::sync::LazyLock;

use common::TimeUnit;
use unicode_normalization::UnicodeNormalization;

use super::columns::{Column, Holds, KINDS, Kind};
use super::grid::{Cell, Grid, Line};
use crate::duration::unit_named;
use crate::name::{fold, plain};
use crate::{ColumnMapping, ReadOptions};

/// The header lies among this many first rows that hold something.
pub(super) const DEEPEST: usize = 30;
/// No table is wider, and no header longer.
const WIDEST: usize = 500;
/// Remarks in brackets that change nothing. ERPNext adds the name of a child table.
const HARMLESS: &str = "operations operation items optional required pcs pc pieces units ea 件 个 可选 必填 local yesno yn \
                        hhmm hmm hhmmss hmmss yyyymmdd yyyymmddhhmm eur usd gbp cny rmb € $ £ ¥ 元";

/// How surely a header names a column, the surest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Match {
    Asked,
    Usual,
    Vague,
    /// But for a remark in brackets that may change its meaning.
    Qualified,
}

#[derive(Clone, Debug)]
pub(super) struct Heading {
    pub column: &'static Column,
    /// Counted from 1.
    pub at: usize,
    pub text: String,
    pub unit: Option<TimeUnit>,
    pub matched: Match,
}

/// A row, read as the header of one kind of table. A column may have several claimants.
#[derive(Debug)]
pub(super) struct Header {
    pub kind: &'static Kind,
    /// Its place among the grid's lines.
    pub line: usize,
    pub headings: Vec<Heading>,
}

/// A header's text, taken apart.
struct Label {
    whole: String,
    /// Without the remarks in brackets.
    stem: String,
    /// Without those, and without its unit.
    bare: String,
    unit: Option<TimeUnit>,
    remarks: Vec<String>,
}

impl Label {
    fn new(text: &str) -> Self {
        let text = spaced(text);
        let mut parts = text.split(['(', ')', '[', ']', '【', '】']);
        let stem = parts.next().unwrap_or_default();
        let (bare, mut unit) = without_unit(stem);
        let mut remarks = Vec::new();
        for (rest, its_unit) in parts.map(without_unit) {
            unit = unit.or(its_unit);
            remarks.extend((!rest.is_empty()).then_some(rest));
        }
        Self { whole: fold(&text), stem: fold(stem), bare, unit, remarks }
    }

    /// A quick test that spares most cells of data the comparison with every column.
    fn may_name_a_column(&self) -> bool {
        static HEADERS: LazyLock<HashSet<String>> = LazyLock::new(|| {
            let headers = |column: &'static Column| [column.key, column.headers, column.vaguer];
            all_columns().flat_map(headers).flat_map(str::split_whitespace).map(fold).collect()
        });
        self.unit.is_some() || HEADERS.contains(&self.whole) || HEADERS.contains(&self.stem)
    }

    fn names(&self, column: &Column) -> Option<Match> {
        let timed = matches!(column.holds, Holds::Duration | Holds::Rate | Holds::Date) && self.unit.is_some();
        let counted = |name: &str| timed || !["piece", "pc", "unit", "each", "件", "total", "run"].contains(&name);
        let among = |names: &str, key: &str| {
            names.contains(key) && counted(key) && names.split_whitespace().any(|name| name == key)
        };
        let level = |key: &str| match () {
            () if among(column.headers, key) || column.key.chars().filter(|&c| c != '_').eq(key.chars()) => {
                Some(Match::Usual)
            }
            // A unit alone, such as "Minutes", is as vague as "Time".
            () if among(column.vaguer, if key.is_empty() && timed { "time" } else { key }) => Some(Match::Vague),
            () => None,
        };
        let stem = if timed { &self.bare } else { &self.stem };
        let joined = timed.then(|| format!("{stem}{}", self.remarks.concat()));
        let by_stem = || {
            let unclear = |remark: &&String| !among(HARMLESS, remark) && level(remark).is_none();
            match self.remarks.iter().find(unclear).map(String::as_str) {
                Some("kg" | "g" | "t" | "lb" | "lbs") if column.key == "weight" => None,
                Some(_) => level(stem).map(|_| Match::Qualified),
                None => level(stem),
            }
        };
        level(&self.whole).or_else(|| level(&joined?)).or_else(by_stem)
    }
}

/// In lower case, with `camelCase` parted into words.
fn spaced(text: &str) -> String {
    let (mut words, mut after_lower) = (String::new(), false);
    for letter in text.nfkc().take(WIDEST) {
        words.extend((after_lower && letter.is_uppercase()).then_some(' '));
        words.push(letter);
        after_lower = letter.is_lowercase();
    }
    plain(&words)
}

/// Folded, with the unit of time that it names taken out: `rate per hour` is `rate`, in hours.
fn without_unit(text: &str) -> (String, Option<TimeUnit>) {
    let text =
        ["分钟", "小时", "秒"].iter().fold(text.to_owned(), |text, unit| text.replace(unit, &format!(" {unit} ")));
    let mut words: Vec<&str> = text.split(|letter: char| !letter.is_alphanumeric()).filter(|w| !w.is_empty()).collect();
    let unit = |word: &str| if word == "hourly" { Some(TimeUnit::Hour) } else { unit_named(word) };
    let Some((at, unit)) = words.iter().enumerate().find_map(|(at, word)| Some((at, unit(word)?))) else {
        return (fold(&text), None);
    };
    let linked = at > 0 && ["in", "per", "pro", "每"].contains(&words[at - 1]);
    words.drain(at - usize::from(linked)..=at);
    (words.concat().trim_end_matches(['每', '数']).to_owned(), Some(unit))
}

impl ColumnMapping {
    /// Its field and its header, even if the user gave them the other way round.
    pub(super) fn sides(&self) -> (&str, &str) {
        let is_key = |text: &str| all_columns().any(|column| fold(column.key) == fold(text));
        let swapped = is_key(&self.header) && !is_field(&self.field);
        if swapped { (&self.header, &self.field) } else { (&self.field, &self.header) }
    }
}

pub(super) fn all_columns() -> impl Iterator<Item = &'static Column> {
    KINDS.iter().flat_map(|kind| kind.columns).copied()
}

/// Whether `--column` takes this as a field.
pub(super) fn is_field(text: &str) -> bool {
    let label = Label::new(text);
    label.whole == "ignore" || all_columns().any(|column| label.names(column).is_some())
}

/// A row's cells as labels, each with whether the user asked for it.
fn labels<'a>(line: &'a Line, options: &ReadOptions) -> Vec<(usize, &'a str, Label, bool)> {
    let label = |(at, cell): &'a (usize, Cell)| {
        let Cell::Text(text) = cell else { return None };

        let own = Label::new(text);
        let asked = options.columns.iter().map(ColumnMapping::sides).find(|(_, header)| fold(header) == own.whole);
        Some(match asked.map(|(field, _)| Label::new(field)) {
            Some(field) => (*at, text.as_str(), Label { unit: field.unit.or(own.unit), ..field }, true),
            None => (*at, text.as_str(), own, false),
        })
    };
    line.cells.iter().take(WIDEST).filter_map(label).filter(|(_, _, label, _)| label.may_name_a_column()).collect()
}

/// How many columns of any table a row's cells name. Each counts once, so that no list of machines passes for a header.
pub(super) fn known_columns(line: &Line, options: &ReadOptions) -> usize {
    let column = |label: &Label| all_columns().position(|column| label.names(column).is_some());
    labels(line, options).iter().filter_map(|(_, _, label, _)| column(label)).collect::<HashSet<_>>().len()
}

impl Header {
    /// The best header that each kind of table finds in a grid, in the order of the kinds.
    pub fn candidates(grid: &Grid, options: &ReadOptions) -> Vec<Self> {
        let top: Vec<_> = grid.lines.iter().take(DEEPEST).map(|line| labels(line, options)).collect();
        let best = |&kind: &&'static Kind| {
            let read = top.iter().enumerate().map(|(line, labels)| Self::read(kind, line, labels));
            read.rev().max_by_key(Self::merit)
        };
        KINDS.iter().filter_map(best).collect()
    }

    fn read(kind: &'static Kind, line: usize, labels: &[(usize, &str, Label, bool)]) -> Self {
        let heading = |(at, text, label, asked): &(usize, &str, Label, bool)| {
            let claims = kind.columns.iter().filter_map(|&column| Some((label.names(column)?, column)));
            let (matched, column) = claims.min_by_key(|&(matched, _)| matched)?;
            let matched = if *asked { Match::Asked } else { matched };
            Some(Heading { column, at: *at, text: (*text).to_owned(), unit: label.unit, matched })
        };
        Self { kind, line, headings: labels.iter().filter_map(heading).collect() }
    }

    pub fn has(&self, column: &Column) -> bool {
        self.headings.iter().any(|heading| heading.column.is(column))
    }

    /// The needed columns that it lacks.
    pub fn missing(&self) -> impl Iterator<Item = &'static Column> {
        self.kind.needs.iter().filter(|choice| !choice.iter().any(|column| self.has(column))).map(|choice| choice[0])
    }

    /// How many different columns it names.
    pub fn known(&self) -> usize {
        self.kind.columns.iter().filter(|column| self.has(column)).count()
    }

    fn merit(&self) -> (bool, usize) {
        (self.missing().next().is_none(), self.known())
    }
}
