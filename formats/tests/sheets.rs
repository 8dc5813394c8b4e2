//! One order book, saved in the ways that people save it, must always give the same problem, or a clear refusal.

use std::fs;

use cellbid_formats::{DateOrder, DecimalMark, Input, ReadOptions, SimilarNames, read};
use common::{Decimal, Length, Problem, Rate, Time, TimeUnit};
use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};

const CLEAN: &str = "job,step,machine,minutes_per_piece,quantity,due
A-1,10,Säge,1.5,1200,2027-01-14 13:30
A-1,20,Mill|Lathe,90,1200,2027-01-14 13:30
B-2,10,Mill,3,5,2027-01-15 06:00
B-2,20,Mill,2,5,2027-01-15 06:00
";

const SAME_AS_JSON: &str = r#"{
  "cells": [{"id": "shop", "time_zone": "+01:00", "machines": [{"id": "Säge"}, {"id": "Mill"}, {"id": "Lathe"}]}],
  "jobs": [
    {"id": "A-1", "quantity": 1200, "due": 330,
     "operations": [{"work": {"Säge": 1.5}}, {"work": {"Mill": 90, "Lathe": 90}}]},
    {"id": "B-2", "quantity": 5, "due": 1320, "operations": [{"work": {"Mill": 3}}, {"work": {"Mill": 2}}]}
  ]
}"#;

fn options() -> ReadOptions {
    ReadOptions { start: Some("2027-01-14T08:00:00+01:00".into()), ..ReadOptions::default() }
}

fn read_with(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Input, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("export");
    fs::write(&path, bytes).unwrap();
    read(&path, options).map_err(|errors| errors.to_string())
}

fn problem(bytes: impl AsRef<[u8]>) -> Problem {
    read_with(bytes, &options()).unwrap().problem
}

#[track_caller]
fn assert_clean(bytes: impl AsRef<[u8]>) {
    assert_eq!(problem(bytes), problem(SAME_AS_JSON));
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, said: &[&str]) {
    let message = read_with(bytes, &options()).unwrap_err();
    assert!(said.iter().all(|words| message.contains(words)), "{message}");
}

fn with_header(header: &str) -> String {
    format!("{header}\n{}", CLEAN.split_once('\n').unwrap().1)
}

fn folder(files: &[(&str, &str)]) -> Result<Problem, String> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    read(folder.path(), &options()).and_then(Input::into_problem).map_err(|errors| errors.to_string())
}

fn at(text: &str) -> Time {
    text.parse::<jiff::Timestamp>().unwrap().into()
}

#[test]
fn every_encoding_gives_the_same_problem() {
    let utf16 = |order: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
        format!("{mark}{CLEAN}").encode_utf16().flat_map(order).collect()
    };
    assert_clean(CLEAN);
    assert_clean(format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")));
    assert_clean(CLEAN.replace('ä', "a\u{308}").replace('\n', "\r"));
    assert_clean(utf16(u16::to_le_bytes, "\u{feff}"));
    assert_clean(utf16(u16::to_be_bytes, "\u{feff}"));
    assert_clean(utf16(u16::to_le_bytes, ""));
    assert_clean(encoding_rs::WINDOWS_1252.encode(CLEAN).0);
}

#[test]
fn a_few_words_are_enough_to_tell_gbk_from_windows_1252() {
    for name in ["车床", "锯", "铣床", "磨床", "数控镗床", "Größe", "Ébavurage à", "Perçage"] {
        let text = CLEAN.replace("Säge", name);
        let page = if name.contains(char::is_lowercase) { encoding_rs::WINDOWS_1252 } else { encoding_rs::GBK };
        assert_eq!(problem(page.encode(&text).0), problem(&text), "{name}");
    }
}

#[test]
fn headers_are_known_by_their_usual_names() {
    for header in [
        " JOB , Step,MACHINE,Minutes  Per Piece,QTY,Due Date",
        "Work Order,Operation,Work Centre,Time per piece (min),Order Qty,Deadline",
        "WorkOrder,OpNo,Workstation (Operations),MinutesPerPiece,Quantity (pcs),DueDate",
        "Order No.,Seq.,Work center,Run time [min/pc],Qty,Expected Delivery Date",
        "工单号,工序,设备,单件工时（分钟）,数量,交货期",
        "订单号,工序号,工作中心,每件分钟,数量,交期",
    ] {
        assert_eq!(read_with(with_header(header), &options()).map(|input| input.problem), Ok(problem(CLEAN)));
    }
}

