//! Prints JSON with exact numbers, keeping on one line whatever fits there.

use std::fmt::{self, Display};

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
        Self::Atom(quoted(text))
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

    fn print(&self, indent: usize) -> String {
        let (open, close, parts): (_, _, Vec<String>) = match self {
            Self::Atom(atom) => return atom.clone(),
            Self::List(items) => ('[', ']', items.iter().map(|item| item.print(indent + 2)).collect()),
            Self::Object(entries) => {
                let entry = |(key, value): &(String, Self)| format!("{}: {}", quoted(key), value.print(indent + 2));
                ('{', '}', entries.iter().map(entry).collect())
            }
        };
        if indent + parts.iter().map(|part| part.len() + 2).sum::<usize>() <= WIDTH {
            return format!("{open}{}{close}", parts.join(", "));
        }
        let margin = " ".repeat(indent);
        format!("{open}\n{margin}  {}\n{margin}{close}", parts.join(&format!(",\n{margin}  ")))
    }
}

fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

impl Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.print(0))
    }
}
