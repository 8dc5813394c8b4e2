//! Annealing for jobs of one operation, on one machine or on parallel ones. No machine waits for another here, so
//! each trial times only the one or two queues that it changes, and gives them their best idle time.

use rand::RngExt;

use super::genome::Genome;
use super::model::{Mode, Model, Ticks};
use super::queue_timing::{Entry, Timer};
use crate::crew::{Halt, Random, pick};
use crate::penalty::{Charge, Cooling};

/// The best schedule that it meets while it cools from `start`. It ends early at `bound`.
pub(crate) fn search(
    model: &Model,
    start: &Genome,
    charge: Charge,
    mut cooling: Cooling,
    bound: i64,
    halt: &Halt,
    random: &mut Random,
) -> Genome {
    let mut queues = Queues::new(model, start, charge);
    let mut best = queues.genome.clone();
    while best.value > bound && cooling.goes_on(halt) {
        if let Some(rise) = queues.propose(random).filter(|&rise| cooling.accepts(rise, random)) {
            queues.accept(rise);
            if queues.genome.value < best.value {
                best.clone_from(&queues.genome);
            }
        }
    }
    best
}

#[derive(Clone, Default)]
struct Queue {
    machine: usize,
    entries: Vec<Entry>,
    penalty: i64,
}

struct Queues<'a> {
    model: &'a Model,
    genome: Genome,
    queues: Vec<Queue>,
    /// The changed queues on trial: two, or the first alone if both are of one machine.
    trial: [Queue; 2],
    timer: Timer<'a>,
}

/// Where in a queue to put a job.
#[derive(Clone, Copy)]
enum Spot {
    /// Behind those that end before this time.
    At(i64),
    /// Among the early jobs, or the late ones, by time for weight. That order is the best round a common due date.
    Early,
    Late,
}

impl<'a> Queues<'a> {
    fn new(model: &'a Model, start: &Genome, charge: Charge) -> Self {
        let mut queues: Vec<_> =
            (0..model.machines.len()).map(|machine| Queue { machine, ..Queue::default() }).collect();
        for node in start.order(model).into_iter().map(|node| node as usize) {
            let mode = Mode { machine: start.machine[node], time: model.time_on(node, start.machine[node]) };
            queues[mode.machine as usize].entries.push(Entry::new(model, node, mode));
        }
        let (mut genome, mut timer) = (Genome { value: 0, ..start.clone() }, Timer::new(model, charge));
        for queue in &mut queues {
            queue.penalty = timer.settle(queue.machine, &mut queue.entries);
            queue.record(&mut genome);
            genome.value += queue.penalty;
        }
        Self { model, genome, queues, trial: Default::default(), timer }
    }

    /// Moves a job, and half of the time another one back in exchange. Returns the rise in the penalty.
    fn propose(&mut self, random: &mut Random) -> Option<i64> {
        let node = self.model.jobs[random.random_range(0..self.model.jobs.len())].last();
        let modes = self.model.modes(node);
        let mode = [pick(modes, random)?, pick(modes, random)?].into_iter().min_by_key(|mode| mode.time)?;
        let (from, to) = (self.genome.machine[node] as usize, mode.machine as usize);
        let target = usize::from(from != to);
        self.trial[1].machine = to;
        self.trial[0].copy_from(&self.queues[from]);
        self.trial[target].copy_from(&self.queues[to]);

        let origin = self.trial[0].entries.iter().position(|entry| entry.node == node)?;
        let old = self.trial[0].entries.remove(origin);
        let entry = Entry { time: mode.time.into(), ..old };
        let spot = self.spot_for(&entry, to, random);
        if random.random() {
            let queue = &mut self.trial[target];
            let near = queue.place(&entry, spot) + random.random_range(0..4);
            let place = near.checked_sub(2).filter(|&place| place < queue.entries.len())?;
            let time = self.model.time_on(queue.entries[place].node, from as u32);
            let other = Entry { time: Some(time.into()).filter(|&time| time > 0)?, ..queue.entries.remove(place) };
            let back = match spot {
                Spot::At(_) => Spot::At(old.end),
                _ if old.end > old.window.due => Spot::Late,
                _ => Spot::Early,
            };
            self.trial[0].insert(other, back);
        }
        self.trial[target].insert(entry, spot);

        let changed = self.trial[..=target].iter_mut();
        Some(changed.map(|queue| self.timer.penalty(queue.machine, &queue.entries) - queue.penalty).sum())
    }

    fn spot_for(&self, entry: &Entry, machine: usize, random: &mut Random) -> Spot {
        let mut near = |time: i64| Spot::At(time + random.random_range(-2 * entry.time..=2 * entry.time));
        let [near_end, near_due] = [entry.end, entry.window.due].map(&mut near);
        match random.random_range(0..8) {
            0 => Spot::Early,
            1 => Spot::Late,
            2 | 3 => Spot::At(pick(&self.queues[machine].entries, random).map_or(0, |other| other.end + 1)),
            4 => near_due,
            _ => near_end,
        }
    }

    fn accept(&mut self, rise: i64) {
        self.genome.value += rise;
        let count = 1 + usize::from(self.trial[0].machine != self.trial[1].machine);
        for queue in &mut self.trial[..count] {
            queue.penalty = self.timer.settle(queue.machine, &mut queue.entries);
            queue.record(&mut self.genome);
            self.queues[queue.machine].copy_from(queue);
        }
    }
}

impl Queue {
    fn copy_from(&mut self, other: &Self) {
        (self.machine, self.penalty) = (other.machine, other.penalty);
        self.entries.clone_from(&other.entries);
    }

    fn record(&self, genome: &mut Genome) {
        for entry in &self.entries {
            (genome.machine[entry.node], genome.end[entry.node]) = (self.machine as u32, entry.end as Ticks);
        }
    }

    fn insert(&mut self, entry: Entry, spot: Spot) {
        self.entries.insert(self.place(&entry, spot), entry);
    }

    fn place(&self, entry: &Entry, spot: Spot) -> usize {
        let goes_before = |other: &Entry| match spot {
            Spot::At(time) => other.end >= time,
            Spot::Early => {
                other.end > other.window.earliest
                    || entry.time * other.window.early_weight > other.time * entry.window.early_weight
            }
            Spot::Late => {
                other.end > other.window.due
                    && entry.time * other.window.late_weight < other.time * entry.window.late_weight
            }
        };
        self.entries.iter().position(goes_before).unwrap_or(self.entries.len())
    }
}
