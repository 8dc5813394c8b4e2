//! Calendar arithmetic: when work that pauses, or may not, ends on a machine that is not always open.

use common::{Calendar, Time};

use crate::compile::{Grid, NEVER};

/// A machine's open time, with and without its overtime.
#[derive(Debug)]
pub(crate) struct Hours {
    regular: Timeline,
    /// Regular time and overtime together, if there is overtime.
    all: Option<Timeline>,
    closes: bool,
}

/// Stretches of open time in order, ending in an endless one at [`NEVER`].
#[derive(Debug)]
struct Timeline {
    stretches: Vec<Stretch>,
    /// For each slice of 2^`shift` steps, the first stretch that ends after the slice begins.
    index: Vec<u32>,
    shift: u32,
}

#[derive(Clone, Copy, Debug)]
struct Stretch {
    start: i64,
    end: i64,
    /// The open time in all earlier stretches.
    before: i64,
}

impl Hours {
    /// `calendar` has been laid out from the grid's origin `until` that time.
    pub fn new(calendar: &Calendar, until: Time, grid: Grid) -> Self {
        let timeline = |with_overtime: bool| {
            let openings = calendar.openings().iter().filter(|opening| with_overtime || !opening.overtime);
            Timeline::new(openings.map(|opening| (grid.ceil(opening.span.start), grid.floor(opening.span.end))))
        };
        let has_overtime = calendar.openings().iter().any(|opening| opening.overtime);
        let (regular, all) = (timeline(false), has_overtime.then(|| timeline(true)));
        let first = all.as_ref().unwrap_or(&regular).stretches[0];
        Self { closes: first.start > 0 || first.end < grid.floor(until), regular, all }
    }

    /// Whether it is ever closed, overtime aside, as far as it is laid out.
    pub fn closes(&self) -> bool {
        self.closes
    }

    pub fn has_overtime(&self) -> bool {
        self.all.is_some()
    }

    /// Work that may buy so much overtime must fit all open time as a whole, and regular time with what is left.
    #[inline]
    pub fn finish(&self, ready: i64, time: i64, pausable: bool, overtime: i64) -> i64 {
        match (self.all.as_ref().filter(|_| overtime > 0), pausable) {
            (None, true) => self.regular.finish(ready, time),
            (Some(all), true) if overtime >= time => all.finish(ready, time),
            (Some(all), true) => all.finish(ready, time).max(self.regular.finish(ready, time - overtime)),
            (all, false) => all.unwrap_or(&self.regular).finish_unbroken(ready, time),
        }
    }

    #[inline]
    pub fn begin(&self, end: i64, time: i64, pausable: bool, overtime: i64) -> i64 {
        match (self.all.as_ref().filter(|_| overtime > 0), pausable) {
            (None, true) => self.regular.begin(end, time),
            (Some(all), true) if overtime >= time => all.begin(end, time),
            (Some(all), true) => all.begin(end, time).min(self.regular.begin(end, time - overtime)),
            (all, false) => all.unwrap_or(&self.regular).begin_unbroken(end, time),
        }
    }

    pub fn regular_between(&self, from: i64, until: i64) -> i64 {
        self.regular.open_before(until) - self.regular.open_before(from)
    }

    /// The start between `earliest` and `latest` at which an unbroken run needs the least overtime.
    pub fn start_with_least_overtime(&self, earliest: i64, latest: i64, time: i64) -> i64 {
        let edges = self.regular.between(earliest, latest + time).take(16).flat_map(|(from, to)| [from, to - time]);
        let starts =
            edges.chain([earliest, latest]).map(|start| self.finish(start.max(earliest), time, false, time) - time);
        let best = starts.filter(|&start| start <= latest).min_by_key(|&s| (-self.regular_between(s, s + time), s));
        best.unwrap_or(earliest)
    }

