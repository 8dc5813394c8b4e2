//! How a negotiation spends its time: how much each round searches, and when a phase is over.
//!
//! Cells are asked for a number of steps, not of seconds. The leader watches how long rounds take and sizes the next
//! to fit, so a slow link or a crowded host gets fewer, longer rounds with no setting.

mod final_round;

use std::time::Duration;

use crate::settings::Settings;

/// Without a complete plan by this share of the time, the jobs that are left are forced on cells.
const DATES_SHARE: f64 = 0.7;
/// So many rounds without a less late plan end the search for one that is on time.
const STALL: u32 = 12;
/// Into how many rounds the time is cut: for meeting the dates, for improving, and for trading.
const DATES_ROUNDS: u32 = 100;
const ROUNDS: u32 = 300;
const TRADING_ROUNDS: u32 = 1200;
/// Steps in a round for each job that a cell has on average: at first, and when rounds are counted and not timed.
const FIRST_STEPS: f64 = 8.0;
const FIXED_STEPS: f64 = 200.0;
/// Steps in a round for each job of the tender, at most.
const MOST_STEPS: f64 = 150.0;
/// The leader's GA looks at so many items for each step of the cells, which takes a small share of their time.
const ITEMS_PER_STEP: f64 = 50.0;
/// If many jobs are late, this share of the time is spent on their dates before the leader gives up.
const HOPELESS_SHARE: f64 = 0.3;
/// The most time for lowering the cost of a single job. It grows with the square of the jobs.
const COST_OF_ONE_JOB: Duration = Duration::from_millis(70);

#[derive(Debug)]
pub(crate) struct Pace {
    /// When the present round stops waiting.
    pub(super) deadline: Duration,
    pub(super) round: u32,
    began: Duration,
    /// When the rounds before the final one must be over, and when that one must.
    ends: Duration,
    closes: Duration,
    /// The share of the time that is kept for the final round.
    final_share: f64,
    improve: Option<Duration>,
    fixed_rounds: Option<u32>,
    answer_within: Duration,
    hurried: bool,
    /// A round of trades tries one change, so there must be many.
    trading: bool,
    jobs: usize,
    cells: usize,
    steps: f64,
    pub(super) called_at: Duration,
    /// What the last round took, and the least that its answers spent on the link.
    last_round: Duration,
    latency: Option<Duration>,
    last_gain: u32,
}

/// What a call asks of each cell.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    pub round: u32,
    pub steps: u64,
    pub within: Option<Duration>,
}

/// A phase's share of the time and of the rounds. It is over when either is used up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stretch {
    began: Duration,
    time: Option<Duration>,
    first_round: u32,
    rounds: u32,
}

impl Pace {
    pub fn new(now: Duration, settings: &Settings, time_limit: Duration, improve: Option<Duration>) -> Self {
        Self {
            deadline: now,
            round: 0,
            began: now,
            ends: now.saturating_add(time_limit),
            closes: now.saturating_add(time_limit),
            final_share: 0.0,
            improve,
            fixed_rounds: settings.rounds,
            answer_within: settings.answer_within,
            hurried: false,
            trading: false,
            jobs: 0,
            cells: 0,
            steps: 0.0,
            called_at: now,
            last_round: Duration::ZERO,
            latency: None,
            last_gain: 0,
        }
    }

    pub(super) fn await_survey(&mut self, now: Duration, jobs: usize, cells: usize) {
        (self.jobs, self.cells) = (jobs, cells.max(1));
        self.steps = self.first_steps();
        self.deadline = now + self.grace();
    }

    /// Large tenders take every cell longer.
    fn grace(&self) -> Duration {
        self.answer_within + Duration::from_micros(20 * (self.jobs * self.cells) as u64)
    }

    fn first_steps(&self) -> f64 {
        50.0 + FIRST_STEPS * self.jobs as f64 / self.cells as f64
    }

