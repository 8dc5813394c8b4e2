//! TLS, certificates, tokens, roles and quotas on gRPC.

use std::fs;
use std::io::{Write, read_to_string};
use std::net::TcpStream;

use common::protocol::ToLeader;
use proto::Frame;
use proto::v1::leader_service_client::LeaderServiceClient;
use proto::v1::negotiation_service_client::NegotiationServiceClient;
use proto::v1::{Hello, ListCellsRequest, NegotiateRequest, negotiate_request};
use serde_json::json;
use service::{Address, Credentials, Security};
use tonic::transport::Channel;
use tonic::{Code, Request};

use crate::rig::{Ran, Rig, Service, column, job, plant, until};

const MEMBERS: &str = "--leader hq --cell north --cell south \
    --client viewer=view --client planner=submit --client admin=administer";

fn secured(rig: &Rig) -> (Service, Service) {
    rig.run(&format!("certs tls {MEMBERS}")).succeeds();
    let leader = rig.leader("--tls tls/hq --log-level debug");
    let north = rig.cell(&plant("north", 1), &leader.url, "--tls tls/north --log-level debug");
    until(|| by(rig, "viewer", &leader, "status --json").json()["cells"][0]["connected"] == true);
    (leader, north)
}

fn by(rig: &Rig, name: &str, leader: &Service, arguments: &str) -> Ran {
    rig.run(&format!("{arguments} --leader {} --tls tls/{name}", leader.url))
}

async fn channel(rig: &Rig, leader: &Service, holder: Option<&str>) -> Channel {
    let credentials = holder.map(|name| Credentials::read(&rig.path(&format!("tls/{name}"))).unwrap());
    let address = leader.url.parse::<Address>().unwrap().secured(&Security { credentials, insecure: false });
    address.unwrap().connect().await.unwrap()
}

/// A call by the holder of a certificate, which may carry a token too.
async fn list_cells(rig: &Rig, leader: &Service, holder: Option<&str>, token: Option<&str>) -> Code {
    let mut request = Request::new(ListCellsRequest::default());
    if let Some(token) = token {
        request.metadata_mut().insert("authorization", format!("Bearer {}", token.trim()).parse().unwrap());
    }
    let mut client = LeaderServiceClient::new(channel(rig, leader, holder).await);
    client.list_cells(request).await.map_or_else(|refusal| refusal.code(), |_| Code::Ok)
}

#[test]
fn each_role_may_do_what_it_says_and_no_more() {
    let rig = Rig::new();
    let (leader, north) = secured(&rig);
    let (order, floor) = (rig.order(&[job("a", 10, 900)]), format!("--cell {}", north.url));
    let at_leader = |command: &str| format!("{command} --leader {}", leader.url);
    let commands = [
        (at_leader(&format!("quote {order}")), "planner"),
        (at_leader(&format!("submit {order} --wait")), "planner"),
        (at_leader("status"), "viewer"),
        (at_leader("explain a"), "viewer"),
        (at_leader("watch --no-follow"), "viewer"),
        (at_leader("change a --weight 2"), "planner"),
        (at_leader("cancel a"), "planner"),
        (format!("status {floor}"), "viewer"),
        (format!("floor list {floor}"), "viewer"),
        (format!("floor down mill --for 1h {floor}"), "planner"),
        (format!("floor drain {floor}"), "admin"),
    ];
    for (command, least) in commands {
        for lesser in ["south", "viewer", "planner"].into_iter().take_while(|&name| name != least) {
            rig.run(&format!("{command} --tls tls/{lesser}")).fails(1, &["this needs the role", lesser]);
        }
        rig.run(&format!("{command} --tls tls/{least}")).succeeds();
    }
    by(&rig, "planner", &leader, "retire west").fails(1, &["this needs the role administer"]);
    by(&rig, "admin", &leader, "retire west").fails(2, &["there is no cell"]);
    rig.run(&format!("status {floor} --tls tls/hq")).fails(1, &["this needs the role view", "that of leader"]);
}

