//! A problem as a tree of values that remember their places, and the reader that gives the tree its meaning.
//!
//! The tree has the shape of the JSON format. Spreadsheets are turned into the same shape.

mod catalogue;
mod fields;
mod job;
mod plant;
mod problem;
mod times;

use common::{Length, Rate};

pub(crate) use fields::{Field, Reader};
pub(crate) use plant::{DAYS, weekday};
pub(crate) use problem::{UNITS, interpret};
pub(crate) use times::{time_of_day, zone_named};

use crate::error::{Place, quote};

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub place: Place,
    pub value: Value,
}

#[derive(Clone, Debug)]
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
            Value::Rate(_) | Value::Faulty => "…".into(),
        }
    }
}
