//! Backups, which are SQLite files whichever database they come from, and restores into either.

use std::fs;
use std::path::Path;

use jiff::Timestamp;
use tokio::runtime::Handle;

use super::lock::Lock;
use super::postgres::Postgres;
use super::sqlite::{DATABASE, MOVED, Sqlite, has_not_moved};
use super::{Fault, Header, LEADER, Place, ROWS_AT_ONCE, Row, StoreError, Tables, each_page, transaction};

/// What a backup or a restore has copied.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Copied {
    /// Such as `a leader`.
    pub owner: String,
    pub records: usize,
    pub events: usize,
}

/// Writes the state at `place`, as it is at one moment, to a new `file`. Its service may go on working.
///
/// # Errors
///
/// There is no state, or the file exists or cannot be written. No part of a backup is left under its name.
pub fn backup(place: &Place, file: &Path) -> Result<Copied, StoreError> {
    let (source, header) = place.doing(|| match place {
        Place::Folder(folder) => snapshot_of(folder),
        Place::Database(url) => snapshot(
            Postgres::connect(url, Handle::current())?,
            "SET idle_in_transaction_session_timeout = 0; BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
        ),
    })?;
    Place::Folder(file.to_owned()).doing(|| {
        if file.try_exists()? {
            return Err(Fault::Occupied);
        }
        let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let draft = tempfile::NamedTempFile::new_in(folder)?.into_temp_path();
        let target = Sqlite::create(&draft)?;
        let copied = transaction(&target, || copy(&*source, &target, header))?;
        drop(target);
        draft.persist_noclobber(file).map_err(|failure| failure.error)?;
        Ok(copied)
    })
}

/// Fills an empty `place` from a backup, or moves there the data folder of a service that has stopped. The service that
/// starts on it outranks any other of its identity, and compares its state with its peers' before it trusts it.
///
/// # Errors
///
/// The source is no backup or is in use, or the place is not empty. Nothing has changed.
pub fn restore(from: &Path, place: &Place) -> Result<Copied, StoreError> {
    let ((source, header), _lock) = Place::Folder(from.to_owned()).doing(|| match from.is_dir() {
        true => Ok((snapshot_of(from)?, Some(Lock::take(from)?))),
        false => Ok((snapshot(Sqlite::visit(from)?, "BEGIN")?, None)),
    })?;
    // Cells may have seen epochs that the backup has not, but none that lies in the future.
    let epoch = (header.epoch + 1).max(Timestamp::now().as_millisecond().unsigned_abs());
    let fill = |target: &dyn Tables| {
        if target.header()?.is_some() {
            return Err(Fault::Occupied);
        }
        let copied = copy(&*source, target, Header { epoch, ..header.clone() })?;
        // A leader must know that it has been set back. Of a cell, its leaders find that out.
        let mark =
            Row { kind: "restored".into(), key: String::new(), json: r#"{"restored":true}"#.into(), past: false };
        target.put(&Vec::from_iter((header.owner == LEADER).then_some(mark)), &[]).map(|()| copied)
    };
    let copied = place.doing(|| match place {
        Place::Folder(folder) => {
            fs::create_dir_all(folder)?;
            let (_lock, target) = (Lock::take(folder)?, Sqlite::create(&folder.join(DATABASE))?);
            transaction(&target, || fill(&target))
        }
        Place::Database(url) => {
            let target = Postgres::connect(url, Handle::current())?;
            target.execute("SET idle_in_transaction_session_timeout = 0")?;
            transaction(&target, || target.wait_for_other_founders().and_then(|()| fill(&target)))
        }
    })?;
    if from.is_dir() {
        Place::Folder(from.to_owned()).doing(|| Ok(fs::write(from.join(MOVED), place.to_string())?))?;
    }
    Ok(copied)
}

/// A folder that its service has left lacks all that came since, and must not pass for the present state.
fn snapshot_of(folder: &Path) -> Result<(Box<dyn Tables>, Header), Fault> {
    has_not_moved(folder)?;
    snapshot(Sqlite::visit(&folder.join(DATABASE))?, "BEGIN")
}

/// The tables within a transaction that sees no later write.
fn snapshot(tables: impl Tables + 'static, begin: &str) -> Result<(Box<dyn Tables>, Header), Fault> {
    tables.execute(begin)?;
    let header = tables.header()?.ok_or(Fault::Empty)?;
    Ok((Box::new(tables), header))
}

fn copy(source: &dyn Tables, target: &dyn Tables, header: Header) -> Result<Copied, Fault> {
    target.create(&header)?;
    let mut copied = Copied { owner: header.owner, records: 0, events: 0 };
    let rows = |after| source.rows(None, after, ROWS_AT_ONCE);
    each_page(rows, |rows| target.put(&rows, &[]).map(|()| copied.records += rows.len()))?;
    let events = |after| Ok(source.events(after, ROWS_AT_ONCE)?.into_iter().map(|entry| (entry.0, entry)).collect());
    each_page(events, |events| target.put(&[], &events).map(|()| copied.events += events.len()))?;
    Ok(copied)
}
