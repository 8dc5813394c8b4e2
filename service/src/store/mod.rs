//! A service's state: its identity, its state machine's records, and its log of events, in SQLite or PostgreSQL.

mod copy;
mod error;
mod lease;
mod lock;
mod postgres;
mod sqlite;
mod url;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use common::Time;
use common::event::Event;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::copy::{Copied, backup, restore};
use self::error::Fault;
pub use self::error::StoreError;
pub use self::url::{DatabaseUrl, UrlError};
use crate::Shutdown;

/// Raise it whenever an older program would misread the tables or the JSON in them, and add a fixture to the tests.
const FORMAT: u32 = 2;
/// The owner of a leader's store.
pub const LEADER: &str = "a leader";
/// The kind of the one row that [`Store::probe`] writes. It is no record.
const PROBE: &str = "probe";
const ROWS_AT_ONCE: u32 = 5000;

/// Where a service keeps its state.
#[derive(Clone, Debug)]
pub enum Place {
    Folder(PathBuf),
    Database(Box<DatabaseUrl>),
}

/// The one writer of a place.
pub struct Store {
    tables: Box<dyn Tables>,
    place: Place,
    header: Header,
}

/// Reads the events on a connection of its own, so that a watcher holds nobody up.
#[derive(Clone)]
pub struct EventLog {
    tables: Arc<Mutex<Box<dyn Tables>>>,
    place: Place,
}

#[derive(Clone, Debug)]
struct Header {
    owner: String,
    identity: String,
    created: Time,
    epoch: u64,
}

#[derive(Debug)]
struct Row {
    kind: String,
    key: String,
    json: String,
    past: bool,
}

/// An event's sequence number and JSON.
type Entry = (i64, String);

/// What each database does in its own SQL.
trait Tables: Send {
    fn execute(&self, sql: &str) -> Result<(), Fault>;

    /// None if there are no tables yet. It changes nothing, and refuses a newer format.
    fn header(&self) -> Result<Option<Header>, Fault>;

    fn create(&self, header: &Header) -> Result<(), Fault>;

    /// The rows after a position, each with its own, in the order in which their keys were first written.
    fn rows(&self, past: Option<bool>, after: i64, most: u32) -> Result<Vec<(i64, Row)>, Fault>;

    fn json_of(&self, kind: &str, key: &str) -> Result<Option<String>, Fault>;

    fn events(&self, after: i64, most: u32) -> Result<Vec<Entry>, Fault>;

    fn last_event(&self) -> Result<i64, Fault>;

    /// Within a transaction. If the tables are leased, it fails unless the lease is still this writer's.
    fn put(&self, rows: &[Row], events: &[Entry]) -> Result<(), Fault>;

    fn another_connection(&self) -> Result<Box<dyn Tables>, Fault>;
}

impl Store {
    /// Opens the store of `owner`, such as `cell "north"`, and creates it at `now` if there is none.
    ///
    /// # Errors
    ///
    /// The folder cannot be written, is in use, is of a newer format, or is another service's.
    pub fn open(folder: &Path, owner: &str, now: Time) -> Result<Self, StoreError> {
        let place = Place::Folder(folder.to_owned());
        let (tables, header) = place.doing(|| {
            let tables = sqlite::Sqlite::own(folder)?;
            let header = transaction(&tables, || adopt(&tables, owner, now))?;
            Ok((tables, header))
        })?;
        Ok(Self { tables: Box::new(tables), place, header })
    }

    /// The store at `place`, unless another process has its lease. Should this one lose it, `term` is ended.
    /// Like all of a store's work it blocks, and PostgreSQL needs a tokio runtime that another thread drives.
    ///
    /// # Errors
    ///
    /// Those of [`Store::open`], or the database cannot be reached.
    pub fn claim(place: &Place, owner: &str, now: Time, term: &Shutdown) -> Result<Option<Self>, StoreError> {
        match place {
            Place::Folder(folder) => Self::open(folder, owner, now).map(Some),
            Place::Database(url) => Ok(place
                .doing(|| postgres::Postgres::lease(url, owner, now, term))?
                .map(|(tables, header)| Self { tables: Box::new(tables), place: place.clone(), header })),
        }
    }

    /// A random name that lasts as long as the data.
    pub fn identity(&self) -> &str {
        &self.header.identity
    }

    /// Whether it lies across a network, where a write that seems to fail may have been done.
    pub fn is_remote(&self) -> bool {
        matches!(self.place, Place::Database(_))
    }

    pub fn created(&self) -> Time {
        self.header.created
    }

    /// It rises with each takeover and each restore, so that cells can tell an outdated leader of the same identity.
    pub fn epoch(&self) -> u64 {
        self.header.epoch
    }

    /// The latest record of each key that is not past, in the order in which the keys were first written.
    ///
    /// # Errors
    ///
    /// The store cannot be read.
    pub fn records<R: DeserializeOwned>(&self) -> Result<Vec<R>, StoreError> {
        self.records_that(false, |_| true)
    }

    /// Reads through all that is `past`, or all that is not, for the records that are `wanted`.
    ///
    /// # Errors
    ///
    /// The store cannot be read.
    pub fn records_that<R: DeserializeOwned>(
        &self,
        past: bool,
        wanted: impl Fn(&R) -> bool,
    ) -> Result<Vec<R>, StoreError> {
        let mut records = Vec::new();
        let keep = |rows: Vec<Row>| {
            rows.iter().filter(|row| row.kind != PROBE).try_for_each(|row| {
                records.extend(Some(serde_json::from_str(&row.json)?).filter(&wanted));
                Ok(())
            })
        };
        self.place.doing(|| each_page(|after| self.tables.rows(Some(past), after, ROWS_AT_ONCE), keep))?;
        Ok(records)
    }

