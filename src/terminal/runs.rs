//! The runs of a simulation, with their policies side by side.

use std::time::Duration;

use common::{Policy, Problem};
use serde_json::{Value, json};
use sim::{Interval, Measures};

use super::{Table, count};

/// A measure's name in JSON, and how to read it from a run and its wall time.
type Column = (&'static str, fn(&Measures, Duration) -> f64);

const COLUMNS: [Column; 9] = [
    ("on_time", |run, _| run.on_time),
    ("tardiness", |run, _| run.tardiness),
    ("cost", |run, _| run.cost),
    ("makespan", |run, _| run.makespan),
    ("utilisation", |run, _| run.utilisation),
    ("robustness", |run, _| run.robustness),
    ("stability", |run, _| run.stability),
    ("transfers", |run, _| run.transfers),
    ("seconds", |_, took| took.as_secs_f64()),
];
const HEADINGS: [&str; 10] = [
    "Policy",
    ">On time, %",
    ">Tardiness",
    ">Cost",
    ">Makespan",
    ">Utilisation, %",
    ">Robustness",
    ">Stability",
    ">Transfers",
    ">Seconds",
];

#[derive(Default)]
pub struct Runs(Vec<(Policy, Vec<(Measures, Duration)>)>);

impl Runs {
    pub fn add(&mut self, policy: Policy, measures: Measures, took: Duration) {
        match self.0.iter_mut().find(|(known, _)| *known == policy) {
            Some((_, runs)) => runs.push((measures, took)),
            None => self.0.push((policy, vec![(measures, took)])),
        }
    }

    pub fn text(&self, problem: &Problem) -> String {
        let row = |(policy, runs): &(Policy, Vec<_>)| {
            std::array::from_fn(|place| match place.checked_sub(1) {
                None => policy.to_string(),
                Some(column) => {
                    let scale = if HEADINGS[place].ends_with('%') { 100.0 } else { 1.0 };
                    let Interval { mean, margin } = Interval::of(&values(runs, COLUMNS[column]));
                    let margin = margin.map(|margin| format!(" ± {:.1}", margin * scale));
                    format!("{:.1}{}", mean * scale + 0.0, margin.unwrap_or_default())
                }
            })
        };
        let intervals = match self.0.first().map_or(0, |(_, runs)| runs.len()) {
            ..=1 => String::new(),
            runs => format!(" These are means of {}, with their 95% confidence intervals.", count(runs, "run")),
        };
        let (table, unit) = (Table::new(HEADINGS, self.0.iter().map(row)), problem.frame.unit.plural());
        format!(
            "{table}\n\nTimes count {unit}. Robustness and stability are summed over the revisions: lower is calmer.{intervals}"
        )
    }

    pub fn to_json(&self) -> Value {
        let policy = |(policy, runs): &(Policy, Vec<_>)| {
            let mut entry = json!({"policy": policy.name()});
            for column @ (name, _) in COLUMNS {
                let values = values(runs, column);
                let Interval { mean, margin } = Interval::of(&values);
                entry[name] = json!({"mean": mean, "margin": margin, "runs": values});
            }
            entry
        };
        json!({"policies": self.0.iter().map(policy).collect::<Vec<_>>()})
    }
}

fn values(runs: &[(Measures, Duration)], (_, read): Column) -> Vec<f64> {
    runs.iter().map(|(measures, took)| read(measures, *took)).collect()
}