#[test]
fn any_other_header_is_named_with_a_flag() {
    let text = with_header("job,step,Poste,Temps,quantity,due");
    assert_refused(&text, &["row 1", "\"Poste\"", "--column machine="]);
    let columns = ["machine=Poste", "Temps=time_per_piece"].map(|mapping| mapping.parse().unwrap()).into();
    assert_eq!(read_with(&text, &ReadOptions { columns, ..options() }).unwrap().problem, problem(CLEAN));
}

#[test]
fn a_german_export_with_a_title_gaps_and_a_sum_reads_the_same() {
    assert_clean(
        "Open orders, week 2;;;;;;
;;;;;;
Job;Step;Machine;Minutes per piece;Quantity;Due;Remarks
A-1;10;Säge;1,5;1.200;14.01.2027 13:30;\"one; two\nthree\"
;20;Mill | Lathe;1,5 h;;;
;;;;;;
B-2;10;Mill;3;5;15.01.27 06:00;
;20;Mill;2E+00;;;
Total;;;;1.205;;",
    );
}

#[test]
fn steps_go_by_their_numbers_and_not_by_their_rows() {
    let mut rows: Vec<&str> = CLEAN.lines().collect();
    rows.swap(3, 4);
    assert_clean(rows.join("\n"));
    assert_refused(CLEAN.replace("B-2,20", "B-2,10"), &["row 5, column B", "job \"B-2\"", "also in row 4"]);
}

#[test]
fn durations_and_dates_may_be_spelt_in_many_ways() {
    for duration in ["1:30", "1.5 h", "5400s", "9.0E+01"] {
        assert_clean(CLEAN.replace(",90,", &format!(",{duration},")));
    }
    for (first, second) in [("1/14/2027 1:30 PM", "1/15/2027 6:00 AM"), ("46401.5625", "46402.2499999")] {
        assert_clean(CLEAN.replace("2027-01-14 13:30", first).replace("2027-01-15 06:00", second));
    }
}

#[test]
fn a_header_gives_its_column_a_unit() {
    let problem = problem("job,machine,seconds per piece,Setup (h)\nA,Mill,20,0.5");
    let operation = &problem.jobs[0].operations[0];
    assert_eq!((operation.work["Mill"], operation.fixed), (Length::SECOND.times(20), Length::MINUTE.times(30)));
    assert_eq!(problem.frame.tick, Length::SECOND);
}

#[test]
fn a_due_date_with_no_time_is_the_end_of_that_day() {
    for due in ["2027-01-15", "15 Jan 2027", "46402"] {
        let problem = problem(format!("job,machine,minutes,due\nA,Mill,1,{due}"));
        assert_eq!(problem.jobs[0].due, Some(at("2027-01-16T00:00+01:00")), "{due}");
    }
}

#[test]
fn an_ambiguous_date_is_refused_until_a_flag_settles_it() {
    let text = "job,machine,minutes,due\nA,Mill,1,03/04/2027 10:00";
    assert_refused(text, &["row 2, column D", "job \"A\"", "03/04/2027", "--date-order"]);
    let settled = read_with(text, &ReadOptions { date_order: Some(DateOrder::DayFirst), ..options() }).unwrap();
    assert_eq!(settled.problem.jobs[0].due, Some(at("2027-04-03T10:00+01:00")));
}

#[test]
fn an_ambiguous_number_is_refused_until_a_flag_settles_it() {
    let text = "job;machine;minutes per piece;quantity\nA;Mill;1;1.200";
    assert_refused(text, &["row 2, column D", "1.200", "--decimal-mark"]);
    let settled = read_with(text, &ReadOptions { decimal_mark: Some(DecimalMark::Comma), ..options() }).unwrap();
    assert_eq!(settled.problem.jobs[0].quantity, Decimal::whole(1200));
}

#[test]
fn machines_that_differ_in_case_width_or_punctuation_are_one_unless_asked() {
    for spelling in ["MILL", "Mill.", "Ｍｉｌｌ", "mill"] {
        let text = CLEAN.replace("Mill|", &format!("{spelling}|"));
        let input = read_with(&text, &options()).unwrap();
        assert_eq!(input.problem, problem(CLEAN));
        assert!(input.notes.iter().any(|note| note.contains(spelling)));
        let apart = read_with(&text, &ReadOptions { similar_names: Some(SimilarNames::Distinct), ..options() });
        assert_eq!(apart.unwrap().problem.plants[0].machines.len(), 4);
    }
    assert_refused("job,machine,minutes\nA,M1-1,1\nA,M11,1", &["\"M11\"", "\"M1-1\"", "--similar-names"]);
}

