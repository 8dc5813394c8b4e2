//! Settles which of a table's columns and rows hold its data.

use super::columns::*;
use super::grid::{Grid, Line};
use super::header::{Header, Heading, Match};
use super::table::Table;
use crate::error::{Findings, Spot, quote};
use crate::name::fold;
use crate::number::scaled;

/// Vague headers that yield even to other vague ones.
const LAST_RESORTS: [&str; 7] = ["id", "name", "reference", "process", "time", "material", "工艺"];
const SUMS: [&str; 9] = ["total", "totals", "grandtotal", "subtotal", "sum", "summe", "合计", "总计", "小计"];

/// One heading for each column: the surest, if there is no doubt.
pub(super) fn settle(grid: &Grid, header: &Header, findings: &mut Findings) -> Vec<Heading> {
    let (row, body) = (grid.lines[header.line].number, &grid.lines[header.line + 1..]);
    let mut settled: Vec<Heading> = Vec::new();
    for &column in header.kind.columns {
        let mut claims: Vec<&Heading> = header.headings.iter().filter(|heading| heading.column.is(column)).collect();
        claims.sort_by_cached_key(|heading| doubt(heading, body));
        let Some((&best, others)) = claims.split_first() else { continue };
        let is_rival = |other: &Heading| {
            let differs = other.unit != best.unit || body.iter().any(|line| line.get(other.at) != line.get(best.at));
            differs && doubt(other, body) == doubt(best, body)
        };
        let (key, text) = (column.key, quote(&best.text));
        let remedy = format!("pass --column {key}={text} or --column ignore={text}");
        if let Some(rival) = others.iter().find(|other| is_rival(other)) {
            let fault = format!("both {text} and {} could be the {key}", quote(&rival.text));
            let remedy = if fold(&best.text) == fold(&rival.text) { "rename one".into() } else { remedy };
            findings.error(&grid.at(row, rival.at), fault, remedy);
        } else if best.matched == Match::Qualified {
            findings.error(&grid.at(row, best.at), format!("{text} may or may not be the {key}"), remedy);
        }
        settled.push(best.clone());
    }
    recast(&mut settled, body);
    if header.kind.columns.iter().any(|column| column.is(&WORKPLACE)) && !has(&settled, &WORKPLACE) {
        let remedy = "add a header \"machine\", or name yours with --column machine=HEADER";
        findings.error(&grid.place.at(Spot::Row(row)), "this table has no column for machine", remedy);
    }
    settled
}

/// Of the headings that claim one column, the one with the least doubt gets it.
fn doubt(heading: &Heading, body: &[Line]) -> impl Ord + use<> {
    let blank = body.iter().all(|line| line.get(heading.at).is_none());
    (heading.matched != Match::Asked, blank, heading.matched, LAST_RESORTS.contains(&fold(&heading.text).as_str()))
}

fn has(headings: &[Heading], column: &Column) -> bool {
    headings.iter().any(|heading| heading.column.is(column))
}

/// Some headers mean different things, depending on what stands beside and below them.
fn recast(headings: &mut Vec<Heading>, body: &[Line]) {
    for index in 0..headings.len() {
        let cells = || body.iter().filter_map(|line| line.get(headings[index].at));
        let numbered = || cells().filter(|cell| scaled(cell.text(), 1).is_some()).count() * 2 > cells().count();
        let meant = match headings[index].column {
            column if column.is(&OPERATION) && numbered() => &STEP,
            column if column.is(&OPERATION) && !has(headings, &WORKPLACE) => &WORKPLACE,
            column if column.is(&OPERATION) => &NAME,
            column if column.is(&DUE_TIME) => &DUE,
            column if column.is(&PROCESSES) => &MACHINE,
            column => column,
        };
        if !has(headings, meant) {
            headings[index].column = meant;
        }
    }
    // A total beside a time per piece only repeats it.
    let per_piece = has(headings, &PER_PIECE);
    headings.retain(|heading| !(heading.column.is(&OPERATION) || (per_piece && heading.column.is(&TOTAL))));
}

/// Drops the rows down to the header, and below it comments, sums, repeats of the header and closing remarks.
pub(super) fn keep_data(mut grid: Grid, header: &Header, headings: Vec<Heading>, findings: &mut Findings) -> Table {
    let body = grid.lines.split_off(header.line + 1);
    let top = grid.lines.swap_remove(header.line);
    grid.lines.clear();
    let unread = top.cells.iter().filter(|(at, _)| headings.iter().all(|heading| heading.at != *at));
    let unread: Vec<String> = unread.take(30).map(|(_, cell)| quote(cell.text())).collect();
    if !unread.is_empty() {
        findings.note(&grid.place, format!("columns not read: {}; --column FIELD=HEADER reads one", unread.join(", ")));
    }

    let last_full = body.iter().rposition(|line| line.cells.len() > 1);
    let vital = headings.iter().find(|heading| heading.column.is(&WORKPLACE) || heading.column.is(&PRODUCT));
    for (index, line) in body.into_iter().enumerate() {
        let overhang = line.cells.last().filter(|(at, _)| grid.separator.is_some() && *at > top.width);
        let repeats_header = headings.iter().all(|heading| line.get(heading.at) == top.get(heading.at));
        if is_remark(&line, vital, last_full.is_some_and(|last| index > last)) {
            let note = format!("{} is taken for a remark or a sum, and not read", quote(line.cells[0].1.text()));
            findings.note(&grid.place.at(Spot::Row(line.number)), note);
        } else if let Some((at, cell)) = overhang {
            let fault = format!("{} lies past the last header, so the row may have slipped", quote(cell.text()));
            let remedy = "put quotes around any value that holds the separator, or add a header";
            findings.error(&grid.at(line.number, *at), fault, remedy);
        } else if !repeats_header && headings.iter().any(|heading| line.get(heading.at).is_some()) {
            grid.lines.push(line);
        }
    }
    Table { kind: header.kind, grid, headings }
}

/// `vital` is a column that every row of data fills. Tables without one may have rows of a single name.
fn is_remark(line: &Line, vital: Option<&Heading>, at_the_foot: bool) -> bool {
    let (column, first) = (line.cells[0].0, line.cells[0].1.text());
    let comment =
        first.starts_with("# ") || first.starts_with("```") || (first.starts_with('#') && line.cells.len() == 1);
    let sum = SUMS.contains(&fold(first).as_str());
    let sentence = at_the_foot && first.contains([' ', ':', '：']);
    comment || vital.is_some_and(|vital| sentence || (sum && (vital.at == column || line.get(vital.at).is_none())))
}
