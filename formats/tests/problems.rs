//! JSON problems and benchmark texts: what they mean, and how bad ones are refused.

use std::fs;

use cellbid_formats::{Input, ReadOptions, problem_json, read};
use common::{Length, Objective, Problem, Span, Time};

const EVERY_FIELD: &str = r#"{
  "$schema": "problem.schema.json", "objective": "tardiness", "time_unit": "hour", "start": "2027-03-22T06:00:00+01:00",
  "cells": [{
    "id": "north", "delivery_time": 1.5, "delivery_cost": 25, "margin": 0.1, "time_zone": "Europe/Berlin",
    "shifts": [{"days": ["mon", "tue"], "from": "06:00", "to": "24:00"}], "holidays": ["2027-03-28"],
    "machines": [{
      "id": "booth", "processes": {"coating": 1.25}, "rate": 54, "overtime_rate": 80, "closed": [[2, 3]],
      "shifts": [{"days": ["sat"], "from": "06:00", "to": "12:00", "overtime": true}],
      "setups": [{"from": "red", "to": "*", "time": "40 min"}]
    }]
  }],
  "jobs": [
    {"id": "part", "operations": [{"name": "Prime", "work": {"coating": 2}, "fixed": 1, "wait": 2, "pausable": false}]},
    {"id": "whole", "quantity": 40, "family": "red", "release": 1, "earliest": "2027-03-24", "due": "2027-03-24",
     "weight": 2, "early_weight": 0.5, "after": ["part"], "urgent": true, "max_price": 900,
     "operations": [{"work": {"coating": 0.25}}]}
  ],
  "catalogue": [{"id": "lid", "max_lot": 10, "operations": [{"work": {"coating": 1}}]}],
  "lines": [{"id": "L1", "product": "lid", "quantity": 4, "due": 30}, {"id": "L2", "product": "lid", "due": 31}],
  "join_within": 8
}"#;

fn read_as(name: &str, text: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Input, String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), text).unwrap();
    read(&folder.path().join(name), options).map_err(|errors| errors.to_string())
}

fn problem(text: &str) -> Problem {
    read_as("problem", text, &ReadOptions::default()).unwrap().into_problem().unwrap()
}

#[track_caller]
fn assert_refused(text: &str, said: &[&str]) {
    let message = read_as("problem", text, &ReadOptions::default()).unwrap_err();
    assert!(said.iter().all(|words| message.contains(words)), "{message}");
}

