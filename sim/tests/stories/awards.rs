//! What is awarded to whom when nothing goes wrong.

use common::event::What;
use common::order::{Key, Order};
use common::status::{Aim, State};
use common::{Job, Length, Plant, Setup};
use leader::OrderError;

use crate::world::{World, minute};
use crate::{cheap_and_dear, job, money, plant};

#[test]
fn two_jobs_that_the_cheap_cell_could_each_finish_but_not_both_are_split() {
    let mut world = World::new(cheap_and_dear());
    let order = world.order(vec![job("A", 60, &[("mill", 60)]), job("B", 60, &[("mill", 50)])]);

    assert_eq!((world.award("A").cell, world.award("B").cell), ("cheap".into(), "dear".into()));
    assert_eq!((order.state, order.price, order.late_jobs), (State::Awarded, money(210), 0));
    let rounds = || world.log.iter().filter_map(|what| if let What::Round(round) = what { Some(round) } else { None });
    assert!(rounds().flat_map(|round| &round.relaxed).any(|job| job.to > job.from && job.lateness.is_some()));
    assert!(world.log.iter().any(|what| matches!(what, What::DatesMet { round: 2.., .. })));
}

#[test]
fn the_cheap_cell_gets_everything_when_the_dates_allow() {
    let mut world = World::new(cheap_and_dear());
    let order = world.order(vec![job("A", 200, &[("mill", 60)]), job("B", 200, &[("mill", 50)])]);
    assert_eq!(order.price, money(110));
}

#[test]
fn dates_that_cannot_be_met_give_the_least_late_plan_and_say_so() {
    let mut world = World::new(cheap_and_dear());
    let order = world.order(["A", "B", "C"].map(|id| job(id, 60, &[("mill", 40)])).to_vec());

    assert_eq!((order.late_jobs, order.price), (1, money(40 + 40 + 120)));
    let twenty = Length::MINUTE.times(20);
    assert!(world.log.iter().any(|what| matches!(what, What::DatesMissed { lateness, .. } if *lateness == twenty)));
}

#[test]
fn a_job_that_no_cell_can_make_is_rejected_with_its_assembly_and_the_rest_goes_ahead() {
    let mut world = World::new(cheap_and_dear());
    let pump = Job { after: vec!["lens".into()], ..job("pump", 500, &[("mill", 5)]) };
    world.order(vec![job("lens", 100, &[("mill", 5), ("polishing", 5)]), pump, job("A", 100, &[("mill", 5)])]);

    assert!(world.job("lens").reason.unwrap().contains("polishing"));
    assert_eq!(world.job("pump").reason.unwrap(), "its part lens is rejected");
    assert_eq!(world.job("A").state, State::Awarded);
}

#[test]
fn a_price_cap_ends_the_relaxation() {
    let mut world = World::new(cheap_and_dear());
    let capped = |id| Job { max_price: Some(money(100)), ..job(id, 60, &[("mill", 50)]) };
    let order = world.order(vec![capped("A"), capped("B")]);
    assert_eq!((order.late_jobs, order.price), (1, money(100)));

    world.order(vec![Job { max_price: Some(money(10)), ..job("C", 900, &[("mill", 50)]) }]);
    assert_eq!(world.job("C").reason.unwrap(), "its lowest price, 50.00, is above its max_price of 10.00");
}

#[test]
fn an_assembly_is_not_awarded_once_its_part_is_given_up() {
    let mut shop = plant("shop", 1, &["mill", "bench"]);
    shop.machines[0].setups = vec![Setup { from: None, to: None, time: Length::MINUTE.times(30) }];
    // Whichever part comes second bears the set-up, and passes its cap.
    let part = |id: &str| Job { family: Some(id.into()), max_price: Some(money(10)), ..job(id, 900, &[("mill", 10)]) };
    let assembly = |id, part: &str| Job { after: vec![part.into()], due: None, ..job(id, 0, &[("bench", 5)]) };
    let mut world = World::new(vec![shop]);
    world.order(vec![part("red"), assembly("red cart", "red"), part("blue"), assembly("blue cart", "blue")]);
    let rejected = ["red", "red cart", "blue", "blue cart"].map(|id| world.job(id).state == State::Rejected);
    assert!(matches!(rejected, [true, true, false, false] | [false, false, true, true]), "{}", world.story());
    assert_eq!(world.commitments().len(), 2);
}

