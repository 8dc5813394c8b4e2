//! First plans: a priority rule orders the operations, and each takes the best gap that is left on any machine.

mod tuning;

use common::Objective;

use crate::compile::{Mode, NEVER};
use crate::crew::{Random, between, uniform};
use crate::search::{Genome, Score, SearchProblem, Traits};
use crate::timing::{ALL_OVERTIME, Gap, Run, Work};

/// An operation looks for a gap among so many of a machine's bookings, and then at the end. This keeps a long backlog
/// from making the work quadratic.
const MOST_GAPS: usize = 48;

/// How urgent each operation is, and how it chooses its machine.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    /// A job counts as due later by this multiple of its work for its weight, so small and heavy jobs go first.
    by_work: f64,
    /// An operation is due before its follower by this multiple of that one's time, and of a mean time for queueing.
    lead: f64,
    queueing: f64,
    /// In the choice of a machine: how much the operation's own time and cost count beside its end.
    workload_penalty: f64,
    cost_penalty: f64,
    /// For each job, how much later it counts as due.
    delays: Vec<f64>,
}

/// A schedule that a rule has made.
pub(crate) struct Draft {
    /// The operations in the order in which they were placed, each with its mode.
    modes: Vec<(usize, Mode)>,
    /// For each operation.
    ends: Vec<i64>,
}

#[derive(Clone, Copy)]
struct Booking {
    /// The latest that the machine can be ready for it.
    start: i64,
    end: i64,
    family: u32,
}

/// Builds schedules by rules, with all the overtime that saves time.
pub(crate) struct Constructor<'a> {
    problem: &'a SearchProblem,
    pub parts_first: Vec<usize>,
    /// For each operation, its mean time over its modes.
    times: Vec<f64>,
    pub mean_time: f64,
    mean_weight: f64,
    /// Steps for a unit of money, on the mean machine.
    time_per_cost: f64,
}

impl Rule {
    /// Earliest due date first.
    pub fn plain(jobs: usize) -> Self {
        Self {
            by_work: 0.2,
            lead: 0.7,
            queueing: 0.7,
            workload_penalty: 0.7,
            cost_penalty: 0.1,
            delays: vec![0.0; jobs],
        }
    }

    /// Multiplies some of its numbers by up to `most`, or divides them.
    pub fn vary(&mut self, most: f64, random: &mut Random) {
        let Self { by_work, lead, queueing, workload_penalty, cost_penalty, .. } = self;
        for number in [by_work, lead, queueing, workload_penalty, cost_penalty] {
            if uniform(random) < 0.6 {
                *number = (*number * between((1.0 / most, most), random)).clamp(1e-3, 1e3);
            }
        }
    }
}

impl<'a> Constructor<'a> {
    pub fn new(problem: &'a SearchProblem) -> Self {
        let shop = &problem.shop;
        let mean = |modes: &[Mode]| modes.iter().map(|mode| mode.time as f64).sum::<f64>() / modes.len() as f64;
        let times: Vec<f64> = (0..shop.operations.len()).map(|operation| mean(shop.modes_of(operation))).collect();
        let (time, cost) =
            shop.modes.iter().fold((0.0, 0.0), |sum, mode| (sum.0 + mode.time as f64, sum.1 + mode.cost));
        Self {
            problem,
            parts_first: shop.parts_first(),
            mean_time: times.iter().sum::<f64>() / times.len().max(1) as f64,
            mean_weight: shop.jobs.iter().map(|job| job.weight).sum::<f64>() / shop.jobs.len().max(1) as f64,
            time_per_cost: if cost > 0.0 { time / cost } else { 0.0 },
            times,
        }
    }

    pub fn build(&self, rule: &Rule) -> Genome {
        self.genome(self.draft(self.dates(rule), |_| None, rule))
    }

