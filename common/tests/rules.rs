//! Calendars, the order of set-up rules, run times, and the order of parts.

use cellbid_common::{
    Calendar, Decimal, Job, Length, Machine, Operation, Plant, Setup, Shift, Span, Time, Weekday, parts_first,
};
use jiff::civil::time;
use jiff::tz::TimeZone;

fn span(from: &str, to: &str) -> Span {
    let at = |text: &str| Time::from(text.parse::<jiff::Timestamp>().unwrap());
    Span::new(at(from), at(to))
}

fn shift(day: Weekday, from: i8, to: i8, overtime: bool) -> Shift {
    Shift { days: vec![day], from: time(from, 0, 0, 0), to: time(to, 0, 0, 0), overtime }
}

fn berlin(shifts: Vec<Shift>) -> Plant {
    let time_zone = TimeZone::get("Europe/Berlin").unwrap();
    Plant { time_zone, shifts: Some(shifts), ..Plant::new("plant", vec![Machine::new("M")]) }
}

fn openings(plant: &Plant, horizon: Span) -> Vec<(Span, bool)> {
    let calendar = Calendar::new(plant, &plant.machines[0], horizon);
    calendar.openings().iter().map(|opening| (opening.span, opening.overtime)).collect()
}

#[test]
fn shifts_are_laid_out_for_a_century_however_far_the_horizon_is() {
    let plant = berlin(vec![shift(Weekday::Monday, 6, 14, false)]);
    assert_eq!(openings(&plant, Span::new(Time::EPOCH, Time::LAST)).len(), 100 * 52);
}

#[test]
fn a_night_shift_is_shorter_when_the_clocks_go_forward_and_longer_when_they_go_back() {
    let plant = berlin(vec![shift(Weekday::Saturday, 22, 6, false)]);
    let hours = |from, to| openings(&plant, span(from, to))[0].0.length();
    assert_eq!(hours("2027-03-27T00:00Z", "2027-03-29T00:00Z"), Length::HOUR.times(7));
    assert_eq!(hours("2027-10-30T00:00Z", "2027-11-01T00:00Z"), Length::HOUR.times(9));
}

#[test]
fn a_shift_that_began_before_the_horizon_still_counts() {
    let plant = berlin(vec![shift(Weekday::Sunday, 22, 6, false)]);
    let open = openings(&plant, span("2027-01-04T02:00+01:00", "2027-01-05T00:00+01:00"));
    assert_eq!(open, [(span("2027-01-04T02:00+01:00", "2027-01-04T06:00+01:00"), false)]);
}

#[test]
fn closed_time_beats_regular_time_which_beats_overtime() {
    let mut plant = berlin(vec![shift(Weekday::Monday, 8, 16, false), shift(Weekday::Monday, 14, 20, true)]);
    plant.closed = vec![span("2027-01-04T08:00+01:00", "2027-01-04T09:00+01:00")];
    plant.machines[0].closed = vec![span("2027-01-04T19:00+01:00", "2027-01-04T23:00+01:00")];
    assert_eq!(
        openings(&plant, span("2027-01-04T00:00Z", "2027-01-05T00:00Z")),
        [
            (span("2027-01-04T09:00+01:00", "2027-01-04T16:00+01:00"), false),
            (span("2027-01-04T16:00+01:00", "2027-01-04T19:00+01:00"), true),
        ]
    );
}

#[test]
fn a_machines_shifts_replace_its_plants_and_join_where_they_touch() {
    let mut plant = berlin(vec![shift(Weekday::Tuesday, 8, 16, false)]);
    plant.machines[0].shifts = Some(vec![shift(Weekday::Monday, 6, 14, false), shift(Weekday::Monday, 14, 22, false)]);
    let open = openings(&plant, span("2027-01-04T00:00Z", "2027-01-07T00:00Z"));
    assert_eq!(open, [(span("2027-01-04T06:00+01:00", "2027-01-04T22:00+01:00"), false)]);
}

#[test]
fn the_most_exact_setup_rule_wins_wherever_it_is_listed() {
    let rules = [(None, None, 4), (None, Some("white"), 3), (Some("red"), None, 2), (Some("red"), Some("blue"), 1)];
    let setup = |(from, to, minutes): (Option<&str>, Option<&str>, i64)| Setup {
        from: from.map(Into::into),
        to: to.map(Into::into),
        time: Length::MINUTE.times(minutes),
    };
    let machine = Machine { setups: rules.map(setup).into(), ..Machine::new("M") };
    let cases = [
        (Some("red"), Some("blue"), 1),
        (Some("red"), Some("white"), 2),
        (Some("red"), None, 2),
        (Some("blue"), Some("white"), 3),
        (None, Some("white"), 3),
        (Some("blue"), None, 4),
        (None, Some("red"), 4),
        (Some("red"), Some("red"), 0),
        (None, None, 0),
    ];
    for (from, to, minutes) in cases {
        assert_eq!(machine.setup_time(from, to), Length::MINUTE.times(minutes), "{from:?} to {to:?}");
    }
}

#[test]
fn a_run_time_is_exact_then_rounded_up_and_its_fixed_part_ignores_speed() {
    let machine = Machine { processes: [("cut".into(), "0.7".parse().unwrap())].into(), ..Machine::new("M") };
    let minutes = |operation: &Operation, pieces| {
        machine.run_time(operation, Decimal::whole(pieces), Length::MINUTE).unwrap().1.micros() / 60_000_000
    };
    let exact = Operation::new("cut", Length::SECOND.times(42));
    assert_eq!(minutes(&exact, 30), 30);
    assert_eq!(minutes(&Operation::new("cut", Length::MINUTE), 1), 2);
    assert_eq!(minutes(&Operation { fixed: Length::MINUTE.times(5), ..exact }, 30), 35);
}

fn job(id: &str, parts: &[&str]) -> Job {
    Job { after: parts.iter().map(|&part| part.into()).collect(), ..Job::new(id, Vec::new()) }
}

#[test]
fn parts_come_before_their_assemblies_and_parts_from_elsewhere_are_passed_over() {
    let jobs = [job("pump", &["rotor", "bought"]), job("rotor", &["shaft"]), job("shaft", &[])];
    assert_eq!(parts_first(&jobs), Ok(vec![2, 1, 0]));
}

#[test]
fn a_circle_is_blamed_on_a_job_inside_it_and_a_repeated_id_is_refused() {
    let circle = parts_first(&[job("outside", &["a"]), job("a", &["b"]), job("b", &["a"])]).unwrap_err();
    assert!(["a", "b"].contains(&circle.job.as_str()), "{circle}");
    assert_eq!(parts_first(&[job("a", &[]), job("a", &[])]).unwrap_err().field, "id");
}
