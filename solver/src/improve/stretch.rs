//! A stretch of time of a schedule as a small graph of its own, with all else held still.
//!
//! A round of search on it costs the same however large the schedule is, and threads can work on several at once.

use std::ops::Range;

use super::graph::{Graph, LAST_END, Node, NodeId};
use crate::compile::UNUSED;
use crate::search::Genome;

/// Who gets the slack between a stretch and the work that follows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slack {
    /// The stretch may push that work to its latest starts, which must be fresh.
    Taken,
    /// The stretch ends no later than now on any machine, so the next one can be changed at the same time.
    Left,
}

impl<'a> Graph<'a> {
    /// The operations at these `places` of the order, which should follow the times.
    pub fn stretch(&self, places: Range<usize>, slack: Slack) -> Graph<'a> {
        let machines = 0..self.problem.shop.machines.len();
        let mut lasts: Vec<NodeId> = machines.map(|machine| self.head(machine)).collect();
        let mut lasts_after = |ids: &[NodeId]| {
            ids.iter().filter(|&&id| self[id].time > 0).for_each(|&id| lasts[self[id].machine as usize] = id);
            lasts.clone()
        };
        let ids = &self.order[places.clone()];
        let (before, within) = (lasts_after(&self.order[..places.start]), lasts_after(ids));
        let mut new_ids = vec![None; self.order.len()];
        ids.iter().zip(0..).for_each(|(&id, new)| new_ids[id as usize] = Some(new));

        let (mut nodes, mut precedences) = (Vec::with_capacity(ids.len()), Vec::new());
        for &id in ids {
            let mut node: Node = self[id].clone();
            for arc in self.predecessors(id) {
                match new_ids[arc.node as usize] {
                    Some(from) => precedences.push((from, nodes.len() as NodeId, arc.lag)),
                    None => node.release = node.release.max(self[arc.node].end + arc.lag),
                }
            }
            for arc in self.successors(id).iter().filter(|arc| new_ids[arc.node as usize].is_none()) {
                let end_by = if slack == Slack::Taken { self[arc.node].latest - arc.lag } else { node.end };
                node.deadline = node.deadline.min(end_by);
            }
            nodes.push(node);
        }
        let heads =
            before.iter().map(|&last| Node { end: self[last].end, family: self[last].family, ..Node::default() });
        let tails = within.iter().map(|&last| {
            let (latest, family, setup_overtime) = match (slack, &self[self[last].next]) {
                (Slack::Taken, next) => (next.latest, next.family, next.setup_overtime),
                (Slack::Left, _) if places.end == self.order.len() => (LAST_END, UNUSED, 0),
                (Slack::Left, _) => (self[last].end, self[last].family, 0),
            };
            Node { latest, family, setup_overtime, ..Node::default() }
        });
        Graph::assemble(self.problem, nodes, precedences, heads.chain(tails))
    }

    /// Its genome, with new ones for some stretches. They are in order, and do not overlap.
    pub fn genome_with<'g>(&self, stretches: impl IntoIterator<Item = (Range<usize>, &'g Genome)>) -> Genome {
        let (mut genome, mut done) = (Genome::default(), 0);
        for (places, stretch) in stretches {
            self.add_genes(done..places.start, &mut genome);
            stretch.iter().for_each(|(machine, traits)| genome.push(machine, traits));
            done = places.end;
        }
        self.add_genes(done..self.order.len(), &mut genome);
        genome
    }
}
