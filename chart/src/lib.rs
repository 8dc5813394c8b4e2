//! The Gantt chart of the dashboard, `plan.html` and `plan.svg`, and the look that all of Cellbid's pages share.
//!
//! [`Scene::new`] decides everything that a chart shows: its rows, and on each the marks, which are spans of time in
//! an ink. The inks say how a mark looks. Two painters then only map time to pixels: `svg.rs` for a file, and
//! `assets/paint.js` for a canvas that zooms.
//!
//! This crate is part of the insides of the `cellbid` binary. It has no stable Rust interface.

mod dial;
mod html;
mod ink;
mod layout;
mod schedule;
mod svg;

use common::Frame;

pub use html::ASSETS;
pub use layout::{Scene, millis};
pub use schedule::{Cell, Job, Standing};

/// A chart as a file of its own.
pub struct Sheet<'a> {
    pub title: &'a str,
    /// Figures to put above the chart, each after its name.
    pub facts: Vec<(&'static str, String)>,
    /// Whether its times are dates, and in which zone, or numbers.
    pub frame: &'a Frame,
    pub scene: Scene,
}
