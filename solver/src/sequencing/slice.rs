//! A stretch of a schedule as a small shop of its own, between what comes before it and what comes after.
//!
//! A step of tabu search takes time in proportion to its shop, and its record needs all parts of the schedule to be
//! good at the same moment. Slice by slice, steps are cheap and every gain is kept.

use std::ops::Range;

use rand::RngExt;

use super::genome::Genome;
use super::graph::Graph;
use super::model::{Link, Model, Ticks, Traits};
use super::rules::Rules;
use super::tabu;
use crate::crew::{Halt, Random};
use crate::penalty::Window;

/// Runs `steps` of tabu search on each of a row of slices of `size` operations, each overlapping the last by half.
pub(crate) fn search<R: Rules>(
    model: &Model,
    start: &Genome,
    (size, steps): (usize, u64),
    bound: i64,
    halt: &Halt,
    random: &mut Random,
) -> Genome {
    let mut graph = Graph::<R>::centred(model, start);
    let (count, mut cutter) = (graph.order.len(), Cutter::new(model));
    let mut until = random.random_range(size / 2..=size);
    while until < count + size / 2 && !halt.is_due(0) {
        let mut slice = cutter.cut(&graph, until.saturating_sub(size)..until.min(count));
        slice.genome = tabu::search::<R>(&slice.model, &slice.genome, steps, bound, halt, random);
        slice.paste(&mut graph);
        until += size / 2;
    }
    graph.update_ends(0..count);
    graph.genome(graph.makespan().into())
}

/// Cuts slices from one graph, each starting no sooner than the last.
pub(crate) struct Cutter {
    /// Each machine's last node before the latest slice.
    before: Vec<usize>,
}

pub(crate) struct Slice {
    pub model: Model,
    pub genome: Genome,
    /// Its places in the order of the whole.
    places: Range<usize>,
    /// For each of its operations, the node of the whole.
    origin: Vec<u32>,
    before: Vec<usize>,
}

impl Cutter {
    pub fn new(model: &Model) -> Self {
        Self { before: (model.anchor(0)..model.nodes.len()).collect() }
    }

    /// The ends before `places` and the tails after them must be fresh.
    pub fn cut<R: Rules>(&mut self, graph: &Graph<R>, places: Range<usize>) -> Slice {
        let whole = graph.model;
        let mut model = Model::new(whole.machines.clone(), whole.families);
        let mut nodes = graph.order[places.clone()].to_vec();
        nodes.sort_unstable();
        let mut origin = vec![0];
        for run in nodes.chunk_by(|&one, &other| one + 1 == other) {
            let (first, last) = (run[0] as usize, run[run.len() - 1] as usize);
            let operations = (first..=last).map(|node| (whole.modes(node).iter().copied(), whole.traits[node]));
            let outside = |links: &'_ [Link], by: &[Ticks], own: Ticks| {
                let outside = links.iter().filter(|link| !places.contains(&(graph.place[link.node] as usize)));
                (!links.is_empty()).then(|| outside.map(|link| by[link.node] + link.lag).fold(own, Ticks::max))
            };
            let ready = outside(R::parts(whole, first), &graph.end, whole.nodes[first - 1].ready)
                .unwrap_or(graph.end[first - 1] + R::wait(whole, first - 1));
            let rest = outside(R::assemblies(whole, last), &graph.tail, whole.nodes[last + 1].rest)
                .unwrap_or(graph.tail[last + 1] + R::wait(whole, last));
            model.add_job(operations, (ready, rest), Window::default());
            origin.extend(run.iter().chain(&[0]));
        }
        for before in &mut self.before {
            *before = last_before(graph, *before, places.start);
            let after = graph.after(last_before(graph, *before, places.end));
            let traits = Traits { leaves: whole.traits[*before].leaves, ..whole.traits[after] };
            model.add_anchor((graph.end[*before], graph.tail[after]), traits);
            origin.push(0);
        }
        if R::ASSEMBLIES && whole.has_assemblies() {
            let own: Vec<usize> = model.operations().collect();
            for (&node, &first) in nodes.iter().zip(&own) {
                for part in whole.parts(node as usize) {
                    nodes
                        .binary_search(&(part.node as u32))
                        .into_iter()
                        .for_each(|at| model.link(own[at], first, part.lag));
                }
            }
        }
        let machine = origin.iter().map(|&node| graph.machine[node as usize]).collect();
        let end = origin.iter().map(|&node| graph.place[node as usize] as Ticks).collect();
        let genome = Genome { machine, end, value: Genome::UNKNOWN };
        Slice { model, genome, places, origin, before: self.before.clone() }
    }
}

impl Slice {
    /// Puts its sequences into the graph that it was cut from, and times them there.
    fn paste<R: Rules>(mut self, graph: &mut Graph<R>) {
        self.write(&mut graph.order, &mut graph.machine);
        graph.relink(self.places.clone(), &mut self.before);
        graph.update_ends(self.places.clone());
        graph.update_tails(self.places);
    }

    /// Writes its order and its machines into those of the whole.
    pub fn write(&self, order: &mut [u32], machines: &mut [u32]) {
        for (place, node) in self.places.clone().zip(self.genome.order(&self.model)) {
            order[place] = self.origin[node as usize];
            machines[order[place] as usize] = self.genome.machine[node as usize];
        }
    }
}

/// Follows a machine's sequence from `node` to its last node before `place`.
fn last_before<R: Rules>(graph: &Graph<R>, mut node: usize, place: usize) -> usize {
    while graph.is_operation(graph.after(node)) && (graph.place[graph.after(node)] as usize) < place {
        node = graph.after(node);
    }
    node
}
