//! What happens while a cell searches: for a hold, for a late commit, for a bid, or for a better schedule.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use cell::Search;
use common::Length;
use common::floor::FloorReport;
use common::order::Order;
use common::protocol::{Call, Tender, ToCell, ToLeader};

use crate::floor::down;
use crate::job;
use crate::slow_cell::SlowCell;
use crate::world::{Message, minute};

fn next_tender() -> ToCell {
    ToCell::Tender(Tender { negotiation: "main-99".into(), ..Tender::empty(minute(5)) })
}

/// A change to the plant that moves no work.
fn stop_the_saw(slow: &mut SlowCell, number: i64) {
    slow.floor(FloorReport::Maintenance {
        machine: "saw".into(),
        from: Some(minute(1000 * number)),
        lasting: Length::MINUTE,
    });
}

#[test]
fn a_repeated_hold_or_commit_waits_for_the_search_of_the_first() {
    for (mut slow, answer) in [(SlowCell::holding(), "held"), (SlowCell::committing(), "committed")] {
        slow.hear(slow.message.clone());
        assert_eq!((slow.searches.len(), slow.searches[0].is_cancelled()), (1, false));
        slow.end_search();
        assert_eq!(slow.answers(), [answer]);
        assert!(slow.settle()[0] <= 60);
    }
}

#[test]
fn a_release_a_lost_link_or_a_restart_cancels_a_search_and_its_result_is_ignored() {
    let ends: [fn(&mut SlowCell); 4] = [
        |slow| slow.hear(slow.release()),
        |slow| slow.world.cut_off("shop"),
        |slow| slow.world.reconnect("shop"),
        |slow| slow.world.restart_cell("shop"),
    ];
    for (begin, end) in
        [SlowCell::bidding, SlowCell::holding, SlowCell::committing].iter().flat_map(|b| ends.map(|e| (b, e)))
    {
        let mut slow = begin();
        end(&mut slow);
        assert!(slow.searches[0].is_cancelled());
        slow.end_search();
        assert_eq!((slow.answers().len(), slow.world.commitments().len()), (0, 1));
    }
}

#[test]
fn a_cancelled_fit_is_not_taken_for_that_of_the_repeated_commit() {
    let mut slow = SlowCell::committing();
    slow.world.restart_cell("shop");
    slow.hear(slow.message.clone());
    slow.end_search();
    assert_eq!(slow.answers(), [""; 0]);
    slow.end_search();
    assert_eq!((slow.answers(), slow.world.commitments().len()), (vec!["committed"], 2));
}

#[test]
fn a_new_tender_cancels_a_bid_or_a_hold() {
    for mut slow in [SlowCell::bidding(), SlowCell::holding()] {
        slow.hear(next_tender());
        assert!(slow.searches[0].is_cancelled());
        (0..2).for_each(|_| slow.end_search());
        assert_eq!(slow.answers(), ["survey"]);
    }
}

#[test]
fn a_new_tender_waits_for_a_commit() {
    let mut slow = SlowCell::committing();
    slow.hear(next_tender());
    assert_eq!(slow.searches.len(), 1);
    (0..2).for_each(|_| slow.end_search());
    assert_eq!(slow.answers(), ["committed", "survey"]);
}

#[test]
fn another_leader_is_refused_while_a_hold_is_fitted() {
    let mut slow = SlowCell::holding();
    slow.world.start_leader("rival");
    slow.world.submit_to("rival", Order { jobs: vec![job("other", 900, &[("mill", 5)])], ..Order::default() });
    slow.world.run_until(
        |message| matches!(message, Message::Up(ToLeader::Refused { reason, .. }) if reason.contains("another award")),
    );
    slow.end_search();
    assert_eq!(slow.answers(), ["held"]);
    assert!(slow.settle()[0] <= 60);
}

#[test]
fn a_cell_that_begins_to_drain_refuses_a_hold_but_keeps_a_commit() {
    for (mut slow, answer) in [(SlowCell::holding(), "it is draining"), (SlowCell::committing(), "committed")] {
        slow.floor(FloorReport::Drain { draining: true });
        slow.end_search();
        assert_eq!(slow.answers(), [answer]);
    }
}

#[test]
fn a_hold_is_refused_if_its_dates_are_lost_during_the_search() {
    let changes: [fn(&mut SlowCell); 2] = [|slow| slow.floor(down("mill", Some(45))), |slow| slow.world.pass(45)];
    for change in changes {
        let mut slow = SlowCell::holding();
        change(&mut slow);
        (0..2).for_each(|_| slow.end_search());
        assert_eq!(slow.answers(), ["its schedule has changed, and these dates no longer fit"]);
    }
}

