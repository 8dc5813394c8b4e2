//! What Cellbid's leader and cell services share: settings, logging, the store, access, serving and shutting down.
//!
//! This crate is part of the insides of the `cellbid` binary. It has no stable Rust interface.

mod access;
mod address;
mod clock;
mod drive;
pub mod json;
mod listen;
pub mod logging;
mod page;
mod quota;
mod relay;
mod retry;
mod serve;
pub mod settings;
mod shutdown;
mod store;
pub mod web;

pub use access::{AccessError, Authority, Caller, Credentials, Member, Party, Role, Security, fingerprint};
pub use address::{Address, AddressError, Unreachable, why_cut_off};
pub use clock::Clock;
pub use drive::{Driver, Inbox, Running, Waiting};
pub use listen::Listener;
pub use page::Page;
pub use quota::Quota;
pub use relay::{Turn, outbox, relay};
pub use retry::retry_soon;
pub use serve::{Front, Ports, ServeError};
pub use shutdown::Shutdown;
pub use store::{Copied, DatabaseUrl, EventLog, LEADER, Place, Store, StoreError, UrlError, backup, restore};
