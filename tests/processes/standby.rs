//! Two leaders on one PostgreSQL database.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::places::{Engine, Place};
use crate::rig::{Rig, Service, column, job, plant, until};
use crate::tap::Tap;

/// A leader, its standby, and the addresses of both, behind taps.
fn pair(rig: &Rig, place: &Place) -> ([Service; 2], [Tap; 2], String) {
    let (leaders, taps) = ([(); 2].map(|()| rig.leader_at(place, "")), [(); 2].map(|()| Tap::new()));
    taps.iter().zip(&leaders).for_each(|(tap, leader)| tap.point_at(leader));
    let both = format!("{},{}", taps[0].url, taps[1].url);
    (leaders, taps, both)
}

#[test]
#[ignore = "needs TEST_DATABASE_URL"]
fn a_standby_takes_over_and_cells_and_clients_follow() {
    let rig = Rig::new();
    let place = Engine::Postgres.place(&rig);
    let ([first, standby], taps, both) = pair(&rig, &place);
    assert_eq!(rig.run(&format!("health {} --standby-ok", standby.url)).succeeds(), "standing by\n");
    rig.run(&format!("status --leader {}", standby.url)).fails(1, &["standing by", "the addresses of both"]);
    let cell = rig.cell(&plant("only", 1), &both, "");
    let mut watcher = rig.spawn(&mut rig.command(&format!("watch --json --after 0 --leader {both}")));
    let before = rig.award(&first, &[job("before", 10, 900)]);
    let mut events = watcher.events_up_to_award("before");
    taps[0].kill(first);

    let submit = format!("submit {} --wait --json --leader {both}", rig.order(&[job("after", 10, 900)]));
    assert_eq!(rig.run(&submit).json()["state"], "awarded");
    assert_eq!(rig.ask(&standby, "status")["jobs"][0]["negotiation"], before["jobs"][0]["negotiation"]);
    assert_eq!(column(&rig.commitments(&cell), "id"), json!(["before", "after"]));
    events.extend(watcher.events_up_to_award("after"));
    assert_eq!(events, rig.events(&standby)[..events.len()]);
}

#[test]
#[ignore = "needs TEST_DATABASE_URL"]
fn a_frozen_leader_that_wakes_awards_nothing_and_stands_by() {
    let rig = Rig::new();
    let place = Engine::Postgres.place(&rig);
    let ([old, new], _taps, both) = pair(&rig, &place);
    // This cell knows only the old leader, so it is still on the line when that wakes with an order to award.
    let loyal = rig.cell(&plant("loyal", 1), &old.url, "");
    rig.until_connected(&old, 1);
    loyal.process.signal(Signal::SIGSTOP);
    let submit = format!("submit {} --key k", rig.order(&[job("a", 10, 900)]));
    rig.ask(&old, &submit);
    old.process.signal(Signal::SIGSTOP);

    let other = rig.cell(&plant("other", 3), &both, "");
    until(|| rig.is_serving(&new));
    assert_eq!(rig.ask(&new, &format!("{submit} --wait"))["jobs"][0]["cell"], "other");
    [&loyal, &old].iter().for_each(|service| service.process.signal(Signal::SIGCONT));

    until(|| old.process.log().contains("standing by") && loyal.process.log().contains("standing by"));
    assert!(!rig.is_serving(&old));
    assert_eq!([&loyal, &other].map(|cell| column(&rig.commitments(cell), "id")), [json!([]), json!(["a"])]);

    new.process.signal(Signal::SIGTERM);
    until(|| rig.is_serving(&old));
    assert_eq!(column(&rig.ask(&old, "status")["jobs"], "id"), json!(["a"]));
}

#[tokio::test]
#[ignore = "needs TEST_DATABASE_URL"]
async fn the_locks_of_a_write_that_never_ends_are_taken_with_the_lease() {
    let rig = Rig::new();
    let place = Engine::Postgres.place(&rig);
    let ([old, new], taps, both) = pair(&rig, &place);
    let _cell = rig.cell(&plant("only", 1), &both, "");
    rig.award(&old, &[job("before", 10, 900)]);

    let Place::Database { url, .. } = &place else { unreachable!() };
    let (stuck, connection) = tokio_postgres::connect(url, tokio_postgres::NoTls).await.unwrap();
    tokio::spawn(connection);
    stuck.batch_execute("BEGIN; UPDATE cellbid_records SET json = json WHERE kind = 'counters'").await.unwrap();
    taps[0].kill(old);

    until(|| rig.is_serving(&new));
    assert!(stuck.batch_execute("COMMIT").await.is_err());
    assert_eq!(rig.award(&new, &[job("after", 10, 900)])["state"], "awarded");
}

#[test]
#[ignore = "needs TEST_DATABASE_URL"]
fn a_leader_outlasts_an_outage_of_its_database() {
    let rig = Rig::new();
    let place = Engine::Postgres.place(&rig);
    let own = rig.write("json", json!({"start": "2100-01-04T00:00:00Z", "jobs": [job("before", 10, 900)]}));
    let leader = rig.leader_at(&place, &format!("--order {own}"));
    let cell = rig.cell(&plant("only", 1), &leader.url, "");
    until(|| column(&rig.commitments(&cell), "id") == json!(["before"]));

    place.set_reachable(false);
    until(|| !rig.is_serving(&leader));
    let submit = format!("submit {} --wait", rig.order(&[job("after", 10, 900)]));
    rig.run(&format!("{submit} --leader {}", leader.url)).fails(1, &["standing by", "its database"]);

    place.set_reachable(true);
    until(|| rig.is_serving(&leader));
    assert_eq!(rig.ask(&leader, &submit)["state"], "awarded");
    assert_eq!(column(&rig.ask(&leader, "status")["jobs"], "id"), json!(["before", "after"]));
}

#[test]
#[ignore = "needs TEST_DATABASE_URL"]
fn a_refused_login_ends_the_leader_and_no_password_is_logged() {
    let rig = Rig::new();
    let place = Engine::Postgres.place(&rig);
    let at = place.flag().split_once('@').expect("a login in the URL").1.to_owned();
    let refused =
        rig.run(&format!("leader --listen 127.0.0.1:0 --log-level debug --database-url postgres://nobody:hush@{at}"));
    refused.fails(1, &["nobody"]);
    assert!(!format!("{refused:?}").contains("hush"), "{refused:?}");
}
