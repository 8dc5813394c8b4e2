//! Reads cells, with their machines, shifts, closed time and set-ups.

use std::collections::{HashMap, HashSet};

use common::{Length, Machine, Maintenance, Plant, Rate, Setup, Shift, Span, Weekday};
use jiff::tz::TimeZone;

use super::{Field, Origin, Reader, Value};
use crate::error::Place;
use crate::name::plain;

pub(super) const CELL: &[&str] =
    &["id", "machines", "delivery_time", "delivery_cost", "margin", "time_zone", "shifts", "closed", "holidays"];
pub(super) const MACHINE: &[&str] =
    &["id", "processes", "rate", "overtime_rate", "setups", "shifts", "closed", "holidays", "maintenance"];
pub(super) const MAINTENANCE: &[&str] = &["after", "takes"];
pub(super) const SHIFT: &[&str] = &["days", "from", "to", "overtime"];
pub(super) const SETUP: &[&str] = &["from", "to", "time"];

pub(crate) const DAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// The day whose English name begins with `word`, of two letters or more.
pub(crate) fn weekday(word: &str) -> Option<Weekday> {
    let word = plain(word);
    let place = DAYS.iter().position(|day| word.len() >= 2 && day.starts_with(&word))?;
    Weekday::from_monday_zero_offset(place as i8).ok()
}

impl Reader {
    pub(super) fn plant(
        &mut self,
        cell: Field,
        zone: &TimeZone,
        origin: Origin,
        taken: &mut HashMap<String, Place>,
    ) -> Option<Plant> {
        let id = self.identified(cell, "cell", CELL, taken)?;
        let time_zone = self.optional(cell, "time_zone", Self::zone).unwrap_or_else(|| zone.clone());
        let mut machine_ids = HashMap::new();
        Some(Plant {
            id: id.into(),
            machines: self
                .filled_list(cell, "machines", |r, machine| r.machine(machine, &time_zone, origin, &mut machine_ids)),
            delivery_time: self.optional(cell, "delivery_time", Self::length).unwrap_or_default(),
            delivery_cost: self.optional(cell, "delivery_cost", Self::money).unwrap_or_default(),
            margin: self.optional(cell, "margin", Self::amount).unwrap_or_default(),
            shifts: self.optional(cell, "shifts", Self::shifts),
            closed: self.closed(cell, &time_zone, origin),
            time_zone,
        })
    }

    fn machine(
        &mut self,
        machine: Field,
        zone: &TimeZone,
        origin: Origin,
        taken: &mut HashMap<String, Place>,
    ) -> Option<Machine> {
        let plain = Machine::new(&self.identified(machine, "machine", MACHINE, taken)?);
        let processes = self.optional(machine, "processes", |r, speeds| r.by_process(speeds, Self::positive));
        let rate = self.optional(machine, "rate", Self::rate).unwrap_or_default();
        let mut changes = HashSet::new();
        Some(Machine {
            id: plain.id,
            processes: processes.unwrap_or(plain.processes),
            rate,
            overtime_rate: self.optional(machine, "overtime_rate", Self::rate).unwrap_or(rate),
            setups: self.list(machine.get("setups"), |r, setup| r.setup(setup, &mut changes)),
            shifts: self.optional(machine, "shifts", Self::shifts),
            closed: self.closed(machine, zone, origin),
            maintenance: self.optional(machine, "maintenance", Self::maintenance),
        })
    }

    fn maintenance(&mut self, maintenance: Field) -> Option<Maintenance> {
        self.object(maintenance, MAINTENANCE)?;
        let positive = |r: &mut Self, field: Field| match r.length(field)? {
            Length::ZERO => r.refuse(field, "is not above 0", "give a length, or leave the maintenance out"),
            length => Some(length),
        };
        let (after, takes) = (self.needed(maintenance, "after", positive), self.needed(maintenance, "takes", positive));
        Some(Maintenance { after: after?, takes: takes? })
    }

    fn rate(&mut self, field: Field) -> Option<Rate> {
        if let Value::Rate(rate) = field.node.value {
            return Some(rate);
        }
        Rate::per(self.frame.unit, self.price(field)?).or_else(|| self.refuse(field, "is too large", "check its unit"))
    }

    fn setup(&mut self, setup: Field, listed: &mut HashSet<(String, String)>) -> Option<Setup> {
        self.object(setup, SETUP)?;
        let families = self.needed(setup, "from", Self::name).zip(self.needed(setup, "to", Self::name));
        let ((from, to), time) = families.zip(self.needed(setup, "time", Self::length))?;
        if !listed.insert((from.clone(), to.clone())) {
            let fault = format!("the set-up from {from:?} to {to:?} is listed twice");
            self.findings.error(&setup.node.place, fault, "remove one");
        }
        let family = |name: String| (name != "*").then_some(name);
        Some(Setup { from: family(from), to: family(to), time })
    }

    fn shifts(&mut self, field: Field) -> Option<Vec<Shift>> {
        if !field.node.items().is_empty() {
            self.need_start(field, "follow the days of the week");
        }
        Some(self.list(Some(field), Self::shift))
    }

    fn shift(&mut self, shift: Field) -> Option<Shift> {
        self.object(shift, SHIFT)?;
        let days = self.filled_list(shift, "days", |r, day| {
            let known = day.node.text().and_then(weekday);
            known.or_else(|| r.refuse(day, "is not a day of the week", "use mon, tue, wed, thu, fri, sat or sun"))
        });
        let overtime = self.optional(shift, "overtime", Self::flag).unwrap_or(false);
        let (from, to) =
            self.needed(shift, "from", Self::clock_time).zip(self.needed(shift, "to", Self::clock_time))?;
        Some(Shift { days, from, to, overtime })
    }

    fn closed(&mut self, owner: Field, zone: &TimeZone, origin: Origin) -> Vec<Span> {
        let local = (origin == Origin::Sheets).then_some(zone);
        let mut closed = self.list(owner.get("closed"), |r, span| r.span(span, local));
        closed.extend(self.list(owner.get("holidays"), |r, day| r.holiday(day, zone)));
        closed
    }
}
