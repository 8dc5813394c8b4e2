//! Reads the plain values of a document: objects, lists, names, flags and numbers.
//!
//! Each method records what is wrong and returns `None`, so that its caller can go on with a default.

use std::collections::{BTreeMap, HashMap};

use common::limits::LONGEST_NAME;
use common::{Decimal, DecimalError, Frame, Money};

use super::{Node, Value};
use crate::error::{Findings, Place, quote};
use crate::name::{clean, one_of, plain};
use crate::number::{rounded, scaled};

/// A value with the name that errors call it by.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub name: &'a str,
    pub node: &'a Node,
}

pub(crate) struct Reader {
    pub findings: Findings,
    /// Its tick grows finer as times are read.
    pub frame: Frame,
    /// Whether the lack of a start has been reported. Once is enough.
    pub(super) start_missed: bool,
}

impl<'a> Field<'a> {
    pub fn get(self, name: &'a str) -> Option<Self> {
        self.node.get(name).map(|node| Self { name, node })
    }
}

impl Reader {
    pub fn new(findings: Findings, frame: Frame) -> Self {
        Self { findings, frame, start_missed: false }
    }

    pub fn refuse<T>(&mut self, field: Field, fault: &str, remedy: impl Into<String>) -> Option<T> {
        if !matches!(field.node.value, Value::Faulty) {
            self.findings.error(&field.node.place, format!("{} {} {fault}", field.name, field.node.shown()), remedy);
        }
        None
    }

    /// Checks that `field` is an object with `known` keys only, each at most once.
    pub fn object(&mut self, field: Field, known: &[&str]) -> Option<()> {
        let Value::Object(entries) = &field.node.value else {
            return self.refuse(field, "is not an object", format!("write {{\"{}\": …}}", known[0]));
        };
        let mut seen = Vec::new();
        for (key, node) in entries {
            if seen.contains(&key) {
                self.findings.error(&node.place, format!("the field {} is given twice", quote(key)), "remove one");
            } else if known.contains(&key.as_str()) {
                seen.push(key);
            } else if !key.starts_with(['$', '_']) {
                let remedy = self.findings.guess(key, known.iter().copied()).unwrap_or_else(|| {
                    format!("use one of {}, or begin it with _ to have it ignored", known.join(", "))
                });
                self.findings.error(&node.place, format!("the field {} is unknown", quote(key)), remedy);
            }
        }
        Some(())
    }

    pub fn required<'a>(&mut self, object: Field<'a>, name: &'a str) -> Option<Field<'a>> {
        let field = object.get(name);
        if field.is_none() {
            self.findings.error(&object.node.place, format!("the field \"{name}\" is missing"), "add it");
        }
        field
    }

    /// Reads the field `name` with `read`, if it is there.
    pub fn optional<'a, T>(
        &mut self,
        object: Field<'a>,
        name: &'a str,
        read: impl FnOnce(&mut Self, Field<'a>) -> Option<T>,
    ) -> Option<T> {
        read(self, object.get(name)?)
    }

    /// Reads the field `name` with `read`, and reports it if it is not there.
    pub fn needed<'a, T>(
        &mut self,
        object: Field<'a>,
        name: &'a str,
        read: impl FnOnce(&mut Self, Field<'a>) -> Option<T>,
    ) -> Option<T> {
        let field = self.required(object, name)?;
        read(self, field)
    }

    /// The items of a list that can be read. A list that is not there is empty.
    pub fn list<'a, T>(
        &mut self,
        field: Option<Field<'a>>,
        mut read: impl FnMut(&mut Self, Field<'a>) -> Option<T>,
    ) -> Vec<T> {
        let Some(field) = field else { return Vec::new() };
        if !matches!(field.node.value, Value::List(_)) {
            self.refuse::<()>(field, "is not a list", "put it in [ ]");
        }
        let subject = self.findings.subject.clone();
        let each = |node| {
            let item = read(self, Field { name: field.name, node });
            self.findings.subject.clone_from(&subject);
            item
        };
        field.node.items().iter().filter_map(each).collect()
    }

    /// A list that must be there and hold something.
    pub fn filled_list<'a, T>(
        &mut self,
        object: Field<'a>,
        name: &'a str,
        read: impl FnMut(&mut Self, Field<'a>) -> Option<T>,
    ) -> Vec<T> {
        let field = self.required(object, name);
        if let Some(field) = field.filter(|field| matches!(&field.node.value, Value::List(items) if items.is_empty())) {
            self.refuse::<()>(field, "is empty", "give at least one");
        }
        self.list(field, read)
    }

