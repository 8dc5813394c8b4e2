//! The routes behind the dashboard and the floor page, their guards, and metrics and readiness. `tests/pages` has the
//! tests in a browser.

use std::future::poll_fn;

use serde_json::{Value, json};
use service::{Address, Credentials, Security};
use tonic::body::Body;
use tonic::client::GrpcService;
use tonic::codegen::http::Request;

use crate::places::Engine;
use crate::rig::{Rig, Service, column, job, plant, until};
use crate::site::Site;

const HEADER: &str = "Job,Machine,Minutes per piece,Due";

/// A leader and one cell, each with its pages.
fn network(rig: &Rig, cell_flags: &str) -> [(Site, Service); 2] {
    let leader = rig.leader("");
    let cell = rig.cell(&plant("north", 2), &leader.url, cell_flags);
    rig.until_connected(&leader, 1);
    [leader, cell].map(|mut service| (Site::of(&mut service), service))
}

fn schedule(site: &Site) -> Value {
    site.get("/api/schedule").json(200)
}

/// The inks of the marks in the rows of this name.
fn inks(schedule: &Value, label: &str) -> Vec<String> {
    let rows = schedule["scene"]["rows"].as_array().unwrap().iter().filter(|row| row["label"] == label);
    let name = |mark: &Value| schedule["scene"]["inks"][mark[0].as_u64().unwrap() as usize]["name"].clone();
    rows.flat_map(|row| row["marks"].as_array().unwrap()).map(|mark| name(mark).as_str().unwrap().into()).collect()
}

#[test]
fn an_upload_is_quoted_in_the_browsers_zone_and_stored_once_however_often_it_is_confirmed() {
    let rig = Rig::new();
    let [(site, leader), _cell] = network(&rig, "");
    let file = format!("{HEADER}\ngear,milling,30,2100-01-04 09:00\nlens,polishing,5,");
    let quote = site.post("/api/quote?name=a.csv&zone=Asia/Tokyo", &file).json(200);
    assert_eq!((&quote["choices"][0]["price"], &quote["rejected"][0]["row"]), (&json!(60.0), &json!(3)));
    assert_eq!(rig.ask(&leader, "status")["jobs"], json!([]));
    assert!(site.post("/api/submit?name=a.csv&zone=Mars/Olympus", &file).body.contains("time zone is unknown"));

    let confirm = || site.post("/api/submit?name=a.csv&zone=Asia/Tokyo&key=k", &file).json(200)["order"].take();
    assert_eq!([confirm(), confirm()], ["O-1", "O-1"]);
    until(|| column(&schedule(&site)["scene"]["jobs"], "standing") == json!(["on_time", "rejected"]));
    assert_eq!(rig.ask(&leader, "status")["jobs"][0]["due"], "2100-01-04T00:00:00Z");
    assert!(site.get("/api/explanation?id=gear").body.contains("gear goes to north for 60"));
    let rounds = site.get("/api/log").json(200)["negotiations"][0]["rounds"].take();
    assert_eq!(rounds.as_array().unwrap().last().unwrap()["cost"], 60.0);
}

#[test]
fn faults_name_their_rows_whether_the_reader_or_the_leader_finds_them() {
    let rig = Rig::new();
    let [(site, leader), _cell] = network(&rig, "");
    rig.award(&leader, &[job("taken", 10, 900)]);
    let faults = |route: &str, rows: &str| {
        site.post(&format!("/api/{route}?name=a.csv"), format!("{HEADER}\n{rows}")).json(400)["faults"].take()
    };
    let unreadable = faults("quote", "a,milling,5,\nb,milling,soon,");
    assert_eq!((&unreadable[0]["row"], &unreadable[0]["column"]), (&json!(3), &json!(3)));
    for route in ["quote", "submit"] {
        assert_eq!(
            column(&faults(route, "a,milling,5,\nb,milling,5,\ntaken,milling,5,"), "row"),
            json!([4]),
            "{route}"
        );
    }
    // The name of an upload is never a path to open.
    let own = rig.order(&[job("from-the-disk", 10, 900)]);
    assert!(site.post(&format!("/api/submit?name={own}"), "").body.contains("it is empty"));
    assert_eq!(site.post("/api/action", json!({"action": "cancel", "job": "none"})).status, 404);
    assert_eq!(site.post("/api/action", json!({"action": "melt"})).status, 422);
    assert_eq!(column(&rig.ask(&leader, "status")["jobs"], "id"), json!(["taken"]));
}

