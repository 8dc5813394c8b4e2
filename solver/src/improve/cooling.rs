//! The local search: sweeps and annealing in turn, at a temperature that falls to nothing.

use super::anneal::{Annealer, Kept};
use super::graph::{Graph, NodeId};
use super::stage::Stage;
use super::sweep::{Sweeper, Weights};
use super::targets::Targets;
use crate::compile::NEVER;
use crate::crew::{Halt, Random, below, between, exponential, pick, uniform};
use crate::search::{Genome, Goal, Score};
use crate::timing::ALL_OVERTIME;

/// How much more an earlier goal weighs in a sweep than the one that is being lowered.
const EARLIER_GOAL: f64 = 1e6;
/// Times are capped at this where they are blended, so that no product overflows.
const FAR_OFF: i64 = 1 << 56;
/// In a sweep: the mean margin of a job, in temperatures, and how far its order may put an operation off, in mean times.
const MARGIN: f64 = 0.1;
const MOST_DELAY: f64 = 50.0;
/// What an arc with no slack counts for in a sweep, and the mean times of slack that halve this. Where deliveries are
/// traded, slack is all that a sweep looks for. Otherwise it only leans that way, to leave room for cheaper moves.
const TRADING_TIGHTNESS: (f64, f64) = (40.0, 2.0);
const TIGHTNESS: (f64, f64) = (1.5, 1.0);
/// The chance that one operation of a sweep buys overtime that it does not need. It falls as the schedule cools.
const BUYING: f64 = 0.7;
/// A schedule of up to so many operations is scored after every sweep.
const SMALL: usize = 50;
/// The most that a move in annealing may add for one job, in temperatures. Each round draws its own.
const MOST_RISE: (f64, f64) = (2.0, 30.0);
/// While a schedule is unsettled: how much higher that is, the chance of rushing a job, and how hard it is rushed.
const UNSETTLED_RISE: f64 = 5.0;
const RUSH: f64 = 0.7;
const URGENCY: (f64, f64) = (1.0, 10.0);

struct Best {
    genome: Option<Genome>,
    score: Score,
    /// The least [`Cooling::value`] so far.
    value: f64,
}

/// A schedule, or a stretch of one, that is being improved.
pub(super) struct Cooling<'a> {
    stage: Stage<'a>,
    pub graph: Graph<'a>,
    targets: Targets,
    /// The first temperature and the last.
    temperatures: (f64, f64),
    sweeper: Sweeper,
    keys: Vec<(i64, NodeId)>,
}

impl<'a> Cooling<'a> {
    /// It starts at `warmth` times the stage's usual temperature.
    pub fn new(stage: Stage<'a>, mut graph: Graph<'a>, targets: Targets, warmth: f64) -> Self {
        for id in 0..graph.order.len() as NodeId {
            let (machine, node) = (graph.machine(id), &mut graph[id]);
            if stage.goal == Goal::Measure && machine.has_overtime() && !node.is_held && !node.fixed {
                (node.overtime, node.setup_overtime, node.hold) = (ALL_OVERTIME, ALL_OVERTIME, 0);
            } else if node.is_held && stage.goal > Goal::Measure {
                node.hold =
                    machine.start_to_end_at(targets.of(node).not_before, node.time, node.pausable, node.overtime);
            }
        }
        graph.time_ends();
        let (hot, cold) = stage.temperatures();
        let temperatures = (hot * warmth, cold * warmth.min(1.0));
        Self { stage, graph, targets, temperatures, sweeper: Sweeper::default(), keys: Vec::new() }
    }

