//! The checker accepts one valid plan, and catches each rule that is then broken in it.

use cellbid_common::{
    Decimal, Job, Length, Machine, Money, Operation, Plan, PlannedJob, PlannedOperation, Plant, Problem, Rate, Setup,
    Shift, Span, Time, TimeUnit, Weekday, WeightedLength, check,
};

fn minutes(count: i64) -> Length {
    Length::MINUTE.times(count)
}

fn at(minute: i64) -> Time {
    Time::EPOCH + minutes(minute)
}

fn span(from: i64, to: i64) -> Span {
    Span::new(at(from), at(to))
}

fn on(machine: &str, start: i64, end: i64) -> PlannedOperation {
    PlannedOperation { machine: machine.into(), start: at(start), end: at(end), runs: Vec::new(), setup: Vec::new() }
}

/// A part is sawn, lies, and is painted across a break. Its assembly follows in the booth, after a set-up.
fn valid() -> (Problem, Plan) {
    let booth = Machine {
        rate: Rate::per(TimeUnit::Minute, Decimal::whole(2)).unwrap(),
        setups: vec![Setup { from: None, to: None, time: minutes(4) }],
        closed: vec![span(25, 30)],
        ..Machine::new("booth")
    };
    let plant = Plant {
        delivery_time: minutes(5),
        delivery_cost: Decimal::whole(3).into(),
        ..Plant::new("plant", vec![Machine::new("saw"), booth])
    };
    let sawing = Operation { wait: minutes(5), ..Operation::new("saw", minutes(10)) };
    let part = Job { release: Some(at(5)), ..Job::new("part", vec![sawing, Operation::new("booth", minutes(10))]) };
    let whole = Job {
        family: Some("red".into()),
        after: vec!["part".into()],
        due: Some(at(50)),
        weight: Decimal::whole(3),
        ..Job::new("whole", vec![Operation::new("booth", minutes(10))])
    };
    let planned = |id: &str, delivery, operations| PlannedJob {
        id: id.into(),
        cell: "plant".into(),
        delivery: at(delivery),
        operations,
    };
    let painting = PlannedOperation { runs: vec![span(20, 25), span(30, 35)], ..on("booth", 20, 35) };
    let assembling = PlannedOperation { setup: vec![span(35, 39)], ..on("booth", 40, 50) };
    let jobs = vec![planned("part", 40, vec![on("saw", 5, 15), painting]), planned("whole", 55, vec![assembling])];
    (Problem { plants: vec![plant], jobs: vec![part, whole], ..Problem::default() }, Plan { jobs })
}

#[track_caller]
fn assert_caught(rule: &str, change: impl FnOnce(&mut Problem, &mut Vec<PlannedJob>)) {
    let (mut problem, mut plan) = valid();
    change(&mut problem, &mut plan.jobs);
    let violations: Vec<String> = check(&problem, &plan).unwrap_err().iter().map(ToString::to_string).collect();
    assert!(violations.iter().any(|violation| violation.contains(rule)), "{violations:?}");
}

#[test]
fn a_valid_plan_gets_its_figures() {
    let (problem, plan) = valid();
    let figures = check(&problem, &plan).unwrap();
    assert_eq!((figures.makespan, figures.late_jobs), (minutes(55), 1));
    assert_eq!(figures.cost, Money::from(Decimal::whole(2 * (10 + 4 + 10) + 2 * 3)));
    assert_eq!(figures.tardiness, WeightedLength::new(Decimal::whole(3), minutes(5)));
    assert_eq!(figures.window_misses, Decimal::whole(3));
}

#[test]
fn every_job_must_be_planned_once_and_in_full() {
    assert_caught("is not planned", |_, jobs| jobs.truncate(1));
    assert_caught("is planned twice", |_, jobs| jobs.push(jobs[0].clone()));
    assert_caught("is not in the problem", |_, jobs| jobs[1].id = "stranger".into());
    assert_caught("1 operations planned, and needs 2", |_, jobs| jobs[0].operations.truncate(1));
}

#[test]
fn an_operation_needs_a_machine_of_its_cell_that_can_do_it() {
    assert_caught("does not exist", |_, jobs| jobs[0].cell = "elsewhere".into());
    assert_caught("lathe is not in plant", |_, jobs| jobs[0].operations[0].machine = "lathe".into());
    assert_caught("offers none of its processes", |_, jobs| jobs[0].operations[0].machine = "booth".into());
}

