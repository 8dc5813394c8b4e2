//! Revisions of a schedule that is in force: why they happen, how they are made, and how much they disturb.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Length, PlannedJob, Time, TimeUnit};

/// How a running plan takes up what happens to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Policy {
    /// Shifts right at once, and replans where that gains more than it disturbs.
    #[default]
    Hybrid,
    /// Replans after every event, and takes any gain.
    Complete,
    /// Only ever puts work off: every job keeps its cell, its machines and its place in their queues.
    RightShift,
}

/// What made a cell revise its schedule. It names no machine, so that a leader may hear it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Occasion {
    Award,
    Progress,
    Breakdown,
    MachineUp,
    Maintenance,
    PlantChanged,
    OrderChanged,
    PartMoved,
    Period,
    /// Whatever it was, it happened while the leader could not hear of it.
    Outage,
    /// A person has retired the job's cell.
    Retirement,
}

/// One change of a cell's schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Revision {
    pub occasion: Occasion,
    /// It comes from a search. Otherwise work was only shifted right.
    pub complete: bool,
    pub disturbance: Disturbance,
}

/// The measures of Zhu et al., formulas 2 to 5, over the jobs that two plans have in common.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Disturbance {
    /// How far the jobs' completions have moved, in all.
    pub robustness: Length,
    /// How far the operations' starts have moved, in all.
    pub start_shifts: Length,
    /// The operations that machines have gained, plus those that they have lost.
    pub machine_changes: usize,
}

impl Disturbance {
    /// From each job as it was and as it is.
    pub fn between<'a>(jobs: impl IntoIterator<Item = (&'a PlannedJob, &'a PlannedJob)>) -> Self {
        let apart = |one: Time, other: Time| one.past(other) + other.past(one);
        let mut sum = Self::default();
        for (old, new) in jobs {
            sum.robustness = sum.robustness + apart(old.delivery, new.delivery);
            for (was, is) in old.operations.iter().zip(&new.operations) {
                sum.start_shifts = sum.start_shifts + apart(was.start, is.start);
                sum.machine_changes += 2 * usize::from(old.cell != new.cell || was.machine != is.machine);
            }
        }
        sum
    }

    /// The paper's formula 5, with its penalties of 1 for a `unit` of time and 1 for an operation.
    pub fn stability(&self, unit: TimeUnit) -> f64 {
        self.start_shifts.in_units(unit) + self.machine_changes as f64
    }

    pub fn is_none(&self) -> bool {
        *self == Self::default()
    }
}

impl Policy {
    pub const ALL: [Self; 3] = [Self::Hybrid, Self::Complete, Self::RightShift];

    pub fn name(self) -> &'static str {
        match self {
            Self::Hybrid => "hybrid",
            Self::Complete => "complete",
            Self::RightShift => "right-shift",
        }
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Occasion {
    /// A clause, to follow "as".
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Award => "new work was awarded",
            Self::Progress => "the floor is off its plan",
            Self::Breakdown => "a machine is down",
            Self::MachineUp => "a machine is up again",
            Self::Maintenance => "a machine needs maintenance",
            Self::PlantChanged => "the plant has changed",
            Self::OrderChanged => "an order has changed",
            Self::PartMoved => "a part's delivery has moved",
            Self::Period => "a period is over",
            Self::Outage => "something changed while the cell was out of reach",
            Self::Retirement => "its cell is retired",
        })
    }
}

impl fmt::Display for Revision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Disturbance { robustness, start_shifts, machine_changes } = self.disturbance;
        let how = if self.complete { "replans" } else { "shifts its work" };
        write!(f, "{how}, as {}: robustness {robustness}, ", self.occasion)?;
        write!(f, "stability {start_shifts} and {machine_changes} machine changes")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::PlannedOperation;

    #[test]
    fn the_measures_follow_the_papers_formulas() {
        let minute = |count| Time::EPOCH + Length::MINUTE.times(count);
        let job = |steps: [(&str, i64); 2]| PlannedJob {
            id: "a".into(),
            cell: "shop".into(),
            delivery: minute(steps[1].1 + 5),
            operations: steps
                .map(|(machine, start)| PlannedOperation {
                    machine: machine.into(),
                    start: minute(start),
                    end: minute(start + 5),
                    runs: Vec::new(),
                    setup: Vec::new(),
                })
                .into(),
        };
        let (old, new) = (job([("saw", 4), ("mill", 10)]), job([("saw", 1), ("lathe", 17)]));
        let disturbance = Disturbance::between([(&old, &new)]);
        assert_eq!(disturbance.robustness, Length::MINUTE.times(7));
        assert_eq!(disturbance.stability(TimeUnit::Minute), 3.0 + 7.0 + 2.0);
    }
}
