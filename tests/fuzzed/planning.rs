//! What must hold of anything that has been read: it gets a plan that passes the checker. A file's plan reads back.

use std::fs;
use std::sync::atomic::AtomicBool;

use common::{Figures, Problem};
use formats::{Input, InputErrors, Report};
use sim::{Algorithm, Limit, Planned, Settings};

/// Larger problems only take longer.
const MOST_OPERATIONS: usize = 60;

/// How to plan. The default stops at the first plan.
#[derive(Clone, Copy, Default)]
pub struct Effort {
    pub algorithm: Option<Algorithm>,
    pub searches: bool,
}

pub fn refused_or_planned(read: Result<Input, InputErrors>, effort: Effort) {
    let mut problem = match read.and_then(Input::into_problem) {
        Ok(problem) => problem,
        Err(errors) => return assert_clear(&errors),
    };
    let Some((Planned { plan, rejected, explanations, .. }, figures)) = planned(&mut problem, effort) else { return };
    let report = Report { rejected: &rejected, explanations: &explanations, ..Report::new(&problem, &plan, &figures) };
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, report.to_json()).unwrap();
    let read = formats::read_plan(file.path(), &problem).expect("the plan can be read back");
    assert_eq!(read.plan, plan);
    assert_eq!(read.claims.mismatches(&problem, &figures), [""; 0]);
}

pub fn assert_clear(errors: &InputErrors) {
    assert!(!errors.errors.is_empty());
    assert!(errors.errors.iter().all(|error| !error.fault.is_empty() && !error.remedy.is_empty()), "{errors}");
}

/// A checked plan, unless the problem is large. The jobs that it rejects leave the problem.
pub fn planned(problem: &mut Problem, Effort { algorithm, searches }: Effort) -> Option<(Planned, Figures)> {
    let machines: usize = problem.plants.iter().map(|plant| plant.machines.len()).sum();
    if problem.jobs.iter().map(|job| job.operations.len()).sum::<usize>().max(machines) > MOST_OPERATIONS {
        return None;
    }
    let settings = Settings { limit: Limit::Iterations(1), threads: 1, algorithm, ..Settings::default() };
    let planned = sim::plan(problem, &settings, &AtomicBool::new(!searches), &mut |_| {});
    problem.jobs.retain(|job| planned.rejected.iter().all(|(id, _)| *id != job.id));
    let figures = common::check(problem, &planned.plan).expect("the plan keeps every rule");
    Some((planned, figures))
}
