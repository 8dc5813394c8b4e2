//! The checker's own statement of how long a set-up takes.

use std::collections::HashMap;

use crate::{Length, Setup};

/// With fewer rules or fewer operations than this, reading the list each time is quicker than making an index.
const WORTH_AN_INDEX: usize = 32;

/// The families before and after a set-up. `None` is any family in a rule, and no family in a job.
type Families<'a> = (Option<&'a str>, Option<&'a str>);

/// The set-up rules of one machine.
pub(super) enum SetupTimes<'a> {
    List(&'a [Setup]),
    Index(HashMap<Families<'a>, Length>),
}

impl<'a> SetupTimes<'a> {
    pub fn new(rules: &'a [Setup], operations: usize) -> Self {
        if rules.len().min(operations) < WORTH_AN_INDEX {
            return Self::List(rules);
        }
        // In reverse, so that the first of two rules for the same families is the one that stays.
        Self::Index(rules.iter().rev().map(|rule| (families(rule), rule.time)).collect())
    }

    /// Jobs of one family need no set-up. Others need that of the first rule that exists among (from, to),
    /// (from, any), (any, to) and (any, any).
    pub fn between(&self, from: Option<&'a str>, to: Option<&'a str>) -> Length {
        if from == to {
            return Length::ZERO;
        }
        let rule_for = |wanted: Families<'a>| match self {
            Self::List(rules) => rules.iter().find(|rule| families(rule) == wanted).map(|rule| rule.time),
            Self::Index(times) => times.get(&wanted).copied(),
        };
        [(from, to), (from, None), (None, to), (None, None)].into_iter().find_map(rule_for).unwrap_or(Length::ZERO)
    }
}

fn families(rule: &Setup) -> Families<'_> {
    (rule.from.as_deref(), rule.to.as_deref())
}
