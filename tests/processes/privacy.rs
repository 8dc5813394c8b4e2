//! What a cell keeps to itself, judged by the very bytes that it sends.

use prost::Message;
use serde_json::{Value, json};

use crate::rig::{Rig, column, job};
use crate::tap::Tap;

/// The rate in millionths, as protobuf would write it.
const RATE: u64 = 98_765_432_101;

fn secret_plant() -> Value {
    let processes = json!({"milling": 1, "secret-process": 1});
    json!({"id": "only", "machines": [{"id": "secret-machine", "processes": processes, "rate": 98_765.432_101}]})
}

/// Has one cell work for another customer's leader and then for a tapped one, whose urgent job moves that work.
fn tapped(flags: &str) -> Tap {
    let (rig, tap) = (Rig::new(), Tap::new());
    let (leader, other) = (rig.leader(""), rig.serve(&mut rig.command("leader --listen 127.0.0.1:0 --iterations 12")));
    tap.point_at(&leader);
    let cell = rig.cell(&secret_plant(), &tap.url, &format!("--leader {} {flags}", other.url));
    rig.award(&other, &[job("secret-job", 60, 900)]);

    let file = rig.order(&[job("our-job", 30, 30), job("late-job", 30, 30)]);
    rig.until_connected(&leader, 1);
    rig.ask(&leader, &format!("quote {file} --urgent"));
    rig.ask(&leader, &format!("submit {file} --urgent --displace --wait"));
    assert_eq!(column(&rig.commitments(&cell), "id").as_array().unwrap().len(), 3);
    assert!(tap.has_carried("our-job"), "the tap must be able to see names");

    for secret in ["secret-job", "secret-process", "98765.432101"] {
        assert!(!tap.has_carried(secret), "{secret} crossed the wire");
    }
    assert!(!tap.has_carried(&RATE.encode_to_vec()[1..]) && !tap.has_carried(98_765.432_101_f64.to_le_bytes()));
    tap
}

#[test]
fn nothing_of_machines_rates_or_other_customers_crosses_the_wire() {
    assert!(!tapped("").has_carried("secret-machine"));
}

#[test]
fn sharing_the_schedule_shows_machines_and_nothing_more() {
    assert!(tapped("--share-schedule").has_carried("secret-machine"));
}
