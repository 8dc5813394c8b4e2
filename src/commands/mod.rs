//! One module for each command: its flags, and what it does with them.

mod cancel;
mod cell;
mod change;
mod check;
mod demo;
mod explain;
mod floor;
mod init;
mod leader;
mod order;
mod plan;
mod retire;
mod searching;
mod serving;
mod simulate;
mod status;
mod watch;

pub use self::cancel::Cancel;
pub use self::cell::Cell;
pub use self::change::Change;
pub use self::check::Check;
pub use self::demo::Demo;
pub use self::explain::Explain;
pub use self::floor::Floor;
pub use self::init::Init;
pub use self::leader::Leader;
pub use self::order::{Quote, Submit};
pub use self::plan::Plan;
pub use self::retire::Retire;
pub use self::serving::LISTENING;
pub use self::simulate::Simulate;
pub use self::status::Status;
pub use self::watch::Watch;
