//! Makes jobs, products and order lines from the tables of operations, routings, parts and orders.

use std::collections::HashMap;

use common::Length;

use super::cells::Cells;
use super::columns::*;
use super::grid::Cell;
use super::header::Match;
use super::record::{Record, Records};
use super::spellings::split;
use super::table::{Entry, Row, Table, rows_of};
use crate::document::{Node, Value};
use crate::error::{Place, quote};
use crate::name::plain;
use crate::number::scaled;

/// What a line says, besides its product and its due date.
static OF_A_LINE: [&Column; 5] = [&QUANTITY, &RELEASE, &EARLIEST, &WEIGHT, &URGENT];
/// What only a job can say.
static OF_A_JOB: [&Column; 4] = [&FAMILY, &EARLY_WEIGHT, &AFTER, &MAX_PRICE];

/// Adds the jobs, the catalogue and the lines to `root`, and returns the processes that they name, in order.
pub(super) fn add_to(root: &mut Record, tables: &[Table], cells: &mut Cells) -> Vec<(String, Place)> {
    let mut processes = Vec::new();
    let mut jobs = routes(tables, &OPERATIONS, &JOB, &mut processes, cells);
    let mut products = routes(tables, &ROUTINGS, &PRODUCT, &mut processes, cells);
    describe_products(tables, &mut products, cells);
    for line in orders(tables, &mut jobs, cells) {
        root.push("lines", line.into_node());
    }
    cells.findings.subject = None;
    note_readings(tables, &mut jobs, cells);
    jobs.hand_to(root, "jobs");
    products.hand_to(root, "catalogue");
    processes
}

/// The jobs or products of a table with a row for each operation. A row with no `owner` goes on from the one above.
fn routes(
    tables: &[Table],
    kind: &Kind,
    owner: &Column,
    processes: &mut Vec<(String, Place)>,
    cells: &mut Cells,
) -> Records {
    let (mut records, mut current) = (Records::default(), None);
    let mut steps: HashMap<String, Vec<(Row, Node)>> = HashMap::new();
    for row in rows_of(tables, kind) {
        cells.findings.subject = None;
        current = cells.name(row, owner).or(current);
        let Some(id) = &current else {
            cells.needed(row, owner);
            continue;
        };
        cells.findings.about(owner.key, id);
        let record = records.entry(id, &row.place_of(owner));
        if kind.is(&OPERATIONS) {
            describe_job(row, record, cells);
        } else {
            cells.copy(row, &[&FAMILY, &MAX_LOT], record);
        }
        // An order may have a row of its own above its operations.
        if [&STEP, &WORKPLACE, &PER_PIECE, &TOTAL, &FIXED, &WAIT, &NAME]
            .iter()
            .any(|column| row.entry(column).is_some())
        {
            steps.entry(id.clone()).or_default().push((row, operation(row, processes, cells)));
        }
    }
    for (id, record) in records.iter_mut() {
        cells.findings.about(owner.key, id);
        let steps = steps.remove(id).unwrap_or_default();
        if steps.is_empty() {
            cells.findings.error(
                &record.place,
                "it has no operations",
                "give it a machine and a time, or remove the row",
            );
        }
        let value = if steps.is_empty() { Value::Faulty } else { Value::List(in_order(steps, cells)) };
        record.set("operations", Node { place: record.place.clone(), value }, cells.findings);
    }
    records
}

fn describe_job(row: Row, job: &mut Record, cells: &mut Cells) {
    cells.copy(row, &OF_A_LINE, job);
    cells.copy(row, &OF_A_JOB, job);
    if let Some(due) = due(row, cells) {
        job.set("due", due, cells.findings);
    }
}

/// The due date, with its time of day if that has a column of its own.
fn due(row: Row, cells: &mut Cells) -> Option<Node> {
    let mut due = cells.get(row, &DUE)?;
    if let (Value::Text(date), Some(time)) = (&mut due.value, cells.get(row, &DUE_TIME)) {
        *date = format!("{}T{}", date.trim_end_matches("T00:00:00"), time.text().unwrap_or("00:00"));
    }
    Some(due)
}

