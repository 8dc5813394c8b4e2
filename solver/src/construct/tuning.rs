//! The search over rules: it varies a rule's numbers, and the dates of the jobs that the rule makes late.

use super::{Constructor, Rule};
use crate::crew::{Halt, Random, below, pick, uniform};
use crate::search::{Goal, Score};

/// The first so many trials vary only the numbers, and widely.
const WIDE_TRIALS: u64 = 40;
/// After those: the chance that a trial varies the numbers, and that it takes back most of a late job's earlier shifts.
const NUMBERS: f64 = 0.1;
const UNDO: f64 = 0.4;
/// A late job is shifted by up to its lateness and so many mean times of an operation.
const REACH: f64 = 12.0;

impl Constructor<'_> {
    /// The best rule within so many `trials`, from `rule` on, with its score. It ends early at the bound on the measure.
    pub fn tune(&self, mut rule: Rule, trials: u64, bound: &Score, halt: &Halt, random: &mut Random) -> (Rule, Score) {
        let draft = |rule: &Rule| self.draft(self.dates(rule), |_| None, rule);
        let mut best = draft(&rule);
        let mut score = self.score(&best);
        for trial in 0..trials {
            if halt.is_due(0) || score.meets(bound, Goal::Measure) {
                break;
            }
            let (mut varied, late) = (rule.clone(), self.problem.late_jobs(self.deliveries(&best), &score));
            if trial < WIDE_TRIALS.min(trials / 4) || late.is_empty() || uniform(random) < NUMBERS {
                varied.vary(if trial < WIDE_TRIALS { 4.0 } else { 1.5 }, random);
            } else {
                for _ in 0..=below(2 + late.len() / 10, random) {
                    let Some((job, lateness)) = pick(&late, random) else { break };
                    varied.delays[job] = match uniform(random) < UNDO {
                        true => varied.delays[job] * uniform(random).powi(2),
                        false => varied.delays[job] + self.shift_of_late_job(lateness, random),
                    };
                }
            }
            let tried = draft(&varied);
            let tried_score = self.score(&tried);
            if tried_score.compare_up_to(&score, Goal::Measure).is_le() {
                (rule, best, score) = (varied, tried, tried_score);
            }
        }
        (rule, score)
    }

    /// Mostly a late job goes ahead. Sometimes it falls far behind instead, and so leaves its place to several others.
    pub fn shift_of_late_job(&self, lateness: i64, random: &mut Random) -> f64 {
        (lateness as f64 + REACH * self.mean_time) * uniform(random) * if below(3, random) == 0 { 3.0 } else { -1.0 }
    }
}