#[test]
fn nothing_starts_before_it_is_ready() {
    assert_caught("before its release", |_, jobs| jobs[0].operations[0] = on("saw", 4, 14));
    assert_caught("its wait are over", |_, jobs| jobs[0].operations[0] = on("saw", 6, 16));
    assert_caught("before the problem does", |problem, _| problem.frame.start = at(6));
    assert_caught("before its part part is delivered", |_, jobs| jobs[1].operations[0].start = at(39));
}

#[test]
fn run_times_and_deliveries_must_be_exact() {
    assert_caught("runs for 9 min, and needs 10 min", |_, jobs| jobs[0].operations[0].end = at(14));
    assert_caught("needs 20 min", |problem, _| problem.jobs[0].quantity = Decimal::whole(2));
    assert_caught("delivery that is off by 1 min", |_, jobs| jobs[1].delivery = at(56));
}

#[test]
fn a_machine_does_one_thing_at_a_time_and_only_while_it_is_open() {
    assert_caught("overlaps job part", |_, jobs| jobs[1].operations[0] = on("booth", 33, 43));
    assert_caught("while it is closed", |_, jobs| jobs[0].operations[1] = on("booth", 20, 30));
    assert_caught("while it is closed", |problem, _| problem.plants[0].closed.push(span(36, 37)));
    assert_caught("while it is closed", |problem, _| problem.plants[0].shifts = Some(Vec::new()));
}

#[test]
fn an_operation_pauses_only_where_it_may_and_must() {
    assert_caught("pauses, and may not", |problem, _| problem.jobs[0].operations[1].pausable = false);
    assert_caught("pauses while booth is open", |problem, _| problem.plants[0].machines[1].closed.clear());
    assert_caught("out of order", |_, jobs| jobs[0].operations[1].runs.reverse());
    assert_caught("do not reach from its start to its end", |_, jobs| jobs[0].operations[1].end = at(34));
}

#[test]
fn a_setup_has_its_length_and_lies_between_its_neighbours() {
    assert_caught("and needs 4 min after job part", |_, jobs| jobs[1].operations[0].setup.clear());
    assert_caught("has a set-up of 4 min", |problem, _| problem.jobs[1].family = None);
    assert_caught("does not lie between", |_, jobs| jobs[1].operations[0].setup = vec![span(10, 14)]);
    assert_caught("does not lie before it on saw", |_, jobs| jobs[0].operations[0].setup = vec![span(20, 24)]);
}

/// One job for each of `starts`, on a machine and for some minutes, in a plant that works Thursdays from 0:00 to 8:00.
fn on_thursdays(starts: &[(&str, i64, i64)]) -> (Problem, Plan) {
    let (from, to) = (jiff::civil::time(0, 0, 0, 0), jiff::civil::time(8, 0, 0, 0));
    let shifts = |day| Some(vec![Shift { days: vec![day], from, to, overtime: false }]);
    let on_fridays = Machine { shifts: shifts(Weekday::Friday), ..Machine::new("kiln") };
    let machines = vec![Machine::new("saw"), on_fridays, Machine::new("mill")];
    let plant = Plant { shifts: shifts(Weekday::Thursday), ..Plant::new("plant", machines) };
    let (mut problem, mut plan) = (Problem { plants: vec![plant], ..Problem::default() }, Plan::default());
    for (number, &(machine, start, length)) in starts.iter().enumerate() {
        let job = Job::new(number.to_string(), vec![Operation::new(machine, minutes(length))]);
        let operations = vec![on(machine, start, start + length)];
        plan.jobs.push(PlannedJob {
            id: job.id.clone(),
            cell: "plant".into(),
            delivery: at(start + length),
            operations,
        });
        problem.jobs.push(job);
    }
    (problem, plan)
}

const DAY: i64 = 24 * 60;
const YEAR: i64 = 52 * 7 * DAY;

#[test]
fn machines_with_the_same_shifts_may_work_centuries_apart() {
    let (problem, plan) =
        on_thursdays(&[("saw", 0, 60), ("saw", 90 * YEAR, 60), ("kiln", DAY, 60), ("mill", 900 * YEAR, 60)]);
    assert_eq!(check(&problem, &plan).unwrap().makespan, minutes(900 * YEAR + 60));
}

#[test]
fn each_machine_keeps_its_own_shifts_and_faults_are_listed_by_machine() {
    let (problem, plan) = on_thursdays(&[("mill", 0, 5_000 * YEAR), ("kiln", 0, 60), ("saw", DAY, 60)]);
    let rules: Vec<String> = check(&problem, &plan).unwrap_err().into_iter().map(|violation| violation.rule).collect();
    assert_eq!(rules, ["saw", "kiln", "mill"].map(|machine| format!("uses {machine} while it is closed")));
}
