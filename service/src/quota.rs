//! How much one caller may ask of a port.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A caller that has been quiet may make so many seconds' worth of calls at once.
const BURST: Duration = Duration::from_secs(2);
/// One host beyond loopback gets at most this part of the connections.
const SHARE_OF_A_HOST: usize = 4;
const FORGET_FROM: usize = 4096;

/// The limits of one port.
#[derive(Clone, Copy, Debug)]
pub struct Quota {
    pub connections: usize,
    /// For each name, and for each host that gives none.
    pub calls_a_second: u32,
}

impl Default for Quota {
    fn default() -> Self {
        Self { connections: 1024, calls_a_second: 1000 }
    }
}

/// A token bucket, kept as the time at which it will be full again.
#[derive(Debug)]
pub(crate) struct Bucket {
    full_at: Instant,
}

impl Bucket {
    pub fn new(now: Instant) -> Self {
        Self { full_at: now }
    }

    /// Takes a turn, or says how long it is until the next.
    pub fn take(&mut self, now: Instant, a_second: u32) -> Result<(), Duration> {
        let full_at = self.full_at.max(now) + Duration::from_secs(1) / a_second.max(1);
        match (full_at - now).saturating_sub(BURST) {
            Duration::ZERO => self.full_at = full_at,
            wait => return Err(wait),
        }
        Ok(())
    }
}

/// What the callers of a port have used.
#[derive(Debug)]
pub(crate) struct Meter {
    pub quota: Quota,
    connections: Mutex<HashMap<IpAddr, usize>>,
    calls: Mutex<HashMap<Result<String, IpAddr>, Bucket>>,
}

/// A place for one connection, which is free again when this is dropped.
pub(crate) struct Seat {
    meter: Arc<Meter>,
    pub host: IpAddr,
}

impl Meter {
    pub fn new(quota: Quota) -> Arc<Self> {
        Arc::new(Self { quota, connections: Mutex::default(), calls: Mutex::default() })
    }

    pub fn seat(self: &Arc<Self>, host: IpAddr) -> Option<Seat> {
        let (mut taken, all) = (locked(&self.connections), self.quota.connections);
        let share = if host.is_loopback() { all } else { all.div_ceil(SHARE_OF_A_HOST) };
        (taken.values().sum::<usize>() < all && taken.get(&host).is_none_or(|&own| own < share)).then(|| {
            *taken.entry(host).or_default() += 1;
            Seat { meter: Arc::clone(self), host }
        })
    }

    pub fn may_call(&self, now: Instant, name: Option<&str>, host: IpAddr) -> bool {
        let mut buckets = locked(&self.calls);
        if buckets.len() >= FORGET_FROM {
            buckets.retain(|_, bucket| bucket.full_at > now);
        }
        let bucket = buckets.entry(name.map(str::to_owned).ok_or(host)).or_insert(Bucket::new(now));
        bucket.take(now, self.quota.calls_a_second).is_ok()
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        locked(&self.meter.connections).retain(|&host, count| {
            *count -= usize::from(host == self.host);
            *count > 0
        });
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn host(last: u8) -> IpAddr {
        [192, 0, 2, last].into()
    }

    #[test]
    fn a_caller_gets_a_burst_and_then_its_rate_and_takes_nothing_from_others() {
        let (meter, start) = (Meter::new(Quota { calls_a_second: 10, ..Quota::default() }), Instant::now());
        let calls =
            |at, name| (0..100).filter(|_| meter.may_call(start + Duration::from_secs(at), name, host(1))).count();
        assert_eq!(
            [calls(0, Some("erp")), calls(1, Some("erp")), calls(1, None), calls(60, Some("erp"))],
            [20, 10, 20, 20]
        );
    }

    #[test]
    fn one_host_cannot_take_every_connection() {
        let meter = Meter::new(Quota { connections: 8, ..Quota::default() });
        let seats = |last| (0..8).filter_map(|_| meter.seat(host(last))).collect::<Vec<_>>();
        let mut taken: Vec<_> = (1..=5).map(seats).collect();
        assert_eq!(taken.iter().map(Vec::len).collect::<Vec<_>>(), [2, 2, 2, 2, 0]);
        taken[0].pop();
        assert_eq!(seats(5).len(), 1);
    }
}