    /// The latest record of one key, past or not.
    ///
    /// # Errors
    ///
    /// The store cannot be read.
    pub fn record<R: DeserializeOwned>(&self, (kind, key): (&str, String)) -> Result<Option<R>, StoreError> {
        self.place.doing(|| Ok(self.tables.json_of(kind, &key)?.map(|json| serde_json::from_str(&json)).transpose()?))
    }

    /// Writes everything or nothing, and returns once it is on the disk. With nothing to write it costs nothing.
    /// `filing` gives a record's key, and whether it is past.
    ///
    /// # Errors
    ///
    /// Nothing was written, unless it was the database's answer that was lost.
    pub fn write<R: Serialize>(
        &mut self,
        records: &[R],
        filing: impl Fn(&R) -> ((&'static str, String), bool),
        events: &[Event],
    ) -> Result<(), StoreError> {
        if records.is_empty() && events.is_empty() {
            return Ok(());
        }
        let row = |record: &R| {
            let ((kind, key), past) = filing(record);
            Ok(Row { kind: kind.to_owned(), key, json: serde_json::to_string(record)?, past })
        };
        let entry = |event: &Event| Ok((event.sequence.cast_signed(), serde_json::to_string(event)?));
        self.place.doing(|| {
            let rows = records.iter().map(row).collect::<Result<Vec<_>, Fault>>()?;
            let entries = events.iter().map(entry).collect::<Result<Vec<_>, Fault>>()?;
            transaction(&*self.tables, || self.tables.put(&rows, &entries))
        })
    }

    /// Writes a row that nothing reads. It differs each time, or the database could skip the write.
    pub(crate) fn probe(&mut self) -> Result<(), StoreError> {
        self.write(&[jiff::Timestamp::now()], |_| ((PROBE, String::new()), true), &[])
    }

    /// # Errors
    ///
    /// The store cannot be read.
    pub fn event_log(&self) -> Result<EventLog, StoreError> {
        let tables = self.place.doing(|| self.tables.another_connection())?;
        Ok(EventLog { tables: Arc::new(Mutex::new(tables)), place: self.place.clone() })
    }
}

impl EventLog {
    /// The sequence number of the last event, or 0.
    ///
    /// # Errors
    ///
    /// The store cannot be read.
    pub fn latest(&self) -> Result<u64, StoreError> {
        self.read(|tables| tables.last_event()).map(i64::cast_unsigned)
    }

    /// Up to `most` events that follow the one numbered `sequence`.
    ///
    /// # Errors
    ///
    /// The store cannot be read.
    pub fn after(&self, sequence: u64, most: u32) -> Result<Vec<Event>, StoreError> {
        let entries = self.read(|tables| tables.events(i64::try_from(sequence).unwrap_or(i64::MAX), most))?;
        self.place.doing(|| entries.iter().map(|(_, json)| Ok(serde_json::from_str(json)?)).collect())
    }

    /// A connection that has lain idle may have been closed, so a failure is tried once more on a new one.
    fn read<T>(&self, query: impl Fn(&dyn Tables) -> Result<T, Fault>) -> Result<T, StoreError> {
        let mut tables = self.tables.lock().unwrap_or_else(PoisonError::into_inner);
        self.place.doing(|| {
            query(&**tables).or_else(|_| {
                *tables = tables.another_connection()?;
                query(&**tables)
            })
        })
    }
}

impl Place {
    fn doing<T>(&self, work: impl FnOnce() -> Result<T, Fault>) -> Result<T, StoreError> {
        work().map_err(|fault| StoreError { place: self.to_string(), fault })
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Folder(folder) => folder.display().fmt(f),
            Self::Database(url) => url.fmt(f),
        }
    }
}

/// The header of `owner`'s tables, which are created if there are none.
fn adopt(tables: &dyn Tables, owner: &str, now: Time) -> Result<Header, Fault> {
    match tables.header()? {
        Some(header) if header.owner == owner => Ok(header),
        Some(header) => Err(Fault::OtherOwner { found: header.owner, wanted: owner.to_owned() }),
        None => {
            let identity = format!("{:016x}", std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), now));
            let header = Header { owner: owner.to_owned(), identity, created: now, epoch: 1 };
            tables.create(&header).map(|()| header)
        }
    }
}

fn transaction<T>(tables: &dyn Tables, work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    tables.execute("BEGIN")?;
    let done = work().and_then(|done| tables.execute("COMMIT").map(|()| done));
    // A database may have rolled back by itself, and then refuses to do so again.
    done.inspect_err(|_| drop(tables.execute("ROLLBACK")))
}

/// Hands on each page that `read` gives for the position at which the last one ended.
fn each_page<T>(
    read: impl Fn(i64) -> Result<Vec<(i64, T)>, Fault>,
    mut take: impl FnMut(Vec<T>) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut after = 0;
    loop {
        let page = read(after)?;
        let Some(&(last, _)) = page.last() else { return Ok(()) };
        take(page.into_iter().map(|(_, item)| item).collect())?;
        after = last;
    }
}
