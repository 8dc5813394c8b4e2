//! Plans three jobs on a saw and two mills, and prints the plan: `cargo run -p cellbid-solver --example one_shop`.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use cellbid_solver::{Budget, Limit, Settings, Unplannable, solve};
use common::{Decimal, Frame, Job, Length, Machine, Objective, Operation, Plant};

fn main() -> Result<(), Unplannable> {
    let mill = |id, speed| Machine { processes: [("mill".into(), Decimal::whole(speed))].into(), ..Machine::new(id) };
    let plant = Plant::new("workshop", vec![Machine::new("saw"), mill("old-mill", 1), mill("new-mill", 2)]);
    let step = |process, minutes| Operation::new(process, Length::MINUTE.times(minutes));
    let jobs = [
        Job::new("bracket", vec![step("saw", 20), step("mill", 60)]),
        Job::new("flange", vec![step("saw", 10), step("mill", 90)]),
        Job::new("shaft", vec![step("mill", 40), step("saw", 30)]),
    ];

    let (frame, cancel) = (Frame::default(), AtomicBool::new(false));
    let budget = Budget::start(Limit::Time(Duration::from_secs(1)), &cancel);
    let solution =
        solve(&plant, &jobs, &frame, Settings { threads: 2, ..Settings::new(Objective::Makespan) }, &budget)?;

    for job in &solution.plan.jobs {
        for operation in &job.operations {
            let (start, end) = (operation.start - frame.start, operation.end - frame.start);
            println!("{:<8} on {:<8} from {start:>10} to {end:>10}", job.id, operation.machine);
        }
    }
    println!("proven best: {}", solution.proven);
    Ok(())
}