fn one_job(fields: &str) -> String {
    format!(r#"{{"cells": [{{"id": "c", "machines": [{{"id": "M"}}]}}], "jobs": [{{"id": "A", {fields}}}]}}"#)
}

fn at(text: &str) -> Time {
    text.parse::<jiff::Timestamp>().unwrap().into()
}

#[test]
fn a_problem_survives_being_written_and_read_again() {
    let first = problem(EVERY_FIELD);
    assert_eq!(problem(&problem_json(&first)), first);
    assert_eq!(first.jobs[2].id.as_str(), "L1+L2");
}

#[test]
fn a_date_alone_opens_a_window_at_its_start_and_closes_it_at_its_end() {
    let job = &problem(EVERY_FIELD).jobs[1];
    assert_eq!((job.earliest, job.due), (Some(at("2027-03-24T00:00+01:00")), Some(at("2027-03-25T00:00+01:00"))));
}

#[test]
fn a_holiday_is_a_day_by_the_cells_own_clock() {
    let short_day = Span::new(at("2027-03-28T00:00+01:00"), at("2027-03-29T00:00+02:00"));
    assert_eq!(problem(EVERY_FIELD).plants[0].closed, [short_day]);
}

#[test]
fn the_tick_is_the_finest_place_that_any_time_needs() {
    let tick = |fields: &str| problem(&one_job(fields)).frame.tick;
    assert_eq!(tick(r#""weight": 0.25, "operations": [{"work": {"M": 10.0}}]"#), Length::MINUTE);
    assert_eq!(tick(r#""due": 8.65, "operations": [{"work": {"M": 1.5}}]"#), Length::from_micros(600_000));
}

#[test]
fn numbers_count_from_the_default_start_only_if_the_file_has_none() {
    let options = ReadOptions { default_start: Some(at("2030-01-01T00:00Z")), ..ReadOptions::default() };
    let text = one_job(r#""due": 60, "operations": [{"work": {"M": 1}}]"#);
    assert_eq!(read_as("a.json", text, &options).unwrap().problem.jobs[0].due, Some(at("2030-01-01T01:00Z")));
    assert_eq!(read_as("a.json", EVERY_FIELD, &options).unwrap().problem.frame.start, at("2027-03-22T05:00Z"));
}

#[test]
fn every_mistake_is_reported_with_its_line_job_text_and_remedy() {
    let text = r#"{"jobs": [
        {"id": "A", "deu": 5, "operations": [{"work": {"M": -3}}]},
        {"id": "A", "operations": []},
        {"id": "B", "due": 1, "due": 2, "after": ["Z"], "operations": [{"work": {"M": 1}}]}
    ]}"#;
    assert_refused(
        text,
        &[
            r#"line 2, job "A": the field "deu" is unknown; did you mean "due"?"#,
            r#"line 2, job "A": work "M": -3 is negative; give 0 or more"#,
            r#"line 3, job "A": id "A" is used twice, first in line 2"#,
            r#"line 3, job "A": operations [] is empty"#,
            r#"line 4, job "B": the field "due" is given twice"#,
            r#"line 4, job "B": after "Z" names no job"#,
        ],
    );
}

#[test]
fn only_a_submission_may_wait_for_a_job_outside_its_file() {
    let text = one_job(r#""after": ["earlier"], "operations": [{"work": {"M": 1}}]"#);
    assert!(read_as("a.json", &text, &ReadOptions { leader_knows_more: true, ..ReadOptions::default() }).is_ok());
    assert_refused(&text.replace("earlier", "A"), &["leads back to the job itself"]);
}

#[test]
fn a_local_time_that_a_clock_change_skips_is_refused() {
    assert_refused(r#"{"start": "2027-03-28T02:30[Europe/Berlin]"}"#, &["skipped", "add its offset"]);
}

#[test]
fn broken_and_absurd_json_is_refused() {
    assert_refused("{\n\"jobs\": [\n{\"id\" \"A\"}]}", &["line 3", "broken JSON"]);
    assert_refused(&format!("{{\"jobs\": {}{}}}", "[".repeat(100_000), "]".repeat(100_000)), &["32 levels"]);
    assert_refused("```json\n{}\n```", &["line 1", "backticks"]);
    assert_refused("{\n\u{a0}\u{a0}\"jobs\": []}", &["line 2", "no-break"]);
    assert_refused(" \n", &["it is empty"]);
    assert_refused(&one_job(r#""operations": [{"work": {"M": 1e400}}]"#), &["1e400", "too large"]);
    assert_refused(&one_job(r#""quantity": 1e11, "operations": [{"work": {"M": 9}}]"#), &["thousand years"]);
}

#[test]
fn no_file_that_is_cut_short_or_has_a_byte_changed_causes_a_panic() {
    let table = "job;step;machine;minutes;due\n\"Ä\";1;M|N;1,5|1:30;14.1.27 1:30 pm\n;2;车;2 h;46401,5\n";
    let mut refused = 0;
    for sample in [EVERY_FIELD, table, "2 2\n0 3 1 2\n1 4 0 1\n"].map(str::as_bytes) {
        for place in (0..sample.len()).step_by(1 + sample.len() / 100) {
            let changed = [&sample[..place], &[b"9\"-:\xff"[place % 5]], &sample[place + 1..]].concat();
            for bytes in [&sample[..place], &changed] {
                refused += usize::from(read_as("problem", bytes, &ReadOptions::default()).is_err());
            }
        }
    }
    assert!(refused > 100);
}

#[test]
fn json_behind_a_comment_is_broken_json_and_not_a_table() {
    let text = "// the shop\n{\"cells\": [{\"id\": \"a\", \"machines\": [{\"id\": \"m\", \"rate\": 1}]}], \"jobs\": [{\"id\": \"j\", \"due\": 5}]}";
    let error = read_as("a.json", text, &ReadOptions::default()).unwrap_err().to_string();
    assert!(error.contains("line 1") && error.contains("broken JSON"), "{error}");
}

#[test]
fn events_come_in_the_order_of_their_times_and_may_refine_the_tick() {
    let text = r#"{"events": [{"at": 9, "cancel": "a"}, {"at": 0.5, "job": {"id": "a", "operations": [{"work": {"x": 1}}]}}]}"#;
    let input = read_as("a.json", text, &ReadOptions::default()).unwrap();
    let times: Vec<Length> = input.incidents.iter().map(|incident| incident.at - input.problem.frame.start).collect();
    assert_eq!(times, [Length::SECOND.times(30), Length::MINUTE.times(9)]);
    assert_eq!(input.problem.frame.tick, Length::SECOND.times(6));
}

fn routes(problem: &Problem) -> Vec<String> {
    let step = |(machine, time): (&String, &Length)| format!("{machine}:{}", time.micros() / Length::MINUTE.micros());
    let operation = |operation: &common::Operation| operation.work.iter().map(step).collect::<Vec<_>>().join("|");
    problem.jobs.iter().map(|job| job.operations.iter().map(operation).collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn benchmark_layouts_are_told_apart_by_their_content() {
    let cases = [
        ("# a comment\n2 2\n 0 3  1 2\n 1 4  0 1 \n", ["M0:3 M1:2", "M1:4 M0:1"]),
        ("2 3\n0 3 1 2 0 5\n2 4\n", ["M0:3 M1:2 M0:5", "M2:4"]),
        (
            "Nb of jobs, Nb of Machines\r\n2 2 8 9\r\nTimes\r\n3 2\r\n4 1\r\nMachines\r\n1 2\r\n2 1\r\n",
            ["M1:3 M2:2", "M2:4 M1:1"],
        ),
        ("2\t2\t1.5\n2 2 1 3 2 5 1 2 2\n1 1 2 4\n", ["M1:3|M2:5 M2:2", "M2:4"]),
        ("2 2\n2 2 0 3 1 5 1 1 2\n1 1 1 4\n", ["M0:3|M1:5 M1:2", "M1:4"]),
        ("2 2\n2 2 0 3 1 5\n1 1 2\n1\n1 1 4\n", ["M0:3|M1:5 M1:2", "M1:4"]),
    ];
    for (text, expected) in cases {
        let problem = problem(text);
        assert_eq!((routes(&problem), problem.objective), (expected.map(String::from).into(), Objective::Makespan));
    }
}

#[test]
fn a_file_of_many_instances_lists_them_and_gives_the_one_asked_for() {
    let text = "Two shops.\n instance one\n +++\n A 1x2 shop\n 1 2\n 0 3 1 2\n instance two\n 1 2\n 1 7 0 8\n";
    assert_refused(text, &["2 instances", "--instance", "one, two"]);
    for wanted in ["two", "2"] {
        let options = ReadOptions { instance: Some(wanted.into()), ..ReadOptions::default() };
        assert_eq!(routes(&read_as("many.txt", text, &options).unwrap().problem), ["M1:7 M0:8"]);
    }
}

#[test]
fn a_benchmark_that_does_not_add_up_is_refused() {
    assert_refused("3 2\n0 3 1 2\n1 4 0 1\n", &["line 1", "3 jobs"]);
    assert_refused("2 2\n0 3 1 2\n1 4 0\n", &["line 3", "job \"J2\""]);
    assert_refused("2 2\n0 3 1 2\n1 4 7 1\n", &["line 3", "machine 7"]);
    assert_refused("2 2\n0 3 1 x\n1 4 0 1\n", &["line 2", "\"x\" is not a number"]);
}
