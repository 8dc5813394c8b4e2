//! `simulate --front`: gathers the Pareto fronts of the replannings, and writes them as CSV.

use std::path::Path;
use std::sync::mpsc::{Receiver, Sender, channel};

use anyhow::{Context, Result};
use cell::Front;
use common::{Frame, Length};
use sim::Algorithm;

use crate::exit::bad_input;
use crate::writing::ensure_file;

pub struct Fronts<'a> {
    path: &'a Path,
    listener: Sender<Front>,
    heard: Receiver<Front>,
}

impl<'a> Fronts<'a> {
    pub fn new(path: &'a Path, algorithm: Option<Algorithm>, is_one_run: bool) -> Result<Self> {
        if !matches!(algorithm, Some(Algorithm::ModeL | Algorithm::ModeNl)) {
            return Err(bad_input("--front needs a search that keeps a front; give --algorithm mode-l or mode-nl"));
        } else if !is_one_run {
            return Err(bad_input("--front takes the fronts of one run; give one --policy, and no --replications"));
        }
        ensure_file("--front", path, "csv")?;
        let (listener, heard) = channel();
        Ok(Self { path, listener, heard })
    }

    pub fn listener(&self) -> Sender<Front> {
        self.listener.clone()
    }

    /// One row for each plan of each front. A front weighs its times in minutes, whatever the file's unit.
    pub fn write(&self, frame: &Frame) -> Result<()> {
        let mut fronts: Vec<Front> = self.heard.try_iter().collect();
        fronts.sort_by(|a, b| (a.at, &a.cell).cmp(&(b.at, &b.cell)));
        let mut text = "replanning,at,cell,robustness,stability,makespan,cost,chosen\n".to_owned();
        for (number, Front { at, cell, plans }) in (1..).zip(fronts) {
            let (begun, cell) =
                ((at - frame.start).micros() as f64 / Length::MINUTE.micros() as f64, as_text(cell.as_str()));
            for plan in plans {
                let figures = [plan.robustness, plan.stability, begun + plan.makespan, plan.cost];
                let figures = figures.map(|figure| ((figure * 1e4).round() / 1e4).to_string()).join(",");
                text += &format!("{number},{},{cell},{figures},{}\n", formats::show_time(frame, at), plan.chosen);
            }
        }
        std::fs::write(self.path, text).with_context(|| format!("cannot write {}", self.path.display()))
    }
}

/// A field that no spreadsheet takes for a formula.
fn as_text(name: &str) -> String {
    let guard = if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    format!("\"{guard}{}\"", name.replace('"', "\"\""))
}