#[test]
fn all_errors_are_reported_at_once() {
    let text = CLEAN.replace("1.5", "fast").replace("Mill,3,5", ",-3,5").replace("2,5,2027-01-15", "2,6,2027-02-30");
    let message = read_with(text, &options()).unwrap_err();
    let places: Vec<&str> = message.lines().map(|line| &line[line.find("row").unwrap()..][..15]).collect();
    assert_eq!(places, ["row 2, column D", "row 4, column C", "row 4, column D", "row 5, column E", "row 5, column F"]);
}

#[test]
fn rows_that_may_have_slipped_or_been_swallowed_are_refused() {
    assert_refused("job,machine,minutes\nA,Mill,1,5", &["row 2, column D", "quotes"]);
    assert_refused("job,machine,minutes,note\nA,Mill,1,\"urgent\nB,Mill,2,\n", &["row 2, column D", "not closed"]);
    assert_refused("job,machine,minutes,note\nA,Mill,1,\"urgent\nB,Mill,2,\"fine\"\n", &["row 2, column D"]);
}

#[test]
fn a_column_of_doubtful_meaning_is_never_guessed_at() {
    assert_refused("job,machine,minutes,due,deadline\nA,Mill,1,2027-02-01,2027-02-02", &["both", "--column"]);
    assert_refused("job,machine,minutes,qty (scrap)\nA,Mill,1,3", &["row 1, column D", "--column ignore="]);
    let input = read_with("job,machine,minutes,Weight (kg)\nA,Mill,1,30", &options()).unwrap();
    assert_eq!(input.problem.jobs[0].weight, Decimal::ONE);
    assert!(input.notes[0].contains("Weight (kg)"));
}

#[test]
fn a_table_that_lacks_a_column_does_not_pass_for_another() {
    assert_refused("Product,Machine,Minutes,Qty,Due\nLid,Mill,1,5,2027-02-01", &["--column job="]);
    assert_refused("Job,Operation,Poste,Minutes\nA,10,Mill,1", &["--column machine="]);
    assert_refused("Job,Machine,Setup time,Temps\nA,Mill,10,1", &["--column time_per_piece="]);
    assert_refused("Order,Product,Nombre,Due\nA,Lid,10,2027-02-01", &["--column quantity="]);
}

#[test]
fn dates_without_a_start_ask_for_one() {
    assert!(read_with(CLEAN, &ReadOptions::default()).unwrap_err().contains("--start"));
}

fn workbook(change: impl FnOnce(&mut Worksheet)) -> Vec<u8> {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().set_name("Read me").unwrap().write(0, 0, "Exported on Monday").unwrap();
    let sheet = workbook.add_worksheet();
    for (row, line) in (2..).zip(CLEAN.lines()) {
        for (column, text) in (1..).zip(line.split(',')) {
            match text.parse::<f64>() {
                Ok(number) => sheet.write(row, column, number).unwrap(),
                Err(_) => sheet.write(row, column, text).unwrap(),
            };
        }
    }
    change(sheet);
    workbook.save_to_buffer().unwrap()
}

#[test]
fn a_workbook_is_read_with_its_dates_times_and_merged_cells() {
    let format = |code: &str| Format::new().set_num_format(code);
    assert_clean(workbook(|sheet| {
        sheet.write(3, 4, 1.500_000_000_000_000_2).unwrap();
        sheet.write_with_format(4, 4, 0.0625, &format("[h]:mm")).unwrap();
        sheet.write_with_format(3, 6, 46_401.562_499_999, &format("dd.mm.yyyy hh:mm")).unwrap();
        sheet.merge_range(5, 3, 6, 3, "Mill", &Format::new()).unwrap();
        sheet.write(1_000_000, 16_000, "a stray note").unwrap();
    }));
}

#[test]
fn due_dates_that_all_show_midnight_get_a_warning() {
    for (format, is_warned) in [(14, false), (22, true)] {
        let mut book = rust_xlsxwriter::Workbook::new();
        let sheet = book.add_worksheet().write_row(0, 0, ["Job", "Machine", "Minutes per piece", "Due"]).unwrap();
        sheet.write_row(1, 0, ["A", "Mill", "5"]).unwrap();
        sheet.write_with_format(1, 3, 46_402, &Format::new().set_num_format_index(format)).unwrap();
        let input = read_with(book.save_to_buffer().unwrap(), &options()).unwrap();
        assert_eq!(input.notes.concat().contains("every due date shows 00:00"), is_warned);
    }
}

#[test]
fn a_date_cell_is_a_whole_day_only_if_it_shows_no_time() {
    for (format, due) in [(14, "2027-01-16T00:00+01:00"), (22, "2027-01-15T00:00+01:00")] {
        let problem = problem(workbook(|sheet| {
            sheet
                .write_with_format(5, 6, 46_402, &Format::new().set_num_format_index(format))
                .unwrap()
                .clear_cell(6, 6);
        }));
        assert_eq!(problem.jobs[1].due, Some(at(due)));
    }
}