#[test]
fn a_commit_is_fitted_again_after_a_breakdown_during_its_search() {
    let mut slow = SlowCell::committing();
    slow.floor(down("mill", Some(19)));
    assert_eq!(slow.settle(), [50, 110]);
}

#[test]
fn a_hold_and_a_commit_end_although_the_floor_overtakes_every_search() {
    for (mut slow, answer) in [(SlowCell::holding(), "held"), (SlowCell::committing(), "committed")] {
        slow.overtake_each_search(|slow, number| slow.floor(down("mill", Some(number))));
        assert_eq!(slow.answers(), [answer]);
        assert!(slow.settle()[0] <= 60);
    }
}

#[test]
fn an_overtaken_commit_keeps_the_order_that_its_search_found() {
    let mut slow = SlowCell::committing();
    slow.overtake_each_search(stop_the_saw);
    assert_eq!(["new", "old"].map(|id| slow.world.planned(id).delivery), [minute(31), minute(91)]);
}

#[test]
fn an_overtaken_commit_goes_last_rather_than_break_an_earlier_promise() {
    let mut slow = SlowCell::committing();
    slow.overtake_each_search(|slow, number| match number {
        3 => slow.floor(down("mill", Some(129))),
        _ => stop_the_saw(slow, number),
    });
    assert_eq!(["new", "old"].map(|id| slow.world.planned(id).delivery), [minute(220), minute(190)]);
}

#[test]
fn a_commit_ends_although_the_clock_overtakes_every_search() {
    let mut slow = SlowCell::committing();
    slow.overtake_each_search(|slow, _| slow.world.pass(1));
    assert_eq!((slow.answers(), slow.world.planned("new").start()), (vec!["committed"], minute(70)));
    assert_eq!(slow.settle(), [34, 94], "the replanning that follows puts it ahead again");
}

#[test]
fn a_driver_in_a_hurry_cuts_a_bid_short_but_not_a_fit() {
    for (mut slow, is_cut_short) in
        [(SlowCell::bidding(), true), (SlowCell::holding(), false), (SlowCell::committing(), false)]
    {
        slow.world.cell("shop").hurry();
        assert_eq!(slow.searches[0].is_cancelled(), is_cut_short);
        let found = slow.searches.remove(0).run(&AtomicBool::new(true));
        slow.hand_in(found);
        assert!(matches!(slow.answers()[..], ["bid" | "held" | "committed"]));
        assert!(slow.settle()[0] <= 60);
    }
}

#[test]
fn a_call_that_is_repeated_with_no_time_is_answered_at_once() {
    let mut slow = SlowCell::bidding();
    slow.hear(slow.call(0, Some(Duration::from_secs(1))));
    assert!(!slow.searches[0].is_cancelled());
    slow.hear(slow.call(0, Some(Duration::ZERO)));
    assert!(slow.searches[0].is_cancelled());
    slow.end_search();
    assert_eq!(slow.answers(), ["bid"]);

    slow.hear(slow.call(1, None));
    slow.hear(slow.call(0, Some(Duration::ZERO)));
    assert!(!slow.searches[0].is_cancelled(), "a repeat of an earlier round does not hurry this one");
}

#[test]
fn a_round_that_waits_can_be_hurried_too() {
    let mut slow = SlowCell::bidding();
    slow.hear(slow.call(1, None));
    slow.hear(slow.call(1, Some(Duration::ZERO)));
    for _ in 0..2 {
        assert!(slow.searches[0].is_cancelled());
        slow.end_search();
    }
    assert_eq!(slow.answers(), ["bid", "bid"]);
}

#[test]
fn a_hold_cuts_short_the_bid_that_is_under_way() {
    let mut slow = SlowCell::before(|message| matches!(message, ToCell::Hold(_)));
    let (ToCell::Hold(hold), ToCell::Call(call)) = (slow.message.clone(), SlowCell::bidding().message) else {
        unreachable!()
    };
    slow.hear(ToCell::Call(Call { round: u32::MAX, ..call }));
    slow.hear(ToCell::Hold(hold));
    assert!(slow.searches[0].is_cancelled());
    (0..2).for_each(|_| slow.end_search());
    assert_eq!(slow.answers(), ["bid", "held"]);
}

#[test]
fn a_replanning_that_is_overtaken_is_cancelled_and_begins_again() {
    let mut slow = SlowCell::bidding();
    slow.floor(down("mill", Some(20)));
    assert!(!slow.searches[1].is_cancelled());
    slow.floor(down("mill", Some(25)));
    assert_eq!(slow.searches.iter().map(Search::is_cancelled).collect::<Vec<_>>(), [false, true]);
    (0..2).for_each(|_| slow.end_search());
    assert_eq!(slow.searches.iter().map(Search::is_cancelled).collect::<Vec<_>>(), [false]);
}