#[test]
fn a_cell_cannot_speak_for_another_or_pose_as_a_leader() {
    let rig = Rig::new();
    let (leader, north) = secured(&rig);
    for holder in ["north", "admin"] {
        let liar = rig.cell(&plant("south", 1), &leader.url, &format!("--tls tls/{holder}"));
        until(|| liar.process.log().contains("only the certificate of cell \"south\" speaks for it"));
    }
    assert_eq!(column(&by(&rig, "viewer", &leader, "status --json").json()["cells"], "id"), json!(["north"]));
    by(&rig, "viewer", &north, "status").fails(1, &["that of a cell, not of a leader"]);
}

#[test]
fn no_stranger_gets_in() {
    let rig = Rig::new();
    let (leader, _north) = secured(&rig);
    let order = rig.order(&[job("a", 10, 900)]);
    rig.run("certs other --client admin=administer").succeeds();
    rig.run(&format!("submit {order} --leader {} --tls other/admin", leader.url)).fails(1, &["certificate"]);
    // Now it trusts the leader, and the leader still does not trust it.
    fs::copy(rig.path("tls/admin/ca.crt"), rig.path("other/admin/ca.crt")).unwrap();
    rig.run(&format!("submit {order} --leader {} --tls other/admin", leader.url)).fails(1, &["error"]);
    rig.run(&format!("submit {order} --leader {}", leader.url)).fails(2, &["give --tls"]);
    rig.run(&format!("submit {order} --leader {}", leader.url.replace("https", "http"))).fails(1, &["error"]);
    assert_eq!(by(&rig, "viewer", &leader, "status --json").json()["jobs"], json!([]));
}

#[test]
fn a_browser_that_comes_with_no_tls_is_told_so() {
    let rig = Rig::new();
    let (mut leader, _north) = secured(&rig);
    let mut browser = TcpStream::connect(leader.process.line().trim_start_matches("pages on https://")).unwrap();
    browser.write_all(b"GET / HTTP/1.1\r\nhost: localhost\r\n\r\n").unwrap();
    assert!(read_to_string(browser).unwrap().ends_with("write https:// before it.\n"));
}

#[tokio::test]
async fn a_token_counts_in_place_of_a_certificate_and_no_secret_is_logged() {
    let rig = Rig::new();
    let (leader, north) = secured(&rig);
    let read = |file: &str| fs::read_to_string(rig.path(&format!("tls/{file}"))).unwrap();
    let (token, wrong) = (read("viewer/token"), "cellbid_0123456789abcdef");
    assert_eq!(list_cells(&rig, &leader, Some("south"), None).await, Code::PermissionDenied);
    assert_eq!(list_cells(&rig, &leader, Some("south"), Some(&token)).await, Code::Ok);
    assert_eq!(list_cells(&rig, &leader, Some("admin"), Some(wrong)).await, Code::Unauthenticated);

    let key = read("hq/tls.key");
    fs::write(rig.path("tls/admin/tls.key"), key.replace("-----END", "?")).unwrap();
    let damaged = by(&rig, "admin", &leader, "status");
    damaged.fails(2, &["tls.key", "not in PEM form"]);
    let settings = rig.write("toml", "database_url = postgres://u:hush@localhost/d");
    let refused = [format!("--config {settings}"), "--database-url postgres:u:hush".into()]
        .map(|flag| rig.run(&format!("leader {flag}")))
        .map(|ran| (ran.fails(2, &[]), ran));

    let logs = format!("{} {} {damaged:?} {refused:?}", leader.process.log(), north.process.log());
    for secret in [token.trim(), wrong, key.lines().nth(1).unwrap(), "hush"] {
        assert!(!logs.contains(secret), "{secret} is in {logs}");
    }
}

#[test]
fn a_revocation_ends_a_cells_stream_and_a_clients_calls_with_no_restart() {
    let rig = Rig::new();
    let (leader, north) = secured(&rig);
    rig.run("certs tls --revoke north --revoke planner").succeeds();
    until(|| north.process.log().contains("has been revoked"));
    by(&rig, "planner", &leader, "status").fails(1, &["has been revoked"]);
    until(|| by(&rig, "viewer", &leader, "status --json").json()["cells"][0]["connected"] == false);

    rig.run("certs tls --client planner=submit").succeeds();
    by(&rig, "planner", &leader, "status").succeeds();
}

