//! Writes a problem as JSON that reads back to the same problem.

use common::{
    Decimal, Frame, Job, Length, Machine, Money, Operation, Plant, Problem, Rate, Shift, Span, Time, TimeUnit,
};

use super::Json;
use crate::document::DAYS;
use crate::number::{exactly, in_units};
use crate::show::iso_time;

/// The problem as a JSON file, from whatever format it came. Rates are rounded to six places.
pub fn problem_json(problem: &Problem) -> String {
    let (frame, writer) = (&problem.frame, Writer(&problem.frame));
    Json::object()
        .with("objective", Json::text(problem.objective.name()))
        .with("time_unit", Json::text(frame.unit.name()))
        .with("start", frame.zone.as_ref().map(|zone| Json::text(&iso_time(zone, frame.start, true))))
        .with("tick", writer.length(frame.tick))
        .with("cells", Json::list(&problem.plants, |plant| writer.plant(plant)))
        .with("jobs", Json::list(&problem.jobs, |job| writer.job(job)))
        .to_string()
}

struct Writer<'a>(&'a Frame);

impl Writer<'_> {
    fn plant(&self, plant: &Plant) -> Json {
        let zone = &plant.time_zone;
        let offset = || Some(zone.to_fixed_offset().ok()?.to_string());
        Json::object()
            .with("id", Json::text(plant.id.as_str()))
            .with("delivery_time", self.unless_zero(plant.delivery_time))
            .with("delivery_cost", (plant.delivery_cost > Money::ZERO).then(|| money(plant.delivery_cost)))
            .with("margin", (plant.margin != Decimal::ZERO).then(|| Json::bare(plant.margin)))
            .with("time_zone", zone.iana_name().map(str::to_owned).or_else(offset).map(|name| Json::text(&name)))
            .with("shifts", plant.shifts.as_ref().map(|shifts| Json::list(shifts, shift)))
            .with("closed", self.closed(&plant.closed))
            .with("machines", Json::list(&plant.machines, |machine| self.machine(machine)))
    }

    fn machine(&self, machine: &Machine) -> Json {
        let rate = |rate: Rate| money(rate.over(self.0.unit.length()));
        let speeds = machine.processes.iter().map(|(process, speed)| (process.clone(), Json::bare(speed)));
        let setups = Json::some(&machine.setups, |setup| {
            let family = |family: &Option<String>| Json::text(family.as_deref().unwrap_or("*"));
            let families = Json::object().with("from", family(&setup.from)).with("to", family(&setup.to));
            families.with("time", self.length(setup.time))
        });
        let maintenance = machine.maintenance.map(|maintenance| {
            Json::object().with("after", self.length(maintenance.after)).with("takes", self.length(maintenance.takes))
        });
        Json::object()
            .with("id", Json::text(machine.id.as_str()))
            .with("processes", Json::Object(speeds.collect()))
            .with("rate", (machine.rate != Rate::ZERO).then(|| rate(machine.rate)))
            .with("overtime_rate", (machine.overtime_rate != machine.rate).then(|| rate(machine.overtime_rate)))
            .with("setups", setups)
            .with("shifts", machine.shifts.as_ref().map(|shifts| Json::list(shifts, shift)))
            .with("closed", self.closed(&machine.closed))
            .with("maintenance", maintenance)
    }

    fn job(&self, job: &Job) -> Json {
        let unless_one = |number: Decimal| (number != Decimal::ONE).then(|| Json::bare(number));
        Json::object()
            .with("id", Json::text(job.id.as_str()))
            .with("quantity", unless_one(job.quantity))
            .with("family", job.family.as_deref().map(Json::text))
            .with("release", job.release.map(|time| self.time(time)))
            .with("earliest", job.earliest.map(|time| self.time(time)))
            .with("due", job.due.map(|time| self.time(time)))
            .with("weight", unless_one(job.weight))
            .with("early_weight", unless_one(job.early_weight))
            .with("after", Json::some(&job.after, |part| Json::text(part.as_str())))
            .with("urgent", job.urgent.then(|| Json::bare(true)))
            .with("max_price", job.max_price.map(money))
            .with("operations", Json::list(&job.operations, |operation| self.operation(operation)))
    }

    fn operation(&self, operation: &Operation) -> Json {
        let work = operation.work.iter().map(|(process, &length)| (process.clone(), self.length(length)));
        Json::object()
            .with("name", operation.name.as_deref().map(Json::text))
            .with("work", Json::Object(work.collect()))
            .with("fixed", self.unless_zero(operation.fixed))
            .with("wait", self.unless_zero(operation.wait))
            .with("pausable", (!operation.pausable).then(|| Json::bare(false)))
    }

    fn closed(&self, spans: &[Span]) -> Option<Json> {
        Json::some(spans, |span| Json::list([span.start, span.end], |time| self.time(time)))
    }

    fn time(&self, time: Time) -> Json {
        match &self.0.zone {
            Some(zone) => Json::text(&iso_time(zone, time, false)),
            None => self.length(time - self.0.start),
        }
    }

    fn length(&self, length: Length) -> Json {
        let in_seconds = || Json::text(&format!("{} s", in_units(length, TimeUnit::Second)));
        exactly(length, self.0.unit).map_or_else(in_seconds, Json::bare)
    }

    fn unless_zero(&self, length: Length) -> Option<Json> {
        (length != Length::ZERO).then(|| self.length(length))
    }
}

fn shift(shift: &Shift) -> Json {
    Json::object()
        .with("days", Json::list(&shift.days, |day| Json::text(&DAYS[day.to_monday_zero_offset() as usize][..3])))
        .with("from", Json::text(&shift.from.to_string()))
        .with("to", Json::text(&shift.to.to_string()))
        .with("overtime", shift.overtime.then(|| Json::bare(true)))
}

fn money(amount: Money) -> Json {
    Json::bare(Decimal::from_millionths(amount.millionths()))
}
