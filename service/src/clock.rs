//! The real clocks, which the state machines never read themselves.

use std::time::{Duration, Instant};

use common::{Length, Now, Time};
use jiff::Timestamp;

/// Tells a state machine the time.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    started: Instant,
    from: Time,
    speed: u32,
}

impl Clock {
    /// The floor's clock showed the system's time at `from`, and has run `speed` times as fast since. Services with
    /// the same two values agree on the time, across restarts too.
    pub fn new(from: Time, speed: u32) -> Self {
        Self { started: Instant::now(), from, speed }
    }

    pub fn now(&self) -> Now {
        let floor = self.from + (Time::from(Timestamp::now()) - self.from).times(self.speed.into());
        Now { floor, speed: self.speed, uptime: self.started.elapsed() }
    }

    /// The uptime at which the floor's clock will show `time`, if it ever will.
    pub(crate) fn uptime_at(&self, time: Time) -> Option<Duration> {
        let (now, wait) = (self.now(), |length: Length| length.micros().unsigned_abs().div_ceil(self.speed.into()));
        (!now.stands_still()).then(|| now.uptime + Duration::from_micros(wait(time.past(now.floor))))
    }
}
