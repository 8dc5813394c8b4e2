//! The searches that a user can choose among, and the jobs that each of them suits.

use std::fmt;
use std::str::FromStr;

use common::{Job, Refusal};

/// A way to plan a shop. All but the first two are published methods, none of which calls those two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Algorithm {
    /// A population, with local search on every child.
    #[default]
    Memetic,
    /// The same local search alone, to measure what the population adds.
    LocalSearch,
    /// The genetic algorithm of Wang et al. It alone can plan several cells centrally.
    Ga,
    /// The particle swarm of He et al.
    Pso,
    /// The islands of He and Yu, for jobs of one operation.
    ParallelGa,
    /// One of those islands on its own.
    SerialGa,
    /// The multi-objective differential evolution of Zhu et al.
    ModeL,
    /// The same with no local search.
    ModeNl,
    Rule(Rule),
}

/// Which of the operations in its queue a machine takes next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// The shortest.
    Spt,
    /// The longest.
    Lpt,
    /// The first to have come.
    Fifo,
    /// The last to have come.
    Lifo,
    /// The one whose job is due first.
    Edd,
}

impl Algorithm {
    pub const ALL: [Self; 13] = [
        Self::Memetic,
        Self::LocalSearch,
        Self::Ga,
        Self::Pso,
        Self::ParallelGa,
        Self::SerialGa,
        Self::ModeL,
        Self::ModeNl,
        Self::Rule(Rule::Spt),
        Self::Rule(Rule::Lpt),
        Self::Rule(Rule::Fifo),
        Self::Rule(Rule::Lifo),
        Self::Rule(Rule::Edd),
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Memetic => "memetic",
            Self::LocalSearch => "local-search",
            Self::Ga => "ga",
            Self::Pso => "pso",
            Self::ParallelGa => "parallel-ga",
            Self::SerialGa => "serial-ga",
            Self::ModeL => "mode-l",
            Self::ModeNl => "mode-nl",
            Self::Rule(Rule::Spt) => "spt",
            Self::Rule(Rule::Lpt) => "lpt",
            Self::Rule(Rule::Fifo) => "fifo",
            Self::Rule(Rule::Lifo) => "lifo",
            Self::Rule(Rule::Edd) => "edd",
        }
    }

    /// Whether it is a paper's method or a dispatch rule, and not Cellbid's own search.
    pub fn is_published(self) -> bool {
        !matches!(self, Self::Memetic | Self::LocalSearch)
    }

    /// Why it does not suit `job`, if it does not.
    pub fn refusal(self, job: &Job) -> Option<Refusal> {
        self.refusal_for(job.operations.len())
    }

    pub(crate) fn refusal_for(self, operations: usize) -> Option<Refusal> {
        let reason = || format!("{self} plans only jobs of one operation, and this one has {operations}");
        (matches!(self, Self::ParallelGa | Self::SerialGa) && operations > 1)
            .then(|| Refusal::Unsuited { reason: reason() })
    }
}

impl FromStr for Algorithm {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let known = Self::ALL.into_iter().find(|algorithm| algorithm.name() == name);
        known.ok_or_else(|| format!("{name:?} is no algorithm; use one of {}", Self::ALL.map(Self::name).join(", ")))
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
