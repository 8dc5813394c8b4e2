//! Services whose disk is really full. Each gets a small file system, in a namespace that ends with it.
#![cfg(target_os = "linux")]

use std::fs;
use std::process::{Command, Stdio};

use serde_json::json;

use crate::rig::{Rig, Service, column, job, plant, until};

const MOUNT: &str = r#"mkdir small && mount -t tmpfs -o size=8m tmpfs small && exec "$@" --data small"#;

fn on_a_small_disk(rig: &Rig, arguments: &str) -> Service {
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--mount", "sh", "-c", MOUNT, "sh", env!("CARGO_BIN_EXE_cellbid")]);
    rig.serve(command.args(arguments.split_whitespace()).current_dir(rig.path("")).stdin(Stdio::null()))
}

fn ballast(service: &Service) -> String {
    format!("/proc/{}/cwd/small/ballast", service.process.id())
}

fn fill(service: &Service) {
    assert_eq!(fs::write(ballast(service), vec![1; 9 << 20]).unwrap_err().kind(), std::io::ErrorKind::StorageFull);
}

#[test]
#[ignore = "needs the right to make namespaces"]
fn a_leader_acknowledges_nothing_and_goes_on_once_there_is_room() {
    let rig = Rig::new();
    let leader = on_a_small_disk(&rig, "leader --listen 127.0.0.1:0 --iterations 12");
    let cell = rig.cell(&plant("only", 1), &leader.url, "");
    rig.award(&leader, &[job("before", 10, 900)]);

    fill(&leader);
    let submit = format!("submit {} --wait", rig.order(&[job("during", 10, 900)]));
    rig.run(&format!("{submit} --leader {}", leader.url)).fails(1, &["is not stored", "disk may be full"]);
    assert!(leader.process.log().contains("disk is full"));

    fs::remove_file(ballast(&leader)).unwrap();
    until(|| rig.run(&format!("status --leader {}", leader.url)).code == Some(0));
    assert_eq!(column(&rig.ask(&leader, "status")["jobs"], "id"), json!(["before"]));
    assert_eq!(rig.ask(&leader, &submit)["state"], "awarded");
    assert_eq!(column(&rig.commitments(&cell), "id"), json!(["before", "during"]));
}

#[test]
#[ignore = "needs the right to make namespaces"]
fn a_cell_promises_nothing_holds_nobody_up_and_goes_on_once_there_is_room() {
    let rig = Rig::new();
    let (leader, file) = (rig.leader(""), rig.write("json", json!({"cells": [plant("cheap", 1)]})));
    let cheap = on_a_small_disk(&rig, &format!("cell --plant {file} --leader {} --threads 1", leader.url));
    let dear = rig.cell(&plant("dear", 3), &leader.url, "");
    rig.until_connected(&leader, 2);

    fill(&cheap);
    rig.run(&format!("floor down mill --for 1h --cell {}", cheap.url)).fails(1, &["disk may be full"]);
    rig.until_connected(&leader, 2);
    assert_eq!(rig.award(&leader, &[job("a", 10, 900)])["jobs"][0]["cell"], "dear");
    assert_eq!(column(&rig.commitments(&dear), "id"), json!(["a"]));

    fs::remove_file(ballast(&cheap)).unwrap();
    let mut names = (0..).map(|number| format!("b{number}"));
    until(|| rig.award(&leader, &[job(&names.next().unwrap(), 1, 9000)])["jobs"][0]["cell"] == "cheap");
}