#[test]
fn the_chart_has_a_cells_machines_and_stops_only_if_it_shares_them() {
    for (flags, shares) in [("", false), ("--share-schedule", true)] {
        let rig = Rig::new();
        let [(site, leader), (floor, _cell)] = network(&rig, flags);
        floor.post("/api/action", json!({"action": "down", "machine": "mill", "minutes": 60})).json(200);
        rig.award(&leader, &[job("a", 30, 10)]);
        let drawn = schedule(&site);
        assert_eq!(inks(&drawn, "mill"), if shares { &["down", "late", "missed"][..] } else { &[] });
        assert_eq!(inks(&drawn, "Promises").contains(&"late".to_owned()), !shares);
        assert_eq!(drawn["cells"][0]["down"], if shares { json!(["mill"]) } else { json!([]) });
    }
}

#[test]
fn metrics_count_rounds_offers_awards_late_jobs_and_cells() {
    let rig = Rig::new();
    let [(site, leader), (floor, cell)] = network(&rig, "");
    let counts = ["rounds_total", "offers_total", "time_to_award_seconds_sum"];
    assert_eq!(counts.map(|name| site.metric(name)), [0.0; 3]);
    rig.award(&leader, &[job("early", 10, 900), job("late", 30, 10)]);
    assert!(counts.iter().all(|name| site.metric(name) > 0.0));
    let exact = ["time_to_award_seconds_count", "jobs{state=\"awarded\"}", "late_jobs", "connected_cells"];
    assert_eq!(exact.map(|name| site.metric(name)), [2.0, 2.0, 1.0, 1.0]);
    assert_eq!(["cell_jobs{state=\"awarded\"}", "cell_connected_leaders"].map(|name| floor.metric(name)), [2.0, 1.0]);
    drop(cell);
    until(|| site.metric("connected_cells") == 0.0);
    assert_eq!(site.metric("cells"), 1.0);
}

#[test]
fn a_service_whose_store_refuses_writes_is_alive_and_not_ready() {
    let rig = Rig::new();
    let [(site, _leader), (floor, _cell)] = network(&rig, "--data north");
    for (site, folder) in [(site, "leader"), (floor, "north")] {
        assert_eq!(site.get("/readyz").status, 200);
        let store = rusqlite::Connection::open(rig.path(folder).join("cellbid.sqlite")).unwrap();
        let refuse = "CREATE TRIGGER broken BEFORE INSERT ON records BEGIN SELECT RAISE(ABORT, 'broken'); END";
        store.execute_batch(refuse).unwrap();
        until(|| site.get("/readyz").body.contains("not ready: its store cannot be written"));
        assert_eq!(site.get("/healthz").status, 200);
        store.execute_batch("DROP TRIGGER broken").unwrap();
        until(|| site.get("/readyz").status == 200);
    }
}

#[test]
#[ignore = "needs TEST_DATABASE_URL"]
fn a_standby_is_alive_and_is_ready_only_once_it_has_taken_over() {
    let rig = Rig::new();
    let place = Engine::Postgres.place(&rig);
    let [mut first, mut standby] = [(); 2].map(|()| rig.leader_at(&place, ""));
    let sites = [Site::of(&mut first), Site::of(&mut standby)];
    let statuses = |path| sites.each_ref().map(|site| site.get(path).status);
    assert_eq!([statuses("/healthz"), statuses("/readyz")], [[200, 200], [200, 503]]);
    drop(first);
    until(|| sites[1].get("/readyz").status == 200);
}

