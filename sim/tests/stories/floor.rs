//! One cell and its floor: reports, breakdowns, maintenance, pins and a changed plant.

use cell::{FloorError, Settings};
use common::floor::{FloorReport, Step, StopKind};
use common::status::State;
use common::{Job, Length, Machine, Maintenance, Plant, Policy, Span, Time};

use crate::world::{World, minute};
use crate::{job, plant};

fn step(job: &str, operation: usize) -> Step {
    Step { job: job.into(), operation, leader: None }
}

pub fn down(machine: &str, minutes: Option<i64>) -> FloorReport {
    FloorReport::Down { machine: machine.into(), lasting: minutes.map(|minutes| Length::MINUTE.times(minutes)) }
}

fn started(job: &str, operation: usize) -> FloorReport {
    FloorReport::Started { step: step(job, operation), machine: None, at: None }
}

fn finished(job: &str, operation: usize) -> FloorReport {
    FloorReport::Finished { step: step(job, operation), at: None }
}

fn span(start: i64, end: i64) -> Span {
    Span::new(minute(start), minute(end))
}

/// `first` from 0 to 60 and `second` from 60 to 90 on one mill, with time to spare.
fn two_in_a_row(settings: Settings) -> World {
    let mut world = World::with(vec![plant("shop", 1, &["mill"])], settings);
    world.order(vec![job("first", 500, &[("mill", 60)])]);
    world.order(vec![Job { release: Some(minute(60)), ..job("second", 500, &[("mill", 30)]) }]);
    world
}

fn runs(world: &World, job: &str) -> Vec<Span> {
    world.planned(job).operations.iter().flat_map(|operation| operation.stretches()).collect()
}

fn dispatch(world: &mut World) -> Vec<(String, State)> {
    let now = world.now;
    let tasks = world.cell("shop").dispatch(now, Some(&"mill".into())).unwrap().remove(0).tasks;
    tasks.into_iter().map(|task| (task.step.job.to_string(), task.state)).collect()
}

#[test]
fn an_interrupted_operation_resumes_after_the_repair_and_the_rest_shifts_right() {
    let mut world = two_in_a_row(Settings::default());
    world.pass(20);
    let revision = world.floor("shop", down("mill", Some(15))).unwrap();
    assert_eq!((runs(&world, "first"), runs(&world, "second")), (vec![span(0, 20), span(35, 75)], vec![span(75, 105)]));
    let minutes = |length: Length| length.micros() / Length::MINUTE.micros();
    assert_eq!((minutes(revision.disturbance.robustness), minutes(revision.disturbance.start_shifts)), (30, 15));
    world.has_told(&["shop shifts its work, as a machine is down: robustness 30 min, stability 15 min"]);
}

#[test]
fn an_operation_that_may_not_pause_starts_over() {
    let mut world = World::new(vec![plant("shop", 1, &["oven"])]);
    let mut bake = job("bake", 500, &[("oven", 60)]);
    bake.operations[0].pausable = false;
    world.order(vec![bake]);
    world.pass(50);
    world.floor("shop", down("oven", Some(10))).unwrap();
    assert_eq!(runs(&world, "bake"), [span(60, 120)]);
}

#[test]
fn a_report_from_another_millennium_is_refused() {
    let mut world = two_in_a_row(Settings::default());
    let long_ago =
        FloorReport::Started { step: step("first", 0), machine: None, at: Some(minute(0) - Length::LONGEST) };
    let far_off = FloorReport::Maintenance { machine: "mill".into(), from: Some(Time::LAST), lasting: Length::HOUR };
    for report in [long_ago, far_off] {
        assert!(world.floor("shop", report).unwrap_err().to_string().contains("1970 and 2999"));
    }
}