    /// Places the operations in the order of their `dates`. One for which `kept` names a machine takes that.
    pub fn draft(&self, dates: Vec<f64>, kept: impl Fn(usize) -> Option<usize>, rule: &Rule) -> Draft {
        let shop = &self.problem.shop;
        let mut queues: Vec<Vec<Booking>> = vec![Vec::new(); shop.machines.len()];
        let mut ends = vec![0; shop.operations.len()];
        let mut booked = Vec::with_capacity(ends.len());
        for operation in self.order(dates) {
            let ready = shop.predecessors(operation).map(|(before, lag)| ends[before] + lag).max().unwrap_or(0);
            let mut best: Option<(f64, Mode, usize, Run)> = None;
            let kept = kept(operation).and_then(|machine| shop.mode_on(operation, machine));
            for &mode in kept.map_or(shop.modes_of(operation), std::slice::from_ref) {
                let penalty =
                    rule.workload_penalty * mode.time as f64 + rule.cost_penalty * self.time_per_cost * mode.cost;
                let end_by = best.map_or(i64::MAX, |best| (best.0 - penalty) as i64);
                let ready = ready.max(self.problem.release(operation, mode)).max(self.hold(operation, mode));
                if let Some((place, run)) = self.first_gap(&queues[mode.machine], operation, mode, ready, end_by) {
                    best = Some((run.end as f64 + penalty, mode, place, run));
                }
            }
            let Some((_, mode, place, run)) = best else { continue };
            if mode.time > 0 {
                let (machine, source) = (&shop.machines[mode.machine], &shop.operations[operation]);
                let start = machine.begin(run.end, mode.time, source.pausable, ALL_OVERTIME);
                queues[mode.machine].insert(place, Booking { start, end: run.end, family: source.family });
            }
            ends[operation] = run.end;
            booked.push((operation, mode));
        }
        Draft { modes: booked, ends }
    }

    fn deliveries<'d>(&'d self, draft: &'d Draft) -> impl Iterator<Item = (usize, i64)> + 'd {
        let shop = &self.problem.shop;
        let lasts = shop
            .jobs
            .iter()
            .enumerate()
            .filter_map(|(number, job)| Some((number, job.operations.clone().next_back()?)));
        lasts.map(|(job, last)| (job, draft.ends[last] + shop.delivery_lag(last)))
    }

    /// Without the cost and the set-up time.
    pub fn score(&self, draft: &Draft) -> Score {
        let mut score = Score::default();
        self.deliveries(draft).for_each(|(job, delivery)| score.add_delivery(self.problem, job, delivery));
        score
    }

    pub fn genome(&self, Draft { mut modes, ends }: Draft) -> Genome {
        let (shop, mut genome) = (&self.problem.shop, Genome::default());
        modes.sort_by_key(|&(operation, _)| ends[operation]);
        for (operation, mode) in modes {
            let overtime = if shop.machines[mode.machine].has_overtime() { ALL_OVERTIME } else { 0 };
            let release = self.hold(operation, mode);
            let operation = operation as u32;
            genome.push(
                mode.machine as u32,
                Traits { operation, overtime, setup_overtime: overtime, release, deadline: 0 },
            );
        }
        genome
    }

    /// The start that keeps a job's last operation from being early, where that is punished.
    fn hold(&self, operation: usize, mode: Mode) -> i64 {
        let (problem, shop) = (self.problem, &self.problem.shop);
        if !problem.objective.punishes_earliness() || !shop.is_last(operation) {
            return 0;
        }
        let (source, machine) = (&shop.operations[operation], &shop.machines[mode.machine]);
        let job = &shop.jobs[source.job];
        let end = if job.early_weight > 0.0 { job.earliest - shop.delivery_lag(operation) } else { 0 };
        machine.start_to_end_at(end, mode.time, source.pausable, ALL_OVERTIME)
    }