#[test]
fn no_weight_is_so_large_that_a_late_job_is_rejected() {
    let mut world = World::new(cheap_and_dear());
    let weight = |number| if number == 0 { "1" } else { "999999999999" }.parse().unwrap();
    let late = |number: u32| Job { weight: weight(number), ..job(&number.to_string(), 600, &[("mill", 600)]) };
    world.order((0..6).map(late).collect());
    assert_eq!(world.commitments().len(), 6, "{}", world.story());
}

#[test]
fn a_margin_raises_a_price_and_can_lose_the_job() {
    let greedy = Plant { margin: "1.5".parse().unwrap(), ..plant("greedy", 1, &["mill", "saw"]) };
    let mut world = World::new(vec![greedy, plant("fair", 2, &["mill"])]);
    world.order(vec![job("milled", 100, &[("mill", 10)]), job("sawn", 100, &[("saw", 10)])]);
    assert_eq!((world.award("milled").cell, world.award("sawn").price), ("fair".into(), money(25)));
}

#[test]
fn an_assembly_waits_for_a_part_from_an_earlier_order_which_can_then_not_be_pushed() {
    let mut world = World::new(vec![plant("north", 1, &["lathe"]), plant("south", 1, &["bench"])]);
    world.order(vec![job("shaft", 500, &[("lathe", 30)])]);
    world.order(vec![Job { after: vec!["shaft".into()], ..job("pump", 100, &[("bench", 20)]) }]);
    assert_eq!(world.award("pump").start, minute(30));

    world.order(vec![Job { urgent: true, ..job("rush", 10, &[("lathe", 10)]) }]);
    assert_eq!((world.award("shaft").delivery, world.award("rush").delivery), (minute(30), minute(40)));
}

#[test]
fn a_hand_over_moves_to_the_side_that_needs_the_time() {
    let mut world = World::new(vec![plant("north", 1, &["lathe"]), plant("south", 1, &["bench"])]);
    let mut jobs = ["a", "b", "c"].map(|id| Job { due: None, ..job(id, 0, &[("lathe", 30)]) }).to_vec();
    jobs.push(Job { after: jobs.iter().map(|part| part.id.clone()).collect(), ..job("pump", 120, &[("bench", 30)]) });
    assert_eq!(world.order(jobs).late_jobs, 0);
}

#[test]
fn a_cancelled_job_frees_its_machine_and_takes_its_assembly_with_it() {
    let mut world = World::new(cheap_and_dear());
    world.order(vec![job("A", 60, &[("mill", 60)]), Job { after: vec!["A".into()], ..job("B", 500, &[("mill", 5)]) }]);
    let now = world.now;
    assert_eq!(world.leader().cancel(now, &"A".into()).unwrap(), ["A".into(), "B".into()]);
    world.settle();

    world.order(vec![job("C", 60, &[("mill", 60)])]);
    assert_eq!(world.award("C").cell, "cheap".into());
}

#[test]
fn a_key_makes_a_repeat_harmless_even_across_a_restart() {
    let mut world = World::new(cheap_and_dear());
    let keyed = |digest: &str| Order {
        jobs: vec![job("A", 60, &[("mill", 5)])],
        key: Some(Key { name: "k".into(), digest: digest.into() }),
        ..Order::default()
    };
    let (first, now) = (world.submit_to("main", keyed("one")), world.now);
    world.start_leader("main");

    let again = world.leader().submit(now, keyed("one")).unwrap();
    assert_eq!((again.order, again.repeated), (first, true));
    assert_eq!(world.leader().submit(now, keyed("two")), Err(OrderError::KeyReused { key: "k".into() }));
    world.settle();
    assert_eq!(world.commitments().len(), 1);
}

#[test]
fn a_quote_shows_the_trade_off_and_changes_nothing() {
    let mut world = World::new(cheap_and_dear());
    let (jobs, now) = (vec![job("A", 60, &[("mill", 60)]), job("B", 60, &[("mill", 50)])], world.now);
    world.leader().quote(now, Order { jobs, ..Order::default() }).unwrap();
    world.settle();

    let summary = world.quotes[0].choices.iter().map(|choice| {
        let price = choice.jobs.iter().map(|job| job.price).sum();
        (choice.aim, price, choice.jobs.iter().map(|job| job.delivery).max().unwrap())
    });
    let expected = [(Aim::OnTime, 210, 60), (Aim::Cheapest, 110, 110), (Aim::Fastest, 210, 60)];
    assert_eq!(summary.collect::<Vec<_>>(), expected.map(|(aim, price, at)| (aim, money(price), minute(at))));
    assert_eq!((world.commitments().len(), world.leader().jobs(now, 0..9).count()), (0, 0));
}
