//! JSON text: parsed into a document, and printed for people to read.

mod parse;
mod print;
mod problem;

pub(crate) use parse::parse;
pub(crate) use print::Json;
pub use problem::problem_json;