    /// An object whose keys are processes.
    pub fn by_process<T>(
        &mut self,
        field: Field,
        mut read: impl FnMut(&mut Self, Field) -> Option<T>,
    ) -> Option<BTreeMap<String, T>> {
        let remedy = "name at least one process, as in {\"milling\": 1.5}";
        let entries = match &field.node.value {
            Value::Object(entries) if !entries.is_empty() => entries,
            _ => return self.refuse(field, "names no process", remedy),
        };
        let mut values = BTreeMap::new();
        for (key, node) in entries {
            let process = clean(key);
            if process.is_empty() || process.chars().count() > LONGEST_NAME {
                self.findings.error(&node.place, format!("{} is no name for a process", quote(key)), remedy);
            } else if let Some(value) = read(self, Field { name: &format!("{} {}:", field.name, quote(key)), node })
                && values.insert(process, value).is_some()
            {
                self.findings.error(&node.place, format!("the process {} is given twice", quote(key)), "remove one");
            }
        }
        Some(values)
    }

    /// Begins on an object with an id: later errors name it, and `taken` refuses a second of that id.
    pub fn identified(
        &mut self,
        object: Field,
        kind: &str,
        known: &[&str],
        taken: &mut HashMap<String, Place>,
    ) -> Option<String> {
        let field = object.get("id");
        let id = field.and_then(|field| self.name(field));
        if let Some(id) = &id {
            self.findings.about(kind, id);
        }
        self.object(object, known)?;
        self.required(object, "id");
        let Some((field, id)) = field.zip(id) else { return Some(String::new()) };
        if let Some(first) = taken.get(&id) {
            self.refuse::<()>(field, &format!("is used twice, first in {}", first.spot), "give each its own");
        }
        taken.entry(id.clone()).or_insert_with(|| field.node.place.clone());
        Some(id)
    }

    pub fn name(&mut self, field: Field) -> Option<String> {
        match field.node.text().map(clean) {
            None => self.refuse(field, "is not a text", "write a name in quotes"),
            Some(name) if name.is_empty() => self.refuse(field, "is empty", "give a name"),
            Some(name) if name.chars().count() > LONGEST_NAME => {
                self.refuse(field, "is too long", format!("keep it to {LONGEST_NAME} characters"))
            }
            name => name,
        }
    }

    /// A name that may be blank, which is the same as none.
    pub fn label(&mut self, field: Field) -> Option<String> {
        if field.node.text().is_some_and(|text| clean(text).is_empty()) { None } else { self.name(field) }
    }

    /// One of a few words, in any case.
    pub fn choice<T: Copy>(&mut self, field: Field, choices: &[(&str, T)]) -> Option<T> {
        let word = plain(field.node.text().unwrap_or_default()).replace(['-', ' '], "_");
        let chosen = choices.iter().find(|(name, _)| *name == word || Some(*name) == word.strip_suffix('s'));
        let names: Vec<&str> = choices.iter().map(|&(name, _)| name).collect();
        chosen.map(|&(_, value)| value).or_else(|| self.refuse(field, "is unknown", one_of(&word, &names)))
    }

    pub fn flag(&mut self, field: Field) -> Option<bool> {
        match field.node.value {
            Value::Flag(flag) => Some(flag),
            _ => self.refuse(field, "is neither true nor false", "write one of them, without quotes"),
        }
    }

    /// An exact number, 0 or more.
    pub fn amount(&mut self, field: Field) -> Option<Decimal> {
        match field.node.text().unwrap_or_default().trim().parse::<Decimal>() {
            Ok(number) if number < Decimal::ZERO => self.refuse(field, "is negative", "give 0 or more"),
            Ok(number) => Some(number),
            Err(DecimalError::NotANumber) => self.refuse(field, "is not a number", "write one such as 12 or 1.5"),
            Err(DecimalError::TooPrecise) => self.refuse(field, "has more than six decimal places", "round it"),
            Err(DecimalError::TooLarge) => self.refuse(field, "is too large", "keep it below 1000000000000"),
        }
    }

    pub fn positive(&mut self, field: Field) -> Option<Decimal> {
        if field.node.text().and_then(|text| scaled(text, 10_i64.pow(18))).is_some_and(|number| number <= 0) {
            return self.refuse(field, "is not above 0", "give a number above 0");
        }
        self.amount(field)
    }

    /// An amount that may be rounded, since prices are: 50 an hour is 0.8333… a minute.
    pub fn price(&mut self, field: Field) -> Option<Decimal> {
        field.node.text().and_then(rounded).filter(|&price| price >= Decimal::ZERO).or_else(|| self.amount(field))
    }

    pub fn money(&mut self, field: Field) -> Option<Money> {
        self.price(field).map(Money::from)
    }
}