#[test]
fn a_machine_with_no_expected_end_stays_down_until_it_is_reported_up() {
    let mut world = two_in_a_row(Settings::default());
    world.pass(20);
    world.floor("shop", down("mill", None)).unwrap();
    world.live_until(300);
    world.restart_cell("shop");
    assert_eq!(world.floor("shop", started("second", 0)), Err(FloorError::Stopped("mill".into())));

    world.floor("shop", FloorReport::Up { machine: "mill".into() }).unwrap();
    assert_eq!(runs(&world, "first"), [span(0, 20), span(300, 340)]);
    assert_eq!(runs(&world, "second"), [span(340, 370)]);
}

#[test]
fn a_late_finish_takes_back_what_the_clock_had_started() {
    let mut world = two_in_a_row(Settings::default());
    world.pass(70);
    assert_eq!(dispatch(&mut world), [("second".into(), State::Running)]);
    world.floor("shop", finished("first", 0)).unwrap();
    assert_eq!((runs(&world, "first"), runs(&world, "second")), (vec![span(0, 70)], vec![span(70, 100)]));
}

#[test]
fn an_early_finish_is_the_jobs_delivery() {
    let mut world = two_in_a_row(Settings::default());
    world.pass(40);
    world.floor("shop", finished("first", 0)).unwrap();
    assert_eq!((world.job("first").state, world.award("first").delivery), (State::Done, minute(40)));
}

#[test]
fn work_started_out_of_order_puts_off_the_work_that_it_passed() {
    let mut world = two_in_a_row(Settings::default());
    world.pass(5);
    world.floor("shop", started("second", 0)).unwrap();
    assert_eq!((runs(&world, "second"), runs(&world, "first")), (vec![span(5, 35)], vec![span(35, 95)]));
    assert!(world.floor("shop", started("second", 0)).unwrap().disturbance.is_none());
    let busy = FloorError::Busy { machine: "mill".into(), job: "second".into() };
    assert_eq!(world.floor("shop", started("first", 0)), Err(busy));
}

#[test]
fn unreported_work_waits_for_its_report_if_the_cell_is_set_so() {
    let mut world = two_in_a_row(Settings { follow_plan: false, ..Settings::default() });
    world.live_until(100);
    assert_eq!(dispatch(&mut world), [("first".into(), State::Awarded), ("second".into(), State::Awarded)]);
    assert_eq!(world.job("first").state, State::Awarded);

    world.floor("shop", started("first", 0)).unwrap();
    world.live_until(200);
    assert_eq!(world.job("first").state, State::Running);
    world.floor("shop", finished("first", 0)).unwrap();
    assert_eq!((runs(&world, "first"), world.job("first").state), (vec![span(100, 200)], State::Done));
}

#[test]
fn planned_maintenance_is_kept_free() {
    let mut world = two_in_a_row(Settings::default());
    let maintenance =
        FloorReport::Maintenance { machine: "mill".into(), from: Some(minute(60)), lasting: Length::HOUR };
    world.floor("shop", maintenance).unwrap();
    assert_eq!(runs(&world, "second"), [span(120, 150)]);
}

#[test]
fn maintenance_falls_due_by_running_time_even_across_days_and_restarts() {
    let mut shop = plant("shop", 1, &["mill"]);
    shop.machines[0].maintenance = Some(Maintenance { after: Length::MINUTE.times(100), takes: Length::HOUR });
    let mut world = World::new(vec![shop]);
    for day in 0..4 {
        world.live_until(day * 3000);
        world.restart_cell("shop");
        world.submit(vec![job(&format!("day-{day}"), 99_000, &[("mill", 30)])]);
        world.rest();
        let now = world.now;
        let stops = world.cell("shop").dispatch(now, None).unwrap().remove(0).stops;
        let due: Vec<_> = stops.iter().map(|stop| (stop.kind, stop.span)).collect();
        assert_eq!(due, if day == 3 { vec![(StopKind::Preventive, span(9030, 9090))] } else { vec![] });
    }
}

