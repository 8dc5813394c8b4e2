//! What a chart shows of a small plan, read from its scene, its SVG and its HTML.

use cellbid_chart::{Cell, Job, Scene, Sheet, Standing};
use common::{Frame, Hours, Length, Operation, PlannedJob, PlannedOperation, Span, Time};
use jiff::tz::TimeZone;
use serde_json::Value;

/// Saturday 27 March 2027 at 22:00 in Berlin, four hours before the clocks go forward.
const START: Time = Time::from_micros(1_806_181_200_000_000);

fn span(from: i64, to: i64) -> Span {
    Span::new(START + Length::HOUR.times(from), START + Length::HOUR.times(to))
}

fn cell(id: &str, hours: Vec<Hours>) -> Cell {
    Cell { id: id.into(), note: String::new(), hours }
}

/// A job in the cell `north`, which shows its one operation.
fn job(id: &str, standing: Standing, Span { start, end }: Span) -> Job {
    let operations = vec![PlannedOperation { machine: "mill".into(), start, end, runs: Vec::new(), setup: Vec::new() }];
    let planned = Some((start, PlannedJob { id: id.into(), cell: "north".into(), delivery: end, operations }));
    Job { planned, ..Job::new(&common::Job::new(id, vec![Operation::new("milling", end - start)]), standing) }
}

fn promise(id: &str, span: Span) -> Job {
    let planned = PlannedJob { id: id.into(), cell: "south".into(), delivery: span.end, operations: Vec::new() };
    Job { planned: Some((span.start, planned)), ..job(id, Standing::OnTime, span) }
}

fn berlin() -> Frame {
    Frame { start: START, zone: Some(TimeZone::get("Europe/Berlin").unwrap()), ..Frame::default() }
}

fn sheet<'a>(frame: &'a Frame, cells: &[Cell], jobs: Vec<Job>) -> Sheet<'a> {
    Sheet { title: "plan", facts: Vec::new(), frame, scene: Scene::new(cells, jobs) }
}

#[test]
fn hours_set_ups_pauses_dates_and_moves_each_get_their_mark() {
    let (closed, overtime, down, maintenance) = ([span(2, 3)], [span(3, 4)], [span(4, 5)], [span(5, 6)]);
    let [closed, overtime, down, maintenance] = [closed, overtime, down, maintenance].map(Vec::from);
    let hours = Hours { machine: "mill".into(), closed, overtime, down, maintenance };
    let mut late = Job { due: Some(span(0, 3).end), urgent: true, ..job("a", Standing::Late, span(1, 4)) };
    let operation = &mut late.planned.as_mut().unwrap().1.operations[0];
    (operation.setup, operation.runs) = (vec![span(0, 1)], vec![span(1, 2), span(3, 4)]);
    let before = job("b", Standing::OnTime, span(4, 5)).planned;
    let moved = Job { due: Some(span(0, 8).end), before, ..job("b", Standing::AtRisk, span(6, 8)) };

    let svg = sheet(&berlin(), &[cell("north", vec![hours])], vec![late, moved]).to_svg();
    let marks: Vec<&str> = svg.split("<g class=\"").skip(1).filter_map(|rest| rest.split('"').next()).collect();
    let expected =
        "closed overtime maintenance down before pause setup at_risk late late urgent urgent moved due missed";
    assert_eq!(marks.join(" "), expected);
    assert!(svg.contains(">! » a<") && svg.contains(">? b<"), "a standing must show without its colour");
}

#[test]
fn promises_share_a_lane_only_if_they_do_not_overlap_and_come_after_the_machines() {
    let jobs = vec![promise("a", span(0, 2)), promise("b", span(1, 3)), promise("c", span(2, 4))];
    let jobs = [jobs, vec![job("d", Standing::OnTime, span(0, 1))]].concat();
    let scene = serde_json::to_value(Scene::new(&[cell("south", vec![]), cell("north", vec![])], jobs)).unwrap();
    let row = |row: &Value| (row["label"].as_str().unwrap().to_owned(), row["marks"].as_array().unwrap().len());
    let rows: Vec<_> = scene["rows"].as_array().unwrap().iter().map(row).collect();
    assert_eq!(rows, [("north", 0), ("mill", 1), ("south", 0), ("Promises", 2), ("", 1)].map(|(a, b)| (a.into(), b)));
}

#[test]
fn the_axis_skips_the_hour_that_the_clocks_skip_or_counts_in_the_files_unit() {
    let svg = |frame| sheet(&frame, &[cell("north", vec![])], vec![job("a", Standing::OnTime, span(0, 12))]).to_svg();
    let dated = svg(berlin());
    assert!([">01:00<", ">03:00<", ">Sun 28 Mar 2027<"].iter().all(|words| dated.contains(words)), "{dated}");
    assert!(!dated.contains(">02:00<"));
    let counted = svg(Frame { start: START, ..Frame::default() });
    assert!(counted.contains(">minutes<") && counted.contains(">700<"), "{counted}");
}

#[test]
fn a_name_stays_text_in_both_files() {
    let (frame, name) = (berlin(), "</script><b>&\u{1}");
    let sheet =
        Sheet { title: name, ..sheet(&frame, &[cell("north", vec![])], vec![job(name, Standing::Late, span(0, 1))]) };
    for file in [sheet.to_svg(), sheet.to_html()] {
        assert!(!file.contains("<b>") && !file.contains('\u{1}'));
    }
    assert_eq!(sheet.to_html().matches("</script>").count(), 2);
}

#[test]
fn work_that_was_cancelled_is_not_shown_as_delivered() {
    let svg = sheet(&berlin(), &[cell("north", vec![])], vec![job("a", Standing::Cancelled, span(0, 1))]).to_svg();
    assert!(svg.contains(">Cancelled<") && !svg.contains("Delivered"), "{svg}");
}

#[test]
fn a_label_that_is_cut_keeps_its_number() {
    let jobs = vec![job("sales-order-4113", Standing::OnTime, span(0, 1)), job("b", Standing::OnTime, span(1, 28))];
    let svg = sheet(&berlin(), &[cell("north", vec![])], jobs).to_svg();
    assert!(svg.contains(">…4113<"), "{svg}");
}

#[test]
fn a_plan_of_nothing_or_of_no_length_is_still_a_picture() {
    for jobs in [vec![], vec![job("a", Standing::OnTime, span(0, 0))]] {
        let svg = sheet(&berlin(), &[cell("north", vec![])], jobs).to_svg();
        assert!(svg.contains(">north<") && !svg.contains("NaN") && !svg.contains("inf"), "{svg}");
    }
}
