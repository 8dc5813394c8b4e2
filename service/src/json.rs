//! The JSON of `--json` and of the logs: money as numbers, times in ISO 8601, and lengths in seconds.

use common::event::{BidSummary, Event, Relaxed, Round, What};
use common::floor::{Dispatch, Stop, Task};
use common::protocol::Displaced;
use common::status::{Answer, Cause, Explanation, JobStatus, Move, OrderStatus, Quote, QuotedJob, Rival, Slip};
use common::{Disturbance, JobId, Length, Money, PlannedOperation, Revision, Span, Time, TimeUnit};
use serde_json::{Value, json};

pub fn time(time: Time) -> Value {
    time.timestamp().to_string().into()
}

fn seconds(length: Length) -> f64 {
    length.in_units(TimeUnit::Second)
}

fn span(span: &Span) -> Value {
    json!([time(span.start), time(span.end)])
}

fn all<T>(items: &[T], each: impl Fn(&T) -> Value) -> Value {
    items.iter().map(each).collect()
}

pub fn operations(operations: &[PlannedOperation]) -> Value {
    all(operations, |PlannedOperation { machine, start, end, runs, setup }| {
        json!({
            "machine": machine, "start": time(*start), "end": time(*end),
            "runs": all(runs, span), "setup": all(setup, span),
        })
    })
}

pub fn dispatch(Dispatch { machine, tasks, stops }: &Dispatch) -> Value {
    let task = |Task { step, name, state, pinned, planned }: &Task| {
        json!({
            "job": step.job, "operation": step.operation + 1, "leader": step.leader, "name": name, "state": state,
            "pinned": pinned, "start": time(planned.start), "end": time(planned.end),
            "runs": all(&planned.runs, span), "setup": all(&planned.setup, span),
        })
    };
    let stop = |stop: &Stop| json!({"kind": stop.kind, "start": time(stop.span.start), "end": time(stop.span.end)});
    json!({"id": machine, "tasks": all(tasks, task), "stops": all(stops, stop)})
}

pub fn job(job: &JobStatus) -> Value {
    let award = job.award.as_ref();
    json!({
        "id": job.id, "order": job.order, "state": job.state, "urgent": job.urgent, "reason": job.reason,
        "cell": award.map(|award| &award.cell),
        "price": award.map(|award| award.price.to_f64()),
        "negotiation": award.map(|award| &award.negotiation),
        "start": award.map(|award| time(award.start)),
        "delivery": award.map(|award| time(award.delivery)),
        "promise": award.and_then(|award| award.promise).map(time),
        "slip": job.slip.as_ref().map(slip),
        "due": job.due.map(time),
        "late": job.lateness() > Length::ZERO,
        "lateness_seconds": seconds(job.lateness()),
        "operations": operations(award.map_or(&[], |award| &award.operations)),
    })
}

pub fn order(order: &OrderStatus) -> Value {
    json!({
        "id": order.id, "state": order.state, "price": order.price.to_f64(), "delivery": order.delivery.map(time),
        "late_jobs": order.late_jobs, "jobs": all(&order.jobs, job), "moved": all(&order.moved, moved),
    })
}

fn slip(Slip { promise, why, broken }: &Slip) -> Value {
    json!({"state": if *broken { "broken" } else { "at_risk" }, "promise": time(*promise), "why": why})
}

pub fn revision(Revision { occasion, complete, disturbance }: &Revision) -> Value {
    let Disturbance { robustness, start_shifts, machine_changes } = *disturbance;
    json!({
        "occasion": occasion, "complete": complete, "robustness_seconds": seconds(robustness),
        "start_shifts_seconds": seconds(start_shifts), "machine_changes": machine_changes,
    })
}

fn moved(Move { job, cell, from, to, promise_kept }: &Move) -> Value {
    json!({"job": job, "cell": cell, "from": span(from), "to": span(to), "promise_kept": promise_kept})
}

fn rejected(jobs: &[(JobId, String)]) -> Value {
    all(jobs, |(job, reason)| json!({"job": job, "reason": reason}))
}

pub fn quote(quote: &Quote) -> Value {
    let job = |QuotedJob { job, cell, price, delivery, lateness }: &QuotedJob| {
        json!({
            "id": job, "cell": cell, "price": price.to_f64(), "delivery": time(*delivery),
            "late": *lateness > Length::ZERO, "lateness_seconds": seconds(*lateness),
        })
    };
    let displaced = |Displaced { job, promise, delivery }: &Displaced| json!({"job": job, "promise": time(*promise), "delivery": time(*delivery)});
    let choices = all(&quote.choices, |choice| {
        json!({
            "aim": choice.aim,
            "price": choice.jobs.iter().map(|job| job.price).sum::<Money>().to_f64(),
            "delivery": choice.jobs.iter().map(|job| job.delivery).max().map(time),
            "late_jobs": choice.jobs.iter().filter(|job| job.lateness > Length::ZERO).count(),
            "jobs": all(&choice.jobs, job),
            "displaces": all(&choice.displaces, displaced),
        })
    });
    json!({"choices": choices, "rejected": rejected(&quote.rejected)})
}

