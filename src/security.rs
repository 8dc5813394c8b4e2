//! The flags by which every command that listens or dials protects its connections.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{ArgAction, Args};
use service::{Address, Credentials, Security};

use crate::exit::bad_input;

#[derive(Args, Clone, Default)]
pub struct Tls {
    /// A folder with ca.crt, tls.crt and tls.key, as `cellbid certs` makes them
    #[arg(long, global = true, value_name = "DIR", help_heading = "Access")]
    tls: Option<PathBuf>,
    /// Allow addresses beyond loopback with no TLS and no authentication
    #[arg(long, global = true, value_name = "BOOL", action = ArgAction::Set, default_value_t = false)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true", help_heading = "Access")]
    insecure: bool,
}

impl Tls {
    pub fn security(&self) -> Result<Security> {
        let credentials = self.tls.as_deref().map(Credentials::read).transpose().map_err(bad_input)?;
        Ok(Security { credentials, insecure: self.insecure })
    }

    pub fn secure(&self, address: &Address) -> Result<Address> {
        address.secured(&self.security()?).map_err(bad_input)
    }

    /// The same, with another folder of certificates.
    pub fn with(&self, folder: &Path) -> Self {
        Self { tls: Some(folder.to_owned()), ..*self }
    }
}
