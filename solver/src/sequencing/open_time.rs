//! A machine's calendar as a map between clock time and open time, in constant time either way.
//!
//! The machine counts as open before time 0 and from its last opening on. The first lets latest starts be negative;
//! the second gives every sequence a length, and a plan that relies on it is refused when it is timed for good.

use super::model::Ticks;

#[derive(Clone, Debug)]
pub(crate) struct OpenTime {
    /// When each opening starts.
    clock: Index,
    /// The open time before each opening.
    open: Index,
}

/// Rising keys, with a table that leads to within a step or two of any value's place among them.
#[derive(Clone, Debug)]
struct Index {
    /// The first is 0, and the last `Ticks::MAX`.
    keys: Vec<Ticks>,
    buckets: Vec<u32>,
    shift: u32,
}

impl OpenTime {
    /// From openings in order, none of them before time 0 and no two of them touching.
    pub fn new(openings: impl IntoIterator<Item = (Ticks, Ticks)>) -> Self {
        let (mut clock, mut open, mut total) = (vec![0], vec![0], 0);
        for (start, end) in openings {
            if start > 0 {
                clock.push(start);
                open.push(total);
            }
            total += end - start;
        }
        Self { clock: Index::new(clock), open: Index::new(open) }
    }

    /// The open time before `time`.
    #[inline]
    pub fn at(&self, time: Ticks) -> Ticks {
        let opening = self.clock.find(time);
        (time - self.clock.keys[opening] + self.open.keys[opening]).min(self.open.keys[opening + 1])
    }

    /// The clock time at which `time` of work ends, begun no sooner than the open time `from`.
    #[inline]
    pub fn end(&self, mut from: Ticks, time: Ticks, pausable: bool) -> Ticks {
        let mut opening = self.open.find(from + time - 1);
        if !pausable {
            from = from.max(self.open.keys[opening]);
            while from + time > self.open.keys[opening + 1] {
                opening += 1;
                from = self.open.keys[opening];
            }
        }
        self.clock_time(opening, from + time)
    }

    /// The clock time at which `time` of work starts, ended no later than the open time `until`.
    #[inline]
    pub fn start(&self, mut until: Ticks, time: Ticks, pausable: bool) -> Ticks {
        let mut opening = self.open.find(until - time);
        if !pausable {
            until = until.min(self.open.keys[opening + 1]);
            while opening > 0 && until - time < self.open.keys[opening] {
                until = self.open.keys[opening];
                opening -= 1;
            }
        }
        self.clock_time(opening, until - time)
    }

    #[inline]
    fn clock_time(&self, opening: usize, open_time: Ticks) -> Ticks {
        open_time - self.open.keys[opening] + self.clock.keys[opening]
    }
}

impl Index {
    const BUCKETS_PER_KEY: usize = 8;

    fn new(mut keys: Vec<Ticks>) -> Self {
        let last = keys[keys.len() - 1];
        let shift = (last as usize / (keys.len() * Self::BUCKETS_PER_KEY)).max(1).ilog2();
        let place = |bucket: Ticks| keys.partition_point(|&key| key <= bucket << shift) as u32 - 1;
        let buckets = (0..=last >> shift).map(place).collect();
        keys.push(Ticks::MAX);
        Self { keys, buckets, shift }
    }

    /// The place of the last key that is not above `value`, or 0 if `value` is negative.
    #[inline]
    fn find(&self, value: Ticks) -> usize {
        if value < 0 {
            return 0;
        }
        let mut place = self.buckets[((value >> self.shift) as usize).min(self.buckets.len() - 1)] as usize;
        while self.keys[place + 1] <= value {
            place += 1;
        }
        place
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn three_shifts() -> OpenTime {
        OpenTime::new([(10, 20), (30, 35), (50, 100)])
    }

    #[test]
    fn open_time_stands_still_while_the_machine_is_closed() {
        assert_eq!([-5, 5, 15, 25, 32, 60].map(|time| three_shifts().at(time)), [-5, 0, 5, 10, 12, 25]);
    }

    #[test]
    fn work_that_may_pause_spans_the_breaks() {
        assert_eq!(three_shifts().end(5, 5, true), 20);
        assert_eq!(three_shifts().end(5, 12, true), 52);
        assert_eq!(three_shifts().start(17, 12, true), 15);
    }

    #[test]
    fn work_that_may_not_pause_takes_an_opening_that_holds_it() {
        assert_eq!(three_shifts().end(5, 8, false), 58);
        assert_eq!(three_shifts().start(17, 8, false), 12);
    }
}
