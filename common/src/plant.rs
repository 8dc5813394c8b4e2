//! A cell's plant: its machines, their speeds, rates and set-ups. No leader ever sees one.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::name::Printable;
use crate::{CellId, Decimal, Length, MachineId, Money, Operation, Rate, Shift, Span};

/// The machines of one cell, and the terms on which it delivers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plant {
    pub id: CellId,
    pub machines: Vec<Machine>,
    pub delivery_time: Length,
    pub delivery_cost: Money,
    /// The share that it adds to its cost to make a price: 0.1 for 10%.
    pub margin: Decimal,
    pub time_zone: TimeZone,
    /// With none, a machine without shifts of its own is always open.
    pub shifts: Option<Vec<Shift>>,
    pub closed: Vec<Span>,
}

/// Something that does one operation at a time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Machine {
    pub id: MachineId,
    /// The processes that it offers, each with its speed.
    pub processes: BTreeMap<String, Decimal>,
    pub rate: Rate,
    pub overtime_rate: Rate,
    pub setups: Vec<Setup>,
    /// These replace the plant's shifts.
    pub shifts: Option<Vec<Shift>>,
    /// These add to the plant's closed spans.
    pub closed: Vec<Span>,
    pub maintenance: Option<Maintenance>,
}

/// Preventive maintenance, which falls due when a machine has run for so long since its last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Maintenance {
    pub after: Length,
    pub takes: Length,
}

/// The time to change a machine over. `None` stands for any family.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setup {
    pub from: Option<String>,
    pub to: Option<String>,
    pub time: Length,
}

/// Why a plant cannot make a job. It names processes only, so that a leader may hear it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Refusal {
    /// No machine offers any of the processes of this operation, counted from 0.
    MissingProcess { operation: usize, processes: Vec<String> },
    /// The operation may not pause, and is longer than any stretch of open time.
    NoUnbrokenRun { operation: usize },
    /// The machines for this operation are not open for long enough, ever.
    NoOpenTime { operation: usize },
    /// The cell takes no new work.
    Draining {},
    /// It has the job already. If that is `movable`, it would give it up to another cell.
    AlreadyHas { movable: bool },
    /// The search that the cell is set to cannot plan such a job.
    Unsuited { reason: String },
}

impl Plant {
    /// A plant that is always open and delivers at once and for nothing.
    pub fn new(id: impl Into<CellId>, machines: Vec<Machine>) -> Self {
        Self {
            id: id.into(),
            machines,
            delivery_time: Length::ZERO,
            delivery_cost: Money::ZERO,
            margin: Decimal::ZERO,
            time_zone: TimeZone::UTC,
            shifts: None,
            closed: Vec::new(),
        }
    }

    /// How many shifts one of its machines works in a week.
    pub fn weekly_shifts(&self, machine: &Machine) -> usize {
        machine.shifts.as_ref().or(self.shifts.as_ref()).into_iter().flatten().map(|shift| shift.days.len()).sum()
    }

    /// The place of a machine in `machines`.
    pub fn place_of(&self, machine: &MachineId) -> Option<usize> {
        self.machines.iter().position(|candidate| candidate.id == *machine)
    }

    /// The same for every machine, where many are to be looked up.
    pub(crate) fn places(&self) -> HashMap<&MachineId, usize> {
        self.machines.iter().map(|machine| &machine.id).zip(0..).collect()
    }
}

impl Machine {
    /// A free machine that offers one process, named as itself, at speed 1.
    pub fn new(id: &str) -> Self {
        Self {
            id: id.into(),
            processes: BTreeMap::from([(id.to_owned(), Decimal::ONE)]),
            rate: Rate::ZERO,
            overtime_rate: Rate::ZERO,
            setups: Vec::new(),
            shifts: None,
            closed: Vec::new(),
            maintenance: None,
        }
    }

    /// The quickest process that it has for `operation`, and the time for `quantity` pieces, rounded up to a `tick`.
    pub fn run_time<'a>(&self, operation: &'a Operation, quantity: Decimal, tick: Length) -> Option<(&'a str, Length)> {
        let tick = tick.micros().max(1) as u128;
        let by_process = |(process, per_piece): (&'a String, &Length)| {
            let speed = u128::try_from(self.processes.get(process)?.millionths()).ok().filter(|&speed| speed > 0)?;
            let work = u128::try_from(per_piece.micros()).ok()? * u128::try_from(quantity.millionths()).ok()?;
            let fixed = u128::try_from(operation.fixed.micros()).ok()? * speed;
            let micros = (work + fixed).div_ceil(speed * tick) * tick;
            Some((process.as_str(), Length::from_micros(micros.try_into().unwrap_or(i64::MAX))))
        };
        // Either list may be long, so the shorter is gone through.
        if operation.work.len() <= self.processes.len() {
            return operation.work.iter().filter_map(by_process).min_by_key(|&(_, time)| time);
        }
        let shared = self.processes.keys().filter_map(|process| operation.work.get_key_value(process));
        shared.filter_map(by_process).min_by_key(|&(_, time)| time)
    }

    /// The set-up between jobs of these families, by the most exact rule that is listed.
    pub fn setup_time(&self, from: Option<&str>, to: Option<&str>) -> Length {
        let listed = |key: (Option<&str>, Option<&str>)| {
            self.setups.iter().find(|setup| (setup.from.as_deref(), setup.to.as_deref()) == key)
        };
        if from == to {
            return Length::ZERO;
        }
        let exact = from.and(to).and_then(|_| listed((from, to)));
        let rule = exact.or_else(|| from.and(listed((from, None)))).or_else(|| listed((None, to)));
        rule.or_else(|| listed((None, None))).map_or(Length::ZERO, |setup| setup.time)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MissingProcess { operation, processes } => {
                let processes = processes.join("\" or \"");
                write!(f, "no machine offers \"{}\", which operation {} needs", Printable(&processes), operation + 1)
            }
            Self::NoUnbrokenRun { operation } => {
                write!(f, "operation {} may not pause, and its unbroken run is longer than any shift", operation + 1)
            }
            Self::NoOpenTime { operation } => {
                write!(f, "the machines for operation {} are never open for long enough", operation + 1)
            }
            Self::Draining {} => f.write_str("the cell is draining, and takes no new work"),
            Self::AlreadyHas { .. } => f.write_str("the cell already has a job of this id"),
            Self::Unsuited { reason } => Printable(reason).fmt(f),
        }
    }
}

impl std::error::Error for Refusal {}
