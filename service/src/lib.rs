//! What Cellbid's leader and cell services share: settings, logging, the store, serving gRPC and shutting down.

mod address;
mod clock;
mod drive;
pub mod json;
pub mod logging;
mod page;
mod relay;
mod serve;
pub mod settings;
mod shutdown;
mod store;

pub use address::{Address, AddressError, Unreachable};
pub use clock::Clock;
pub use drive::{Driver, Inbox, Running, Waiting};
pub use page::Page;
pub use relay::relay;
pub use serve::{Listener, ServeError};
pub use shutdown::Shutdown;
pub use store::{EventLog, Store, StoreError};
