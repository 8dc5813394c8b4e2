//! Stories of the leader's and the cells' state machines, and properties that every plan has.

mod abilities;
mod awards;
mod backups;
mod distrust;
mod explanations;
mod faults;
mod final_plans;
mod floor;
mod moves;
mod past;
mod properties;
mod searches;
mod simulation;
mod slow_cell;
mod urgent;
mod world;

use common::{Decimal, Job, Length, Machine, Money, Operation, Plant, Rate, TimeUnit};

/// A plant whose machines are named for their processes and cost `rate` a minute.
fn plant(id: &str, rate: i32, machines: &[&str]) -> Plant {
    let rate = Rate::per(TimeUnit::Minute, Decimal::whole(rate)).unwrap();
    Plant::new(id, machines.iter().map(|id| Machine { rate, overtime_rate: rate, ..Machine::new(id) }).collect())
}

/// A job of operations given as process and minutes.
fn job(id: &str, due: i64, route: &[(&str, i64)]) -> Job {
    let operations = route.iter().map(|&(process, minutes)| Operation::new(process, Length::MINUTE.times(minutes)));
    Job { due: Some(world::minute(due)), ..Job::new(id, operations.collect()) }
}

fn money(amount: i32) -> Money {
    Decimal::whole(amount).into()
}

fn cheap_and_dear() -> Vec<Plant> {
    vec![plant("cheap", 1, &["mill"]), plant("dear", 3, &["mill"])]
}
