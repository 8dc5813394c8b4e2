//! Urgent jobs among work that is awarded and under way.

use common::Job;
use common::order::Order;
use common::status::{Aim, State};

use crate::world::{MAIN, World, minute};
use crate::{cheap_and_dear, job, money, plant};

fn rush(due: i64, minutes: i64) -> Job {
    Job { urgent: true, ..job("rush", due, &[("mill", minutes)]) }
}

#[test]
fn an_urgent_job_moves_only_what_has_not_started_and_the_client_learns_of_it() {
    let mut world = World::new(cheap_and_dear());
    world.order(vec![job("running", 60, &[("mill", 60)]), job("later", 500, &[("mill", 60)])]);
    world.pass(30);
    let running = world.planned("running");
    let order = world.order(vec![rush(90, 30)]);

    assert_eq!((order.price, world.award("rush").start), (money(30), minute(60)));
    assert_eq!((world.planned("running"), world.job("running").state), (running, State::Running));
    let moved: Vec<_> =
        order.moved.iter().map(|moved| (moved.job.as_str(), moved.to.end, moved.promise_kept)).collect();
    assert_eq!(moved, [("later", minute(150), true)]);
}

#[test]
fn an_urgent_job_pays_more_rather_than_break_a_promise() {
    let mut world = World::new(cheap_and_dear());
    world.order(vec![job("promised", 60, &[("mill", 60)])]);
    let order = world.order(vec![rush(30, 30)]);
    assert_eq!((order.price, order.late_jobs, order.moved.len()), (money(90), 0, 0));
}

#[test]
fn a_quote_names_the_promises_that_displacing_then_breaks() {
    let mut world = World::new(vec![plant("only", 1, &["mill"])]);
    world.order(vec![job("promised", 60, &[("mill", 60)])]);
    let (order, now) = (Order { jobs: vec![rush(30, 30)], ..Order::default() }, world.now);
    world.leader().quote(now, order.clone()).unwrap();
    world.settle();

    let choice = |aim| world.quotes[0].choices.iter().find(|choice| choice.aim == aim).unwrap();
    assert_eq!(
        (choice(Aim::OnTime).jobs[0].delivery, choice(Aim::Displacing).jobs[0].delivery),
        (minute(90), minute(30))
    );
    let displaced = &choice(Aim::Displacing).displaces[0];
    assert_eq!((displaced.job.as_str(), displaced.promise, displaced.delivery), ("promised", minute(60), minute(90)));

    let id = world.submit_to(MAIN, Order { displace: true, ..order });
    world.settle();
    let order = world.leader().order(now, &id).unwrap();
    assert_eq!((order.late_jobs, order.moved[0].to.end, order.moved[0].promise_kept), (0, minute(90), false));
}

#[test]
fn the_cheapest_choice_of_a_quote_is_late_only_if_that_saves_something() {
    let mut world = World::new(cheap_and_dear());
    world.order(vec![job("promised", 500, &[("mill", 60)])]);
    let now = world.now;
    world.leader().quote(now, Order { jobs: vec![rush(30, 30)], ..Order::default() }).unwrap();
    world.settle();
    let cheapest = &world.quotes[0].choices.iter().find(|choice| choice.aim == Aim::Cheapest).unwrap().jobs[0];
    assert_eq!((cheapest.price, cheapest.delivery), (money(30), minute(30)));
}

#[test]
fn one_leader_cannot_displace_the_job_of_another() {
    let mut world = World::new(vec![plant("only", 1, &["mill"])]);
    world.start_leader("other");
    world.submit_to("other", Order { jobs: vec![job("theirs", 60, &[("mill", 60)])], ..Order::default() });
    world.settle();
    world.submit_to(MAIN, Order { jobs: vec![rush(30, 30)], displace: true, ..Order::default() });
    world.settle();
    assert_eq!((world.award("theirs").delivery, world.award("rush").delivery), (minute(60), minute(90)));
}
