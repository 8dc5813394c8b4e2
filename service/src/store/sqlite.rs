//! The tables in an embedded SQLite file.

use std::fs;
use std::path::{Path, PathBuf};

use common::Time;
use rusqlite::{Connection, OpenFlags, OptionalExtension, Params, params};

use super::lock::Lock;
use super::{Entry, FORMAT, Fault, Header, Row, Tables, transaction};

pub(super) const DATABASE: &str = "cellbid.sqlite";
/// Left in a folder whose service has gone elsewhere, so that a forgotten unit does not start a second one.
pub(super) const MOVED: &str = "moved";

const SCHEMA: &str = "
    CREATE TABLE service (owner TEXT NOT NULL, identity TEXT NOT NULL, created INTEGER NOT NULL, epoch INTEGER NOT NULL) STRICT;
    CREATE TABLE records (kind TEXT NOT NULL, key TEXT NOT NULL, json TEXT NOT NULL, past INTEGER NOT NULL, UNIQUE (kind, key)) STRICT;
    CREATE INDEX present ON records (past) WHERE past = 0;
    CREATE TABLE events (sequence INTEGER PRIMARY KEY, json TEXT NOT NULL) STRICT;";

/// What takes each format to the next, from format 1 on.
const MIGRATIONS: [&str; FORMAT as usize - 1] = ["ALTER TABLE service ADD COLUMN epoch INTEGER NOT NULL DEFAULT 1"];

pub(super) struct Sqlite {
    connection: Connection,
    file: PathBuf,
    /// Last, so that it outlives the connection.
    _lock: Option<Lock>,
}

impl Sqlite {
    /// The database of a data folder, locked against other writers and brought up to the present format.
    pub fn own(folder: &Path) -> Result<Self, Fault> {
        fs::create_dir_all(folder)?;
        let lock = Lock::take(folder)?;
        has_not_moved(folder)?;
        let tables = Self { _lock: Some(lock), ..Self::create(&folder.join(DATABASE))? };
        let format = tables.format()?;
        // With less than FULL, a power cut can undo a commit that a client has been told of.
        tables.execute("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")?;
        if (1..FORMAT).contains(&format) {
            let steps = MIGRATIONS[format as usize - 1..].join(";");
            transaction(&tables, || tables.execute(&format!("{steps}; PRAGMA user_version = {FORMAT}")))?;
        }
        Ok(tables)
    }

    pub fn create(file: &Path) -> Result<Self, Fault> {
        Ok(Self { connection: Connection::open(file)?, file: file.to_owned(), _lock: None })
    }

    /// For reading beside its writer, if it has one.
    pub fn visit(file: &Path) -> Result<Self, Fault> {
        if !file.try_exists()? {
            return Err(Fault::Empty);
        }
        let connection = Connection::open_with_flags(file, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        Ok(Self { connection, file: file.to_owned(), _lock: None })
    }

    fn format(&self) -> Result<u32, Fault> {
        let format = self.connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
        if format > FORMAT { Err(Fault::Newer(format)) } else { Ok(format) }
    }

    fn select<T>(&self, sql: &str, params: impl Params) -> Result<Vec<T>, Fault>
    where
        T: for<'a> TryFrom<&'a rusqlite::Row<'a>, Error = rusqlite::Error>,
    {
        let mut statement = self.connection.prepare_cached(sql)?;
        Ok(statement.query_map(params, |row| T::try_from(row))?.collect::<Result<_, _>>()?)
    }
}

pub(super) fn has_not_moved(folder: &Path) -> Result<(), Fault> {
    fs::read_to_string(folder.join(MOVED)).map_or(Ok(()), |place| Err(Fault::Moved(place)))
}

impl Tables for Sqlite {
    fn execute(&self, sql: &str) -> Result<(), Fault> {
        Ok(self.connection.execute_batch(sql)?)
    }

    fn header(&self) -> Result<Option<Header>, Fault> {
        let sql = match self.format()? {
            0 => return Ok(None),
            1 => "SELECT owner, identity, created, 1 FROM service",
            _ => "SELECT owner, identity, created, epoch FROM service",
        };
        let (owner, identity, created, epoch) = self.connection.query_one(sql, [], |row| row.try_into())?;
        Ok(Some(Header { owner, identity, created: Time::from_micros(created), epoch: i64::cast_unsigned(epoch) }))
    }

    fn create(&self, Header { owner, identity, created, epoch }: &Header) -> Result<(), Fault> {
        self.execute(&format!("{SCHEMA} PRAGMA user_version = {FORMAT}"))?;
        let row = params![owner, identity, created.micros(), epoch.cast_signed()];
        Ok(self.connection.execute("INSERT INTO service VALUES (?, ?, ?, ?)", row).map(drop)?)
    }

    fn rows(&self, past: Option<bool>, after: i64, most: u32) -> Result<Vec<(i64, Row)>, Fault> {
        // Spelt out, so that the index of the present rows is used.
        let only = past.map(|past| format!("past = {} AND", u8::from(past))).unwrap_or_default();
        let sql =
            format!("SELECT rowid, kind, key, json, past FROM records WHERE {only} rowid > ? ORDER BY rowid LIMIT ?");
        let rows = self.select(&sql, params![after, most])?;
        Ok(rows
            .into_iter()
            .map(|(position, kind, key, json, past)| (position, Row { kind, key, json, past }))
            .collect())
    }

    fn json_of(&self, kind: &str, key: &str) -> Result<Option<String>, Fault> {
        let mut statement = self.connection.prepare_cached("SELECT json FROM records WHERE kind = ? AND key = ?")?;
        Ok(statement.query_one([kind, key], |row| row.get(0)).optional()?)
    }

    fn events(&self, after: i64, most: u32) -> Result<Vec<Entry>, Fault> {
        self.select(
            "SELECT sequence, json FROM events WHERE sequence > ? ORDER BY sequence LIMIT ?",
            params![after, most],
        )
    }

    fn last_event(&self) -> Result<i64, Fault> {
        Ok(self.connection.query_one("SELECT coalesce(max(sequence), 0) FROM events", [], |row| row.get(0))?)
    }

    fn put(&self, rows: &[Row], events: &[Entry]) -> Result<(), Fault> {
        const UPSERT: &str = "INSERT INTO records VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET json = excluded.json, past = excluded.past";
        for Row { kind, key, json, past } in rows {
            self.connection.prepare_cached(UPSERT)?.execute(params![kind, key, json, past])?;
        }
        for (sequence, json) in events {
            self.connection.prepare_cached("INSERT INTO events VALUES (?, ?)")?.execute(params![sequence, json])?;
        }
        Ok(())
    }

    fn another_connection(&self) -> Result<Box<dyn Tables>, Fault> {
        Ok(Box::new(Self::visit(&self.file)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commits_are_synced_to_the_disk() {
        let folder = tempfile::tempdir().unwrap();
        let sql = "SELECT journal_mode, synchronous FROM pragma_journal_mode, pragma_synchronous";
        let modes: Vec<(String, u32)> = Sqlite::own(folder.path()).unwrap().select(sql, []).unwrap();
        assert_eq!(modes, [("wal".into(), 2)]);
    }
}
