//! One module for each command: its flags, and what it does with them.

mod cancel;
mod cell;
mod check;
mod demo;
mod explain;
mod init;
mod leader;
mod order;
mod plan;
mod serving;
mod status;
mod watch;

pub use self::cancel::Cancel;
pub use self::cell::Cell;
pub use self::check::Check;
pub use self::demo::Demo;
pub use self::explain::Explain;
pub use self::init::Init;
pub use self::leader::Leader;
pub use self::order::{Quote, Submit};
pub use self::plan::Plan;
pub use self::serving::LISTENING;
pub use self::status::Status;
pub use self::watch::Watch;
