//! Following the coordination log from another process.

use serde_json::Value;

use crate::rig::{Process, Rig, job, plant};
use crate::tap::Tap;

fn events_up_to_award(watcher: &mut Process, job: &str) -> Vec<Value> {
    let mut events: Vec<Value> = Vec::new();
    while events.last().is_none_or(|event| event["kind"] != "awarded" || event["job"] != job) {
        events.push(serde_json::from_str(&watcher.line()).unwrap());
    }
    events
}

#[test]
fn watch_resumes_after_a_restart_with_no_event_lost_or_repeated() {
    let (rig, tap) = (Rig::new(), Tap::new());
    let leader = rig.leader("");
    tap.point_at(&leader);
    let _cell = rig.cell(&plant("only", 1), &tap.url, "");
    let mut watcher = rig.spawn(&mut rig.command(&format!("watch --json --leader {}", tap.url)));
    rig.award(&leader, &[job("before", 10, 900)]);
    let mut events = events_up_to_award(&mut watcher, "before");

    tap.kill(leader);
    let leader = rig.leader("");
    rig.ask(&leader, &format!("submit {}", rig.order(&[job("during", 10, 900)])));
    tap.point_at(&leader);
    events.extend(events_up_to_award(&mut watcher, "during"));

    assert!(events.iter().zip(1..).all(|(event, sequence)| event["sequence"] == sequence), "{events:#?}");
    assert_eq!(events.iter().filter(|event| event["kind"] == "order_received").count(), 2);
}

#[test]
fn watch_shows_what_the_leader_logs() {
    let rig = Rig::new();
    let (leader, _cells) = rig.network("");
    rig.award(&leader, &[job("long", 60, 60), job("short", 50, 60)]);
    let shown = rig.run(&format!("watch --no-follow --leader {}", leader.url)).succeeds();
    for words in ["round 1", "its ceiling rises", "due dates met in round", "dear wins short for 150.00"] {
        assert!(shown.contains(words), "{words:?} is not in: {shown}");
    }
    let logged = leader.process.log();
    assert!(shown.lines().all(|line| logged.contains(line)), "{shown}\n{logged}");
    rig.run(&format!("watch --after 9999 --leader {}", leader.url)).fails(2, &["the log ends at"]);
}