#[test]
fn cells_and_clients_hang_up_on_a_revoked_leader() {
    let rig = Rig::new();
    let (leader, north) = secured(&rig);
    rig.run("certs tls --revoke hq").succeeds();
    by(&rig, "planner", &leader, "status").fails(1, &["the service's certificate has been revoked"]);
    until(|| north.process.log().contains("the service's certificate has been revoked"));
}

#[test]
fn a_folder_that_was_given_away_keeps_its_role_from_being_changed_unnoticed() {
    let rig = Rig::new();
    let (leader, _north) = secured(&rig);
    fs::rename(rig.path("tls/admin"), rig.path("given")).unwrap();
    rig.run("certs tls --client admin=view").fails(2, &["another name or role", "revoke \"admin\" first"]);

    rig.run("certs tls --client admin=administer --renew").succeeds();
    assert!(rig.path("tls/admin/token").exists());
    rig.run("certs tls --revoke admin --client admin=view").succeeds();
    until(|| rig.run(&format!("status --leader {} --tls given", leader.url)).code == Some(1));
    by(&rig, "admin", &leader, "retire west").fails(1, &["this needs the role administer"]);
}

#[tokio::test]
async fn a_stranger_is_refused_before_its_message_is_read() {
    let rig = Rig::new();
    let (leader, _north) = secured(&rig);
    let mut silence = Request::new(tokio_stream::pending::<NegotiateRequest>());
    silence.metadata_mut().insert("authorization", "Bearer cellbid_00".parse().unwrap());
    let answer = NegotiationServiceClient::new(channel(&rig, &leader, Some("south")).await).negotiate(silence).await;
    assert_eq!(answer.unwrap_err().code(), Code::Unauthenticated);
}

/// The address is one for documentation, and no machine's, so nothing here listens or dials beyond loopback.
#[test]
fn beyond_loopback_it_takes_tls_or_the_operators_word() {
    let rig = Rig::new();
    let file = rig.write("json", json!({"cells": [plant("north", 1)]}));
    let cell = format!("cell --plant {file} --leader 127.0.0.1:1");
    for service in
        ["leader --listen", "leader --listen 127.0.0.1:0 --web", &format!("{cell} --listen"), "island --listen"]
    {
        rig.run(&format!("{service} 192.0.2.1:0")).fails(2, &["192.0.2.1", "--tls", "--insecure"]);
        rig.run(&format!("{service} 192.0.2.1:0 --insecure")).fails(1, &["cannot listen"]);
    }
}

#[tokio::test]
async fn a_caller_past_its_rate_is_refused() {
    let rig = Rig::new();
    let leader = rig.leader("--max-rate 1");
    let mut code = Code::Ok;
    for _ in 0..200 {
        code = if code == Code::Ok { list_cells(&rig, &leader, None, None).await } else { code };
    }
    assert_eq!(code, Code::ResourceExhausted);
}

#[test]
fn connections_past_the_limit_are_turned_away_until_there_is_room() {
    let rig = Rig::new();
    let leader = rig.leader("--max-connections 2");
    let connect = || TcpStream::connect(leader.url.trim_start_matches("http://")).unwrap();
    let crowd = [connect(), connect(), connect()];
    until(|| leader.process.log().contains("past the limit on connections; raise --max-connections"));
    drop(crowd);
    until(|| rig.run(&format!("status --leader {}", leader.url)).code == Some(0));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cell_that_floods_its_stream_holds_no_order_up() {
    let rig = Rig::new();
    let (leader, _cells) = rig.network("");
    let hello =
        negotiate_request::Frame::Hello(Hello { cell: "loud".into(), instance: "1".into(), ..Hello::default() });
    let noise =
        (0..).flat_map(|number| NegotiateRequest::split(&ToLeader::Ask { negotiation: format!("n-{number}").into() }));
    let frames = tokio_stream::iter(std::iter::once(NegotiateRequest { frame: Some(hello) }).chain(noise));
    let mut client = NegotiationServiceClient::connect(leader.url.clone()).await.unwrap();
    let mut answers = client.negotiate(frames).await.unwrap().into_inner();
    for _ in 0..1000 {
        answers.message().await.unwrap().unwrap();
    }
    assert_eq!(rig.award(&leader, &[job("a", 10, 900)])["state"], "awarded");
}
