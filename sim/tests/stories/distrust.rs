//! Cells that offer nonsense, flood, or never stand by their offers. The cheap cell is the one at fault.

use common::protocol::{Bid, Displaced, Item, Offer, Report, Timing, ToLeader};
use common::status::State;
use common::{Job, Length, Money, Time};

use crate::world::{Message, World, minute};
use crate::{cheap_and_dear, job, money, plant};

fn pair() -> Vec<Job> {
    vec![job("A", 200, &[("mill", 60)]), job("B", 200, &[("mill", 50)])]
}

fn when_cheap_says(spoil: impl Fn(&mut ToLeader)) -> World {
    let mut world = World::new(cheap_and_dear());
    world.submit(pair());
    for _ in 0..200_000 {
        if let Some(letter) = world.post.front_mut().filter(|letter| letter.cell.as_str() == "cheap")
            && let Message::Up(message) = &mut letter.message
        {
            spoil(message);
        }
        if !world.step() {
            break;
        }
    }
    world.settle();
    world
}

fn when_cheap_offers(spoil: fn(&mut Offer)) -> World {
    when_cheap_says(|message| {
        if let ToLeader::Bid(Bid { offers, .. }) = message {
            offers.iter_mut().filter(|offer| !offer.items.is_empty()).for_each(spoil);
        }
    })
}

#[track_caller]
fn assert_dear_makes_both(world: &World) {
    assert_eq!(
        ["A", "B"].map(|job| (world.award(job).cell, world.award(job).price)),
        [("dear".into(), money(180)), ("dear".into(), money(150))]
    );
}

#[test]
fn an_offer_that_makes_no_sense_is_passed_over_and_told_of_once() {
    type Spoil = fn(&mut Offer);
    let faults: [(Spoil, &str); 8] = [
        (|offer| offer.items[0].job = 2, "a job that was not called for"),
        (|offer| offer.items.push(offer.items[0]), "one job twice"),
        (|offer| offer.items[0].price = money(-1), "a negative price"),
        (|offer| offer.disturbance = money(-1000), "a negative price"),
        (
            |offer| offer.items[0] = Item { start: minute(-90), delivery: minute(-30), ..offer.items[0] },
            "a date in the past",
        ),
        (|offer| offer.items[0].delivery = offer.items[0].start - Length::SECOND, "a delivery that cannot be"),
        (|offer| offer.items[0].delivery = Time::from_micros(i64::MAX), "a delivery that cannot be"),
        (
            |offer| offer.displaces.push(Displaced { job: "X".into(), promise: minute(0), delivery: minute(1) }),
            "to break a promise unasked",
        ),
    ];
    for (spoil, fault) in faults {
        let world = when_cheap_offers(spoil);
        assert_dear_makes_both(&world);
        assert_eq!(world.story().matches(&format!("cheap offered {fault}")).count(), 1, "{}", world.story());
    }
}

#[test]
fn an_estimate_that_makes_no_sense_counts_as_a_refusal() {
    for (cheapest, fastest) in [(money(-5), minute(60)), (money(5), minute(-60)), (money(5), Time::LAST)] {
        let world = when_cheap_says(|message| {
            if let ToLeader::Survey(survey) = message {
                survey.estimates.iter_mut().flatten().for_each(|e| (e.cheapest, e.fastest) = (cheapest, fastest));
            }
        });
        assert_dear_makes_both(&world);
        world.has_told(&["cheap offered a"]);
    }
}

#[test]
fn the_largest_prices_overflow_nothing() {
    assert_dear_makes_both(&when_cheap_offers(|offer| {
        offer.disturbance = Money::from_millionths(i64::MAX);
        offer.items.iter_mut().for_each(|item| item.price = Money::from_millionths(i64::MAX));
    }));
}

#[test]
fn only_the_first_offers_of_a_flood_are_read() {
    assert_dear_makes_both(&when_cheap_says(|message| {
        if let ToLeader::Bid(Bid { offers, round, .. }) = message {
            let empty = |id| Offer { id, items: Vec::new(), displaces: Vec::new(), disturbance: Money::ZERO };
            offers.splice(..0, (0..10_000).map(|id| empty(*round * 1_000_000 + id)));
        }
    }));
}

#[test]
fn a_winner_that_never_holds_sits_out() {
    let world = when_cheap_says(|message| {
        if let ToLeader::Held { negotiation, .. } = message {
            *message = ToLeader::Refused { negotiation: negotiation.clone(), reason: "it would rather not".into() };
        }
    });
    assert_dear_makes_both(&world);
    world.has_told(&["cheap has failed to hold 5 times in a row", "dear wins A"]);
}

#[test]
fn a_job_that_only_a_cell_which_sits_out_can_make_waits_for_it() {
    let mut world = World::new(vec![plant("cheap", 1, &["mill", "saw"]), plant("dear", 3, &["mill"])]);
    world.copies = Box::new(|letter| {
        let is_its_hold =
            matches!(letter.message, Message::Up(ToLeader::Held { .. })) && letter.cell.as_str() == "cheap";
        usize::from(!is_its_hold)
    });
    world.submit(vec![job("milled", 200, &[("mill", 60)]), job("sawn", 200, &[("saw", 50)])]);
    while world.now.uptime.as_secs() < 60 {
        assert!(world.step());
    }
    assert_eq!((world.award("milled").cell, world.job("sawn").state), ("dear".into(), State::Pending));

    world.copies = Box::new(|_| 1);
    world.settle();
    assert_eq!(world.award("sawn").cell, "cheap".into());
}

#[test]
fn a_report_on_another_cells_job_is_ignored() {
    let mut world = World::new(cheap_and_dear());
    world.order(pair());
    let (before, now) = (world.award("A"), world.now);
    let timing = Timing {
        release: None,
        promise: None,
        job: "A".into(),
        award: Some(before.negotiation.clone()),
        start: minute(900),
        delivery: minute(960),
        reached: None,
        operations: Vec::new(),
    };
    let report = Report {
        number: 99,
        timings: vec![timing],
        revision: None,
        replanning: false,
        draining: false,
        hours: Vec::new(),
    };
    world.leader().handle(now, &"dear".into(), ToLeader::Report(report));
    assert_eq!((before.cell.as_str(), &world.award("A")), ("cheap", &before));
}
