//! The readers of files, and of the values in them, on any bytes.

use std::fs;
use std::io::{Cursor, Write};
use std::path::Path;
use std::sync::LazyLock;

use common::{Decimal, Frame, Problem, Time, TimeUnit};
use formats::{Input, InputErrors, ReadOptions};
use jiff::tz::TimeZone;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::planning::{Effort, assert_clear, refused_or_planned};

/// What the plans of [`plan`] are for.
const PROBLEM: &str = r#"{
  "start": "2027-03-22T06:00:00+01:00",
  "cells": [{"id": "c", "delivery_time": 5, "machines": [
    {"id": "saw", "rate": 2, "setups": [{"from": "*", "to": "*", "time": 10}]},
    {"id": "mill", "rate": 1, "overtime_rate": 3, "shifts": [{"days": ["mon", "tue"], "from": "05:00", "to": "06:00"}]}
  ]}],
  "jobs": [
    {"id": "a", "family": "red", "due": 90, "operations": [{"work": {"saw": 20}, "wait": 5}, {"work": {"mill": 50}}]},
    {"id": "b", "after": ["a"], "earliest": 9000, "weight": 9e11, "operations": [{"work": {"saw": 7}}]}
  ]
}"#;

fn options() -> ReadOptions {
    ReadOptions { start: Some("2027-03-22T06:00[Europe/Berlin]".into()), ..ReadOptions::default() }
}

fn read(name: &str, bytes: &[u8]) -> Result<Input, InputErrors> {
    formats::read_bytes(Path::new(name), bytes, &options())
}

/// Several files in one input: each begins with a form feed and a line that names it.
fn files(bytes: &[u8]) -> impl Iterator<Item = (&str, &[u8])> {
    bytes.split(|&byte| byte == b'\x0c').filter_map(|file| {
        let (name, contents) = file.split_at(file.iter().position(|&byte| byte == b'\n')?);
        Some((str::from_utf8(name).ok()?, &contents[1..]))
    })
}

pub fn json(bytes: &[u8]) {
    let options = ReadOptions { default_start: Some(Time::EPOCH), ..ReadOptions::default() };
    refused_or_planned(formats::read_bytes(Path::new("problem.json"), bytes, &options), Effort::default());
}

pub fn benchmark(bytes: &[u8]) {
    for name in ["shop.txt", "shop.fjs"] {
        refused_or_planned(read(name, bytes), Effort::default());
    }
}

/// One table, or a folder of them.
pub fn csv(bytes: &[u8]) {
    if !bytes.starts_with(b"\x0c") {
        return refused_or_planned(read("table.csv", bytes), Effort::default());
    }
    let folder = tempfile::tempdir().unwrap();
    for (name, contents) in files(bytes) {
        let name: String = name.chars().filter(char::is_ascii_alphanumeric).take(20).collect();
        fs::write(folder.path().join(name + ".csv"), contents).unwrap();
    }
    refused_or_planned(formats::read(folder.path(), &options()), Effort::default());
}

/// The parts of a workbook. They are packed here, since an archive's checksums would turn every mutation away.
pub fn xlsx(bytes: &[u8]) {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, contents) in files(bytes) {
        if archive.start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Stored)).is_ok()
        {
            archive.write_all(contents).unwrap();
        }
    }
    let packed = archive.finish().unwrap().into_inner();
    let workbook = if bytes.starts_with(b"PK") { bytes } else { &packed };
    refused_or_planned(read("book.xlsx", workbook), Effort::default());
}

/// One text as a number, as a flag's length or time, and in every kind of column that is parsed.
pub fn value(bytes: &[u8]) {
    let Ok(text) = str::from_utf8(bytes) else { return };
    if let Ok(number) = text.parse::<Decimal>() {
        assert_eq!(number.to_string().parse(), Ok(number));
        let float: f64 = text.parse().unwrap();
        assert!((number.to_f64() - float).abs() <= float.abs() * 1e-12, "{text} is read as {number}");
    }
    if let Ok(length) = formats::typed_length(text, TimeUnit::Minute) {
        assert_eq!(
            formats::typed_length(&formats::show_length(&Frame::default(), length), TimeUnit::Minute),
            Ok(length)
        );
    }
    if let Ok(time) = formats::typed_time(text, Time::EPOCH, &TimeZone::get("Europe/Berlin").unwrap(), true) {
        assert!(time < Time::LAST);
    }
    let cell = format!("\"{}\"", text.replace('"', "\"\""));
    let tables = [
        format!("job;machine;time per piece;quantity;due;due time;max price\nA;M;{cell};{cell};{cell};{cell};{cell}"),
        format!("days;from;to\n{cell};{cell};{cell}"),
    ];
    tables
        .iter()
        .filter_map(|table| read("shifts.csv", table.as_bytes()).err())
        .for_each(|errors| assert_clear(&errors));
}

pub fn plan(bytes: &[u8]) {
    static READ: LazyLock<Problem> = LazyLock::new(|| formats::problem_from_json(PROBLEM).unwrap());
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let (mut problem, read) = match formats::read_plan(file.path(), &READ) {
        Ok(read) => (READ.clone(), read),
        Err(errors) => return assert_clear(&errors),
    };
    read.cancelled.iter().for_each(|cancelled| problem.cut_short(cancelled, &read.plan));
    let said = match common::check(&problem, &read.plan) {
        Ok(figures) => read.claims.mismatches(&problem, &figures),
        Err(violations) => violations.iter().map(ToString::to_string).collect(),
    };
    assert!(said.iter().all(|sentence| !sentence.contains(char::is_control)), "{said:?}");
}
