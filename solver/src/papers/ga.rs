//! The GA of Wang et al. on the operations of one shop, or of several cells at once. Its operators are in the
//! `genetic` crate, which the leader shares; here are the individual from a dispatch rule and the decoding.

use std::collections::HashSet;

use genetic::{Candidates, Fitness, Gene, Judge, Population};

use super::timetable::Choice;
use super::{Effort, Found, Task, Timetable, rules};
use crate::algorithm::Rule;
use crate::compile::NEVER;

const POPULATION: usize = 400;
const GENERATIONS: u32 = 58;
/// How many plans a cell proposes beside its best.
const ALTERNATIVES: usize = 11;
/// In a bid, the cell of a job that is left to others.
const ELSEWHERE: u32 = u32::MAX;

/// The paper does not say how a machine is chosen within a cell. Where cost counts, each shop is therefore a
/// candidate twice: at its quickest, as an even number, and at its cheapest, as the next.
fn cell(shop: usize, thrifty: bool) -> u32 {
    2 * shop as u32 + u32::from(thrifty)
}

struct Decoder<'a, 'b> {
    table: Timetable<'a>,
    /// For each job.
    cells: Vec<u32>,
    effort: &'b Effort<'b>,
}

pub(super) fn search<'a>(task: &'a Task, effort: &Effort) -> Found<'a> {
    let candidates = candidates(task);
    let founder = by_dispatch_rule(task);
    effort.best_of(|random| {
        let decoder = &mut Decoder { table: Timetable::new(task), cells: vec![0; candidates.len()], effort };
        let mut population = Population::found(&candidates, vec![founder.clone()], POPULATION, decoder, random);
        effort.run(GENERATIONS, || population.breed(decoder, random));
        decoder.proposals(&population)
    })
}

fn candidates(task: &Task) -> Vec<Candidates> {
    let mut all = vec![Candidates::default(); task.terms.len()];
    for &job in &task.jobs {
        let candidates = &mut all[job];
        for (number, shop) in task.shops.iter().enumerate().filter(|(_, shop)| shop.jobs[job].refusal.is_none()) {
            candidates.genes = shop.jobs[job].operations.len();
            candidates.cells.push(cell(number, false));
            candidates.cells.extend(task.is_thrifty().then(|| cell(number, true)));
        }
        candidates.cells.extend(task.terms[job].ceiling.map(|_| ELSEWHERE));
    }
    all
}

/// EDD if there are dates, and else SPT, with each job in the cell that it leaves least loaded.
fn by_dispatch_rule(task: &Task) -> Vec<Gene> {
    let (mut loads, mut shop_of) = (vec![0.0; task.shops.len()], vec![0; task.terms.len()]);
    for &job in &task.jobs {
        let load_with_it = |number: usize| {
            let (shop, first) = (&task.shops[number], task.shops[number].jobs[job].operations.clone().next()?);
            let work = task.rest[number][first].work as f64 * task.units[number];
            Some((number, loads[number] + work / shop.machines.len() as f64))
        };
        if let Some((number, load)) = (0..loads.len()).filter_map(load_with_it).min_by(|a, b| a.1.total_cmp(&b.1)) {
            (shop_of[job], loads[number]) = (number, load);
        }
    }
    let has_dates = task.jobs.iter().any(|&job| task.shop().jobs[job].due < NEVER);
    let (_, order) = rules::dispatch(task, if has_dates { Rule::Edd } else { Rule::Spt }, &shop_of);
    order.into_iter().map(|job| Gene { cell: cell(shop_of[job], false), job: job as u32 }).collect()
}

impl<'a> Decoder<'a, '_> {
    /// Into a semi-active schedule, as in the paper.
    fn decode(&mut self, genes: &[Gene]) -> &Timetable<'a> {
        genes.iter().for_each(|gene| self.cells[gene.job as usize] = gene.cell);
        let order = genes.iter().filter(|gene| gene.cell != ELSEWHERE).map(|gene| gene.job as usize);
        let cells = &self.cells;
        let choose = |job: usize, _| Choice { shop: cells[job] as usize / 2, mode: None, thrifty: cells[job] % 2 == 1 };
        self.table.lay_out(order, choose);
        &self.table
    }

    /// The best plan, and for a bid the best of each other set of jobs.
    fn proposals(&mut self, population: &Population) -> Found<'a> {
        let (task, members) = (self.table.task, population.members());
        let jobs_of = |table: &Timetable| task.jobs.iter().map(|&job| table.keeps(job)).collect::<Vec<_>>();
        let mut found = Found::from(self.decode(&members[0].genes).clone());
        let mut seen = HashSet::from([jobs_of(&found.best)]);
        for member in members.iter().filter(|_| task.penalty.is_some()) {
            if found.others.len() < ALTERNATIVES && seen.insert(jobs_of(self.decode(&member.genes))) {
                found.others.push(self.table.clone());
            }
        }
        found
    }
}

impl Judge for Decoder<'_, '_> {
    fn fitness(&mut self, genes: &[Gene]) -> Fitness {
        let score = self.decode(genes).score();
        Fitness::new(score.shortfall(), score.cost)
    }

    fn is_out_of_time(&self) -> bool {
        self.effort.is_out_of_time()
    }
}