fn operation(row: Row, processes: &mut Vec<(String, Place)>, cells: &mut Cells) -> Node {
    let mut operation = Record::new(row.place());
    cells.copy(row, &[&NAME, &WAIT, &PAUSABLE], &mut operation);
    let for_the_lot = [&FIXED, &TOTAL].iter().filter_map(|column| cells.get(row, column)).reduce(|one, other| {
        let (Value::Length(fixed), Value::Length(total)) = (&one.value, &other.value) else { return one };
        Node { value: Value::Length(*fixed + *total), ..one }
    });
    let machines = cells.needed(row, &WORKPLACE);
    let timed = if row.table.heading(&PER_PIECE).is_some() { &PER_PIECE } else { &TOTAL };
    let times = match row.entry(&PER_PIECE) {
        Some(entry) => times(&entry, machines.items().len(), cells),
        None if row.entry(&TOTAL).is_some() => vec![Value::Length(Length::ZERO)],
        None => vec![cells.needed(row, timed).value],
    };
    let mut work = Record::new(machines.place.clone());
    for (machine, value) in machines.items().iter().filter_map(Node::text).zip(times.into_iter().cycle()) {
        processes.push((machine.to_owned(), machines.place.clone()));
        work.set(machine, Node { place: row.place_of(&PER_PIECE), value }, cells.findings);
    }
    operation.set("work", if machines.items().is_empty() { machines } else { work.into_node() }, cells.findings);
    if let Some(fixed) = for_the_lot {
        operation.set("fixed", fixed, cells.findings);
    }
    operation.into_node()
}

/// One time for all the machines of a row, or one for each, parted by `|` as they are.
fn times(entry: &Entry, machines: usize, cells: &mut Cells) -> Vec<Value> {
    let text = entry.cell.text();
    let parts: Vec<Cell> = split(text).map(|part| Cell::Text(part.to_owned())).collect();
    if parts.len() <= 1 {
        return vec![cells.value(entry, Holds::Duration)];
    }
    if parts.len() != machines {
        let fault = format!("{} gives {} times for {machines} machines", quote(text), parts.len());
        cells.findings.error(&entry.place, fault, "give one time for all, or one for each");
    }
    parts
        .iter()
        .map(|cell| cells.value(&Entry { cell, place: entry.place.clone(), ..*entry }, Holds::Duration))
        .collect()
}

/// Operations by their step numbers, or as their rows come if they have none.
fn in_order(steps: Vec<(Row, Node)>, cells: &mut Cells) -> Vec<Node> {
    let numbered = steps.iter().any(|(row, _)| row.entry(&STEP).is_some());
    let mut number = |row: Row| {
        let step = cells.needed(row, &STEP);
        let text = step.text()?;
        let number = scaled(
            plain(text).trim_start_matches(|c: char| c.is_alphabetic() || c == ' ').replace(',', ".").as_str(),
            1000,
        );
        if number.is_none() {
            let remedy = format!(
                "number the steps, or pass --column name={} if these are names",
                quote(&row.table.heading(&STEP)?.text)
            );
            cells.findings.error(&step.place, format!("the step {} is not a number", quote(text)), remedy);
        }
        number
    };
    let mut steps: Vec<_> =
        steps.into_iter().map(|(row, node)| (numbered.then(|| number(row)).flatten(), row, node)).collect();
    steps.sort_by_key(|&(number, ..)| number);
    for pair in steps.windows(2).filter(|pair| pair[0].0.is_some() && pair[0].0 == pair[1].0) {
        let Some(step) = pair[1].1.entry(&STEP) else { continue };
        let fault = format!("the step {} is also in row {}", quote(step.cell.text()), pair[0].1.number());
        cells.findings.error(
            &step.place,
            fault,
            "number the steps apart; alternative machines share one row, as in A|B",
        );
    }
    steps.into_iter().map(|(.., node)| node).collect()
}

