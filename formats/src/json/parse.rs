//! Parses JSON into a document. Values are taken as raw text, which keeps numbers exact and tells their lines.

use std::fmt;

use common::limits::Limit;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::document::{Node, Value};
use crate::error::{InputErrors, Place, Spot, quote};

const NESTING: Limit = Limit { most: 32, of: "levels of brackets", remedy: "check that it is a problem or a plan" };
const VALUES: Limit = Limit { most: 5_000_000, of: "values", remedy: "split it" };

pub(crate) fn parse(text: &str, file: &Place) -> Result<Node, InputErrors> {
    let mut parser = Parser { text, file, reached: 0, line: 1 };
    let root = serde_json::from_str(text).map_err(|error| parser.broken(&error))?;
    measure(text, file)?;
    parser.node(root)
}

/// Holds sound JSON to the limits, before any memory is taken for its values.
fn measure(text: &str, file: &Place) -> Result<(), InputErrors> {
    let (mut bytes, mut in_text) = (text.bytes(), false);
    let (mut line, mut depth, mut values) = (1, 0, 1);
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => in_text = !in_text,
            b'\\' => drop(bytes.next()),
            _ if in_text => {}
            b'\n' => line += 1,
            b']' | b'}' => depth -= 1,
            b'[' | b'{' | b',' => {
                (depth, values) = (depth + usize::from(byte != b','), values + 1);
                let within = NESTING.check(depth).and(VALUES.check(values));
                within.map_err(|excess| file.at(Spot::Line(line)).too_large(excess))?;
            }
            _ => {}
        }
    }
    Ok(())
}

struct Parser<'a> {
    text: &'a str,
    file: &'a Place,
    /// Where the last value began, and in which line. Values are read in the order of the text.
    reached: usize,
    line: usize,
}

impl Parser<'_> {
    fn node(&mut self, raw: &RawValue) -> Result<Node, InputErrors> {
        let raw = raw.get();
        let offset = raw.as_ptr().addr() - self.text.as_ptr().addr();
        self.line += self.text.as_bytes()[self.reached..offset].iter().filter(|&&byte| byte == b'\n').count();
        self.reached = offset;
        let place = self.file.at(Spot::Line(self.line));
        let invalid = |_| place.fatal(format!("{} has a broken \\u escape", quote(raw)), "write the letter itself");
        let value = match raw.as_bytes().first() {
            Some(b'{') => {
                let Entries(entries) = serde_json::from_str(raw).map_err(invalid)?;
                let entries = entries.into_iter().map(|(key, raw)| Ok((key, self.node(raw)?)));
                Value::Object(entries.collect::<Result<_, InputErrors>>()?)
            }
            Some(b'[') => {
                let items: Vec<&RawValue> = serde_json::from_str(raw).map_err(invalid)?;
                Value::List(items.into_iter().map(|raw| self.node(raw)).collect::<Result<_, _>>()?)
            }
            Some(b'"') => Value::Text(serde_json::from_str(raw).map_err(invalid)?),
            Some(b't' | b'f') => Value::Flag(raw == "true"),
            Some(b'n') => Value::Null,
            _ => Value::Number(raw.to_owned()),
        };
        Ok(Node { place, value })
    }

    fn broken(&self, error: &serde_json::Error) -> InputErrors {
        if self.text.trim().is_empty() {
            return self.file.empty();
        }
        let line = self.text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        let from = line.char_indices().map(|(at, _)| at).find(|at| at + 40 >= error.column()).unwrap_or(0);
        let near = line[from..].trim();
        let message = error.to_string();
        let cause = message.split(" at line ").next().unwrap_or_default();
        let remedy = match () {
            () if error.is_eof() => "close every bracket and quote, and check that the file was not cut short",
            () if near.contains("NaN") || near.contains("Infinity") => "give a number, or leave the field out",
            () if near.contains("//") || near.contains("/*") => "JSON has no comments, so remove any",
            () if near.starts_with("```") => "remove the lines of backticks around it",
            () if line[from..].contains(['\u{a0}', '\u{3000}']) => {
                "replace its no-break or wide spaces with plain ones"
            }
            () if near.contains(['“', '”', '\'']) => "use straight double quotes",
            () => "look for a missing or extra comma, quote or bracket here or just before",
        };
        let near = if near.is_empty() { String::new() } else { format!(", near {}", quote(near)) };
        let fault = format!("broken JSON at column {} ({cause}){near}", error.column());
        self.file.at(Spot::Line(error.line().max(1))).fatal(fault, remedy)
    }
}

/// An object's entries in order and with their repeats, which a map would hide.
struct Entries<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Deserialize<'a> for Entries<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Entries<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}
