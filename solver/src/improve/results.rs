//! What is read off a [`Graph`]: its score, its genome, and its planned jobs.

use std::ops::Range;

use common::PlannedJob;

use super::graph::Graph;
use crate::search::{Genome, Goal, Score, Traits};
use crate::timing::{Placed, Run};

impl Graph<'_> {
    pub fn score(&self) -> Score {
        let (problem, mut score) = (self.problem, Score::default());
        for &id in &self.order {
            let (node, setup) = (&self[id], self.placement(id).0.setup);
            let run = if node.overtime > 0 || node.setup_overtime > 0 { self.run(id) } else { Run::default() };
            score.broken += (node.end - node.deadline).max(0) as f64;
            score[Goal::SetupTime] += setup as f64;
            score[Goal::Cost] += self.machine(id).cost(node.time + setup, run.overtime + run.setup_overtime)
                + problem.price_of_moving(node.operation as usize, node.machine, node.end - node.time);
            if node.is_last {
                let (job, delivery) = (node.job as usize, self.delivery(node));
                score.add_delivery(problem, job, delivery);
                score[Goal::Cost] += problem.shop.delivery_cost + problem.price_of_moving_delivery(job, delivery);
            }
        }
        score
    }

    /// It names only the overtime that is used.
    pub fn genome(&self) -> Genome {
        let mut genome = Genome { genes: Vec::with_capacity(self.order.len()), traits: Vec::new() };
        self.add_genes(0..self.order.len(), &mut genome);
        genome
    }

    pub fn add_genes(&self, places: Range<usize>, genome: &mut Genome) {
        for &id in &self.order[places] {
            let node = &self[id];
            let run = if node.overtime > 0 || node.setup_overtime > 0 { self.run(id) } else { Run::default() };
            let Run { overtime, setup_overtime, .. } = run;
            let release = if overtime > 0 && !node.pausable { node.end - node.time } else { node.hold };
            genome.push(
                node.machine,
                Traits { operation: node.operation, overtime, setup_overtime, release, deadline: 0 },
            );
        }
    }

    /// All the jobs, in the shop's order.
    pub fn realise(&self) -> Vec<PlannedJob> {
        let shop = &self.problem.shop;
        let mut placed = vec![Placed::default(); shop.operations.len()];
        for (node, id) in self.operations().iter().zip(0..) {
            let Run { ready, end, setup_overtime, .. } = self.run(id);
            let (machine, time) = (node.machine as usize, node.time);
            placed[node.operation as usize] = Placed { machine, time, end, ready, setup_overtime };
        }
        shop.realise(&shop.jobs.iter().map(|job| &placed[job.operations.clone()]).enumerate().collect::<Vec<_>>())
    }
}