fn describe_products(tables: &[Table], products: &mut Records, cells: &mut Cells) {
    for (kind, owner) in [(&PRODUCTS, &PRODUCT), (&PARTS, &ASSEMBLY)] {
        let mut current = None;
        for row in rows_of(tables, kind) {
            cells.findings.subject = None;
            current = cells.name(row, owner).or(current);
            let id = current.as_deref().unwrap_or_default();
            cells.findings.about("product", id);
            match products.get_mut(id) {
                // A list of items also holds those that are bought.
                None if kind.is(&PRODUCTS) => {
                    cells.findings.note(&row.place(), format!("{} has no routing, and is not read", quote(id)))
                }
                None => cells.findings.error(
                    &row.place_of(owner),
                    "it has parts, and no routing",
                    "add its routing, or check its spelling",
                ),
                Some(product) if kind.is(&PRODUCTS) => cells.copy(row, &[&FAMILY, &MAX_LOT], product),
                Some(product) => {
                    let mut part = Record::new(row.place());
                    part.set("product", cells.needed(row, &PART), cells.findings);
                    cells.copy(row, &[&PER_ASSEMBLY], &mut part);
                    product.push("parts", part.into_node());
                }
            }
        }
    }
}

/// The lines of the table of orders. A row that names a job of the table of operations describes that job instead.
fn orders(tables: &[Table], jobs: &mut Records, cells: &mut Cells) -> Vec<Record> {
    let mut rows: Vec<(Row, Row, String)> = Vec::new();
    for row in rows_of(tables, &ORDERS) {
        cells.findings.subject = None;
        let above = rows.last().map(|(_, head, id)| (*head, id.clone())).filter(|(head, _)| head.entry(&JOB).is_some());
        let (head, id) =
            cells.name(row, &JOB).map(|id| (row, id)).or(above).unwrap_or((row, format!("row-{}", row.number())));
        rows.push((row, head, id));
    }
    let mut uses: HashMap<&str, usize> = HashMap::new();
    rows.iter().for_each(|(.., id)| *uses.entry(id).or_default() += 1);

    let mut lines = Vec::new();
    for (row, head, order) in rows.iter().map(|(row, head, order)| (*row, *head, order)) {
        cells.findings.about("order", order);
        if let Some(job) = jobs.get_mut(order) {
            describe_job(row, job, cells);
            continue;
        }
        if row.table.heading(&PRODUCT).is_none() {
            let remedy = "give it rows in a table of operations, or add a column for its product";
            cells.findings.error(&row.place_of(&JOB), "it has neither operations nor a product", remedy);
            continue;
        }
        let product = cells.needed(row, &PRODUCT);
        let several = (uses[order.as_str()] > 1).then(|| product.text().unwrap_or("?").to_owned());
        let id = cells.name(row, &POSITION).or(several).map_or(order.clone(), |line| format!("{order}/{line}"));
        let mut line = Record::with_id(&id, &row.place_of(&JOB));
        line.set("product", product, cells.findings);
        line.set("quantity", cells.needed(row, &QUANTITY), cells.findings);
        // What a further line of an order leaves blank, it takes from the first.
        let source = |column: &Column| if row.entry(column).is_some() { row } else { head };
        OF_A_LINE[1..].iter().for_each(|column| cells.copy(source(column), &[column], &mut line));
        if let Some(due) = due(source(&DUE), cells) {
            line.set("due", due, cells.findings);
        }
        for entry in OF_A_JOB.iter().filter_map(|column| row.entry(column)) {
            let remedy = format!("clear it, or pass --column ignore={}", quote(&entry.heading.text));
            let fault = format!("an order for a product cannot have its own {}", entry.heading.column.key);
            cells.findings.error(&entry.place, fault, remedy);
        }
        lines.push(line);
    }
    lines
}

/// Tells the user of the readings that a column of quantities makes worth a second look.
fn note_readings(tables: &[Table], jobs: &mut Records, cells: &mut Cells) {
    if tables.iter().all(|table| table.heading(&QUANTITY).is_none()) {
        return;
    }
    for table in tables {
        if let Some(heading) = table.heading(&PER_PIECE).filter(|heading| heading.matched == Match::Vague) {
            let header = quote(&heading.text);
            let note = format!(
                "{header} is read as the time per piece; if it is for the whole lot, pass --column total_time={header}"
            );
            cells.findings.note(&table.grid.place, note);
        }
    }
    for (id, job) in jobs.iter_mut().filter(|(_, job)| job.get("quantity").is_none()) {
        cells.findings.note(&job.place, format!("job {} has no quantity, and is read as one piece", quote(id)));
    }
}
