//! The flag that puts a leader's state in PostgreSQL.

use std::path::Path;

use anyhow::Result;
use clap::Args;
use service::{DatabaseUrl, Place};

use crate::exit::bad_input;

#[derive(Args)]
pub struct Database {
    /// A leader's PostgreSQL database, in place of --data. The password may also be in PGPASSWORD
    #[arg(long, value_name = "URL", hide_default_value = true)]
    // It is read as plain text, since clap would quote a faulty one with its password.
    database_url: Option<String>,
}

impl Database {
    /// The database, or else the folder.
    pub fn or(&self, folder: &Path) -> Result<Place> {
        let Some(url) = &self.database_url else { return Ok(Place::Folder(folder.to_owned())) };
        Ok(Place::Database(Box::new(DatabaseUrl::new(url, std::env::var("PGPASSWORD").ok()).map_err(bad_input)?)))
    }
}
