//! Annealing for weighted tardiness in sweeps, which judge each swap exactly without timing the schedule again.
//!
//! Every node knows its longest path to each job's due date. The lateness of all jobs after a swap at the
//! [`Front`] then follows from the nodes on the front alone, and mostly from the two that swap.

use std::array::from_fn;
use std::hint::select_unpredictable;

use rand::RngExt;

use super::front::Front;
use super::genome::Genome;
use super::graph::Graph;
use super::model::{Job, Model, Ticks};
use super::rules::Rules;
use crate::crew::{Halt, Random, between};
use crate::penalty::{Charge, Cooling};

/// A number for each of up to `JOBS` jobs. Floats, since every processor has a vector maximum for them.
type Lanes<const JOBS: usize> = [f32; JOBS];

const NO_PATH: f32 = f32::NEG_INFINITY;

/// How many floats the narrowest vector holds. `JOBS` is a multiple of it.
const VECTOR: usize = 4;

/// The slack that a swap may lose and still be tried, in mean operation times. Each search draws its own.
const LEEWAY: (f64, f64) = (0.2, 3.0);

const MOST_JOBS: usize = 160;
const MOST_TAILS: usize = 400_000;

/// Whether sweeps are quick for this shop, and its times are small enough for floats to hold them exactly.
pub(crate) fn suits(model: &Model) -> bool {
    let work: f64 = model.operations().map(|node| f64::from(model.least_lapse(node))).sum();
    let dates = model.jobs.iter().map(|job| i64::from(model.release(job)) - job.window.due.min(0));
    let is_exact = work + (dates.max().unwrap_or(0) as f64) < f64::from(1 << (f32::MANTISSA_DIGITS - 1));
    let lanes = dated(model).count();
    is_exact && lanes <= MOST_JOBS && model.nodes.len() * lanes <= MOST_TAILS
}

/// The jobs that can be late. Each has a lane.
fn dated(model: &Model) -> impl Iterator<Item = &Job> {
    model.jobs.iter().filter(|job| job.window.late_weight > 0)
}

/// The best schedule that it meets while it cools from `start`, a step for each sweep. It ends early at `bound`.
pub(crate) fn search<R: Rules>(
    model: &Model,
    start: &Genome,
    cooling: Cooling,
    bound: i64,
    halt: &Halt,
    random: &mut Random,
) -> Genome {
    let leeway = (model.mean_time() * between(LEEWAY, random)) as f32;
    match dated(model).count() {
        ..=16 => Sweeper::<R, 16>::new(model, start, leeway).run(cooling, bound, halt, random),
        17..=20 => Sweeper::<R, 20>::new(model, start, leeway).run(cooling, bound, halt, random),
        21..=32 => Sweeper::<R, 32>::new(model, start, leeway).run(cooling, bound, halt, random),
        33..=64 => Sweeper::<R, 64>::new(model, start, leeway).run(cooling, bound, halt, random),
        _ => Sweeper::<R, MOST_JOBS>::new(model, start, leeway).run(cooling, bound, halt, random),
    }
}

struct Sweeper<'a, R, const JOBS: usize> {
    graph: Graph<'a, R>,
    front: Front,
    /// For each node and job: the job's lateness by the paths from that node, if the node starts at time 0.
    tails: Vec<Lanes<JOBS>>,
    /// For each job, the tail of the gap after it without the paths through its assemblies.
    own_tails: Vec<Lanes<JOBS>>,
    weights: Lanes<JOBS>,
    lateness: Lanes<JOBS>,
    value: f32,
    /// A swap that loses up to so much slack may be tried.
    leeway: f32,
}

/// Two neighbours at the front, with their ends as they are and as they would be if they swapped.
struct Pair {
    machine: usize,
    first: usize,
    second: usize,
    ends: [Ticks; 2],
    swapped_ends: [Ticks; 2],
}

