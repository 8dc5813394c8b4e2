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
    let is_blank = |heading: &Heading| body.iter().all(|line| line.get(heading.at).is_none());
    let rank = |heading: &Heading| {
        (
            heading.matched != Match::Asked,
            is_blank(heading),
            heading.matched,
            LAST_RESORTS.contains(&fold(&heading.text).as_str()),
        )
    };
    let mut settled: Vec<Heading> = Vec::new();
    for &column in header.kind.columns {
        let mut claims: Vec<&Heading> = header.headings.iter().filter(|heading| heading.column.is(column)).collect();
        claims.sort_by_key(|heading| rank(heading));
        let Some((&best, others)) = claims.split_first() else { continue };
        let differs = |other: &Heading| {
            other.unit != best.unit || body.iter().any(|line| line.get(other.at) != line.get(best.at))
        };
        let remedy = format!("pass --column {}={1} or --column ignore={1}", column.key, quote(&best.text));
        if let Some(rival) = others.iter().find(|other| rank(other) == rank(best) && differs(other)) {
            let fault = format!("both {} and {} could be the {}", quote(&best.text), quote(&rival.text), column.key);
            let remedy = if fold(&best.text) == fold(&rival.text) { "rename one".into() } else { remedy };
            findings.error(&grid.at(row, rival.at), fault, remedy);
        } else if best.matched == Match::Qualified {
            findings.error(
                &grid.at(row, best.at),
                format!("{} may or may not be the {}", quote(&best.text), column.key),
                remedy,
            );
        }
        settled.push(best.clone());
    }
    recast(settled, body, grid, findings)
}

/// Some headers mean different things, depending on what stands beside and below them.
fn recast(mut settled: Vec<Heading>, body: &[Line], grid: &Grid, findings: &mut Findings) -> Vec<Heading> {
    let has = |settled: &[Heading], column: &Column| settled.iter().any(|heading| heading.column.is(column));
    let meaning = |heading: &Heading| {
        let numbered =
            body.iter().filter_map(|line| line.get(heading.at)).filter(|cell| scaled(cell.text(), 1).is_some());
        match heading.column {
            column if column.is(&OPERATION) && !has(&settled, &WORKPLACE) => &WORKPLACE,
            column if column.is(&OPERATION) && numbered.count() * 2 > body.len() => &STEP,
            column if column.is(&OPERATION) => &NAME,
            column if column.is(&DUE_TIME) => &DUE,
            column if column.is(&PROCESSES) => &MACHINE,
            column => column,
        }
    };
    let meant: Vec<&Column> = settled.iter().map(meaning).collect();
    for (at, column) in meant.into_iter().enumerate() {
        if !has(&settled, column) {
            settled[at].column = column;
        }
    }
    settled.retain(|heading| !heading.column.is(&OPERATION));
    if has(&settled, &PER_PIECE) {
        settled.retain(|heading| !heading.column.is(&TOTAL));
    }
    if !has(&settled, &PER_PIECE) && !has(&settled, &TOTAL) && has(&settled, &FIXED) {
        findings.note(&grid.place, "it has no time per piece, so its operations take only their fixed time");
    }
    settled
}

/// Drops the rows down to the header, and below it comments, sums, repeats of the header and a closing remark.
pub(super) fn keep_data(mut grid: Grid, header: &Header, headings: Vec<Heading>, findings: &mut Findings) -> Table {
    let body = grid.lines.split_off(header.line + 1);
    let top = grid.lines.swap_remove(header.line);
    let unread = top.cells.iter().filter(|(at, _)| headings.iter().all(|heading| heading.at != *at));
    let unread: Vec<String> = unread.take(30).map(|(_, cell)| quote(cell.text())).collect();
    if !unread.is_empty() {
        findings.note(&grid.place, format!("columns not read: {}; --column FIELD=HEADER reads one", unread.join(", ")));
    }
    let last_full = body.iter().rposition(|line| line.cells.len() > 1);
    let workplace = headings.iter().find(|heading| heading.column.is(&WORKPLACE) || heading.column.is(&PRODUCT));
    grid.lines.clear();
    for (index, line) in body.into_iter().enumerate() {
        let (first, alone) = (line.cells[0].1.text(), line.cells.len() == 1);
        let comment = first.starts_with("# ") || (first.starts_with('#') && alone) || first.starts_with("```");
        let repeat = headings.iter().all(|heading| line.get(heading.at) == top.get(heading.at));
        let sum = SUMS.contains(&fold(first).as_str())
            && workplace.is_some_and(|w| line.get(w.at).is_none() || w.at == line.cells[0].0);
        let closing =
            workplace.is_some() && last_full.is_some_and(|last| index > last) && first.contains([' ', ':', '：']);
        if repeat {
            continue;
        }
        if sum || closing || comment {
            findings.note(
                &grid.place.at(Spot::Row(line.number)),
                format!("{} is taken for a remark or a sum, and its row is not read", quote(first)),
            );
        } else if let Some((at, cell)) = line.cells.last().filter(|(at, _)| grid.separator.is_some() && *at > top.width)
        {
            let fault = format!(
                "{} stands to the right of the last header, so the row's values may have slipped",
                quote(cell.text())
            );
            findings.error(
                &grid.at(line.number, *at),
                fault,
                "put quotes around any value that holds the separator, or add a header",
            );
        } else if headings.iter().any(|heading| line.get(heading.at).is_some()) {
            grid.lines.push(line);
        }
    }
    Table { kind: header.kind, grid, headings }
}
