//! `plan --processes`: the same negotiation between real services, with the floor's clock standing still.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::Result;
use common::event::Event;
use common::status::{Explanation, OrderStatus, State};
use common::{JobId, Plan, PlannedJob, Problem};
use proto::{Wire, v1};
use service::{Address, Shutdown};
use sim::{Limit, Planned, Settings};
use tokio::task::JoinSet;

use crate::arguments::{Improve, Seconds};
use crate::client::{FloorClient, LeaderClient};
use crate::methods::Negotiation;
use crate::network::{Flags, Network};
use crate::terminal::Progress;

/// What is kept back from the negotiation, to award, to gather the plan and to stop the processes.
const TO_GATHER: Duration = Duration::from_millis(20);
const TO_GATHER_A_CELL: Duration = Duration::from_millis(2);
const TO_GATHER_A_JOB: Duration = Duration::from_micros(150);

/// A hurry that comes before the negotiation has begun does nothing, so it is repeated.
const HURRY_EVERY: Duration = Duration::from_millis(100);
const CALLS_AT_ONCE: usize = 32;

pub async fn plan(problem: &Problem, settings: &Settings, interrupt: &Shutdown, progress: Progress) -> Result<Planned> {
    let gathering =
        TO_GATHER + TO_GATHER_A_CELL * problem.plants.len() as u32 + TO_GATHER_A_JOB * problem.jobs.len() as u32;
    let deadline = match settings.limit {
        Limit::Time(limit) => Some(Instant::now() + limit.saturating_sub(gathering)),
        Limit::Iterations(_) => None,
    };
    keep_to_cores(settings.threads);
    let mut network = Network::new()?;
    let planned = async {
        let (client, addresses) = network.start(problem, &flags(problem, settings)).await?;
        let work = async {
            let mut log = |event: &Event| {
                progress.log(event);
                Ok(())
            };
            let order = client.watch_during(negotiate(&client, problem, deadline, interrupt), &mut 0, &mut log).await?;
            gather(&client, order, addresses.cells).await
        };
        network.while_whole(work).await
    };
    let planned = planned.await;
    network.stop().await;
    planned
}

fn flags(problem: &Problem, settings: &Settings) -> Flags {
    let clock = format!("--clock-at={}", problem.frame.start.timestamp());
    let mut leader = vec![
        clock.clone(),
        format!("--tick={}", Seconds::from(problem.frame.tick)),
        format!("--improve={}", Improve(settings.improve)),
        format!("--seed={}", settings.seed),
        format!("--queue-limit={}", problem.jobs.len()),
        // It is asked for every job's explanation, as fast as it can answer.
        format!("--max-rate={}", 1_000 + 10 * problem.jobs.len()),
    ];
    if let Limit::Iterations(rounds) = settings.limit {
        leader.push(format!("--iterations={rounds}"));
    }
    leader.extend(settings.paper.then(|| Negotiation::Paper.flag()));
    let threads = (settings.threads / problem.plants.len()).max(1);
    let mut cells = vec![clock, format!("--threads={threads}")];
    cells.extend(settings.algorithm.map(|algorithm| format!("--algorithm={algorithm}")));
    Flags { leader, cells }
}

async fn negotiate(
    client: &LeaderClient,
    problem: &Problem,
    deadline: Option<Instant>,
    interrupt: &Shutdown,
) -> Result<OrderStatus> {
    let order = v1::Order {
        jobs: problem.jobs.to_wire(),
        objective: problem.objective.to_wire(),
        decide_within: deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())).to_wire(),
        ..v1::Order::default()
    };
    let hurry_if_interrupted = async {
        interrupt.begun().await;
        loop {
            client.hurry().await?;
            tokio::time::sleep(HURRY_EVERY).await;
        }
    };
    let request = v1::SubmitOrderRequest { order: Some(order), wait: true, ..Default::default() };
    tokio::select! {
        decided = client.submit(request) => Ok(decided?.0),
        failed = hurry_if_interrupted => failed,
    }
}

/// The leader knows only promises. The schedules come from the cells themselves.
async fn gather(client: &LeaderClient, order: OrderStatus, cells: Vec<Address>) -> Result<Planned> {
    let schedules: JoinSet<_> =
        cells.into_iter().map(|cell| async move { FloorClient::connect(&cell).await?.commitments().await }).collect();
    let (rejected, awarded): (Vec<_>, Vec<_>) = order.jobs.into_iter().partition(|job| job.state == State::Rejected);
    let awarded: Vec<JobId> = awarded.into_iter().map(|job| job.id).collect();
    let explanations = explanations(client, &awarded).await?;

    let mut planned: HashMap<JobId, PlannedJob> = HashMap::new();
    for schedule in schedules.join_all().await {
        planned.extend(schedule?.into_iter().map(|(_, job)| (job.id.clone(), job)));
    }
    Ok(Planned {
        plan: Plan { jobs: awarded.iter().filter_map(|job| planned.remove(job)).collect() },
        rejected: rejected.into_iter().map(|job| (job.id, job.reason.unwrap_or_default())).collect(),
        explanations,
        ..Planned::default()
    })
}

async fn explanations(client: &LeaderClient, jobs: &[JobId]) -> Result<Vec<Explanation>> {
    let mut explanations = Vec::new();
    for some in jobs.chunks(CALLS_AT_ONCE) {
        let ask = |job: &JobId| {
            let (client, job) = (client.clone(), job.clone());
            tokio::spawn(async move { client.explain(&job).await })
        };
        for call in some.iter().map(ask).collect::<Vec<_>>() {
            explanations.push(call.await??);
        }
    }
    Ok(explanations)
}

/// Every cell needs a thread, so with fewer threads than cells the processes are made to share that many cores.
#[cfg(target_os = "linux")]
fn keep_to_cores(threads: usize) {
    use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
    use nix::unistd::Pid;

    let this = Pid::from_raw(0);
    if threads < crate::arguments::all_cores()
        && let (Ok(allowed), Ok(present)) = (sched_getaffinity(this), sched_getcpu())
    {
        // Counting from the present core keeps plans that run side by side apart.
        let cores = (present..CpuSet::count()).chain(0..present).filter(|&core| allowed.is_set(core) == Ok(true));
        let mut chosen = CpuSet::new();
        if let Err(error) =
            cores.take(threads).try_for_each(|core| chosen.set(core)).and_then(|()| sched_setaffinity(this, &chosen))
        {
            tracing::warn!("cannot keep to {threads} cores: {error}");
        }
    }
}

#[cfg(not(target_os = "linux"))]
fn keep_to_cores(_: usize) {}