impl<'a, R: Rules, const JOBS: usize> Sweeper<'a, R, JOBS> {
    fn new(model: &'a Model, start: &Genome, leeway: f32) -> Self {
        let graph = Graph::new(model, start);
        let mut tails = vec![[NO_PATH; JOBS]; model.nodes.len()];
        let (mut weights, mut lateness) = ([0.0; JOBS], [NO_PATH; JOBS]);
        for (lane, job) in dated(model).enumerate() {
            tails[job.nodes.end][lane] = -job.window.due as f32;
            weights[lane] = job.window.late_weight as f32;
            lateness[lane] = (i64::from(graph.end[job.last()]) - job.window.due) as f32;
        }
        let value = tardiness(&lateness, &weights);
        let own_tails = model.jobs.iter().filter(|_| R::ASSEMBLIES).map(|job| tails[job.nodes.end]).collect();
        Self { front: Front::new(&graph), graph, tails, own_tails, weights, lateness, value, leeway }
    }

    fn run(mut self, mut cooling: Cooling, bound: i64, halt: &Halt, random: &mut Random) -> Genome {
        let mut best = (self.value, self.graph.next.clone());
        while best.0 > bound as f32 && cooling.goes_on(halt) && !halt.is_due(0) {
            self.sweep(&cooling, &mut best, random);
        }
        self.graph.set_sequences(best.1);
        self.front.rewind(&mut self.graph);
        while let Some((node, end)) = self.front.next() {
            self.front.pass(&mut self.graph, node, end);
        }
        self.graph.genome(self.graph.penalty(Charge::PerTick))
    }

    fn sweep(&mut self, cooling: &Cooling, best: &mut (f32, Vec<u32>), random: &mut Random) {
        for place in (0..self.graph.order.len()).rev() {
            let node = self.graph.order[place] as usize;
            for assembly in R::assemblies(self.graph.model, node) {
                let (own, through) = (&self.tails[node + 1], &self.tails[assembly.node]);
                self.tails[node + 1] = from_fn(|lane| max(own[lane], through[lane] + assembly.lag as f32));
            }
            self.update_tail(node);
        }
        self.front.rewind(&mut self.graph);
        while let Some((mut node, mut end)) = self.front.next() {
            if let Some(pair) = self.pair(node, end).filter(|pair| self.is_worth_trying(pair, random))
                && self.try_swap(&pair, self.value + cooling.allowance(random))
            {
                (node, end) = (pair.second, pair.swapped_ends[1]);
                if self.value < best.0 {
                    best.0 = self.value;
                    best.1.copy_from_slice(&self.graph.next);
                }
            }
            self.front.pass(&mut self.graph, node, end);
            // From now on the paths through its assemblies cross the front in those jobs.
            if !R::assemblies(self.graph.model, node).is_empty() {
                self.tails[node + 1] = self.own_tails[self.graph.model.nodes[node].job as usize];
            }
        }
    }

    #[inline(always)]
    fn update_tail(&mut self, node: usize) {
        let (graph, after) = (&self.graph, self.graph.after(node));
        let by_job = (graph.time[node] + R::wait(graph.model, node)) as f32;
        let by_machine = (graph.time[node] + R::setup(graph.model, graph.machine[node] as usize, node, after)) as f32;
        let (job, machine) = (&self.tails[node + 1], &self.tails[after]);
        self.tails[node] = from_fn(|lane| max(job[lane] + by_job, machine[lane] + by_machine));
    }

    /// `first` and its machine's next operation, if that waits for it.
    #[inline]
    fn pair(&self, first: usize, end: Ticks) -> Option<Pair> {
        let graph = &self.graph;
        let (machine, second) = (graph.machine[first] as usize, graph.after(first));
        let (ready, free) = (graph.job_head(machine, second), end + R::setup(graph.model, machine, first, second));
        (self.front.has_reached(graph, second) & (ready <= free)).then(|| {
            let sooner = ready.max(graph.machine_head(machine, graph.before(first), second)) + graph.time[second];
            let later = graph.job_head(machine, first).max(sooner + R::setup(graph.model, machine, second, first));
            let (ends, swapped_ends) = ([end, free + graph.time[second]], [later + graph.time[first], sooner]);
            Pair { machine, first, second, ends, swapped_ends }
        })
    }