    /// More steps than these find nothing more among so few jobs.
    fn most_steps(&self) -> f64 {
        MOST_STEPS * self.jobs as f64
    }

    fn most_rounds(&self) -> u32 {
        let few_jobs = 3 * self.jobs.min(100).pow(2) as u32;
        if self.trading { (4 * few_jobs).min(TRADING_ROUNDS) } else { few_jobs.min(ROUNDS) }
    }

    pub(super) fn open_round(&mut self, now: Duration, meeting_dates: bool, forced: bool) -> Effort {
        self.round += 1;
        let latency = self.latency.take().unwrap_or_default();
        let wanted =
            if meeting_dates { self.first_steps() * (1.0 + f64::from(self.round) / 20.0) } else { self.most_steps() };
        let rounds = if meeting_dates { DATES_ROUNDS } else { self.most_rounds() };
        let target = ((self.ends - self.began) / rounds).max(latency * 3 / 2).min(self.ends.saturating_sub(now) / 2);
        self.steps = match self.fixed_rounds {
            Some(_) if meeting_dates => wanted,
            Some(_) => wanted.min(FIXED_STEPS * self.jobs as f64 / self.cells as f64),
            None if self.round == 1 => wanted,
            None => {
                let searched = self.last_round.saturating_sub(latency).as_secs_f64().max(1e-5);
                let fitting = self.steps * (target.as_secs_f64() / searched).clamp(0.5, 3.0);
                let slow_link = latency > self.last_round / 2;
                fitting
                    .min(if slow_link { self.most_steps().max(wanted) } else { wanted })
                    .max(self.first_steps() * if meeting_dates { 0.25 } else { 1.0 })
            }
        };
        let within = (self.fixed_rounds.is_none() && !forced).then(|| target * 3 + Duration::from_millis(5));
        (self.called_at, self.deadline) = (now, now + within.unwrap_or_default() + latency + self.grace());
        Effort { round: self.round, steps: if forced { 0 } else { self.steps as u64 }, within }
    }

    pub(super) fn note_answer(&mut self, now: Duration, searched: Duration) {
        let on_link = now.saturating_sub(self.called_at).saturating_sub(searched);
        self.latency = Some(self.latency.map_or(on_link, |least| least.min(on_link)));
    }

    pub(super) fn close_round(&mut self, now: Duration) {
        // A round that ran into its deadline waited for a slow cell, which says nothing of the steps.
        if now < self.deadline {
            self.last_round = now - self.called_at;
        }
    }

    pub(super) fn wait_longer(&mut self, now: Duration) {
        self.deadline = now + self.answer_within.min(Duration::from_millis(100));
    }

    pub(super) fn assignment_effort(&self) -> usize {
        (ITEMS_PER_STEP * self.steps * self.cells as f64) as usize
    }

    pub(super) fn note_gain(&mut self) {
        self.last_gain = self.round;
    }

    fn share_used(&self, now: Duration) -> f64 {
        match self.fixed_rounds {
            _ if self.hurried || self.skips_rounds() => 1.0,
            Some(rounds) => f64::from(self.round) / f64::from(rounds.max(1)),
            None => {
                (now - self.began + self.last_round).as_secs_f64() / (self.ends - self.began).as_secs_f64().max(1e-9)
            }
        }
    }

    pub(super) fn must_conclude(&self, now: Duration) -> bool {
        self.share_used(now) >= DATES_SHARE || self.round > 50 + 10 * self.jobs as u32
    }

    /// The more jobs are late, the less likely it is that they will all be on time.
    pub(super) fn gives_up_on_dates(&self, now: Duration, late_jobs: usize) -> bool {
        let share = if late_jobs * 20 > self.jobs { HOPELESS_SHARE } else { 0.9 };
        self.share_used(now) >= share || self.round >= self.last_gain + STALL
    }

    pub(super) fn is_over(&self, now: Duration) -> bool {
        self.share_used(now) >= 1.0 || self.is_overdue(now)
    }

