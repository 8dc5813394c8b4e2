//! Lends a bundle to the tabu search, which packs a plain shop tighter than reinsertion can.

use crate::compile::{Feature, Features};
use crate::crew::Crew;
use crate::improve::reinsert::Schedule;
use crate::search::{Gene, Genome, SearchProblem, Terms};
use crate::sequencing;

const SUPPORTED: Features = Features::of(&[Feature::MachineChoice, Feature::Waits]);

impl SearchProblem {
    /// Whether the tabu search knows all the rules that hold here.
    pub(super) fn suits_tabu_search(&self) -> bool {
        let is_free = |terms: &Terms| !terms.required && terms.max_price.is_infinite();
        SUPPORTED.covers(self.features) && self.terms.iter().all(is_free)
    }
}

impl Schedule {
    /// The same jobs with as early a last delivery as `steps` of tabu search find.
    pub(super) fn shortened(&self, problem: &SearchProblem, steps: u64, crew: &Crew) -> Option<Genome> {
        let shop = problem.shop.only(&self.held.iter().map(|held| held.job).collect::<Vec<_>>());
        let slots = self.held.iter().flat_map(|held| self.steps(held.first)).map(|id| &self[id]);
        let (origin, start): (Vec<_>, Vec<_>) =
            slots.map(|slot| (slot.operation, (slot.machine as usize, slot.end))).unzip();
        let goal = shop.jobs.iter().map(|job| job.due).min()?;
        let order = sequencing::shorten(&shop, &start, goal, steps, crew)?;
        let genes = order
            .into_iter()
            .map(|(operation, machine)| Gene { operation: origin[operation], machine: machine as u32 });
        Some(Genome { genes: genes.collect(), traits: Vec::new() })
    }
}
