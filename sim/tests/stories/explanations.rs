//! The cause that is given for a late job is true: taking it away helps. Each story runs in a network and in one shop.

use std::sync::atomic::AtomicBool;

use cellbid_sim::{Limit, Settings, plan};
use common::status::{Answer, Cause, Explanation};
use common::{Job, Length, Machine, Plant, Problem, Span};

use crate::world::minute;
use crate::{cheap_and_dear, job, money, plant};

fn explained(plants: &[Plant], jobs: &[Job]) -> Vec<Explanation> {
    let problem = Problem { plants: plants.to_vec(), jobs: jobs.to_vec(), ..Problem::default() };
    let settings = Settings { limit: Limit::Iterations(60), threads: 1, ..Settings::default() };
    plan(&problem, &settings, &AtomicBool::new(false), &mut |_| {}).explanations
}

fn causes(plants: &[Plant], jobs: &[Job]) -> Vec<Cause> {
    explained(plants, jobs).into_iter().filter_map(|explanation| Some(explanation.late?.cause)).collect()
}

fn alone_and_in_a_network() -> [Vec<Plant>; 2] {
    let works = plant("works", 1, &["saw", "mill"]);
    [vec![works.clone()], vec![works, plant("foundry", 1, &["casting"])]]
}

#[test]
fn work_longer_than_the_time_left_is_on_time_with_the_date_that_is_named() {
    for plants in alone_and_in_a_network() {
        let route = [("saw", 30), ("mill", 40)];
        assert_eq!(causes(&plants, &[job("A", 50, &route)]), [Cause::OwnWork { fastest: minute(70) }]);
        assert_eq!(causes(&plants, &[job("A", 70, &route)]), []);
    }
}

#[test]
fn another_machine_for_the_overloaded_process_ends_the_lateness() {
    for mut plants in alone_and_in_a_network() {
        let jobs = ["A", "B"].map(|id| job(id, 60, &[("saw", 5), ("mill", 40)]));
        let [Cause::Overload { process, period }] = &causes(&plants, &jobs)[..] else { panic!("no overload is named") };
        assert_eq!(*period, Span::new(minute(10), minute(85)));

        plants[0].machines.push(Machine { id: "spare".into(), ..Machine::new(process) });
        assert_eq!(causes(&plants, &jobs), []);
    }
}

#[test]
fn lifting_the_price_cap_ends_the_lateness() {
    let jobs = ["A", "B"].map(|id| job(id, 60, &[("mill", 50)]));
    let capped = jobs.clone().map(|job| Job { max_price: Some(money(100)), ..job });
    assert_eq!(causes(&cheap_and_dear(), &capped), [Cause::PriceCap { max_price: money(100) }]);
    assert_eq!(causes(&cheap_and_dear(), &jobs), []);
}

#[test]
fn a_quicker_part_ends_the_lateness_of_its_assembly() {
    for plants in alone_and_in_a_network() {
        let pump = Job { after: vec!["shaft".into()], ..job("pump", 60, &[("mill", 20)]) };
        let with_shaft = |minutes| [job("shaft", 500, &[("saw", minutes)]), pump.clone()];
        assert_eq!(causes(&plants, &with_shaft(50)), [Cause::PartLate { part: "shaft".into() }]);
        assert_eq!(causes(&plants, &with_shaft(40)), []);
    }
}

#[test]
fn an_explanation_names_what_the_date_added_and_what_the_others_said() {
    let plants = [cheap_and_dear(), vec![plant("foundry", 1, &["casting"])]].concat();
    let b = &explained(&plants, &[job("A", 60, &[("mill", 60)]), job("B", 60, &[("mill", 50)])])[1];

    assert_eq!((b.cell.as_str(), b.price, b.cheapest), ("dear", money(150), money(50)));
    assert_eq!(b.rivals[0].answer, Answer::Offered { price: money(50), delivery: minute(50) });
    let text = b.lines(&|time| format!("minute {}", time.micros() / Length::MINUTE.micros())).join("\n");
    assert!(
        text.contains("adds 100.00") && text.contains("foundry cannot make it: no machine offers \"mill\""),
        "{text}"
    );
}