    /// Rounds of fixed work have no time limit, but must not wait for ever for an answer that was lost.
    fn is_overdue(&self, now: Duration) -> bool {
        match self.fixed_rounds {
            Some(_) => now > self.called_at + 100 * self.grace(),
            None => now > self.closes + 4 * self.grace(),
        }
    }

    /// Long past its limit, it is better begun again.
    pub(super) fn is_abandoned(&self, now: Duration) -> bool {
        self.is_overdue(now) || self.round > 1_000 + 20 * self.jobs as u32
    }

    pub(super) fn begin_improving(&mut self, now: Duration, trading: bool, meets_dates: bool) {
        self.trading = trading;
        if let Some(improve) = self.improve {
            // The final round also gets the time for the dates that the skipped rounds would have had.
            let for_dates = if self.skips_rounds() && !meets_dates { HOPELESS_SHARE } else { 0.0 };
            let time = improve.saturating_add((self.closes - self.began).mul_f64(for_dates));
            (self.began, self.closes) = (now, self.closes.min(now.saturating_add(time)).max(now));
            self.keep_for_final_round(now, self.final_share);
        }
    }

    /// A `share` of what is left.
    pub(super) fn stretch(&self, now: Duration, share: f64, fewest_rounds: u32) -> Stretch {
        let time = self.fixed_rounds.is_none().then(|| self.ends.saturating_sub(now).mul_f64(share));
        let rounds = match self.fixed_rounds {
            Some(rounds) => (f64::from(rounds.saturating_sub(self.round)) * share) as u32,
            None => (2 * self.most_rounds()).max(fewest_rounds),
        };
        Stretch { began: now, time, first_round: self.round, rounds }
    }

    /// All that is left. But where a client waits, a job or two have little to gain, and do not keep it long.
    pub(super) fn stretch_for_cost(&self, now: Duration) -> Stretch {
        let stretch = self.stretch(now, 1.0, 0);
        let enough = self.improve.map_or(Duration::MAX, |_| COST_OF_ONE_JOB * self.jobs.min(1000).pow(2) as u32);
        Stretch { time: stretch.time.map(|time| time.min(enough)), ..stretch }
    }

    /// How far a phase will have come once another round like the last is over.
    pub(super) fn progress(&self, stretch: Stretch, now: Duration) -> f64 {
        if self.hurried || self.skips_rounds() || self.improve == Some(Duration::ZERO) || stretch.rounds == 0 {
            1.0
        } else {
            stretch.share(self.round, now + self.last_round)
        }
    }

    /// How far a phase had come when the present round was called.
    pub(super) fn last_progress(&self, stretch: Stretch) -> f64 {
        stretch.share(self.round, self.called_at).min(1.0)
    }

    /// How many rounds a phase is likely to have in all.
    pub(super) fn rounds_in(&self, stretch: Stretch, now: Duration) -> f64 {
        let done = f64::from(self.round - stretch.first_round);
        let round = if done > 3.0 {
            (now - stretch.began).div_f64(done)
        } else {
            self.last_round.max((self.ends - self.began) / self.most_rounds())
        };
        let by_time = stretch.time.map_or(f64::INFINITY, |time| time.as_secs_f64() / round.as_secs_f64().max(1e-6));
        by_time.min(f64::from(stretch.rounds)).max(1.0)
    }

    pub(super) fn stop_improving(&mut self) {
        self.improve = Some(Duration::ZERO);
    }

    pub fn hurry(&mut self) {
        self.hurried = true;
    }
}

impl Stretch {
    fn share(self, round: u32, at: Duration) -> f64 {
        let by_time =
            self.time.map_or(0.0, |time| at.saturating_sub(self.began).as_secs_f64() / time.as_secs_f64().max(1e-9));
        by_time.max(f64::from(round - self.first_round) / f64::from(self.rounds.max(1)))
    }
}
