//! A service's state in embedded SQLite: its identity, its state machine's records, and its log of events.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use common::Time;
use common::event::Event;
use rusqlite::{Connection, OpenFlags, Params, params};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Raise it whenever an older program would misread the tables or the JSON in them.
const FORMAT: u32 = 1;
const DATABASE: &str = "cellbid.sqlite";
const SCHEMA: &str = "
    CREATE TABLE service (owner TEXT NOT NULL, identity TEXT NOT NULL, created INTEGER NOT NULL) STRICT;
    CREATE TABLE records (kind TEXT NOT NULL, key TEXT NOT NULL, json TEXT NOT NULL, past INTEGER NOT NULL, UNIQUE (kind, key)) STRICT;
    CREATE INDEX present ON records (past) WHERE past = 0;
    CREATE TABLE events (sequence INTEGER PRIMARY KEY, json TEXT NOT NULL) STRICT;";

/// The one writer of a data folder.
pub struct Store {
    connection: Connection,
    folder: PathBuf,
    identity: String,
    created: Time,
    /// The system drops the lock when the process ends, however it ends.
    _lock: File,
}

/// Reads the events on a connection of its own, so that a watcher holds nobody up.
#[derive(Clone)]
pub struct EventLog {
    connection: Arc<Mutex<Connection>>,
    folder: PathBuf,
}

/// Why a data folder cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("the data in {}: {fault}", folder.display())]
pub struct StoreError {
    folder: PathBuf,
    fault: Fault,
}

#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error("another process is using it; stop that one, or give this one its own --data")]
    InUse,
    #[error("it has format {0}, and this cellbid reads up to {FORMAT}; use the newer cellbid that wrote it")]
    Newer(u32),
    #[error("it belongs to {found}; give {wanted} its own --data")]
    OtherOwner { found: String, wanted: String },
    #[error("a record is damaged ({0}); restore the folder from a backup")]
    Damaged(#[from] serde_json::Error),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    Sqlite(#[from] rusqlite::Error),
}

impl Store {
    /// Opens the store of `owner`, such as `cell north`, and creates it at `now` if there is none.
    ///
    /// # Errors
    ///
    /// The folder cannot be written, is in use, is of a newer format, or is another service's.
    pub fn open(folder: &Path, owner: &str, now: Time) -> Result<Self, StoreError> {
        within(folder, || {
            let lock = lock(folder)?;
            let mut connection = Connection::open(folder.join(DATABASE))?;
            let format = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
            if format > FORMAT {
                return Err(Fault::Newer(format));
            }
            // With less than FULL, a power cut can undo a commit that a client has been told of.
            connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")?;
            if format == 0 {
                create(&mut connection, owner, now)?;
            }
            let (found, identity, created): (String, _, _) =
                connection.query_one("SELECT owner, identity, created FROM service", [], |row| row.try_into())?;
            if found != owner {
                return Err(Fault::OtherOwner { found, wanted: owner.to_owned() });
            }
            Ok(Self {
                connection,
                folder: folder.to_owned(),
                identity,
                created: Time::from_micros(created),
                _lock: lock,
            })
        })
    }

    /// A random name that lasts as long as the data.
    pub fn identity(&self) -> &str {
        &self.identity
    }

    pub fn created(&self) -> Time {
        self.created
    }

    /// The latest record of each key that is not past, in the order in which the keys were first written.
    ///
    /// # Errors
    ///
    /// The store cannot be read.
    pub fn records<R: DeserializeOwned>(&self) -> Result<Vec<R>, StoreError> {
        within(&self.folder, || select(&self.connection, "SELECT json FROM records WHERE past = 0 ORDER BY rowid", []))
    }

    /// The latest record of one key, past or not.
    ///
    /// # Errors
    ///
    /// The store cannot be read.
    pub fn record<R: DeserializeOwned>(&self, (kind, key): (&str, String)) -> Result<Option<R>, StoreError> {
        let sql = "SELECT json FROM records WHERE kind = ? AND key = ?";
        within(&self.folder, || Ok(select(&self.connection, sql, params![kind, key])?.pop()))
    }

