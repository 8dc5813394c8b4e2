//! The checker's open time, run time and set-up time agree with those that the solver and the cells use.

use jiff::civil;
use jiff::tz::TimeZone;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::open_time::{OpenTime, ShiftHours};
use super::run_time::run_time;
use super::setup_time::SetupTimes;
use super::span_set::SpanSet;
use crate::{Calendar, Decimal, Length, Machine, Operation, Plant, Setup, Shift, Span, Time, Weekday};

/// Zones, each with a day on or next to one of its clock changes.
const CLOCK_CHANGES: [(&str, &str); 10] = [
    ("UTC", "1970-01-01"),
    ("Asia/Kathmandu", "1986-01-01"),
    ("Europe/Berlin", "2027-03-28"),
    ("Europe/Berlin", "2027-10-31"),
    ("America/New_York", "2400-11-05"),
    // By half an hour.
    ("Australia/Lord_Howe", "2027-04-04"),
    ("Australia/Lord_Howe", "2027-10-03"),
    // At midnight.
    ("America/Sao_Paulo", "2018-02-18"),
    ("America/Sao_Paulo", "2018-11-04"),
    // This whole day was skipped.
    ("Pacific/Apia", "2011-12-30"),
];

fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    *choices.choose(random).unwrap()
}

fn shifts(random: &mut Random) -> Vec<Shift> {
    // Clocks change in the first hours of a day, and few values make shifts touch and last 24 hours.
    let time = |random: &mut Random| {
        civil::time(pick(random, &[0, 1, 2, 3, 6, 14, 22, 23]), pick(random, &[0, 0, 15, 30]), 0, 0)
    };
    let shift = |random: &mut Random| Shift {
        days: Weekday::Monday.cycle_forward().take(7).filter(|_| random.random_bool(0.7)).collect(),
        from: time(random),
        to: time(random),
        overtime: random.random_bool(0.4),
    };
    (0..random.random_range(0..5)).map(|_| shift(random)).collect()
}

/// Up to `most` spans within three weeks of `middle`. A few are empty, or end before they start.
fn spans(random: &mut Random, middle: Time, most: usize) -> Vec<Span> {
    let span = |random: &mut Random| {
        let quarters = pick(random, &[8, 100, 900]);
        let start = middle + Length::MINUTE.times(15 * random.random_range(-quarters..quarters));
        let end = start + Length::MINUTE.times(15 * random.random_range(-1..quarters));
        Span::new(start, end + Length::from_micros(pick(random, &[0, 0, 1])))
    };
    (0..random.random_range(0..=most)).map(|_| span(random)).collect()
}

#[test]
fn open_time_is_that_of_the_calendar() {
    let mut with_all_kinds_of_time = 0;
    for seed in 0..5_000 {
        let random = &mut Random::seed_from_u64(seed);
        let (zone, day) = pick(random, &CLOCK_CHANGES);
        let time_zone = TimeZone::get(zone).unwrap();
        let middle = Time::from(time_zone.to_timestamp(day.parse().unwrap()).unwrap());
        let machine = Machine { closed: spans(random, middle, 2), ..Machine::new("mill") };
        let shifts = random.random_bool(0.9).then(|| shifts(random));
        let plant = Plant { time_zone, shifts, closed: spans(random, middle, 2), ..Plant::new("plant", Vec::new()) };
        let horizon = Span::new(middle - Length::DAY.times(30), middle + Length::DAY.times(30));
        let calendar = Calendar::new(&plant, &machine, horizon);

        let wanted = spans(random, middle, 12);
        let hours = plant.shifts.as_ref().map(|shifts| ShiftHours::new(shifts, &plant.time_zone, wanted.clone()));
        let plant_closed = SpanSet::union(plant.closed.clone());
        let open_time = OpenTime::new(&machine, hours.as_ref(), &plant_closed, horizon.start);
        for span in wanted {
            let (regular, overtime) = open_time.within(span);
            assert_eq!((regular, overtime), calendar.open_time(span), "seed {seed}, {span:?}");
            let closed = span.length() - regular - overtime;
            with_all_kinds_of_time += usize::from(regular.min(overtime).min(closed) > Length::ZERO);
        }
    }
    assert!(with_all_kinds_of_time > 1_000, "{with_all_kinds_of_time}");
}

#[test]
fn run_time_is_that_of_the_machine() {
    let number = |random: &mut Random| match random.random_range(0..20) {
        0 => pick(random, &[-1, 0, 1, i64::MAX]),
        1..10 => random.random_range(1..60) * 1_000_000,
        _ => random.random_range(0..i64::MAX) >> random.random_range(0..63),
    };
    let processes = |random: &mut Random| -> Vec<(String, i64)> {
        (0..random.random_range(1..5)).map(|_| (pick(random, &["a", "b", "c", "d"]).into(), number(random))).collect()
    };
    let mut ordinary = 0;
    for seed in 0..50_000 {
        let random = &mut Random::seed_from_u64(seed);
        let speeds = processes(random).into_iter().map(|(name, speed)| (name, Decimal::from_millionths(speed)));
        let machine = Machine { processes: speeds.collect(), ..Machine::new("mill") };
        let operation = Operation {
            work: processes(random).into_iter().map(|(name, each)| (name, Length::from_micros(each))).collect(),
            fixed: Length::from_micros(number(random)),
            ..Operation::new("", Length::ZERO)
        };
        let (quantity, tick) = (Decimal::from_millionths(number(random)), Length::from_micros(number(random)));
        let expected = machine.run_time(&operation, quantity, tick).map(|(_, time)| time);
        assert_eq!(run_time(&machine, &operation, quantity, tick), expected, "seed {seed}");
        ordinary += usize::from(expected.is_some_and(|time| time < Length::LONGEST));
    }
    assert!(ordinary > 10_000, "{ordinary}");
}

#[test]
fn setup_time_is_that_of_the_machine() {
    let families = [None, Some("a"), Some("b"), Some("c"), Some("d"), Some("e"), Some("f"), Some("g")];
    let mut indexed = 0;
    for seed in 0..2_000 {
        let random = &mut Random::seed_from_u64(seed);
        let rule = |random: &mut Random, minutes| Setup {
            from: pick(random, &families).map(Into::into),
            to: pick(random, &families).map(Into::into),
            time: Length::MINUTE.times(minutes),
        };
        let setups = (0..random.random_range(0..80)).map(|minutes| rule(random, minutes)).collect();
        let machine = Machine { setups, ..Machine::new("mill") };
        let times = SetupTimes::new(&machine.setups, pick(random, &[2, 1_000]));
        indexed += usize::from(matches!(times, SetupTimes::Index(_)));
        for (from, to) in families.into_iter().flat_map(|from| families.map(|to| (from, to))) {
            assert_eq!(times.between(from, to), machine.setup_time(from, to), "seed {seed}, {from:?} to {to:?}");
        }
    }
    assert!((200..1_800).contains(&indexed), "{indexed}");
}