#[test]
fn a_failed_formula_and_a_name_that_became_a_date_are_refused() {
    let bytes = workbook(|sheet| {
        sheet.write(3, 5, Formula::new("1/0").set_result("#DIV/0!")).unwrap();
        sheet.write_with_format(5, 3, 46_402, &Format::new().set_num_format("d-mmm")).unwrap();
    });
    assert_refused(bytes, &["sheet \"Sheet2\", row 4, column F", "#DIV/0!", "row 6, column D", "turned into a date"]);
    assert_refused(&workbook(|_| ())[..300], &["cannot be read as a workbook"]);
}

#[test]
fn a_folder_describes_plants_products_and_orders() {
    let problem = folder(&[
        ("orders.csv", "Order,Product,Qty,Due\nS1,pump,3,2027-01-20\n,Shaft,1,"),
        ("routings.csv", "Product,Process,Minutes per piece,Max lot\nPump,Assembly,5,2\nShaft,turning,2,"),
        ("parts.csv", "Product,Part,Quantity\nPump,Shaft,2"),
        ("cells.csv", "Plant,Time zone\nEast,Asia/Shanghai"),
        (
            "machines.csv",
            "Plant,Machine,Process,Speed,Hourly rate\nEast,L1,turning,2,50\n,,assembly,1,\nWest,L1,turning,,",
        ),
        ("shifts.csv", "Plant,Days,From,To\nEast,Mon-Fri,8:00,4 pm"),
        ("holidays.csv", "Plant,From,To\nEast,2027-02-06,2027-02-07"),
        ("setups.csv", "Machine,From,To,Minutes\nL1,*,*,10"),
    ])
    .unwrap();
    let ids: Vec<&str> = problem.jobs.iter().map(|job| job.id.as_str()).collect();
    assert_eq!(ids, ["S1/Pump/1/Shaft", "S1/Pump/1", "S1/Pump/2/Shaft", "S1/Pump/2", "S1/Shaft"]);
    assert_eq!(problem.jobs[4].due, Some(at("2027-01-21T00:00+01:00")));

    let [east, west] = &problem.plants[..] else { panic!("two plants are described") };
    assert_eq!(east.machines[0].processes.keys().collect::<Vec<_>>(), ["assembly", "turning"]);
    assert_eq!(Some(east.machines[0].rate), Rate::per(TimeUnit::Hour, Decimal::whole(50)));
    assert_eq!(
        (east.closed[0].start, east.closed[0].end),
        (at("2027-02-06T00:00+08:00"), at("2027-02-08T00:00+08:00"))
    );
    assert_eq!(east.shifts.as_ref().unwrap()[0].to, jiff::civil::time(16, 0, 0, 0));
    assert_eq!((west.shifts.as_ref(), west.machines[0].setups.len()), (None, 1));
}

#[test]
fn a_table_of_orders_may_head_a_table_of_operations() {
    let operations = "job,machine,minutes per piece\nA-1,Säge,1.5\nA-1,Mill|Lathe,90\nB-2,Mill,3\nB-2,Mill,2";
    let orders = "job,quantity,due\nA-1,1200,2027-01-14 13:30\nB-2,5,2027-01-15 06:00";
    assert_eq!(folder(&[("operations.csv", operations), ("orders.csv", orders)]), Ok(problem(CLEAN)));
}

#[test]
fn a_rule_for_a_machine_that_is_not_there_is_refused() {
    let message = folder(&[("jobs.csv", CLEAN), ("closed.csv", "Machine,Date\nLathhe,2027-01-15")]).unwrap_err();
    assert!(
        message.contains("closed.csv, row 2, column A") && message.contains("did you mean \"Lathe\"?"),
        "{message}"
    );
}

#[test]
fn the_starter_reads_the_same_as_a_workbook_and_as_a_folder_and_overwrites_nothing() {
    let (folder, zone) = (tempfile::tempdir().unwrap(), jiff::tz::TimeZone::get("Europe/Berlin").unwrap());
    let [workbook, files] = ["shop.xlsx", "shop"].map(|name| {
        let path = folder.path().join(name);
        cellbid_formats::write_starter(&path, at("2027-03-17T12:00Z"), &zone).unwrap();
        assert!(cellbid_formats::write_starter(&path, Time::EPOCH, &zone).is_err());
        let input = read(&path, &ReadOptions::default()).unwrap();
        assert_eq!(input.notes, [""; 0]);
        input.into_problem().unwrap()
    });
    assert_eq!(workbook, files);
    assert_eq!((workbook.frame.start, workbook.jobs.len()), (at("2027-03-22T07:00+01:00"), 9));
}
