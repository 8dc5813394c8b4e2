//! How a simulation went, in numbers, and how sure their means over replications are.

use common::{Calendar, Figures, Length, PlannedOperation, Span, TimeUnit};

use crate::Trace;

/// Student's t for a two-sided 95% interval, by degrees of freedom from 1.
const T_95: [f64; 10] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228];

/// One run. Lengths count the problem's unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measures {
    /// The share of the jobs that were delivered by their due dates.
    pub on_time: f64,
    pub cost: f64,
    pub makespan: f64,
    pub tardiness: f64,
    /// The machines' running time, as a share of their open time up to the last delivery.
    pub utilisation: f64,
    /// Summed over all revisions.
    pub robustness: f64,
    pub stability: f64,
    pub transfers: f64,
}

/// A mean, and half the width of its 95% confidence interval if there are runs enough for one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub mean: f64,
    pub margin: Option<f64>,
}

impl Measures {
    /// `figures` are those that the checker gave for the trace.
    pub fn of(trace: &Trace, figures: &Figures) -> Self {
        let Trace { problem, plan, revisions, cancelled, .. } = trace;
        let (unit, horizon) =
            (problem.frame.unit, Span::new(problem.frame.start, problem.frame.start + figures.makespan));
        let machines =
            problem.plants.iter().flat_map(|plant| plant.machines.iter().map(move |machine| (plant, machine)));
        let open = machines.map(|(plant, machine)| Calendar::new(plant, machine, horizon).open_time(horizon).0);
        let running: Length = plan.jobs.iter().flat_map(|job| &job.operations).map(PlannedOperation::run_time).sum();
        let delivered = plan.jobs.iter().filter(|job| !cancelled.contains(&job.id)).count();
        Self {
            on_time: 1.0 - figures.late_jobs as f64 / delivered.max(1) as f64,
            cost: figures.cost.to_f64(),
            makespan: figures.makespan.in_units(unit),
            tardiness: figures.tardiness.in_units(unit),
            utilisation: running.in_units(TimeUnit::Second) / open.sum::<Length>().in_units(TimeUnit::Second).max(1e-6),
            robustness: revisions.iter().map(|revision| revision.disturbance.robustness.in_units(unit)).sum(),
            stability: revisions.iter().map(|revision| revision.disturbance.stability(unit)).sum(),
            transfers: trace.transfers as f64,
        }
    }
}

impl Interval {
    pub fn of(values: &[f64]) -> Self {
        let (count, freedom) = (values.len() as f64, values.len().saturating_sub(1));
        let mean = values.iter().sum::<f64>() / count;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / freedom as f64;
        // Past the table, the first terms of t's expansion about the normal are right to three places.
        let expansion = 1.96 + 2.372 / freedom as f64 + 2.822 / (freedom as f64).powi(2);
        let t = freedom.checked_sub(1).map(|row| T_95.get(row).copied().unwrap_or(expansion));
        Self { mean, margin: t.map(|t| t * (variance / count).sqrt()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_follow_students_t() {
        assert_eq!(Interval::of(&[7.0]), Interval { mean: 7.0, margin: None });
        assert_eq!(Interval::of(&[1.0, 3.0]), Interval { mean: 2.0, margin: Some(12.706) });
        let thirty: Vec<f64> = (0..30).map(|run| f64::from(run % 2) * 2.0).collect();
        assert!((Interval::of(&thirty).margin.unwrap() - 2.045 / 29.0_f64.sqrt()).abs() < 1e-3);
    }
}
