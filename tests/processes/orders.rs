//! An order's life: quoted, submitted, awarded, explained, made room for and cancelled.

use serde_json::{Value, json};

use crate::rig::{Rig, column, job, plant, until};

#[test]
fn two_jobs_that_the_cheap_cell_cannot_both_finish_are_shared_out() {
    let rig = Rig::new();
    let (leader, [cheap, dear]) = rig.network("");
    let order = rig.award(&leader, &[job("long", 60, 60), job("short", 50, 60)]);
    assert_eq!((&order["state"], &order["price"]), (&json!("awarded"), &json!(210.0)));

    let jobs = &rig.ask(&leader, "status")["jobs"];
    assert_eq!(column(jobs, "cell"), json!(["cheap", "dear"]));
    assert_eq!(column(jobs, "late"), json!([false, false]));
    assert_eq!(column(&rig.commitments(&cheap), "id"), json!(["long"]));
    assert_eq!(column(&rig.commitments(&dear), "id"), json!(["short"]));

    let why = rig.ask(&leader, "explain short");
    assert_eq!((&why["price"], &why["cheapest"]), (&json!(150.0), &json!(50.0)));
    assert_eq!(column(&why["rivals"], "cell"), json!(["cheap"]));
}

#[test]
fn a_job_that_no_cell_can_make_is_rejected_and_the_rest_goes_ahead() {
    let rig = Rig::new();
    let (leader, _cells) = rig.network("");
    let file = rig.order(&[job("plain", 10, 60), json!({"id": "odd", "operations": [{"work": {"casting": 5}}]})]);
    let ran = rig.run(&format!("submit {file} --wait --leader {}", leader.url));
    assert_eq!(ran.code, Some(1));
    assert!(ran.out.contains("casting"), "{}", ran.out);
    assert_eq!(column(&rig.ask(&leader, "status")["jobs"], "state"), json!(["awarded", "rejected"]));
}

#[test]
fn a_key_makes_a_repeat_harmless_even_if_times_count_from_now() {
    let rig = Rig::new();
    let leader = rig.leader("");
    let file = rig.write("json", json!({"jobs": [job("a", 10, 600)]}));
    let (first, second) = [(); 2].map(|()| rig.ask(&leader, &format!("submit {file} --key k"))).into();
    assert_eq!((&first["repeated"], &second["repeated"]), (&json!(false), &json!(true)));
    assert_eq!(first["jobs"], second["jobs"]);

    let other = rig.write("json", json!({"jobs": [job("b", 10, 600)]}));
    rig.run(&format!("submit {other} --key k --leader {}", leader.url)).fails(2, &["key"]);
    rig.run(&format!("submit {file} --leader {}", leader.url)).fails(2, &["job \"a\""]);
    assert_eq!(column(&rig.ask(&leader, "status")["jobs"], "id"), json!(["a"]));
}

#[test]
fn an_urgent_job_moves_unstarted_work_and_the_client_learns_what_moved() {
    let rig = Rig::new();
    let (leader, _cells) = rig.network("");
    rig.award(&leader, &[job("patient", 60, 500)]);
    let order = rig.ask(&leader, &format!("submit {} --urgent --wait", rig.order(&[job("rush", 30, 30)])));

    assert_eq!(column(&order["jobs"], "cell"), json!(["cheap"]));
    assert_eq!(column(&order["moved"], "job"), json!(["patient"]));
    assert_eq!(order["moved"][0]["to"], json!(["2100-01-04T00:30:00Z", "2100-01-04T01:30:00Z"]));
    assert_eq!(order["moved"][0]["promise_kept"], true);
}

#[test]
fn a_quote_names_the_promise_at_stake_and_only_displace_breaks_it() {
    let rig = Rig::new();
    let leader = rig.leader("");
    let _cell = rig.cell(&plant("only", 1), &leader.url, "");
    rig.award(&leader, &[job("promised", 60, 60)]);
    let (before, rush) = (rig.ask(&leader, "status"), rig.order(&[job("rush", 30, 30)]));

    let quote = rig.ask(&leader, &format!("quote {rush} --urgent"));
    let choice =
        |aim: &str| -> &Value { quote["choices"].as_array().unwrap().iter().find(|c| c["aim"] == aim).unwrap() };
    assert_eq!(choice("on_time")["late_jobs"], 1);
    assert_eq!(choice("displacing")["late_jobs"], 0);
    assert_eq!(column(&choice("displacing")["displaces"], "job"), json!(["promised"]));
    assert_eq!(rig.ask(&leader, "status"), before);

    let order = rig.ask(&leader, &format!("submit {rush} --urgent --displace --wait"));
    assert_eq!(column(&order["moved"], "promise_kept"), json!([false]));
    assert_eq!(column(&rig.ask(&leader, "status")["jobs"], "late"), json!([true, false]));
}

#[test]
fn cancelling_a_part_cancels_its_assembly_and_frees_their_machine() {
    let rig = Rig::new();
    let (leader, [cheap, _dear]) = rig.network("");
    let mut assembly = job("assembly", 30, 900);
    assembly["after"] = json!(["part"]);
    rig.award(&leader, &[job("part", 60, 900), assembly]);

    assert_eq!(rig.ask(&leader, "cancel part")["cancelled"], json!(["part", "assembly"]));
    until(|| rig.commitments(&cheap).as_array().unwrap().iter().all(|job| job["state"] == "cancelled"));
    assert_eq!(column(&rig.award(&leader, &[job("next", 60, 60)])["jobs"], "cell"), json!(["cheap"]));
    assert_eq!(rig.ask(&leader, "cancel part")["cancelled"], json!([]));
    rig.run(&format!("cancel nothing --leader {}", leader.url)).fails(2, &["no job \"nothing\""]);
}

#[test]
fn one_id_follows_a_negotiation_through_the_logs_of_leader_and_cell() {
    let rig = Rig::new();
    let leader = rig.leader("--log-format json");
    let cell = rig.cell(&plant("only", 1), &leader.url, "--log-format json");
    let id = rig.award(&leader, &[job("a", 10, 60)])["jobs"][0]["negotiation"].take();

    let entries = |log: String| log.lines().map(|line| serde_json::from_str(line).unwrap()).collect::<Vec<Value>>();
    let awards = |entry: &Value| entry["kind"] == "awarded" && entry["job"] == "a" && entry["negotiation"] == id;
    assert!(entries(leader.process.log()).iter().any(awards));
    assert!(entries(cell.process.log()).iter().any(|entry| entry["negotiation"] == id));
}

#[test]
fn a_workbook_serves_as_plant_and_as_order() {
    let rig = Rig::new();
    rig.run("init shop.xlsx").succeeds();
    let leader = rig.leader("");
    let _cell = rig.serve(&mut rig.command(&format!("cell --plant shop.xlsx --threads 1 --leader {}", leader.url)));
    let planned = rig.run("plan shop.xlsx --iterations 1 --json").json();
    let order = rig.ask(&leader, "submit shop.xlsx --wait");
    assert_eq!(order["state"], "awarded");
    assert_eq!(column(&order["jobs"], "id"), column(&planned["jobs"], "id"));
}
