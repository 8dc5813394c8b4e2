//! Following the coordination log from another process.

use proto::v1::WatchEventsRequest;
use proto::v1::leader_service_client::LeaderServiceClient;
use proto::v1::watch_events_request::Start;
use tonic::transport::Channel;

use crate::rig::{Rig, job, plant};
use crate::tap::Tap;

#[test]
fn watch_resumes_after_a_restart_with_no_event_lost_or_repeated() {
    let (rig, tap) = (Rig::new(), Tap::new());
    let (leader, _cell) = tap.leader_and_cell(&rig);
    let mut watcher = rig.spawn(&mut rig.command(&format!("watch --json --leader {}", tap.url)));
    rig.award(&leader, &[job("before", 10, 900)]);
    let mut events = watcher.events_up_to_award("before");

    tap.kill(leader);
    let leader = rig.leader("");
    rig.ask(&leader, &format!("submit {}", rig.order(&[job("during", 10, 900)])));
    tap.point_at(&leader);
    events.extend(watcher.events_up_to_award("during"));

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

#[tokio::test(flavor = "multi_thread")]
async fn a_watcher_that_does_not_read_holds_nobody_up_and_misses_nothing() {
    let rig = Rig::new();
    let leader = rig.leader("");
    let _cell = rig.cell(&plant("only", 1), &leader.url, "");
    let channel = Channel::from_shared(leader.url.clone()).unwrap().initial_stream_window_size(64);
    let request = WatchEventsRequest { start: Some(Start::After(0)), past_only: false };
    let mut client = LeaderServiceClient::new(channel.connect().await.unwrap());
    let mut stream = client.watch_events(request).await.unwrap().into_inner();

    // Each rejection is a long event, so that together they fill every buffer on the way.
    let process = "gilding ".repeat(20).trim_end().to_owned();
    let impossible = |number| serde_json::json!({"id": format!("j{number}"), "operations": [{"work": {&process: 1}}]});
    rig.ask(&leader, &format!("submit {}", rig.order(&(0..1000).map(impossible).collect::<Vec<_>>())));
    assert_eq!(rig.award(&leader, &[job("a", 10, 900)])["state"], "awarded");

    let logged = rig.events(&leader).len() as u64;
    assert!(logged > 1000);
    for sequence in 1..=logged {
        assert_eq!(stream.message().await.unwrap().unwrap().event.unwrap().sequence, sequence);
    }
}
