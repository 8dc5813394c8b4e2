//! The coding (4.1), the partial gene-string crossover (4.3) and the two-step mutation (4.4).

use std::ops::Range;

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use crate::Random;

/// The longest string that a mutation moves. The paper's example moves strings of one and of two genes.
const LONGEST_STRING: usize = 2;

/// A job's k-th gene in a chromosome stands for its k-th operation. All the genes of a job name the same cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gene {
    pub cell: u32,
    pub job: u32,
}

/// How many genes a job has, and the cells that they may name. A job with no cells has no genes.
#[derive(Clone, Debug, Default)]
pub struct Candidates {
    pub genes: usize,
    pub cells: Vec<u32>,
}

/// A chromosome drawn evenly from all that there are.
pub(crate) fn draw(jobs: &[Candidates], random: &mut Random) -> Vec<Gene> {
    let mut genes = Vec::new();
    for (job, candidates) in (0..).zip(jobs) {
        if let Some(&cell) = candidates.cells.choose(random) {
            genes.extend(std::iter::repeat_n(Gene { cell, job }, candidates.genes));
        }
    }
    genes.shuffle(random);
    genes
}

/// The parents exchange the strings between two random points.
pub(crate) fn cross(mother: &[Gene], father: &[Gene], jobs: usize, random: &mut Random) -> [Vec<Gene>; 2] {
    let [one, other] = [(); 2].map(|()| random.random_range(0..=mother.len()));
    let cut = one.min(other)..one.max(other);
    [graft(mother, cut.clone(), &father[cut.clone()], jobs), graft(father, cut.clone(), &mother[cut], jobs)]
}

/// Puts `string` in place of the parent's genes at `cut`, and repairs the child: the genes that it lacks go in front
/// of the string, those that it has too many of are dropped from behind the string on, and the string's jobs keep
/// the string's cells.
fn graft(parent: &[Gene], cut: Range<usize>, string: &[Gene], jobs: usize) -> Vec<Gene> {
    let (mut surplus, mut cells) = (vec![0_i32; jobs], vec![None; jobs]);
    for gene in string {
        surplus[gene.job as usize] += 1;
        cells[gene.job as usize] = Some(gene.cell);
    }
    parent[cut.clone()].iter().for_each(|gene| surplus[gene.job as usize] -= 1);
    let mut settles = |gene: &Gene, sign: i32| {
        let surplus = &mut surplus[gene.job as usize];
        let is_off = surplus.signum() == sign;
        *surplus -= if is_off { sign } else { 0 };
        is_off
    };

    let tail: Vec<Gene> = parent[cut.end..].iter().copied().filter(|gene| !settles(gene, 1)).collect();
    let mut child = Vec::with_capacity(parent.len());
    child.extend(parent[..cut.start].iter().filter(|gene| !settles(gene, 1)));
    child.extend(parent[cut].iter().filter(|gene| settles(gene, -1)));
    child.extend(string.iter().chain(&tail));
    child.into_iter().map(|gene: Gene| Gene { cell: cells[gene.job as usize].unwrap_or(gene.cell), ..gene }).collect()
}

/// First two strings change places, and then one job moves to another of its cells.
pub(crate) fn mutate(genes: &mut [Gene], jobs: &[Candidates], random: &mut Random) {
    if genes.len() > 1 {
        let second = random.random_range(1..genes.len());
        let first = random.random_range(0..second);
        let mut string = |start: usize, end: usize| start..end.min(start + random.random_range(1..=LONGEST_STRING));
        swap_strings(genes, string(first, second), string(second, genes.len()));
    }
    if let Some(&Gene { cell, job }) = genes.choose(random) {
        let others: Vec<u32> = jobs[job as usize].cells.iter().copied().filter(|&other| other != cell).collect();
        move_job(genes, job, others.choose(random).copied().unwrap_or(cell));
    }
}

/// `first` ends no later than `second` starts.
fn swap_strings(genes: &mut [Gene], first: Range<usize>, second: Range<usize>) {
    genes[first.start..second.end].rotate_right(second.len());
    genes[first.start + second.len()..second.end].rotate_left(first.len());
}

fn move_job(genes: &mut [Gene], job: u32, cell: u32) {
    genes.iter_mut().filter(|gene| gene.job == job).for_each(|gene| gene.cell = cell);
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    /// In the paper's notation, where 2p01 is job 1 in cell 2.
    fn genes(text: &str) -> Vec<Gene> {
        let gene = |(cell, job): (&str, &str)| Gene { cell: cell.parse().unwrap(), job: job.parse().unwrap() };
        text.split('-').map(|text| gene(text.split_once('p').unwrap())).collect()
    }

    #[test]
    fn the_crossover_gives_the_papers_repaired_children() {
        let one = genes("1p02-2p01-2p01-1p03-2p04-1p02-1p03-1p02-2p04");
        let other = genes("2p01-1p02-2p04-1p02-1p03-2p01-2p04-1p03-1p02");
        assert_eq!(graft(&one, 2..6, &other[2..5], 5), genes("1p02-2p01-2p01-2p04-1p02-1p03-1p03-1p02-2p04"));
        assert_eq!(graft(&other, 2..5, &one[2..6], 5), genes("2p01-1p02-2p01-1p03-2p04-1p02-2p04-1p03-1p02"));
    }

    #[test]
    fn a_job_in_the_exchanged_string_brings_its_cell_along() {
        assert_eq!(graft(&genes("1p00-1p01-1p00"), 0..1, &genes("2p00"), 2), genes("2p00-1p01-2p00"));
    }

    #[test]
    fn the_two_steps_of_the_mutation_give_the_papers_chromosomes() {
        let mut chromosome = genes("1p02-2p01-2p01-2p04-1p02-1p03-1p03-1p02-2p04");
        swap_strings(&mut chromosome, 1..3, 5..6);
        assert_eq!(chromosome, genes("1p02-1p03-2p04-1p02-2p01-2p01-1p03-1p02-2p04"));
        move_job(&mut chromosome, 4, 1);
        assert_eq!(chromosome, genes("1p02-1p03-1p04-1p02-2p01-2p01-1p03-1p02-1p04"));
    }

    #[test]
    fn every_child_has_all_the_genes_of_each_job_in_one_of_its_cells() {
        let jobs = [(3, vec![0, 1]), (1, vec![2]), (0, vec![]), (4, vec![0, 1, 2])];
        let jobs = jobs.map(|(genes, cells)| Candidates { genes, cells });
        let random = &mut Random::seed_from_u64(1);
        for _ in 0..200 {
            for mut child in cross(&draw(&jobs, random), &draw(&jobs, random), jobs.len(), random) {
                mutate(&mut child, &jobs, random);
                for (job, candidates) in (0..).zip(&jobs) {
                    let cells: Vec<u32> = child.iter().filter(|gene| gene.job == job).map(|gene| gene.cell).collect();
                    assert_eq!(cells.len(), candidates.genes);
                    assert!(cells.iter().all(|cell| *cell == cells[0] && candidates.cells.contains(cell)));
                }
            }
        }
    }
}