    /// The stretches in which `time` of pausable work runs between `from` and `until`: all the regular time that it
    /// can use, and the earliest overtime for the rest.
    pub fn runs(&self, from: i64, until: i64, time: i64) -> Vec<(i64, i64)> {
        let mut runs: Vec<(i64, i64)> = self.regular.between(from, until).collect();
        let mut missing = time - self.regular_between(from, until);
        for (mut start, end) in self.all.iter().flat_map(|all| all.between(from, until)) {
            for (opens, closes) in self.regular.between(start, end).chain([(end, end)]) {
                let bought = missing.min(opens - start);
                if bought > 0 {
                    runs.push((start, start + bought));
                    missing -= bought;
                }
                start = closes;
            }
        }
        runs.sort_unstable();
        join(runs)
    }
}

/// Makes one of spans that touch.
fn join(mut spans: Vec<(i64, i64)>) -> Vec<(i64, i64)> {
    spans.dedup_by(|next, last| {
        let touch = last.1 == next.0;
        if touch {
            last.1 = next.1;
        }
        touch
    });
    spans
}

impl Timeline {
    fn new(spans: impl Iterator<Item = (i64, i64)>) -> Self {
        let spans = join(spans.filter(|(start, end)| start < end).collect());
        let last_start = spans.last().map_or(0, |span| span.0);
        let mut open = 0;
        let stretches: Vec<Stretch> = (spans.into_iter().chain([(NEVER, 4 * NEVER)]))
            .map(|(start, end)| {
                open += end - start;
                Stretch { start, end, before: open - (end - start) }
            })
            .collect();
        let shift = (last_start / (Self::slices_per_stretch(stretches.len()) * stretches.len() as i64)).max(1).ilog2();
        let mut place = 0;
        let first_in = |slice: i64| {
            place += stretches[place..].iter().take_while(|stretch| stretch.end <= slice << shift).count();
            place as u32
        };
        Self { index: (0..=last_start >> shift).map(first_in).collect(), shift, stretches }
    }

    /// With finer slices a look-up seldom has to step on. A very long calendar saves the memory instead.
    fn slices_per_stretch(stretches: usize) -> i64 {
        if stretches < 20_000 { 16 } else { 2 }
    }

    /// The first stretch that ends after `time`.
    #[inline]
    fn place(&self, time: i64) -> usize {
        let slice = ((time.max(0) >> self.shift) as usize).min(self.index.len() - 1);
        let mut place = self.index[slice] as usize;
        while self.stretches[place].end <= time {
            place += 1;
        }
        place
    }

    #[inline]
    fn open_before(&self, time: i64) -> i64 {
        let stretch = self.stretches[self.place(time)];
        stretch.before + (time - stretch.start).max(0)
    }

    #[inline]
    fn finish(&self, ready: i64, time: i64) -> i64 {
        let mut place = self.place(ready);
        let mut end = ready.max(self.stretches[place].start) + time;
        while end > self.stretches[place].end {
            end += self.stretches[place + 1].start - self.stretches[place].end;
            place += 1;
        }
        end.min(NEVER)
    }

    #[inline]
    fn begin(&self, end: i64, time: i64) -> i64 {
        let mut place = self.place(end);
        let mut start = end.min(NEVER).max(self.stretches[place].start) - time;
        while start < self.stretches[place].start {
            let Some(earlier) = place.checked_sub(1) else { return -NEVER };
            start -= self.stretches[place].start - self.stretches[earlier].end;
            place = earlier;
        }
        start
    }

    fn finish_unbroken(&self, ready: i64, time: i64) -> i64 {
        let mut ends = self.stretches[self.place(ready)..].iter().map(|s| (ready.max(s.start) + time, s.end));
        ends.find(|(end, closes)| end <= closes).map_or(NEVER, |(end, _)| end.min(NEVER))
    }

    fn begin_unbroken(&self, end: i64, time: i64) -> i64 {
        let end = end.min(NEVER);
        let mut starts = self.stretches[..=self.place(end)].iter().rev().map(|s| (end.min(s.end) - time, s.start));
        starts.find(|(start, opens)| start >= opens).map_or(-NEVER, |(start, _)| start)
    }

    fn between(&self, from: i64, until: i64) -> impl Iterator<Item = (i64, i64)> + '_ {
        let within = self.stretches[self.place(from)..].iter().take_while(move |stretch| stretch.start < until);
        within.map(move |stretch| (stretch.start.max(from), stretch.end.min(until)))
    }
}
