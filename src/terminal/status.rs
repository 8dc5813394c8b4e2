//! Jobs, orders and quotes as people read them, in this machine's time zone.

use std::fmt::Display;

use common::event::What;
use common::protocol::Displaced;
use common::status::{Aim, Choice, JobStatus, OrderStatus, Quote, Slip};
use common::{Length, Money, Printable};
use jiff::tz::TimeZone;
use service::logging::local;

use super::{Table, count};

pub fn zone_note() -> String {
    format!("Times are in {}.", TimeZone::system().iana_name().unwrap_or("this machine's time zone"))
}

pub fn jobs_table(jobs: &[JobStatus]) -> impl Display {
    let row = |job: &JobStatus| {
        let award = job.award.as_ref();
        [
            job.id.to_string(),
            job.order.to_string(),
            job.state.to_string(),
            award.map(|award| award.cell.to_string()).unwrap_or_default(),
            award.map(|award| award.price.to_string()).unwrap_or_default(),
            award.map(|award| local(award.delivery)).unwrap_or_default(),
            job.due.map(local).unwrap_or_default(),
            unless_zero(job.lateness()),
            job.reason
                .clone()
                .or(job.slip.map(slipped))
                .unwrap_or_else(|| if job.urgent { "urgent".into() } else { String::new() }),
        ]
    };
    Table::new(["Job", "Order", "State", "Cell", ">Price", "Delivery", "Due", "Late by", "Note"], jobs.iter().map(row))
}

/// Its jobs, what they come to, and what moved for them.
pub fn order_text(order: &OrderStatus) -> String {
    let OrderStatus { id, state, price, delivery, late_jobs, jobs, moved } = order;
    let awarded = jobs.iter().filter(|job| job.award.is_some()).count();
    let terms =
        delivery.map(|at| format!(": {} for {price} by {}, {}", count(awarded, "job"), local(at), late(*late_jobs)));
    let mut lines =
        vec![format!("{}\n", jobs_table(jobs)), format!("Order {id} is {state}{}.", terms.unwrap_or_default())];
    if !moved.is_empty() {
        lines.push(format!("{} made room for it:", count(moved.len(), "job")));
        lines.extend(
            moved.iter().flat_map(|one| What::Moved(one.clone()).lines(&local)).map(|line| format!("  {line}")),
        );
    }
    lines.join("\n")
}

/// The choices side by side, the jobs of the one that `submit` would take, and the promises at stake.
pub fn quote_text(Quote { choices, rejected }: &Quote) -> String {
    let mut parts = Vec::new();
    if !choices.is_empty() {
        parts.push(Table::new(["Choice", ">Price", "Delivery", "Dates"], choices.iter().map(summary)).to_string());
    }
    if let Some(choice) = choices.iter().find(|choice| choice.aim == Aim::OnTime) {
        let rows = choice.jobs.iter().map(|job| {
            [
                job.job.to_string(),
                job.cell.to_string(),
                job.price.to_string(),
                local(job.delivery),
                unless_zero(job.lateness),
            ]
        });
        parts.push(format!(
            "Submitting it would give:\n{}",
            Table::new(["Job", "Cell", ">Price", "Delivery", "Late by"], rows)
        ));
    }
    if let Some(choice) = choices.iter().find(|choice| !choice.displaces.is_empty()) {
        let row =
            |Displaced { job, promise, delivery }: &Displaced| [job.to_string(), local(*promise), local(*delivery)];
        let table = Table::new(["Job", "Promised", "Would arrive"], choice.displaces.iter().map(row));
        parts.push(format!("Submitting it with --displace would break these promises:\n{table}"));
    }
    parts.extend(rejected.iter().map(|(job, reason)| format!("{job} would be rejected: {}", Printable(reason))));
    parts.join("\n\n")
}

fn summary(Choice { aim, jobs, displaces }: &Choice) -> [String; 4] {
    let late_jobs = jobs.iter().filter(|job| job.lateness > Length::ZERO).count();
    let name = match aim {
        Aim::OnTime if late_jobs > 0 => "least late",
        Aim::OnTime => "on time",
        Aim::Cheapest => "cheapest",
        Aim::Fastest => "fastest",
        Aim::Displacing => "displacing",
    };
    let broken =
        if displaces.is_empty() { String::new() } else { format!(", breaks {}", count(displaces.len(), "promise")) };
    [
        name.to_owned(),
        jobs.iter().map(|job| job.price).sum::<Money>().to_string(),
        jobs.iter().map(|job| job.delivery).max().map(local).unwrap_or_default(),
        late(late_jobs) + &broken,
    ]
}

fn slipped(Slip { why, broken, .. }: Slip) -> String {
    format!("promise {}, as {why}", if broken { "broken" } else { "at risk" })
}

fn late(jobs: usize) -> String {
    if jobs == 0 { "none late".to_owned() } else { format!("{jobs} late") }
}

fn unless_zero(lateness: Length) -> String {
    if lateness > Length::ZERO { lateness.to_string() } else { String::new() }
}
