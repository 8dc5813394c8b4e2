//! Logs on standard error, one entry to a line: text for people, or JSON for programs.

use std::fmt::{self, Write as _};
use std::io::{self, Write as _};
use std::str::FromStr;

use common::event::Event;
use common::{Printable, Time};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::{Map, Value};
use tracing::field::{Field, Visit};
use tracing::{Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

use crate::json;

/// The field that carries an entry of the coordination log, as the JSON that is stored.
const EVENT: &str = "event";

/// How entries are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
}

impl FromStr for Format {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "text" => Ok(Self::Text),
            "json" => Ok(Self::Json),
            _ => Err("write text or json"),
        }
    }
}

/// Starts the process's log. Libraries are heard only when they warn. So are cells, short of the debug level,
/// unless the process `is_a_cell`: the many in a simulation would drown the leader's story.
pub fn start(format: Format, level: Level, is_a_cell: bool) {
    let of_cells = if level == Level::INFO && !is_a_cell { Level::WARN } else { level };
    let targets = Targets::new().with_default(level.min(Level::WARN)).with_target("cellbid", level);
    let targets = targets.with_target("cellbid_cell", of_cells);
    // A second call changes nothing.
    let _ = tracing_subscriber::registry().with(format.with_filter(targets)).try_init();
}

/// Logs an entry of the coordination log.
pub fn coordination(event: &Event) {
    tracing::info!({ EVENT } = serde_json::to_string(event).unwrap_or_default());
}

/// An entry of the coordination log as it reads in the leader's own log and in `watch`.
pub fn lines(event: &Event) -> Vec<String> {
    let negotiation = event.negotiation.as_ref().map(|id| id.as_str());
    event.what.lines(&local).iter().map(|line| format!("{}{line}", prefix(event.at, negotiation))).collect()
}

/// A time in this machine's zone, to the second.
pub fn local(time: Time) -> String {
    TimeZone::system().to_datetime(time.timestamp()).strftime("%F %T").to_string()
}

fn prefix(at: Time, negotiation: Option<&str>) -> String {
    format!("{}  {}", local(at), negotiation.map(|id| format!("[{}] ", Printable(id))).unwrap_or_default())
}

impl<S: Subscriber> Layer<S> for Format {
    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        let mut entry = Entry::default();
        event.record(&mut entry);
        let (level, now) = (*event.metadata().level(), Timestamp::now().into());
        let line = match self {
            Self::Text => entry.text(level, now),
            Self::Json => entry.json(level, now).to_string(),
        };
        // One write keeps the lines of several processes apart, and a closed stream is no reason to stop serving.
        let _ = io::stderr().write_all((line + "\n").as_bytes());
    }
}

#[derive(Default)]
struct Entry {
    fields: Map<String, Value>,
    event: Option<Event>,
}

impl Entry {
    fn text(mut self, level: Level, now: Time) -> String {
        if let Some(event) = &self.event {
            return lines(event).join("\n");
        }
        let plain = |value: Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let mut take = |name| self.fields.remove(name).map(plain);
        let mut line = prefix(now, take("negotiation").as_deref());
        line += match level {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            _ => "",
        };
        let _ = write!(line, "{}", Printable(&take("message").unwrap_or_default()));
        for (name, value) in self.fields {
            let _ = write!(line, "  {name}={}", Printable(&plain(value)));
        }
        line
    }

    fn json(self, level: Level, now: Time) -> Value {
        let mut entry = self.event.as_ref().map_or(Value::Object(self.fields), json::event);
        entry["level"] = level.as_str().to_lowercase().into();
        if self.event.is_none() {
            entry["at"] = json::time(now);
        }
        entry
    }

    fn set(&mut self, field: &Field, value: impl Into<Value>) {
        self.fields.insert(field.name().to_owned(), value.into());
    }
}

impl Visit for Entry {
    fn record_str(&mut self, field: &Field, value: &str) {
        match field.name() {
            EVENT => self.event = serde_json::from_str(value).ok(),
            _ => self.set(field, value),
        }
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.set(field, value);
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.set(field, format!("{value:?}"));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_cannot_forge_a_line_or_steer_a_terminal() {
        let fields = [("message", "a\nb"), ("negotiation", "n\r"), ("job", "\u{1b}[2J")];
        let entry =
            Entry { fields: fields.map(|(name, text)| (name.into(), text.into())).into_iter().collect(), event: None };
        assert!(entry.text(Level::WARN, Time::EPOCH).ends_with(r"[n\r] warning: a\nb  job=\u{1b}[2J"));
    }
}
