//! The tables in PostgreSQL, which a leader shares with its standby.

use std::cell::Cell;
use std::collections::HashMap;
use std::time::Duration;

use common::Time;
use tokio::runtime::Handle;
use tokio_postgres::Client;
use tokio_postgres::types::{ToSql, Type};

use super::lease::Lease;
use super::{DatabaseUrl, Entry, FORMAT, Fault, Header, Row, Tables, adopt, transaction};
use crate::Shutdown;

/// A key is the users' text. As bytes it may hold a NUL, and as a hash it fits an index however long it is.
const SCHEMA: &str = "
    CREATE TABLE cellbid_service (format bigint NOT NULL, owner text NOT NULL, identity text NOT NULL,
        created bigint NOT NULL, epoch bigint NOT NULL, leased_until timestamptz NOT NULL DEFAULT '-infinity');
    CREATE TABLE cellbid_records (position bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        kind text NOT NULL, key bytea NOT NULL, json text NOT NULL, past boolean NOT NULL);
    CREATE UNIQUE INDEX ON cellbid_records (kind, sha256(key));
    CREATE INDEX ON cellbid_records (position) WHERE NOT past;
    CREATE TABLE cellbid_events (sequence bigint PRIMARY KEY, json text NOT NULL);";

/// A leader that freezes within a transaction must not keep its locks from its standby. And an acknowledged order
/// must be on the disk, whatever the server's own default is.
const SESSION: &str = "
    SET idle_in_transaction_session_timeout = '3s'; SET lock_timeout = '4s'; SET statement_timeout = '20s';
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off';";

const CONNECT_WITHIN: Duration = Duration::from_secs(5);
const ANSWER_WITHIN: Duration = Duration::from_secs(25);
/// A firewall may forget a connection that lies idle, and then drop its packets without a word.
const KEEP_ALIVE_AFTER: Duration = Duration::from_secs(30);
const ACKNOWLEDGE_WITHIN: Duration = Duration::from_secs(5);

pub(super) type Parameters<'a> = [(&'a (dyn ToSql + Sync), Type)];

pub(super) struct Postgres {
    client: Client,
    url: DatabaseUrl,
    runtime: Handle,
    lease: Option<Lease>,
    /// A call has had no answer, and any later one would only wait behind it.
    is_silent: Cell<bool>,
}

impl Postgres {
    pub fn connect(url: &DatabaseUrl, runtime: Handle) -> Result<Self, Fault> {
        let mut config = url.config.clone();
        config.application_name(url.config.get_application_name().unwrap_or("cellbid"));
        config.keepalives_idle(url.config.get_keepalives_idle().min(KEEP_ALIVE_AFTER));
        config.tcp_user_timeout(url.config.get_tcp_user_timeout().copied().unwrap_or(ACKNOWLEDGE_WITHIN));
        let (client, connection) = wait(&runtime, CONNECT_WITHIN, config.connect(url.connector()))?;
        runtime.spawn(connection);
        let tables = Self { client, url: url.clone(), runtime, lease: None, is_silent: Cell::new(false) };
        tables.execute(SESSION).map(|()| tables)
    }

    /// The tables with their lease, unless another leader has it.
    pub fn lease(url: &DatabaseUrl, owner: &str, now: Time, term: &Shutdown) -> Result<Option<(Self, Header)>, Fault> {
        let mut tables = Self::connect(url, Handle::current())?;
        let header =
            transaction(&tables, || tables.wait_for_other_founders().and_then(|()| adopt(&tables, owner, now)))?;
        let Some(lease) = Lease::take(Self::connect(url, Handle::current())?, term)? else { return Ok(None) };
        let header = Header { epoch: lease.epoch.cast_unsigned(), ..header };
        tables.lease = Some(lease);
        Ok(Some((tables, header)))
    }

    /// A leader and its standby may start at the same moment, and only one may create the tables.
    pub fn wait_for_other_founders(&self) -> Result<(), Fault> {
        self.execute("SELECT pg_advisory_xact_lock(hashtext('cellbid'))")
    }

    pub fn query(&self, sql: &str, parameters: &Parameters<'_>) -> Result<Vec<tokio_postgres::Row>, Fault> {
        self.wait(self.client.query_typed(sql, parameters))
    }

    /// After any failure it is unknown what the server has done, so the term ends and the state is read anew.
    fn wait<T>(&self, call: impl Future<Output = Result<T, tokio_postgres::Error>>) -> Result<T, Fault> {
        let answer = if self.is_silent.get() { Err(Fault::Silent) } else { wait(&self.runtime, ANSWER_WITHIN, call) };
        answer.inspect_err(|fault| {
            self.is_silent.set(matches!(fault, Fault::Silent));
            self.lease.iter().for_each(Lease::end_term);
        })
    }
}

fn wait<T>(
    runtime: &Handle,
    patience: Duration,
    call: impl Future<Output = Result<T, tokio_postgres::Error>>,
) -> Result<T, Fault> {
    Ok(runtime.block_on(async { tokio::time::timeout(patience, call).await }).map_err(|_| Fault::Silent)??)
}

impl Tables for Postgres {
    fn execute(&self, sql: &str) -> Result<(), Fault> {
        self.wait(self.client.batch_execute(sql))
    }