    /// A pair on a longest path to a late job is always worth trying. Any other is if its swap gains slack, or loses
    /// little: that is what later makes room for the late jobs.
    #[inline]
    fn is_worth_trying(&self, pair: &Pair, random: &mut Random) -> bool {
        let (start, tail) = ((pair.ends[1] - self.graph.time[pair.second]) as f32, &self.tails[pair.second]);
        let margins: Lanes<JOBS> = from_fn(|lane| start + tail[lane] - max(self.lateness[lane], 0.0));
        let margin = reduce(&margins, max);
        margin >= 0.0 || {
            let (later, tail) = (pair.swapped_ends[0] as f32, &self.tails[pair.first + 1]);
            let margins: Lanes<JOBS> = from_fn(|lane| later + tail[lane] - max(self.lateness[lane], 0.0));
            reduce(&margins, max) - margin < self.leeway * random.random::<f32>()
        }
    }

    /// Swaps the pair unless that takes the value above `limit`.
    #[inline]
    fn try_swap(&mut self, pair: &Pair, limit: f32) -> bool {
        let mut lateness = self.least_lateness(pair);
        if tardiness(&lateness, &self.weights) > limit {
            return false;
        }
        self.add_other_paths(pair, &mut lateness);
        let value = tardiness(&lateness, &self.weights);
        if value > limit {
            return false;
        }
        (self.value, self.lateness) = (value, lateness);
        self.graph.swap_with_next(pair.first);
        self.update_tail(pair.first);
        true
    }

    /// The lateness by the paths through the swapped pair, and by longest paths that never went through it.
    #[inline]
    fn least_lateness(&self, pair: &Pair) -> Lanes<JOBS> {
        let (model, &Pair { machine, first, second, .. }) = (self.graph.model, pair);
        let after = self.graph.after(second);
        let heads = |ends: [Ticks; 2], last: usize, last_end: Ticks| {
            let free = last_end + R::setup(model, machine, last, after);
            [ends[0] + R::wait(model, first), ends[1] + R::wait(model, second), free].map(|head| head as f32)
        };
        let (old, new) =
            (heads(pair.ends, second, pair.ends[1]), heads(pair.swapped_ends, first, pair.swapped_ends[0]));
        let tails = [&self.tails[first + 1], &self.tails[second + 1], &self.tails[after]];
        let mut lateness = self.lateness;
        for (lane, lateness) in lateness.iter_mut().enumerate() {
            let through = |[a, b, c]: [f32; 3]| max(max(a + tails[0][lane], b + tails[1][lane]), c + tails[2][lane]);
            *lateness = max(through(new), if through(old) < *lateness { *lateness } else { NO_PATH });
        }
        lateness
    }

    /// Adds the paths that cross the front anywhere but at the pair.
    #[inline]
    fn add_other_paths(&self, pair: &Pair, lateness: &mut Lanes<JOBS>) {
        let graph = &self.graph;
        let mut longest = *lateness;
        let mut add = |node: usize, head: Ticks, is_pair: bool| {
            let head = select_unpredictable(is_pair, Ticks::MIN, head) as f32;
            for (longest, tail) in longest.iter_mut().zip(&self.tails[node]) {
                *longest = max(*longest, head + tail);
            }
        };
        for node in self.front.jobs.iter().map(|&node| node as usize) {
            add(node, graph.job_head(pair.machine, node), (node == pair.first) | (node == pair.second));
        }
        for (machine, node) in self.front.machines.iter().map(|&node| node as usize).enumerate() {
            add(node, graph.machine_head(machine, graph.before(node), node), machine == pair.machine);
        }
        *lateness = longest;
    }
}

/// Unlike `f32::max`, this is one instruction. No number here is ever NaN.
#[inline]
fn max(one: f32, other: f32) -> f32 {
    if one > other { one } else { other }
}

#[inline]
fn tardiness<const JOBS: usize>(lateness: &Lanes<JOBS>, weights: &Lanes<JOBS>) -> f32 {
    reduce::<JOBS>(&from_fn(|lane| max(lateness[lane], 0.0) * weights[lane]), |one, other| one + other)
}

/// Combines all lanes, a vector at a time.
#[inline]
fn reduce<const JOBS: usize>(lanes: &Lanes<JOBS>, combine: impl Fn(f32, f32) -> f32) -> f32 {
    let (vectors, _) = lanes.as_chunks::<VECTOR>();
    let [a, b, c, d] = vectors[1..].iter().fold(vectors[0], |all, next| from_fn(|lane| combine(all[lane], next[lane])));
    combine(combine(a, c), combine(b, d))
}
