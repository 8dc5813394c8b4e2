//! Plans written as JSON, CSV and xlsx, and read back.

use std::fs;

use calamine::{Data, Reader, Xlsx};
use cellbid_formats::{Report, read_plan, write_plan};
use common::{
    Figures, Frame, Job, Length, Machine, Operation, Plan, PlannedJob, PlannedOperation, Plant, Problem, Span, Time,
    TimeUnit,
};
use jiff::tz::TimeZone;

const FORMULA: &str = "=HYPERLINK(\"x\")";

/// One job whose name looks like a formula, which pauses for a break, in a cell far from the start's zone.
fn planned() -> (Problem, Plan, Figures) {
    let start = Time::from("2027-01-14T08:00Z".parse::<jiff::Timestamp>().unwrap());
    let span = |from: i64, to: i64| Span::new(start + Length::MINUTE.times(from), start + Length::MINUTE.times(to));
    let plant = Plant {
        time_zone: TimeZone::get("Asia/Shanghai").unwrap(),
        closed: vec![span(20, 30)],
        ..Plant::new("east", vec![Machine::new("Mill [1/2]")])
    };
    let problem = Problem {
        frame: Frame { start, zone: Some(TimeZone::UTC), unit: TimeUnit::Hour, tick: Length::MINUTE },
        plants: vec![plant],
        jobs: vec![Job::new(FORMULA, vec![Operation::new("Mill [1/2]", Length::MINUTE.times(80))])],
        ..Problem::default()
    };
    let (end, runs) = (span(0, 90).end, vec![span(0, 20), span(30, 90)]);
    let operations = vec![PlannedOperation { machine: "Mill [1/2]".into(), start, end, runs, setup: Vec::new() }];
    let plan = Plan { jobs: vec![PlannedJob { id: FORMULA.into(), cell: "east".into(), delivery: end, operations }] };
    let figures = common::check(&problem, &plan).unwrap();
    (problem, plan, figures)
}

fn written(name: &str) -> tempfile::TempDir {
    let ((problem, plan, figures), folder) = (planned(), tempfile::tempdir().unwrap());
    let rejected = [("B".into(), "no machine offers laser".to_owned())];
    let report = Report { rejected: &rejected, ..Report::new(&problem, &plan, &figures) };
    write_plan(&folder.path().join(name), &report).unwrap();
    folder
}

#[test]
fn a_json_plan_reads_back_exactly_even_where_its_decimals_do_not_end() {
    let ((problem, plan, figures), folder) = (planned(), written("plan.json"));
    let path = folder.path().join("plan.json");
    assert!(fs::read_to_string(&path).unwrap().contains("[[0, 0.333333333333], [0.5, 1.5]]"));
    let file = read_plan(&path, &problem).unwrap();
    assert_eq!((file.plan, file.rejected[0].0.as_str()), (plan, "B"));
    assert_eq!(file.claims.mismatches(&problem, &figures), [""; 0]);
    let longer = Figures { makespan: Length::HOUR.times(2), ..figures };
    assert_eq!(file.claims.mismatches(&problem, &longer), ["the plan claims makespan 1.5, and has 2"]);
}

#[test]
fn a_csv_plan_has_the_floors_own_times_and_no_formulas() {
    let folder = written("plan.csv");
    let dispatch = fs::read_to_string(folder.path().join("plan.csv")).unwrap();
    let row = r#"east,Mill [1/2],"'=HYPERLINK(""x"")",1,,1,,,2027-01-14 16:00:00,2027-01-14 17:30:00,"#;
    assert!(dispatch.contains(row), "{dispatch}");
    let jobs = fs::read_to_string(folder.path().join("plan.jobs.csv")).unwrap();
    assert!(jobs.contains("B,rejected") && jobs.contains("no machine offers laser"), "{jobs}");
}

#[test]
fn a_workbook_has_a_sheet_for_each_machine_with_real_dates_and_no_formulas() {
    let folder = written("plan.xlsx");
    let mut workbook: Xlsx<_> = calamine::open_workbook(folder.path().join("plan.xlsx")).unwrap();
    assert_eq!(workbook.sheet_names(), ["Jobs", "Dispatch", "Summary", "Mill _1_2_"]);
    assert!(workbook.worksheet_formula("Mill _1_2_").unwrap().is_empty());
    let list = workbook.worksheet_range("Mill _1_2_").unwrap();
    assert_eq!(list[(1, 2)], Data::String(FORMULA.into()));
    assert!(matches!(&list[(1, 9)], Data::DateTime(end) if end.to_ymd_hms_milli() == (2027, 1, 14, 17, 30, 0, 0)));
}

#[test]
fn an_unknown_ending_is_refused() {
    assert!(cellbid_formats::PlanFormat::of("plan.pdf".as_ref()).unwrap_err().to_string().contains(".xlsx"));
}