#[test]
fn an_urgent_job_goes_around_a_pinned_operation() {
    for (pinned, start) in [(false, 60), (true, 90)] {
        let mut world = two_in_a_row(Settings::default());
        world.pass(10);
        world.floor("shop", FloorReport::Pin { step: step("second", 0), pinned }).unwrap();
        world.order(vec![Job { urgent: true, ..job("rush", 70, &[("mill", 10)]) }]);
        assert_eq!(world.award("rush").start, minute(start));
    }
}

#[test]
fn nothing_moves_or_starts_within_the_freeze_window() {
    let mut world = two_in_a_row(Settings { freeze: Length::MINUTE.times(20), ..Settings::default() });
    assert_eq!((runs(&world, "first"), runs(&world, "second")), (vec![span(20, 80)], vec![span(80, 110)]));
    world.pass(65);
    world.order(vec![Job { urgent: true, ..job("rush", 90, &[("mill", 10)]) }]);
    assert_eq!((runs(&world, "second"), runs(&world, "rush")), (vec![span(80, 110)], vec![span(110, 120)]));
}

/// A cheap mill with a job on it from 10, and a dear one that is idle.
fn with_a_spare_mill(policy: Policy, due: i64) -> World {
    let mut shop = plant("shop", 1, &["mill"]);
    shop.machines.push(Machine { id: "spare".into(), ..plant("", 2, &["mill"]).machines.remove(0) });
    let mut world = World::with(vec![shop], Settings { policy, ..Settings::default() });
    world.order(vec![Job { release: Some(minute(10)), ..job("a", due, &[("mill", 30)]) }]);
    world
}

#[test]
fn replanning_mends_what_shifting_right_cannot() {
    let mut world = with_a_spare_mill(Policy::Hybrid, 50);
    world.floor("shop", down("mill", Some(100))).unwrap();
    world.has_told(&[
        "a for 50 is AT RISK, as a machine is down",
        "shop replans",
        "a is mended: shop delivers it at 40",
    ]);

    let mut world = with_a_spare_mill(Policy::RightShift, 50);
    world.floor("shop", down("mill", Some(100))).unwrap();
    world.has_told(&["AT RISK", "a for 50 is BROKEN, as a machine is down: it arrives at 130"]);
}

#[test]
fn the_hybrid_policy_passes_over_a_gain_that_is_not_worth_the_disturbance() {
    for (policy, machine) in [(Policy::Hybrid, "mill"), (Policy::Complete, "later")] {
        let mut world = with_a_spare_mill(policy, 5000);
        let (mut shop, now) = (plant("shop", 1, &["mill"]), world.now);
        // It is a hundredth cheaper, and opens days later.
        let rate = common::Rate::per(common::TimeUnit::Minute, "0.99".parse().unwrap()).unwrap();
        shop.machines.push(Machine {
            id: "later".into(),
            rate,
            closed: vec![span(0, 4000)],
            ..shop.machines[0].clone()
        });
        world.cell("shop").change_plant(now, shop).unwrap();
        world.rest();
        assert_eq!(world.planned("a").operations[0].machine.as_str(), machine, "{policy}");
    }
}

#[test]
fn a_changed_plant_keeps_every_commitment_or_is_refused() {
    let mut world = with_a_spare_mill(Policy::Hybrid, 50);
    let (now, slower) =
        (world.now, Machine { processes: [("mill".into(), "0.5".parse().unwrap())].into(), ..Machine::new("old") });
    let refused = world.cell("shop").change_plant(now, plant("shop", 1, &["saw"])).unwrap_err();
    assert!(refused.to_string().contains("operation 1 of job \"a\""), "{refused}");

    world.cell("shop").change_plant(now, Plant::new("shop", vec![slower])).unwrap();
    world.rest();
    assert_eq!((world.planned("a").operations[0].machine.as_str(), runs(&world, "a")), ("old", vec![span(10, 70)]));
    world.has_told(&["BROKEN, as the plant has changed"]);
}
