//! Mistakes in files and flags: exit code 2, an error that says where and what, and nothing stored.

use serde_json::json;

use crate::rig::{Rig, job, plant};

#[test]
fn a_bad_file_is_refused_by_every_command_that_reads_it() {
    let rig = Rig::new();
    let leader = rig.leader("");
    let problem = |jobs| json!({"cells": [plant("only", 1)], "jobs": jobs}).to_string();
    let cases = [
        ("{\"jobs\": [\n{\"id\": }".to_owned(), "line 2"),
        (problem(json!([{"id": "a", "dew": 5, "operations": [{"work": {"milling": 1}}]}])), "dew"),
        (problem(json!([job("twin", 1, 9), job("twin", 1, 9)])), "twin"),
        (problem(json!([{"id": "a", "operations": [{"work": {"milling": -7}}]}])), "-7"),
        (problem(json!([{"id": "idle", "operations": []}])), "idle"),
    ];
    for (contents, words) in cases {
        let (file, to_leader) = (rig.write("json", contents), format!("--leader {}", leader.url));
        for command in ["submit", "quote", "cell --plant"] {
            rig.run(&format!("{command} {file} {to_leader}")).fails(2, &[&file, words]);
        }
        rig.run(&format!("plan {file} --out plan.json")).fails(2, &[&file, words]);
    }
    assert_eq!(rig.ask(&leader, "status")["jobs"], json!([]));
    assert!(!rig.path("plan.json").exists() && !rig.path("data").exists());
}

#[test]
fn a_bad_flag_is_refused_with_its_remedy() {
    let rig = Rig::new();
    let file = rig.write("json", json!({"cells": [plant("north", 1), plant("south", 1)], "jobs": [job("a", 1, 9)]}));
    let cases = [
        ("plan FILE --time-limit soon", "a number of seconds"),
        ("plan FILE --threads 0", "from 1"),
        ("plan FILE --objective profit", "makespan"),
        ("plan FILE --algorithm guessing", "memetic"),
        ("plan FILE --out plan.doc", ".json"),
        ("plan FILE --out nowhere/plan.json", "no folder nowhere"),
        ("plan FILE --explain b", "no job \"b\""),
        ("plan missing.json", "missing.json"),
        ("cell --plant FILE", "north, south with --id"),
        ("cell --plant FILE --id west", "no cell \"west\""),
        ("submit FILE --displace", "--urgent"),
        ("status --leader https://localhost:1", "needs a certificate"),
    ];
    for (command, remedy) in cases {
        rig.run(&command.replace("FILE", &file)).fails(2, &[remedy]);
    }
}

#[test]
fn asking_the_wrong_kind_of_service_says_so() {
    let rig = Rig::new();
    let leader = rig.leader("");
    rig.run(&format!("status --cell {}", leader.url)).fails(1, &["another kind of service"]);
}
