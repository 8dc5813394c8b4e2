//! Files past a limit: exit code 2, with the place, the limit and the remedy.

use std::fs::{self, File};
use std::io::Write;

use serde_json::{Value, json};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::capped;
use crate::rig::{Ran, Rig, START, job, plant};

const OPERATION: &str = r#"{"work":{"milling":1}}"#;
const HEADER: &str = "job,machine,minutes\n";

fn plan(rig: &Rig, file: &str) -> Ran {
    rig.spawn(&mut capped(rig, &format!("plan {file} --iterations 1 --threads 1"))).finish()
}

#[track_caller]
fn assert_refused(ending: &str, contents: impl ToString, words: &[&str]) {
    let rig = Rig::new();
    let file = rig.write(ending, contents);
    plan(&rig, &file).fails(2, &[&[file.as_str()], words].concat());
}

fn repeated(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

fn list(count: usize, item: &str) -> String {
    format!("[{}{item}]", format!("{item},").repeat(count - 1))
}

fn many(count: usize, item: impl Fn(usize) -> Value) -> Vec<Value> {
    (0..count).map(item).collect()
}

/// A line of `quantity` pieces of the first product.
fn line_of(quantity: u64, catalogue: &[Value]) -> Value {
    let line = json!({"id": "A", "product": catalogue[0]["id"], "quantity": quantity});
    json!({"cells": [plant("only", 1)], "catalogue": catalogue, "lines": [line]})
}

fn product(id: &str, operations: usize, parts: &[String]) -> Value {
    let parts: Vec<Value> = parts.iter().map(|part| json!({"product": part})).collect();
    json!({"id": id, "max_lot": 1, "operations": vec![json!({"work": {"milling": 1}}); operations], "parts": parts})
}

/// A workbook whose sheets all lie in one part, with `more` as a further part.
fn workbook(rig: &Rig, sheets: usize, rows: &str, (name, more): (&str, &[u8])) -> &'static str {
    let link = |kind: &str, target: &str| {
        format!(
            r#"<Relationships><Relationship Id="r" Type="/relationships/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let sheets = repeated(sheets, "", |number| format!(r#"<sheet name="{number}" r:id="r"/>"#));
    let parts = [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/sheet.xml")),
        ("xl/workbook.xml", format!("<workbook><sheets>{sheets}</sheets></workbook>")),
        ("xl/worksheets/sheet.xml", format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")),
    ];
    let mut archive = ZipWriter::new(File::create(rig.path("book.xlsx")).unwrap());
    for (name, contents) in parts.iter().map(|(name, text)| (*name, text.as_bytes())).chain([(name, more)]) {
        archive.start_file(name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        archive.write_all(contents).unwrap();
    }
    archive.finish().unwrap();
    "book.xlsx"
}

fn row(number: u32, texts: [&str; 3]) -> String {
    let cells = texts.map(|text| format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#)).concat();
    format!(r#"<row r="{number}">{cells}</row>"#)
}

#[test]
fn the_caps_leave_room_for_ten_thousand_jobs_of_ten_operations() {
    let rig = Rig::new();
    let jobs = repeated(10_000, ",", |id| format!(r#"{{"id":"{id}","operations":{}}}"#, list(10, OPERATION)));
    let file = rig.write("json", format!(r#"{{"cells":[{}],"jobs":[{jobs}]}}"#, plant("only", 1)));
    let planned = rig.spawn(&mut capped(&rig, &format!("plan {file} --time-limit 0 --threads 1 --json"))).finish();
    assert_eq!(planned.json()["figures"]["makespan"], 100_000);
}

#[test]
fn a_file_or_a_folder_that_is_too_large_is_not_read_to_its_end() {
    let rig = Rig::new();
    plan(&rig, "/dev/zero").fails(2, &["/dev/zero", "larger than 64 MiB", "split it"]);
    fs::create_dir(rig.path("tables")).unwrap();
    fs::write(rig.path("tables/a.csv"), HEADER).unwrap();
    File::create(rig.path("tables/b.csv")).unwrap().set_len(64 << 20).unwrap();
    plan(&rig, "tables").fails(2, &["tables: it is larger than 64 MiB"]);
}

#[test]
fn json_is_bounded_in_depth_and_in_values() {
    let nested = format!("{{\"jobs\":\n{}{}}}", "[".repeat(1_000_000), "]".repeat(1_000_000));
    assert_refused("json", nested, &["line 2", "more than 32 levels"]);
    assert_refused("json", format!("{{\"jobs\":{}}}", list(6_000_000, "0")), &["more than 5000000 values", "split it"]);
}

#[test]
fn each_kind_of_thing_is_counted_before_it_is_read() {
    let operations = |count| format!(r#"{{"operations":{}}}"#, list(count, "0"));
    let machines = |count| format!(r#"{{"machines":{}}}"#, list(count, "0"));
    let cases = [
        ("jobs", list(100_001, "0"), "100000 jobs"),
        ("lines", list(100_001, "0"), "100000 jobs and order lines"),
        ("catalogue", list(100_001, "0"), "100000 products"),
        ("events", list(100_001, "0"), "100000 events"),
        ("cells", list(1_001, "0"), "1000 cells"),
        ("cells", list(1, &machines(2_001)), "2000 machines in one cell"),
        ("cells", list(26, &machines(2_000)), "50000 machines"),
        ("jobs", list(1, &operations(10_001)), "10000 operations in one routing"),
        ("jobs", list(101, &operations(10_000)), "1000000 operations"),
    ];
    for (field, contents, limit) in cases {
        assert_refused("json", format!("{{\n\"{field}\":{contents}}}"), &["line 2", &format!("more than {limit}")]);
    }
    assert_refused("jsp", "1 1000000000\n0 1\n", &["line 1", "2000 machines"]);
    assert_refused("jsp", "1000000000 2\n0 1 1 1\n", &["line 1", "100000 jobs"]);
}

#[test]
fn lots_and_parts_are_counted_before_they_are_made() {
    let remedy = "raise max_lot, or order less";
    assert_refused("json", line_of(999_999_999, &[product("p", 1, &[])]), &["\"A\"", "100000 jobs", remedy]);
    assert_refused("json", line_of(99_999, &[product("p", 10_000, &[])]), &["\"A\"", "1000000 operations", remedy]);

    // Two products on each level, each made of both on the next.
    let name = |place: usize, length: usize| format!("{place:length$}").replace(' ', "p");
    let levels = |depth: usize, length: usize| {
        many(2 * depth, |place| {
            let below = (place / 2 * 2 + 2..2 * depth).take(2).map(|part| name(part, length));
            product(&name(place, length), 1, &below.collect::<Vec<_>>())
        })
    };
    assert_refused("json", line_of(1, &levels(30, 2)), &["100000 jobs"]);
    assert_refused("json", line_of(1, &levels(30, 50)), &["33554432 bytes of names"]);
    assert_refused("json", line_of(1, &levels(30, 200)), &["more than 2000 bytes", "shorter names"]);
    assert_refused("json", line_of(1, &levels(5_000, 4)), &["more than 32 levels", "flatten"]);
}

#[test]
fn what_multiplies_with_the_machines_is_bounded() {
    let mills = many(2_000, |id| json!({"id": id, "processes": {"milling": 1}}));
    let jobs = many(26, |id| json!({"id": id, "operations": vec![json!({"work": {"milling": 1}}); 1_000]}));
    assert_refused("json", json!({"cells": [{"id": "c", "machines": mills}], "jobs": jobs}), &["50000000 pairs"]);

    let closed = many(2_501, |day| json!([day * 1440, day * 1440 + 60]));
    assert_refused("json", json!({"cells": [{"id": "c", "machines": mills, "closed": closed}]}), &["closed spans"]);

    let setups = many(5_001, |family| json!({"from": family, "to": "*", "time": 1}));
    let booth = json!({"id": "booth", "setups": setups});
    assert_refused("json", json!({"cells": [{"id": "c", "machines": [booth]}]}), &["25000000 pairs of families"]);
}

#[test]
fn names_times_and_money_are_bounded() {
    let with = |field: &str, value: Value| {
        let mut job = job("a", 1, 9);
        job[field] = value;
        json!({"start": START, "cells": [plant("only", 1_000_000)], "jobs": [job]})
    };
    assert_refused("json", with("id", "x".repeat(1_000_000).into()), &["too long", "200 characters"]);
    assert_refused("json", with("due", "9999-12-31".into()), &["\"a\"", "1970 and 2999"]);
    assert_refused("json", with("due", 5e8.into()), &["\"a\"", "after the year 2999"]);
    assert_refused("json", with("quantity", 9e11.into()), &["\"a\"", "over a thousand years"]);
    assert_refused("json", with("quantity", 1e7.into()), &["could cost more than 9000000000000", "larger unit"]);
}

#[test]
fn work_that_does_not_fit_before_the_horizon_is_rejected() {
    let rig = Rig::new();
    let (mut mondays, always) = (plant("only", 0), plant("only", 0));
    mondays["shifts"] = json!([{"days": ["mon"], "from": "06:00", "to": "07:00"}]);
    // Each job alone takes about twenty years of Mondays, or a thousand years.
    for (plant, minutes) in [(mondays, 60_000), (always, 500_000_000)] {
        let jobs = many(400, |id| job(&id.to_string(), minutes, 9));
        let planned = plan(&rig, &rig.write("json", json!({"start": START, "cells": [plant], "jobs": jobs})));
        assert!(planned.code == Some(1) && planned.out.contains("beyond the horizon"), "{planned:?}");
    }
}

#[test]
fn a_plan_over_centuries_of_shifts_is_not_checked() {
    let rig = Rig::new();
    let mut plant = plant("only", 1);
    plant["shifts"] = json!([{"days": ["mon"], "from": "06:00", "to": "07:00"}]);
    let problem = rig.write("json", json!({"start": START, "cells": [plant], "jobs": [job("a", 1, 9)]}));
    let operation = json!({"machine": "mill", "start": 0, "end": 3e9});
    let plan =
        rig.write("json", json!({"jobs": [{"id": "a", "cell": "only", "delivery": 1, "operations": [operation]}]}));
    rig.spawn(&mut capped(&rig, &format!("check {problem} {plan}")))
        .finish()
        .fails(2, &[&plan, "\"mill\"", "hundred years"]);
}

#[test]
fn a_file_that_is_wrong_throughout_is_refused_as_quickly() {
    let jobs =
        repeated(20_000, ",", |id| format!(r#"{{"id":"job-{id}","after":["jab-{id}"],"operations":[{OPERATION}]}}"#));
    assert_refused("json", format!(r#"{{"jobs":[{jobs}]}}"#), &["did you mean \"job-0\"", "and 19800 more errors"]);
}

#[test]
fn tables_are_bounded_in_width_length_and_names() {
    assert_refused("csv", format!("{HEADER}{}", ",".repeat(10_000_000)), &["row 2", "16384 columns"]);
    assert_refused("csv", format!("{HEADER}{},M,1", "x".repeat(100_000)), &["row 2, column A", "200 characters"]);
    let rows = repeated(100_001, "\n", |id| format!("{id},M,1"));
    assert_refused("csv", format!("{HEADER}{rows}"), &["row 100002, column A", "100000 jobs"]);
    assert_refused("csv", format!("{HEADER}A,{}M,1", "M|".repeat(3_000_000)), &["row 2, column B", "3000000 names"]);
}

#[test]
fn a_small_workbook_cannot_stand_for_a_huge_one() {
    let rig = Rig::new();
    let refused = |sheets, rows: &str, more: (&str, &[u8]), words: &[&str]| {
        plan(&rig, workbook(&rig, sheets, rows, more)).fails(2, words)
    };
    let nothing = ("other", &[][..]);
    refused(1, "", ("other", &vec![0; 257 << 20]), &["book.xlsx", "268435456 bytes once it is unpacked", "as CSV"]);
    refused(1_001, "", nothing, &["1000 sheets"]);
    refused(1_000, &" ".repeat(10 << 20), nothing, &["its sheets repeat each other"]);

    let formats = format!(
        r#"<styleSheet><fonts><font><name val="{}"/></font></fonts><cellXfs>{}</cellXfs></styleSheet>"#,
        "x".repeat(1 << 20),
        r#"<xf fontId="0"/>"#.repeat(10_000)
    );
    refused(1, "", ("xl/styles.xml", formats.as_bytes()), &["bytes of cell formats"]);
    let text = format!("<sst><si><t>{}</t></si></sst>", "x".repeat(257 << 12));
    let cells = r#"<row><c t="s"><v>0</v></c></row>"#.repeat(10_000);
    refused(1, &cells, ("xl/sharedStrings.xml", text.as_bytes()), &["bytes of text in its cells"]);
}

#[test]
fn a_cell_in_the_far_corner_of_a_sheet_costs_nothing() {
    let rig = Rig::new();
    let corner = r#"<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>"#;
    let rows = row(1, ["job", "machine", "minutes"]) + &row(2, ["bracket", "mill", "5"]) + corner;
    assert!(plan(&rig, workbook(&rig, 1, &rows, ("other", &[]))).succeeds().contains("bracket"));
}