    /// A due date for each operation.
    fn dates(&self, rule: &Rule) -> Vec<f64> {
        let (problem, shop) = (self.problem, &self.problem.shop);
        let work = |job: usize| self.times[shop.jobs[job].operations.clone()].iter().sum::<f64>();
        let dated = (0..shop.jobs.len()).map(|job| problem.on_time(job)).filter(|&due| due < NEVER / 2);
        // A job with no date comes after those with one, and jobs that are all undated go by their releases.
        let last_date = dated.max().unwrap_or(0) as f64;
        let (mut dates, mut with_parts) = (vec![0.0; shop.operations.len()], vec![0.0; shop.jobs.len()]);
        for &job in &self.parts_first {
            with_parts[job] = work(job) + shop.jobs[job].parts.iter().map(|&part| with_parts[part]).fold(0.0, f64::max);
        }
        let mut starts = vec![f64::INFINITY; shop.jobs.len()];
        for &number in self.parts_first.iter().rev() {
            let (job, due) = (&shop.jobs[number], problem.on_time(number));
            let own = match problem.objective {
                Objective::Makespan => job.release as f64,
                _ if due < NEVER / 2 && job.weight > 0.0 => {
                    due as f64 + rule.by_work * with_parts[number] * self.mean_weight / job.weight
                }
                _ if !job.assemblies.is_empty() => f64::INFINITY,
                _ => last_date + job.release as f64 + rule.by_work * with_parts[number],
            };
            let mut date =
                job.assemblies.iter().map(|&assembly| starts[assembly]).fold(own + rule.delays[number], f64::min);
            for operation in job.operations.clone().rev() {
                date -= rule.lead * shop.operations[operation].wait as f64;
                dates[operation] = date;
                date -= rule.lead * self.times[operation] + rule.queueing * self.mean_time;
            }
            starts[number] = date;
        }
        dates
    }

    /// The operations by their dates, but none before one that it waits for.
    fn order(&self, mut dates: Vec<f64>) -> Vec<usize> {
        let shop = &self.problem.shop;
        let mut order: Vec<usize> =
            self.parts_first.iter().flat_map(|&job| shop.jobs[job].operations.clone()).collect();
        for &operation in &order {
            dates[operation] =
                shop.predecessors(operation).map(|(before, _)| dates[before]).fold(dates[operation], f64::max);
        }
        order.sort_by(|&one, &other| dates[one].total_cmp(&dates[other]));
        order
    }

    /// The first place in a machine's queue where the operation delays no other, if it ends there before `end_by`.
    #[inline]
    fn first_gap(
        &self,
        queue: &[Booking],
        operation: usize,
        mode: Mode,
        ready: i64,
        end_by: i64,
    ) -> Option<(usize, Run)> {
        let (machine, source) = (&self.problem.shop.machines[mode.machine], &self.problem.shop.operations[operation]);
        if ready + mode.time >= end_by {
            return None;
        } else if mode.time == 0 {
            return Some((0, Run { ready, end: ready, ..Run::default() }));
        }
        let recent = queue.len().saturating_sub(MOST_GAPS);
        let first = recent + queue[recent..].partition_point(|booking| booking.start < ready + mode.time);
        for place in first..=queue.len() {
            let before = place.checked_sub(1).map(|before| (queue[before].end, queue[before].family));
            let (free, family) = before.unwrap_or((machine.free_from, machine.family));
            if free + mode.time >= end_by {
                break;
            } else if queue.get(place).is_some_and(|next| free + mode.time > next.start) {
                continue;
            }
            let work = Work { time: mode.time, pausable: source.pausable, setup: machine.setup(family, source.family) };
            let run = machine.fastest_run(work, Gap { free, ready });
            let is_set_up_by =
                |next: &Booking| machine.finish(run.end, machine.setup(source.family, next.family), true, ALL_OVERTIME);
            if queue.get(place).is_none_or(|next| is_set_up_by(next) <= next.start) {
                return (run.end < end_by).then_some((place, run));
            }
        }
        None
    }
}
