//! A problem as a tree of values that remember their places, and the reader that gives the tree its meaning.
//!
//! The tree has the shape of the JSON format. Spreadsheets are turned into the same shape.

mod catalogue;
mod fields;
mod incident;
mod job;
mod plant;
mod problem;
mod size;
mod times;

use common::{Length, Rate};

pub(crate) use fields::{Field, Reader};
pub(crate) use plant::{DAYS, weekday};
pub(crate) use problem::{Origin, interpret};
pub(crate) use times::time_of_day;

use crate::error::{Place, quote};

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub place: Place,
    pub value: Value,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Null,
    Flag(bool),
    /// As written, with a decimal point.
    Number(String),
    Text(String),
    List(Vec<Node>),
    Object(Vec<(String, Node)>),
    /// From a sheet, whose columns have units of their own.
    Length(Length),
    Rate(Rate),
    /// A sheet's cell whose error has been reported.
    Faulty,
}

/// Nodes are equal if their values are, wherever they stand.
impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl Node {
    /// The value under `key`, if this is an object that has it. A null is as good as absent.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Value::Object(entries) = &self.value else { return None };
        entries.iter().find(|(name, node)| name == key && !matches!(node.value, Value::Null)).map(|(_, node)| node)
    }

    pub fn items(&self) -> &[Self] {
        if let Value::List(items) = &self.value { items } else { &[] }
    }

    /// The text of a text or a number.
    pub fn text(&self) -> Option<&str> {
        if let Value::Text(text) | Value::Number(text) = &self.value { Some(text) } else { None }
    }

    /// The value as an error message shows it.
    pub fn shown(&self) -> String {
        match &self.value {
            Value::Null => "null".into(),
            Value::Flag(flag) => flag.to_string(),
            Value::Number(number) => quote(number).replace('"', ""),
            Value::Text(text) => quote(text),
            Value::List(items) => if items.is_empty() { "[]" } else { "[…]" }.into(),
            Value::Object(entries) => if entries.is_empty() { "{}" } else { "{…}" }.into(),
            Value::Length(length) => length.to_string(),
            Value::Rate(rate) => format!("{} an hour", rate.over(Length::HOUR)),
            Value::Faulty => "…".into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_schema_lists_the_fields_that_the_reader_knows() {
        let schema: serde_json::Value = serde_json::from_str(crate::PROBLEM_SCHEMA).unwrap();
        let objects = [
            ("", problem::PROBLEM),
            ("/$defs/cell", plant::CELL),
            ("/$defs/machine", plant::MACHINE),
            ("/$defs/shift", plant::SHIFT),
            ("/$defs/setup", plant::SETUP),
            ("/$defs/maintenance", plant::MAINTENANCE),
            ("/$defs/event", incident::EVENT),
            ("/$defs/breakdown", incident::BREAKDOWN),
            ("/$defs/change", incident::CHANGE),
            ("/$defs/job", job::JOB),
            ("/$defs/operation", job::OPERATION),
            ("/$defs/product", catalogue::PRODUCT),
            ("/$defs/part", catalogue::PART),
            ("/$defs/line", catalogue::LINE),
        ];
        for (path, known) in objects {
            let listed = schema.pointer(path).unwrap()["properties"].as_object().unwrap().keys().map(String::as_str);
            assert_eq!(listed.collect::<BTreeSet<_>>(), known.iter().copied().collect(), "{path}");
        }
        let choices = |field: &str| schema["properties"][field]["enum"].clone();
        assert_eq!(choices("objective"), serde_json::json!(common::Objective::ALL.map(common::Objective::name)));
        assert_eq!(choices("time_unit"), serde_json::json!(problem::UNITS.map(common::TimeUnit::name)));
    }
}
