//! Why a store cannot be used.

use std::error::Error;

use rusqlite::ErrorCode;
use tokio_postgres::error::DbError;

use super::FORMAT;

/// Why a data folder or a database cannot be used. It never quotes a password.
#[derive(Debug, thiserror::Error)]
#[error("the data in {place}: {fault}")]
pub struct StoreError {
    pub(super) place: String,
    pub(super) fault: Fault,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("another process is using it; stop that one, or give this one its own --data")]
    InUse,
    #[error("it has format {0}, and this cellbid reads up to {FORMAT}; use the newer cellbid that wrote it")]
    Newer(u32),
    #[error("it belongs to {found}; give {wanted} its own --data")]
    OtherOwner { found: String, wanted: String },
    #[error("it has moved to {0}; use that place, or if no service ever ran there, delete the file `moved` here")]
    Moved(String),
    #[error("there is nothing of Cellbid's there; check the name")]
    Empty,
    #[error("it is not empty, and nothing is ever overwritten; move it away, or choose another place")]
    Occupied,
    #[error("a record is damaged ({0}); restore it from a backup")]
    Damaged(#[from] serde_json::Error),
    #[error("another leader has taken over")]
    Deposed,
    #[error("the database does not answer")]
    Silent,
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("{}{}", .0, remedy(.0))]
    Sqlite(#[from] rusqlite::Error),
    #[error("{}", in_words(.0))]
    Postgres(#[from] tokio_postgres::Error),
}

impl StoreError {
    /// Whether waiting may mend it, as it does for a database that is starting or out of reach.
    pub fn may_pass(&self) -> bool {
        // The classes of a refused login, a missing database or schema, and a missing right.
        let is_misconfigured =
            |error: &DbError| ["28", "3D", "3F", "42"].iter().any(|c| error.code().code().starts_with(c));
        match &self.fault {
            Fault::Deposed | Fault::Silent => true,
            Fault::Postgres(error) => !error.as_db_error().is_some_and(is_misconfigured),
            _ => false,
        }
    }
}

fn remedy(error: &rusqlite::Error) -> &'static str {
    match error.sqlite_error_code() {
        Some(ErrorCode::NotADatabase) => "; check the name",
        Some(ErrorCode::DatabaseCorrupt) => "; restore it from a backup",
        Some(ErrorCode::DiskFull) => "; make room",
        _ => "",
    }
}

/// The driver's own message is only "db error" or the like.
fn in_words(error: &tokio_postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(refusal), _) => refusal.message().to_owned(),
        (None, Some(cause)) => format!("{error}: {cause}"),
        (None, None) => error.to_string(),
    }
}