    /// The best schedule that it meets, if that is no worse than `score`. It ends early at `bound`. `progress` is asked
    /// before each round, with the rounds so far, how far the temperature has fallen: from 0 to 1, where the search ends.
    /// The last round is one cold sweep, and is made even if the search is halted.
    pub fn run(
        mut self,
        score: Score,
        bound: &Score,
        progress: &dyn Fn(u64) -> f64,
        halt: &Halt,
        random: &mut Random,
    ) -> Option<(Genome, Score)> {
        let (mut best, trades) = (Best { genome: None, score, value: f64::MAX }, self.stage.trades_deliveries());
        for round in 0.. {
            let cooled = if halt.is_due(0) { 1.0 } else { progress(round).min(1.0) };
            self.sweep(cooled, random);
            // The cost falls with the temperature, so there is little to miss while it is warm.
            let is_due = cooled >= 1.0 || self.graph.order.len() <= SMALL;
            self.note(&mut best, is_due || !trades && (cooled > 0.9 || round.is_multiple_of(16)));
            if trades && cooled < 1.0 && !best.score.meets(bound, self.stage.goal) {
                let wanted = if self.stage.is_by_last_delivery() { 0.0 } else { self.value() - best.value };
                self.anneal(cooled, 1.0, wanted, halt, random);
                self.note(&mut best, false);
            }
            if cooled >= 1.0 || best.score.meets(bound, self.stage.goal) {
                break;
            }
        }
        best.genome.map(|genome| (genome, best.score))
    }

    /// Keeps the schedule if it is no worse than the best. It is scored only if it `is_due`, or its value is a record.
    fn note(&mut self, best: &mut Best, is_due: bool) {
        let value = self.value();
        if value < best.value || is_due {
            let score = self.graph.score();
            if !best.score.beats(&score) {
                (best.genome, best.score) = (Some(self.graph.genome()), score);
                if self.stage.is_by_last_delivery() {
                    self.targets = self.stage.targets(&self.graph, &score);
                }
            }
        }
        best.value = best.value.min(value);
    }

    /// A round that keeps no record.
    pub fn round(&mut self, cooled: f64, halt: &Halt, random: &mut Random) {
        self.sweep(cooled, random);
        if self.stage.trades_deliveries() {
            self.anneal(cooled, 1.0, f64::MAX, halt, random);
        }
    }

    /// Jobs that stay late are a local optimum which no single move leaves. So this makes some warm rounds in which one
    /// late job is rushed through all its operations, or a few jobs weigh much more or much less than they do.
    pub fn unsettle(&mut self, rounds: u64, halt: &Halt, random: &mut Random) {
        let fair = self.targets.clone();
        match pick(&fair.places_of_penalties(&self.graph), random).filter(|_| uniform(random) < RUSH) {
            Some(place) => self.rush(self.graph.order[place], between(URGENCY, random)),
            None => self.targets.bias(&self.graph, random),
        }
        for round in (0..rounds).take_while(|_| !halt.is_due(0)) {
            let cooled = 0.4 * round as f64 / rounds as f64;
            self.sweep(cooled, random);
            self.anneal(cooled, UNSETTLED_RISE, f64::MAX, halt, random);
        }
        self.targets = fair;
        self.graph.nodes.iter_mut().for_each(|node| node.urgency = 0.0);
    }

    /// An operation that waits overnight hides from its job's delivery what the earlier ones gain. So each counts by itself.
    fn rush(&mut self, last: NodeId, times_its_weight: f64) {
        let urgency = (times_its_weight * self.targets.of(&self.graph[last]).late_weight).max(f64::MIN_POSITIVE);
        let mut rushed = vec![last];
        while let Some(id) = rushed.pop() {
            self.graph[id].urgency = urgency;
            let predecessors = self.graph.predecessors(id).iter().map(|arc| arc.node);
            rushed.extend(predecessors.filter(|&id| self.graph[id].urgency == 0.0));
        }
    }

    /// A quick figure that falls when the goal does, if that is about deliveries.
    fn value(&self) -> f64 {
        let lasts = self.graph.operations().iter().filter(|node| node.is_last);
        if !self.stage.trades_deliveries() {
            0.0
        } else if self.stage.is_by_last_delivery() {
            let counted = lasts.filter(|last| self.targets.of(last).late_weight > 0.0);
            counted.map(|last| self.graph.delivery(last) as f64).fold(0.0, f64::max)
        } else {
            lasts.map(|last| self.targets.penalty(last, last.end)).sum()
        }
    }

