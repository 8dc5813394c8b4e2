//! The right to write to a shared database, which passes to a standby when its holder stops renewing it.
//!
//! Time only decides when it passes. Safety rests on the epoch, which every write checks within its transaction.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::postgres::Postgres;
use super::{Fault, Tables};
use crate::Shutdown;

/// By the database's clock, so that the leaders' clocks need not agree.
const UNTIL: &str = "clock_timestamp() + interval '4 seconds'";
const RENEW_EVERY: Duration = Duration::from_millis(500);

/// It is renewed on a thread and a connection of its own, and given up when it is dropped.
pub(super) struct Lease {
    pub epoch: i64,
    term: Shutdown,
    keeper: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Lease {
    /// An epoch is never below the time, and so rises even if the database has been set back to a backup.
    pub fn take(connection: Postgres, term: &Shutdown) -> Result<Option<Self>, Fault> {
        let sql = format!(
            "UPDATE cellbid_service SET leased_until = {UNTIL},
                epoch = greatest(epoch + 1, (extract(epoch FROM clock_timestamp()) * 1000)::bigint)
             WHERE leased_until < clock_timestamp() RETURNING epoch"
        );
        let Some(row) = connection.query(&sql, &[])?.pop() else { return Ok(None) };
        let (epoch, (stop, stopped)) = (row.try_get(0)?, mpsc::channel());
        if let Err(fault) = evict_writers(&connection, epoch) {
            tracing::warn!("the last leader may still hold locks: {fault}");
        }
        let kept = Self { epoch, term: term.clone(), keeper: None };
        let keeper = thread::spawn(move || {
            while stopped.recv_timeout(RENEW_EVERY) == Err(RecvTimeoutError::Timeout) {
                // A writer that is stuck must not keep the lease from its standby.
                if !kept.term.has_begun()
                    && let Err(fault) = kept.renew(&connection)
                {
                    tracing::warn!("the lease is lost: {fault}");
                    return kept.end_term();
                }
            }
            let _ = extend(&connection, epoch, "'-infinity'");
        });
        Ok(Some(Self { epoch, term: term.clone(), keeper: Some((stop, keeper)) }))
    }

    pub fn renew(&self, connection: &Postgres) -> Result<(), Fault> {
        extend(connection, self.epoch, UNTIL).inspect_err(|_| self.end_term())
    }

    pub fn end_term(&self) {
        self.term.begin();
    }
}

/// No timeout of the server's ends a session whose leader froze or vanished halfway through sending a statement.
fn evict_writers(connection: &Postgres, epoch: i64) -> Result<(), Fault> {
    let sql = format!(
        "SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_database ON oid = database, cellbid_service
         WHERE datname = current_database() AND relation IN ('cellbid_records'::regclass, 'cellbid_events'::regclass)
            AND mode = 'RowExclusiveLock' AND epoch = {epoch}"
    );
    connection.execute(&sql)
}

fn extend(connection: &Postgres, epoch: i64, until: &str) -> Result<(), Fault> {
    let sql = format!("UPDATE cellbid_service SET leased_until = {until} WHERE epoch = {epoch} RETURNING epoch");
    connection.query(&sql, &[])?.pop().map(drop).ok_or(Fault::Deposed)
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some((stop, keeper)) = self.keeper.take() {
            drop(stop);
            let _ = keeper.join();
        }
    }
}