    fn header(&self) -> Result<Option<Header>, Fault> {
        if self.query("SELECT WHERE to_regclass('cellbid_service') IS NOT NULL", &[])?.is_empty() {
            return Ok(None);
        }
        let row = self.query("SELECT * FROM cellbid_service", &[])?.pop().ok_or(Fault::Empty)?;
        match u32::try_from(row.try_get::<_, i64>("format")?).unwrap_or(u32::MAX) {
            format if format > FORMAT => Err(Fault::Newer(format)),
            _ => Ok(Some(Header {
                owner: row.try_get("owner")?,
                identity: row.try_get("identity")?,
                created: Time::from_micros(row.try_get("created")?),
                epoch: row.try_get::<_, i64>("epoch")?.cast_unsigned(),
            })),
        }
    }

    fn create(&self, Header { owner, identity, created, epoch }: &Header) -> Result<(), Fault> {
        self.execute(SCHEMA)?;
        let (created, epoch) = (created.micros(), epoch.cast_signed());
        let values: &Parameters<'_> =
            &[(owner, Type::TEXT), (identity, Type::TEXT), (&created, Type::INT8), (&epoch, Type::INT8)];
        self.query(&format!("INSERT INTO cellbid_service VALUES ({FORMAT}, $1, $2, $3, $4)"), values).map(drop)
    }

    fn rows(&self, past: Option<bool>, after: i64, most: u32) -> Result<Vec<(i64, Row)>, Fault> {
        let only = past.map(|past| format!("past = {past} AND")).unwrap_or_default();
        let sql =
            format!("SELECT * FROM cellbid_records WHERE {only} position > {after} ORDER BY position LIMIT {most}");
        let read = |row: tokio_postgres::Row| {
            let (kind, key) = (row.try_get("kind")?, String::from_utf8_lossy(row.try_get("key")?).into_owned());
            Ok((row.try_get("position")?, Row { kind, key, json: row.try_get("json")?, past: row.try_get("past")? }))
        };
        self.query(&sql, &[])?.into_iter().map(read).collect()
    }

    fn json_of(&self, kind: &str, key: &str) -> Result<Option<String>, Fault> {
        let sql = "SELECT json FROM cellbid_records WHERE kind = $1 AND sha256(key) = sha256($2)";
        let row = self.query(sql, &[(&kind, Type::TEXT), (&key.as_bytes(), Type::BYTEA)])?.pop();
        Ok(row.map(|row| row.try_get(0)).transpose()?)
    }

    fn events(&self, after: i64, most: u32) -> Result<Vec<Entry>, Fault> {
        let sql = format!("SELECT sequence, json FROM cellbid_events WHERE sequence > {after} ORDER BY 1 LIMIT {most}");
        self.query(&sql, &[])?.iter().map(|row| Ok((row.try_get(0)?, row.try_get(1)?))).collect()
    }

    fn last_event(&self) -> Result<i64, Fault> {
        let row = self.query("SELECT coalesce(max(sequence), 0) FROM cellbid_events", &[])?.pop();
        Ok(row.ok_or(Fault::Empty)?.try_get(0)?)
    }

    fn put(&self, rows: &[Row], events: &[Entry]) -> Result<(), Fault> {
        const UPSERT: &str = "INSERT INTO cellbid_records (kind, key, json, past) SELECT * FROM unnest($1, $2, $3, $4)
            ON CONFLICT (kind, sha256(key)) DO UPDATE SET json = excluded.json, past = excluded.past";
        for rows in latest_of_each_key(rows).chunks(super::ROWS_AT_ONCE as usize) {
            let (kinds, keys): (Vec<_>, Vec<_>) = rows.iter().map(|row| (&row.kind, row.key.as_bytes())).unzip();
            let (jsons, pasts): (Vec<_>, Vec<_>) = rows.iter().map(|row| (&row.json, row.past)).unzip();
            let columns: &Parameters<'_> = &[
                (&kinds, Type::TEXT_ARRAY),
                (&keys, Type::BYTEA_ARRAY),
                (&jsons, Type::TEXT_ARRAY),
                (&pasts, Type::BOOL_ARRAY),
            ];
            self.query(UPSERT, columns)?;
        }
        if !events.is_empty() {
            let (sequences, jsons): (Vec<i64>, Vec<&str>) =
                events.iter().map(|(sequence, json)| (*sequence, json.as_str())).unzip();
            let columns: &Parameters<'_> = &[(&sequences, Type::INT8_ARRAY), (&jsons, Type::TEXT_ARRAY)];
            self.query("INSERT INTO cellbid_events SELECT * FROM unnest($1, $2)", columns)?;
        }
        // The fence. It locks the lease until the commit, so no takeover can come between the two.
        self.lease.as_ref().map_or(Ok(()), |lease| lease.renew(self))
    }

    fn another_connection(&self) -> Result<Box<dyn Tables>, Fault> {
        Ok(Box::new(Self::connect(&self.url, self.runtime.clone())?))
    }
}

/// One statement may not write a key twice.
fn latest_of_each_key(rows: &[Row]) -> Vec<&Row> {
    let mut latest: HashMap<_, _> = rows.iter().map(|row| ((&row.kind, &row.key), row)).collect();
    rows.iter().filter_map(|row| latest.remove(&(&row.kind, &row.key))).collect()
}
