//! What the parts of the general search share: the problem, a schedule in its smallest form, and how two compare.

mod genome;
mod problem;
mod score;

pub(crate) use self::genome::{Gene, Genome, Traits};
pub(crate) use self::problem::{Anchor, SearchProblem, Terms};
pub(crate) use self::score::{Goal, Score};
