//! How order lines become jobs.

use cellbid_common::order::{Line, Lotting};
use cellbid_common::{
    Catalogue, Decimal, Job, Length, LotFault, Operation, Part, Product, Time, break_down, parts_first,
};

fn product(id: &str, max_lot: Option<i32>, parts: &[(&str, i32)]) -> Product {
    let part = |&(product, count): &(&str, i32)| Part { product: product.into(), quantity: Decimal::whole(count) };
    Product {
        id: id.into(),
        operations: vec![Operation::new("work", Length::MINUTE)],
        family: None,
        max_lot: max_lot.map(Decimal::whole),
        parts: parts.iter().map(part).collect(),
    }
}

fn day(number: i64) -> Option<Time> {
    Some(Time::EPOCH + Length::DAY.times(number))
}

fn line(id: &str, product: &str, quantity: i32, due: i64) -> Line {
    let (id, product, quantity) = (id.into(), product.into(), Decimal::whole(quantity));
    Line { id, product, quantity, release: None, earliest: None, due: day(due), weight: Decimal::ONE, urgent: false }
}

fn sizes(jobs: &[Job]) -> Vec<String> {
    jobs.iter().map(|job| format!("{} x{}", job.id, job.quantity)).collect()
}

fn fault(products: Vec<Product>, lines: &[Line]) -> LotFault {
    break_down(&Catalogue { products }, lines, Lotting::default()).unwrap_err().remove(0).fault
}

#[test]
fn a_large_line_is_split_into_full_lots_and_a_rest() {
    let catalogue = Catalogue { products: vec![product("lid", Some(100), &[])] };
    let jobs = break_down(&catalogue, &[line("A", "lid", 250, 1), line("B", "lid", 100, 1)], Lotting::default());
    assert_eq!(sizes(&jobs.unwrap()), ["A/1 x100", "A/2 x100", "A/3 x50", "B x100"]);
}

#[test]
fn each_lot_waits_for_its_own_parts_and_alone_has_the_due_date() {
    let products = vec![product("cart", Some(2), &[("wheel", 4)]), product("wheel", Some(6), &[])];
    let jobs = break_down(&Catalogue { products }, &[line("A", "cart", 3, 5)], Lotting::default()).unwrap();
    assert_eq!(sizes(&jobs), ["A/1/wheel/1 x6", "A/1/wheel/2 x2", "A/1 x2", "A/2/wheel x4", "A/2 x1"]);
    assert_eq!(jobs[2].after, [jobs[0].id.clone(), jobs[1].id.clone()]);
    assert_eq!((jobs[0].due, jobs[2].due), (None, day(5)));
    assert!(parts_first(&jobs).is_ok());
}

#[test]
fn small_lines_that_fall_due_together_are_joined_on_request() {
    let catalogue = Catalogue { products: vec![product("lid", Some(10), &[]), product("pot", None, &[])] };
    let lines = [
        line("A", "lid", 4, 2),
        line("B", "lid", 5, 1),
        line("too many", "lid", 3, 2),
        line("other", "pot", 1, 1),
        line("later", "lid", 1, 9),
        Line { urgent: true, ..line("urgent", "lid", 1, 1) },
    ];
    let jobs = break_down(&catalogue, &lines, Lotting { join_within: Some(Length::DAY) }).unwrap();
    assert_eq!(sizes(&jobs), ["B+A x9", "too many x3", "other x1", "later x1", "urgent x1"]);
    assert_eq!((jobs[0].due, jobs[0].weight), (day(1), Decimal::whole(2)));
    assert_eq!(break_down(&catalogue, &lines, Lotting::default()).unwrap().len(), lines.len());
}

#[test]
fn a_line_that_cannot_be_made_is_refused_with_the_reason() {
    let one = [line("A", "a", 1, 1)];
    assert_eq!(fault(vec![product("a", None, &[("b", 1)])], &one), LotFault::UnknownProduct("b".into()));
    let circle = vec![product("a", None, &[("b", 1)]), product("b", None, &[("a", 1)])];
    assert_eq!(fault(circle, &one), LotFault::CircularParts("a".into()));
    assert_eq!(fault(vec![product("a", Some(0), &[])], &one), LotFault::MaxLot("a".into()));
    assert_eq!(fault(vec![product("a", None, &[])], &[line("A", "a", 0, 1)]), LotFault::Quantity("a".into()));
    assert_eq!(fault(vec![product("a", None, &[])], &[one.clone(), one].concat()), LotFault::RepeatedId("A".into()));
}

#[test]
fn an_absurd_number_of_lots_is_refused() {
    assert_eq!(fault(vec![product("a", Some(1), &[])], &[line("A", "a", i32::MAX, 1)]), LotFault::TooManyLots);
}