#[test]
fn another_sites_page_can_neither_act_nor_read_on_either_port() {
    let rig = Rig::new();
    let [(site, leader), (floor, _cell)] = network(&rig, "");
    rig.award(&leader, &[job("a", 10, 900)]);
    let (own, kind) = (("cellbid-page", "1"), ("content-type", "application/json"));
    let rebound = [own, kind, ("host", "other.example"), ("origin", "http://other.example")];
    let cancel = json!({"action": "cancel", "job": "a"}).to_string();
    let down = json!({"action": "down", "machine": "mill"}).to_string();
    for (site, action) in [(&site, &cancel), (&floor, &down)] {
        for headers in [&[kind][..], &[own, kind, ("origin", "http://127.0.0.1:1")], &rebound] {
            assert_eq!(site.send("POST", "/api/action", headers, action).status, 403, "{headers:?}");
        }
        assert_eq!(site.send("GET", "/api/pulse", &rebound, "").status, 403);
        let page = site.get("/");
        assert!(page.head.contains("default-src 'none'") && page.head.contains("frame-ancestors 'none'"));
        assert!(!page.head.contains("unsafe") && !page.head.contains("access-control"));
    }
    // CancelJob of "a", as a page can send it with no preflight.
    let (grpc, call) = (Site { url: leader.url.clone() }, "\0\0\0\0\x03\x0a\x01a");
    let as_text = [("content-type", "text/plain")];
    assert_eq!(grpc.send("POST", "/cellbid.v1.LeaderService/CancelJob", &as_text, call).status, 403);
    assert_eq!((site.metric("jobs{state=\"awarded\"}"), floor.metric("cell_stopped_machines")), (1.0, 0.0));
}

/// The status that the holder of a certificate gets. With a body it posts.
async fn status_for(rig: &Rig, holder: &str, url: &str, path: &str, headers: &[(&str, &str)], body: &str) -> u16 {
    let credentials = Some(Credentials::read(&rig.path(&format!("tls/{holder}"))).unwrap());
    let address = url.parse::<Address>().unwrap().secured(&Security { credentials, insecure: false });
    let mut channel = address.unwrap().connect().await.unwrap();
    let request = Request::builder().method(if body.is_empty() { "GET" } else { "POST" }).uri(path);
    let request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
    poll_fn(|context| channel.poll_ready(context)).await.unwrap();
    channel.call(request.body(Body::new(body.to_owned())).unwrap()).await.unwrap().status().as_u16()
}

#[tokio::test]
async fn each_route_asks_for_its_role() {
    let rig = Rig::new();
    let clients = "--client viewer=view --client planner=submit --client admin=administer";
    rig.run(&format!("certs tls --leader hq --cell north --cell south {clients}")).succeeds();
    let mut leader = rig.leader("--tls tls/hq");
    let mut cell = rig.cell(&plant("north", 1), &leader.url, "--tls tls/north");
    let (site, floor) = (Site::of(&mut leader), Site::of(&mut cell));
    rig.ask(&leader, &format!("submit {} --wait --tls tls/admin", rig.order(&[job("a", 10, 900)])));
    let (file, own) =
        (format!("{HEADER}\nb,milling,5,"), [("cellbid-page", "1"), ("content-type", "application/json")]);
    let routes = [
        (&site, "/api/pulse", "", "viewer"),
        (&site, "/api/schedule", "", "viewer"),
        (&site, "/api/log", "", "viewer"),
        (&site, "/api/explanation?id=a", "", "viewer"),
        (&site, "/metrics", "", "viewer"),
        (&site, "/api/quote", &file, "planner"),
        (&site, "/api/submit", &file, "planner"),
        (&site, "/api/action", r#"{"action": "redate", "job": "a", "due": "2100-02-01T00:00:00Z"}"#, "planner"),
        (&site, "/api/action", r#"{"action": "cancel", "job": "a"}"#, "planner"),
        (&site, "/api/action", r#"{"action": "hurry"}"#, "admin"),
        (&floor, "/api/pulse", "", "viewer"),
        (&floor, "/metrics", "", "viewer"),
        (&floor, "/api/action", r#"{"action": "down", "machine": "mill"}"#, "planner"),
        (&floor, "/api/action", r#"{"action": "drain", "draining": true}"#, "admin"),
    ];
    for (site, path, body, least) in routes {
        for lesser in ["south", "viewer", "planner"].into_iter().take_while(|&name| name != least) {
            assert_eq!(status_for(&rig, lesser, &site.url, path, &own, body).await, 403, "{lesser}: {path} {body}");
        }
        assert_eq!(status_for(&rig, least, &site.url, path, &own, body).await, 200, "{least}: {path} {body}");
    }

    // A browser that has a certificate would show it for any site's page.
    let (list, nothing) = ("/cellbid.v1.LeaderService/ListCells", "\0\0\0\0\0");
    assert_eq!(status_for(&rig, "admin", &leader.url, list, &[], nothing).await, 200);
    assert_eq!(status_for(&rig, "admin", &leader.url, list, &[("origin", "null")], nothing).await, 403);
}