    fn temperature(&self, cooled: f64) -> f64 {
        let (hot, cold) = self.temperatures;
        if cooled < 1.0 { hot * (cold / hot).powf(cooled) } else { 1e-3 * cold }
    }

    /// Where deliveries are traded, each job may end later in this sweep by a margin that is drawn by lot: the wider,
    /// the warmer it is and the less the job weighs. So may promised work that has a price on being moved.
    fn sweep(&mut self, cooled: f64, random: &mut Random) {
        let (stage, temperature, targets) = (&self.stage, self.temperature(cooled), &self.targets);
        let problem = stage.problem;
        self.graph.time_latest_starts(|node| {
            let inertia = if stage.has_commitments { problem.terms[node.job as usize].inertia } else { 0.0 };
            let unmoved = problem.anchors.get(node.operation as usize).filter(|_| inertia > 0.0).copied().flatten();
            let calm = unmoved.map_or(NEVER, |anchor| {
                let money = if stage.goal == Goal::Cost { temperature * exponential(random) } else { 0.0 };
                node.end.max(anchor.start + node.time) + ((money / inertia / problem.minutes(1)) as i64).min(FAR_OFF)
            });
            match node.is_last {
                _ if node.urgency > 0.0 => node.end,
                true => calm.min(targets.latest_end(node, MARGIN * temperature * exponential(random))),
                false => calm,
            }
        });

        // Each sweep takes the operations in another order, somewhere between their earliest and their latest starts.
        let (sixteenths, most) = (below(16, random) as i64, (stage.mean_time * MOST_DELAY) as i64);
        self.graph.sort_by(&mut self.keys, |node| {
            let (earliest, latest) = ((node.end - node.time).min(FAR_OFF), node.latest.clamp(0, FAR_OFF));
            ((earliest * (16 - sixteenths) + latest * sixteenths) / 16).min(earliest + most)
        });
        let cost = match stage.goal {
            Goal::Measure => 0.0,
            Goal::Cost => 1.0 / temperature,
            _ => EARLIER_GOAL * EARLIER_GOAL / stage.typical_cost,
        };
        let setup = match stage.goal {
            Goal::SetupTime => 1.0 / temperature,
            Goal::Deliveries => EARLIER_GOAL,
            _ => 0.0,
        };
        let (tightness, scale) = if stage.trades_deliveries() { TRADING_TIGHTNESS } else { TIGHTNESS };
        let buys = stage.goal > Goal::Measure && problem.has_overtime && uniform(random) < BUYING - cooled;
        let buyer = pick(&self.graph.order, random).filter(|_| buys);
        let weights = Weights { cost, setup, tightness, slack_scale: scale * stage.mean_time, buyer };
        self.sweeper.sweep(&mut self.graph, weights, stage.has_commitments, random);
    }

    /// It stops early once the penalty has fallen by more than `wanted`. No move may add more to one job's penalty than
    /// a multiple of the temperature, times `boldness`: the latest starts then refuse most bad moves at once.
    fn anneal(&mut self, cooled: f64, boldness: f64, wanted: f64, halt: &Halt, random: &mut Random) {
        let (goal, temperature, targets) = (self.stage.goal, self.temperature(cooled), &self.targets);
        let most_rise = boldness * temperature * between(MOST_RISE, random);
        self.graph.sort_by(&mut self.keys, |node| node.end - node.time);
        self.graph.time_latest_starts(|node| if node.is_last { targets.latest_end(node, most_rise) } else { NEVER });
        let kept = Kept { cost: goal > Goal::Cost, setup_time: goal > Goal::SetupTime };
        let work = (self.stage.timings_per_round() * self.graph.order.len().max(20) as f64) as usize;
        Annealer::new(&mut self.graph, targets, kept, self.stage.mean_time).run(
            work,
            temperature,
            wanted,
            halt,
            random,
        );
    }
}