    /// Writes everything or nothing, and returns once it is on the disk. With nothing to write it costs nothing.
    /// `filing` gives a record's key, and whether it is past.
    ///
    /// # Errors
    ///
    /// Nothing was written.
    pub fn write<R: Serialize>(
        &mut self,
        records: &[R],
        filing: impl Fn(&R) -> ((&'static str, String), bool),
        events: &[Event],
    ) -> Result<(), StoreError> {
        const UPSERT: &str = "INSERT INTO records VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET json = excluded.json, past = excluded.past";
        if records.is_empty() && events.is_empty() {
            return Ok(());
        }
        within(&self.folder, || {
            let transaction = self.connection.transaction()?;
            for record in records {
                let ((kind, key), past) = filing(record);
                transaction.prepare_cached(UPSERT)?.execute(params![
                    kind,
                    key,
                    serde_json::to_string(record)?,
                    past
                ])?;
            }
            for event in events {
                let row = params![event.sequence.cast_signed(), serde_json::to_string(event)?];
                transaction.prepare_cached("INSERT INTO events VALUES (?, ?)")?.execute(row)?;
            }
            Ok(transaction.commit()?)
        })
    }

    /// # Errors
    ///
    /// The store cannot be read.
    pub fn event_log(&self) -> Result<EventLog, StoreError> {
        within(&self.folder, || {
            let connection =
                Connection::open_with_flags(self.folder.join(DATABASE), OpenFlags::SQLITE_OPEN_READ_WRITE)?;
            Ok(EventLog { connection: Arc::new(Mutex::new(connection)), folder: self.folder.clone() })
        })
    }
}

impl EventLog {
    /// The sequence number of the last event, or 0.
    ///
    /// # Errors
    ///
    /// The store cannot be read.
    pub fn latest(&self) -> Result<u64, StoreError> {
        let sql = "SELECT coalesce(max(sequence), 0) FROM events";
        self.read(|connection| Ok(connection.query_one(sql, [], |row| row.get(0).map(i64::cast_unsigned))?))
    }

    /// Up to `most` events that follow the one numbered `sequence`.
    ///
    /// # Errors
    ///
    /// The store cannot be read.
    pub fn after(&self, sequence: u64, most: u32) -> Result<Vec<Event>, StoreError> {
        let sql = "SELECT json FROM events WHERE sequence > ? ORDER BY sequence LIMIT ?";
        self.read(|connection| select(connection, sql, params![i64::try_from(sequence).unwrap_or(i64::MAX), most]))
    }

    fn read<T>(&self, query: impl FnOnce(&Connection) -> Result<T, Fault>) -> Result<T, StoreError> {
        within(&self.folder, || query(&self.connection.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}

fn within<T>(folder: &Path, work: impl FnOnce() -> Result<T, Fault>) -> Result<T, StoreError> {
    work().map_err(|fault| StoreError { folder: folder.to_owned(), fault })
}

fn lock(folder: &Path) -> Result<File, Fault> {
    fs::create_dir_all(folder)?;
    let file = File::create(folder.join("lock"))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Fault::InUse),
        Err(TryLockError::Error(error)) => Err(error.into()),
    }
}

fn create(connection: &mut Connection, owner: &str, now: Time) -> rusqlite::Result<()> {
    let transaction = connection.transaction()?;
    transaction.execute_batch(SCHEMA)?;
    transaction
        .execute("INSERT INTO service VALUES (?, lower(hex(randomblob(8))), ?)", params![owner, now.micros()])?;
    transaction.pragma_update(None, "user_version", FORMAT)?;
    transaction.commit()
}

fn select<T: DeserializeOwned>(connection: &Connection, sql: &str, params: impl Params) -> Result<Vec<T>, Fault> {
    let mut statement = connection.prepare_cached(sql)?;
    let rows = statement.query_map(params, |row| row.get::<_, String>(0))?;
    rows.map(|json| Ok(serde_json::from_str(&json?)?)).collect()
}

#[cfg(test)]
mod tests {
    use common::event::What;

    use super::*;

    type Record = (String, u32);

    fn open(folder: &Path) -> Result<Store, StoreError> {
        Store::open(folder, "a leader", Time::EPOCH)
    }

    fn write(store: &mut Store, records: &[(&str, u32)], sequence: u64) -> Result<(), StoreError> {
        let event = Event { sequence, at: Time::EPOCH, negotiation: None, what: What::Cancelled { job: "a".into() } };
        store.write(records, |record| (("test", record.0.to_owned()), record.1 == 0), &[event])
    }

    #[test]
    fn reopening_gives_the_same_identity_and_the_latest_records_in_their_first_order() {
        let folder = tempfile::tempdir().unwrap();
        let mut store = open(folder.path()).unwrap();
        let identity = store.identity().to_owned();
        write(&mut store, &[("b", 1), ("a", 2)], 1).unwrap();
        write(&mut store, &[("b", 3)], 2).unwrap();
        drop(store);

        let store = Store::open(folder.path(), "a leader", Time::LAST).unwrap();
        assert_eq!((store.identity(), store.created()), (identity.as_str(), Time::EPOCH));
        assert_eq!(store.records::<Record>().unwrap(), [("b".into(), 3), ("a".into(), 2)]);
        assert_eq!(store.event_log().unwrap().after(1, 10).unwrap()[0].sequence, 2);
    }

    #[test]
    fn a_past_record_is_read_only_when_it_is_asked_for() {
        let folder = tempfile::tempdir().unwrap();
        let mut store = open(folder.path()).unwrap();
        write(&mut store, &[("a", 1), ("b", 2)], 1).unwrap();
        write(&mut store, &[("a", 0)], 2).unwrap();
        assert_eq!(store.records::<Record>().unwrap(), [("b".into(), 2)]);
        assert_eq!(store.record::<Record>(("test", "a".into())).unwrap(), Some(("a".into(), 0)));
    }

    #[test]
    fn a_write_that_fails_midway_leaves_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let mut store = open(folder.path()).unwrap();
        write(&mut store, &[], 1).unwrap();
        assert!(write(&mut store, &[("a", 1)], 1).is_err());
        assert_eq!(store.records::<Record>().unwrap(), []);
    }

    #[test]
    fn commits_are_synced_to_the_disk() {
        let folder = tempfile::tempdir().unwrap();
        let sql = "SELECT journal_mode, synchronous FROM pragma_journal_mode, pragma_synchronous";
        let modes: (String, u32) =
            open(folder.path()).unwrap().connection.query_one(sql, [], |row| row.try_into()).unwrap();
        assert_eq!(modes, ("wal".into(), 2));
    }

    #[test]
    fn a_newer_format_is_refused_and_left_untouched() {
        let folder = tempfile::tempdir().unwrap();
        open(folder.path()).unwrap().connection.pragma_update(None, "user_version", FORMAT + 1).unwrap();
        let bytes = || fs::read(folder.path().join(DATABASE)).unwrap();
        let before = bytes();
        assert!(matches!(open(folder.path()), Err(StoreError { fault: Fault::Newer(_), .. })));
        assert!(bytes() == before);
    }

    #[test]
    fn another_services_data_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        open(folder.path()).unwrap();
        let refused = Store::open(folder.path(), "cell north", Time::EPOCH);
        assert!(matches!(refused, Err(StoreError { fault: Fault::OtherOwner { .. }, .. })));
    }
}
