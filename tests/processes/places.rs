//! The two places for a leader's state, and the macro by which one test runs on both.
//!
//! The tests on PostgreSQL are ignored unless they are asked for. `TEST_DATABASE_URL` then names a server, on which
//! each makes a database of its own.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use service::DatabaseUrl;
use tokio_postgres::{NoTls, SimpleQueryMessage};

use crate::rig::Rig;

#[derive(Clone, Copy)]
pub enum Engine {
    Sqlite,
    Postgres,
}

pub enum Place {
    Folder(PathBuf),
    /// It is dropped with this.
    Database {
        url: String,
        name: String,
    },
}

/// Makes two tests of each function that takes an [`Engine`].
macro_rules! on_both_stores {
    ($($test:ident),* $(,)?) => {
        mod sqlite {$(
            #[test]
            fn $test() {
                super::$test($crate::places::Engine::Sqlite);
            }
        )*}

        mod postgres {$(
            #[test]
            #[ignore = "needs TEST_DATABASE_URL"]
            fn $test() {
                super::$test($crate::places::Engine::Postgres);
            }
        )*}
    };
}
pub(crate) use on_both_stores;

impl Engine {
    /// An empty place.
    pub fn place(self, rig: &Rig) -> Place {
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let name = format!("cellbid_test_{}_{}", std::process::id(), MADE.fetch_add(1, Ordering::Relaxed));
        match self {
            Self::Sqlite => Place::Folder(rig.path(&name)),
            Self::Postgres => {
                run(&server(), &format!("CREATE DATABASE {name}"));
                Place::Database { url: format!("{}/{name}", server().rsplit_once('/').unwrap().0), name }
            }
        }
    }
}

impl Place {
    pub fn flag(&self) -> String {
        match self {
            Self::Folder(folder) => format!("--data {}", folder.display()),
            Self::Database { url, .. } => format!("--database-url {url}"),
        }
    }

    pub fn for_a_store(&self) -> service::Place {
        match self {
            Self::Folder(folder) => service::Place::Folder(folder.clone()),
            Self::Database { url, .. } => service::Place::Database(Box::new(DatabaseUrl::new(url, None).unwrap())),
        }
    }

    /// Runs whichever SQL is for this place.
    pub fn execute(&self, on_sqlite: &str, on_postgres: &str) {
        match self {
            Self::Folder(folder) => {
                rusqlite::Connection::open(folder.join("cellbid.sqlite")).unwrap().execute_batch(on_sqlite).unwrap();
            }
            Self::Database { url, .. } => drop(run(url, on_postgres)),
        }
    }

    /// Has a database drop and refuse all connections, or take them again.
    pub fn set_reachable(&self, reachable: bool) {
        let Self::Database { name, .. } = self else { panic!("a folder is always there") };
        run(&server(), &format!("ALTER DATABASE {name} ALLOW_CONNECTIONS {reachable}"));
        let connections = format!("pg_stat_activity WHERE datname = '{name}' AND NOT {reachable}");
        run(&server(), &format!("SELECT pg_terminate_backend(pid) FROM {connections}"));
    }

    /// All that is stored, to be compared.
    pub fn contents(&self) -> Vec<u8> {
        match self {
            Self::Folder(folder) => std::fs::read(folder.join("cellbid.sqlite")).unwrap(),
            Self::Database { url, .. } => {
                let dump = |table| run(url, &format!("SELECT t::text FROM cellbid_{table} t ORDER BY 1")).join("\n");
                ["service", "records", "events"].map(dump).concat().into_bytes()
            }
        }
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        if let Self::Database { name, .. } = self {
            run(&server(), &format!("DROP DATABASE {name} WITH (FORCE)"));
        }
    }
}

fn server() -> String {
    std::env::var("TEST_DATABASE_URL")
        .expect("TEST_DATABASE_URL, such as postgres://USER:PASSWORD@127.0.0.1:5432/postgres")
}

/// The first column of the answer. It has a thread of its own, since its caller may be within a runtime.
fn run(url: &str, sql: &str) -> Vec<String> {
    let ask = async {
        let (client, connection) = tokio_postgres::connect(url, NoTls).await.unwrap();
        tokio::spawn(connection);
        let first = |message| match message {
            SimpleQueryMessage::Row(row) => row.get(0).map(str::to_owned),
            _ => None,
        };
        client.simple_query(sql).await.unwrap().into_iter().filter_map(first).collect()
    };
    let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    thread::scope(|scope| scope.spawn(|| runtime().block_on(ask)).join().unwrap())
}
