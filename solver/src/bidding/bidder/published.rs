//! Bidding and replanning by a published method, in place of the cell's own GA.
//!
//! For a bid, the method plans the commitments together with every job whose ceiling could pay for it. A job that it
//! cannot make within the ceiling counts as left to other cells, and is dropped from the offer.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use common::protocol::{Call, OfferId};
use common::{Length, PlannedJob};
use rand::RngExt;

use super::{Bidder, Bundle, FORTUNE};
use crate::algorithm::Algorithm;
use crate::budget::{Budget, Limit};
use crate::compile::Operation;
use crate::papers::{self, Effort, Former, Task, Terms, Timetable, Tradeoff};
use crate::search::{Anchor, Gene, Genome};

/// A call's deadline is meant for a slow cell. A run that took all of it would leave time for few rounds.
const DEADLINE_OVER_RUN: u32 = 3;
const SHORTEST_RUN: Duration = Duration::from_millis(5);

impl Bidder {
    /// Searches under the terms last heard, and returns its favourite bundle and then others that are new.
    ///
    /// A published method makes one run, and a call for no steps gets the best of its first individuals.
    pub fn bid_by(&mut self, algorithm: Algorithm, call: &Call, cancel: &AtomicBool) -> Vec<(OfferId, Bundle)> {
        if !algorithm.is_published() {
            return self.bid(algorithm, call, cancel);
        }
        let time =
            call.within.map_or(Duration::MAX, |within| (within / DEADLINE_OVER_RUN).max(SHORTEST_RUN).min(within));
        let budget = Budget::start(if call.steps == 0 { Limit::Iterations(0) } else { Limit::Time(time) }, cancel);
        let effort = Effort::once(&budget, self.islands[0].random.random(), self.islands.len());
        let task = self.task(algorithm, Some(self.problem.penalty));
        let is_worth_a_run = task.jobs.iter().any(|&job| job < self.tendered);
        let Some(found) = is_worth_a_run.then(|| papers::search(algorithm, &task, &effort)).flatten() else {
            return self.weigh_and_offer(self.base.clone(), true).into_iter().collect();
        };

        let mut genomes: Vec<Genome> = [&found.best].into_iter().chain(&found.others).map(Timetable::genome).collect();
        if !self.keeps_promises(&genomes[0]) {
            genomes[0] = self.behind_the_commitments(&genomes[0]);
        }
        genomes.retain(|genome| self.keeps_promises(genome));
        genomes.into_iter().enumerate().filter_map(|(rank, genome)| self.weigh_and_offer(genome, rank == 0)).collect()
    }

    /// The commitments as one run of `algorithm` plans them, unless that breaks a promise or nothing can move.
    pub(crate) fn replan_by(
        mut self,
        algorithm: Algorithm,
        budget: &Budget,
    ) -> Option<(Vec<PlannedJob>, Vec<Tradeoff>)> {
        // One thread, since two runs of MODE_L would have two fronts.
        let effort = Effort::once(budget, self.islands[0].random.random(), 1);
        let task = Some(self.task(algorithm, None)).filter(|task| !task.jobs.is_empty())?;
        let found = papers::search(algorithm, &task, &effort)?;
        let genome = Some(found.best.genome()).filter(|genome| self.keeps_promises(genome))?;
        Some((self.bundle(genome.decode(&self.problem, |_| true)).committed, found.front))
    }

    fn task(&self, algorithm: Algorithm, penalty: Option<f64>) -> Task<'_> {
        let problem = &self.problem;
        let mut task = Task::new(std::slice::from_ref(&problem.shop), problem.objective, Length::MINUTE);
        task.penalty = penalty;
        let former = |(anchor, operation): (&Option<Anchor>, &Operation)| {
            let (Anchor { machine, start, release, deadline }, terms) = ((*anchor)?, problem.terms[operation.job]);
            Some(Former { machine: machine as usize, start, keeps_machine: terms.fixed, release, deadline })
        };
        task.former = problem.anchors.iter().zip(&problem.shop.operations).map(former).collect();
        for (terms, own) in task.terms.iter_mut().zip(&problem.terms) {
            // A job that the leader forces on the cell must not be left out for the ease of keeping a promise.
            let is_forced = own.ceiling >= FORTUNE && own.max_price.is_infinite();
            let ceiling = (!own.required && !is_forced).then_some(own.ceiling);
            *terms = Terms { promise: own.promise, ceiling, max_price: own.max_price, former: own.planned };
        }
        task.jobs.retain(|&job| {
            let pays = problem.least(job).is_some_and(|floor| floor.cost <= problem.terms[job].ceiling);
            problem.terms[job].required
                || pays && algorithm.refusal_for(problem.shop.jobs[job].operations.len()).is_none()
        });
        task
    }

    /// A job that is fixed must also keep its turn on its machines.
    fn keeps_promises(&self, genome: &Genome) -> bool {
        let (problem, mut reached) = (&self.problem, vec![i64::MIN; self.problem.shop.machines.len()]);
        let keeps_its_turn = |gene: &Gene| {
            let operation = gene.operation as usize;
            let takes_time = problem
                .shop
                .modes_of(operation)
                .iter()
                .any(|mode| mode.machine == gene.machine as usize && mode.time > 0);
            let fixed = problem.anchors[operation]
                .filter(|_| takes_time && problem.terms[problem.shop.operations[operation].job].fixed);
            fixed.is_none_or(|Anchor { start, .. }| {
                std::mem::replace(&mut reached[gene.machine as usize], start) <= start
            })
        };
        genome.genes.iter().all(keeps_its_turn) && genome.decode(problem, |_| true).balance(problem).burden.is_finite()
    }

    /// The commitments as they are planned, and then the new jobs in the order that the method gave them.
    fn behind_the_commitments(&self, genome: &Genome) -> Genome {
        let is_new = |operation: u32| self.problem.shop.operations[operation as usize].job < self.tendered;
        let mut behind = self.base.clone();
        behind.genes.extend(genome.genes.iter().filter(|gene| is_new(gene.operation)));
        behind.traits.extend(genome.traits.iter().filter(|traits| is_new(traits.operation)));
        behind
    }

    fn weigh_and_offer(&mut self, genome: Genome, is_favourite: bool) -> Option<(OfferId, Bundle)> {
        let balance = genome.decode(&self.problem, |_| true).balance(&self.problem);
        self.open_offer(genome, balance, is_favourite)
    }
}
