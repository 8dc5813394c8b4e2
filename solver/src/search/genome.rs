//! A schedule in its smallest form, for the population and for offers that stay open.

use super::SearchProblem;

/// Operations with their machines, in an order in which they can run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Genome {
    pub genes: Vec<Gene>,
    /// For the few genes that need more than a machine, in the order of the genes.
    pub traits: Vec<Traits>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Gene {
    pub operation: u32,
    pub machine: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Traits {
    pub operation: u32,
    pub overtime: i64,
    pub setup_overtime: i64,
    pub release: i64,
    /// A delivery past its date that the job has accepted for the sake of others.
    pub deadline: i64,
}

impl Genome {
    /// Adds the operation of `traits`, on `machine`.
    pub fn push(&mut self, machine: u32, traits: Traits) {
        let operation = traits.operation;
        self.genes.push(Gene { operation, machine });
        if traits != (Traits { operation, ..Traits::default() }) {
            self.traits.push(traits);
        }
    }

    /// Each gene's machine and traits.
    pub fn iter(&self) -> impl Iterator<Item = (u32, Traits)> + '_ {
        let mut all_traits = self.traits.iter().copied().peekable();
        self.genes.iter().map(move |&Gene { operation, machine }| {
            let traits = all_traits.next_if(|traits| traits.operation == operation);
            (machine, traits.unwrap_or(Traits { operation, ..Traits::default() }))
        })
    }

    /// Its jobs, in the order in which their last operations end.
    pub fn jobs<'a>(&'a self, problem: &'a SearchProblem) -> impl Iterator<Item = usize> + 'a {
        let with_job = self
            .genes
            .iter()
            .map(|gene| (gene.operation as usize, problem.shop.operations[gene.operation as usize].job));
        with_job.filter(|&(operation, job)| operation + 1 == problem.shop.jobs[job].operations.end).map(|(_, job)| job)
    }
}
