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
use crate::bidding::book::Anchor;
use crate::bidding::genome::{Gene, Genome, Traits};
use crate::budget::{Budget, Limit};
use crate::papers::{self, Effort, Former, Task, Terms, Timetable, Tradeoff};
use crate::shop::Operation;

/// A call's deadline is meant for a slow cell. A run that took all of it would leave time for few rounds.
const DEADLINE_OVER_RUN: u32 = 3;
const SHORTEST_RUN: Duration = Duration::from_millis(5);

impl Bidder {
    /// Searches under the terms last heard, and returns its favourite bundle and then others that are new.
    ///
    /// A published method makes one run, and a call for no steps gets the best of its first individuals.
    pub fn bid_by(&mut self, algorithm: Algorithm, call: &Call, cancel: &AtomicBool) -> Vec<(OfferId, Bundle)> {
        if !algorithm.is_published() {
            return self.bid(call, cancel);
        }
        let time =
            call.within.map_or(Duration::MAX, |within| (within / DEADLINE_OVER_RUN).max(SHORTEST_RUN).min(within));
        let budget = Budget::start(if call.steps == 0 { Limit::Iterations(0) } else { Limit::Time(time) }, cancel);
        let effort = Effort::once(&budget, self.islands[0].random.random(), self.islands.len());
        let task = self.task(algorithm, Some(self.book.penalty));
        let is_worth_a_run = task.jobs.iter().any(|&job| job < self.tendered);
        let Some(found) = is_worth_a_run.then(|| papers::search(algorithm, &task, &effort)).flatten() else {
            return self.weigh_and_offer(self.base.clone(), true).into_iter().collect();
        };

        let mut genomes: Vec<Genome> = [&found.best].into_iter().chain(&found.others).map(genome).collect();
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
        let genome = Some(genome(&found.best)).filter(|genome| self.keeps_promises(genome))?;
        Some((self.bundle(genome.express(&self.book, |_| true)).committed, found.front))
    }

    fn task(&self, algorithm: Algorithm, penalty: Option<f64>) -> Task<'_> {
        let book = &self.book;
        let mut task = Task::new(std::slice::from_ref(&book.shop), book.objective, Length::MINUTE);
        task.penalty = penalty;
        let former = |(anchor, operation): (&Option<Anchor>, &Operation)| {
            let (Anchor { machine, start, release, deadline }, terms) = ((*anchor)?, book.terms[operation.job]);
            Some(Former { machine: machine as usize, start, keeps_machine: terms.rooted, release, deadline })
        };
        task.former = book.anchors.iter().zip(&book.shop.operations).map(former).collect();
        for (terms, own) in task.terms.iter_mut().zip(&book.terms) {
            // A job that the leader forces on the cell must not be left out for the ease of keeping a promise.
            let is_forced = own.ceiling >= FORTUNE && own.max_price.is_infinite();
            let ceiling = (!own.required && !is_forced).then_some(own.ceiling);
            *terms = Terms { promise: own.promise, ceiling, max_price: own.max_price, former: own.planned };
        }
        task.jobs.retain(|&job| {
            let pays = book.floor(job).is_some_and(|floor| floor.cost <= book.terms[job].ceiling);
            book.terms[job].required || pays && algorithm.refusal_for(book.shop.jobs[job].operations.len()).is_none()
        });
        task
    }

    /// A job that is rooted must also keep its turn on its machines.
    fn keeps_promises(&self, genome: &Genome) -> bool {
        let (book, mut reached) = (&self.book, vec![i64::MIN; self.book.shop.machines.len()]);
        let keeps_its_turn = |gene: &Gene| {
            let operation = gene.operation as usize;
            let takes_time =
                book.shop.ways_of(operation).iter().any(|way| way.machine == gene.machine as usize && way.time > 0);
            let rooted = book.anchors[operation]
                .filter(|_| takes_time && book.terms[book.shop.operations[operation].job].rooted);
            rooted.is_none_or(|Anchor { start, .. }| {
                std::mem::replace(&mut reached[gene.machine as usize], start) <= start
            })
        };
        genome.genes.iter().all(keeps_its_turn) && genome.express(book, |_| true).worth(book).burden.is_finite()
    }

    /// The commitments as they are planned, and then the new jobs in the order that the method gave them.
    fn behind_the_commitments(&self, genome: &Genome) -> Genome {
        let is_new = |operation: u32| self.book.shop.operations[operation as usize].job < self.tendered;
        let mut behind = self.base.clone();
        behind.genes.extend(genome.genes.iter().filter(|gene| is_new(gene.operation)));
        behind.traits.extend(genome.traits.iter().filter(|traits| is_new(traits.operation)));
        behind
    }

    fn weigh_and_offer(&mut self, genome: Genome, is_favourite: bool) -> Option<(OfferId, Bundle)> {
        let worth = genome.express(&self.book, |_| true).worth(&self.book);
        self.open_offer(genome, worth, is_favourite)
    }
}

/// The jobs that a timetable keeps, in the form in which offers stay open.
fn genome(table: &Timetable) -> Genome {
    let shop = table.task.shop();
    let kept = table.task.jobs.iter().filter(|&&job| table.keeps(job));
    let mut order: Vec<_> = kept.flat_map(|&job| shop.jobs[job].operations.clone().zip(table.places(job))).collect();
    order.sort_unstable_by_key(|&(operation, placed)| (placed.end, operation));
    let mut genome = Genome::default();
    for (operation, placed) in order {
        let pausable = shop.operations[operation].pausable;
        let start = if pausable { placed.ready } else { placed.end - placed.time };
        let overtime = shop.machines[placed.machine].overtime_within(start, placed.end, placed.time);
        let (operation, setup_overtime) = (operation as u32, placed.setup_overtime);
        genome.genes.push(Gene { operation, machine: placed.machine as u32 });
        if overtime > 0 || setup_overtime > 0 {
            let release = if overtime > 0 && !pausable { start } else { 0 };
            genome.traits.push(Traits { operation, overtime, setup_overtime, release, deadline: 0 });
        }
    }
    genome
}