pub fn explanation(explanation: &Explanation) -> Value {
    let rival = |Rival { cell, answer }: &Rival| match answer {
        Answer::Offered { price, delivery } => {
            json!({"cell": cell, "answer": "offered", "price": price.to_f64(), "delivery": time(*delivery)})
        }
        Answer::Estimated { cheapest, fastest } => {
            json!({"cell": cell, "answer": "estimated", "cheapest": cheapest.to_f64(), "fastest": time(*fastest)})
        }
        Answer::Refused { reason } => json!({"cell": cell, "answer": "refused", "reason": reason}),
    };
    let late = explanation.late.as_ref().map(|late| {
        let mut why = match &late.cause {
            Cause::OwnWork { fastest } => json!({"cause": "own_work", "fastest": time(*fastest)}),
            Cause::Overload { process, period } => {
                json!({"cause": "overload", "process": process, "period": span(period)})
            }
            Cause::PriceCap { max_price } => json!({"cause": "price_cap", "max_price": max_price.to_f64()}),
            Cause::PartLate { part } => json!({"cause": "part_late", "part": part}),
            Cause::Slipped { why } => json!({"cause": "slipped", "why": why}),
            Cause::OtherJobs => json!({"cause": "other_jobs"}),
        };
        why["lateness_seconds"] = seconds(late.by).into();
        why
    });
    json!({
        "job": explanation.job, "cell": explanation.cell, "price": explanation.price.to_f64(),
        "delivery": time(explanation.delivery), "cheapest": explanation.cheapest.to_f64(),
        "rivals": all(&explanation.rivals, rival), "late": late,
    })
}

/// The event's own fields, beside its `kind` and its text as `message`.
pub fn event(event: &Event) -> Value {
    let (kind, mut entry) = what(&event.what);
    entry["kind"] = kind.into();
    entry["sequence"] = event.sequence.into();
    entry["at"] = time(event.at);
    entry["negotiation"] = json!(event.negotiation);
    entry["message"] = event.what.lines(&|time| time.to_string()).join("\n").into();
    entry
}

fn what(what: &What) -> (&'static str, Value) {
    match what {
        What::CellJoined { cell } => ("cell_joined", json!({"cell": cell})),
        What::CellLeft { cell } => ("cell_left", json!({"cell": cell})),
        What::CellDraining { cell, draining } => ("cell_draining", json!({"cell": cell, "draining": draining})),
        What::CellRetired { cell, jobs } => ("cell_retired", json!({"cell": cell, "jobs": jobs})),
        What::OrderReceived { order, jobs, urgent } => {
            ("order_received", json!({"order": order, "jobs": jobs, "urgent": urgent}))
        }
        What::Published { jobs, cells } => ("published", json!({"jobs": jobs, "cells": cells})),
        What::Round(inner) => ("round", round(inner)),
        What::DatesMet { round, cost } => ("dates_met", json!({"round": round, "cost": cost.to_f64()})),
        What::DatesMissed { round, late_jobs, lateness } => {
            ("dates_missed", json!({"round": round, "late_jobs": late_jobs, "lateness_seconds": seconds(*lateness)}))
        }
        What::Improved { rounds, took, from, to } => {
            let (from, to) = (from.to_f64(), to.to_f64());
            ("improved", json!({"rounds": rounds, "took_seconds": took.as_secs_f64(), "from": from, "to": to}))
        }
        What::Reopened { reason } => ("reopened", json!({"reason": reason})),
        What::Awarded { job, cell, price, delivery, lateness } => {
            let (price, at, late) = (price.to_f64(), time(*delivery), seconds(*lateness));
            ("awarded", json!({"job": job, "cell": cell, "price": price, "delivery": at, "lateness_seconds": late}))
        }
        What::Moved(inner) => ("moved", moved(inner)),
        What::Revised { cell, revision: inner } => ("revised", json!({"cell": cell, "revision": revision(inner)})),
        What::Slipped { job, slip: inner, delivery } => {
            ("slipped", json!({"job": job, "slip": slip(inner), "delivery": time(*delivery)}))
        }
        What::Mended { job, cell, delivery } => {
            ("mended", json!({"job": job, "cell": cell, "delivery": time(*delivery)}))
        }
        What::Transferred { job, from, to, reason } => {
            ("transferred", json!({"job": job, "from": from, "to": to, "reason": reason}))
        }
        What::Changed { job, due, weight } => {
            ("changed", json!({"job": job, "due": due.map(time), "weight": weight.to_f64()}))
        }
        What::Rejected { job, reason } => ("rejected", json!({"job": job, "reason": reason})),
        What::Cancelled { job } => ("cancelled", json!({"job": job})),
        What::Recovering { cells } => ("recovering", json!({"cells": cells})),
        What::Recovered { differences } => ("recovered", json!({"differences": differences})),
        What::Distrusted { cell, fault } => ("distrusted", json!({"cell": cell, "fault": fault})),
        What::Reconciled { job, cell, finding } => {
            ("reconciled", json!({"job": job, "cell": cell, "finding": finding}))
        }
    }
}

pub fn round(Round { number, bids, silent, still_late, relaxed }: &Round) -> Value {
    let bids = all(
        bids,
        |BidSummary { cell, offers, job_count, jobs, price }| json!({"cell": cell, "offers": offers, "job_count": job_count, "jobs": jobs, "price": price.to_f64()}),
    );
    let relaxed = all(
        relaxed,
        |Relaxed { job, lateness, from, to }| json!({"job": job, "lateness_seconds": lateness.map(seconds), "from": from.to_f64(), "to": to.to_f64()}),
    );
    json!({"round": number, "bids": bids, "silent": silent, "still_late": still_late, "relaxed": relaxed})
}
