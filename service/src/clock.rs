//! The real clocks, which the state machines never read themselves.

use std::time::Instant;

use common::{Now, Time};
use jiff::Timestamp;

/// Tells a state machine the time.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    started: Instant,
    stands_at: Option<Time>,
}

impl Clock {
    /// The floor follows the system's clock, unless it is told to stand still.
    pub fn new(stands_at: Option<Time>) -> Self {
        Self { started: Instant::now(), stands_at }
    }

    pub fn now(&self) -> Now {
        Now { floor: self.stands_at.unwrap_or_else(|| Timestamp::now().into()), uptime: self.started.elapsed() }
    }
}
