//! Prints JSON with exact numbers, keeping on one line whatever fits there.

use std::fmt::{self, Display};
use std::iter::repeat_n;

const WIDTH: usize = 120;

/// A value to be printed.
pub(crate) enum Json {
    /// A number, a flag or a quoted text, ready to print.
    Atom(String),
    List(Vec<Json>),
    Object(Vec<(String, Json)>),
}

impl Json {
    /// A number or a flag.
    pub fn bare(value: impl Display) -> Self {
        Self::Atom(value.to_string())
    }

    pub fn text(text: &str) -> Self {
        let mut quoted = String::with_capacity(text.len() + 2);
        push_quoted(text, &mut quoted);
        Self::Atom(quoted)
    }

    pub fn list<T>(items: impl IntoIterator<Item = T>, each: impl FnMut(T) -> Self) -> Self {
        Self::List(items.into_iter().map(each).collect())
    }

    /// A list that is left out when it is empty.
    pub fn some<T>(items: &[T], each: impl FnMut(&T) -> Self) -> Option<Self> {
        (!items.is_empty()).then(|| Self::list(items, each))
    }

    pub fn object() -> Self {
        Self::Object(Vec::new())
    }

    /// This object with one more field, unless the value is `None`.
    pub fn with(mut self, key: &str, value: impl Into<Option<Self>>) -> Self {
        if let (Self::Object(entries), Some(value)) = (&mut self, value.into()) {
            entries.push((key.to_owned(), value));
        }
        self
    }

    /// What is left of `room` if it is printed on one line.
    fn room_left(&self, room: usize) -> Option<usize> {
        match self {
            Self::Atom(atom) => room.checked_sub(atom.len()),
            Self::List(items) => items.iter().try_fold(room, |room, item| item.room_left(room.checked_sub(2)?)),
            Self::Object(entries) => {
                entries.iter().try_fold(room, |room, (key, value)| value.room_left(room.checked_sub(key.len() + 6)?))
            }
        }
    }

    fn print(&self, indent: usize, out: &mut String) {
        let (brackets, items, entries): (_, &[Self], &[(String, Self)]) = match self {
            Self::Atom(atom) => return out.push_str(atom),
            Self::List(items) => (['[', ']'], items, &[]),
            Self::Object(entries) => (['{', '}'], &[], entries),
        };
        let is_one_line = self.room_left(WIDTH.saturating_sub(indent)).is_some();
        let begin_line = |indent: usize, out: &mut String| out.extend(['\n'].into_iter().chain(repeat_n(' ', indent)));
        out.push(brackets[0]);
        let parts = items.iter().map(|item| (None, item)).chain(entries.iter().map(|(key, value)| (Some(key), value)));
        for (place, (key, value)) in parts.enumerate() {
            out.push_str(if place == 0 {
                ""
            } else if is_one_line {
                ", "
            } else {
                ","
            });
            if !is_one_line {
                begin_line(indent + 2, out);
            }
            if let Some(key) = key {
                push_quoted(key, out);
                out.push_str(": ");
            }
            value.print(indent + 2, out);
        }
        if !is_one_line {
            begin_line(indent, out);
        }
        out.push(brackets[1]);
    }
}

fn push_quoted(text: &str, out: &mut String) {
    if text.bytes().any(|byte| byte < b' ' || byte == b'"' || byte == b'\\') {
        out.push_str(&serde_json::Value::from(text).to_string());
    } else {
        out.extend(["\"", text, "\""]);
    }
}

impl Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        self.print(0, &mut text);
        writeln!(f, "{text}")
    }
}
