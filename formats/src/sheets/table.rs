//! Tells what kind of table each grid is, settles its columns, and sets aside the rows that hold no data.

use std::collections::BTreeSet;

use super::columns::*;
use super::grid::{Cell, Grid, Line};
use super::header::{Header, Heading, Match, all_columns, is_field};
use crate::ReadOptions;
use crate::error::{Findings, InputErrors, Place, Spot, quote};
use crate::name::{fold, one_of};
use crate::number::scaled;

const SUMS: [&str; 9] = ["total", "totals", "grandtotal", "subtotal", "sum", "summe", "合计", "总计", "小计"];

/// A grid with one heading for each of its columns, and only its rows of data.
#[derive(Debug)]
pub(super) struct Table {
    pub kind: &'static Kind,
    pub grid: Grid,
    pub headings: Vec<Heading>,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub table: &'a Table,
    line: &'a Line,
}

/// A cell that holds something, with all that bears on its meaning.
pub(super) struct Entry<'a> {
    pub cell: &'a Cell,
    pub place: Place,
    pub heading: &'a Heading,
    pub table: &'a Table,
}

pub(super) fn rows_of<'a>(tables: &'a [Table], kind: &'a Kind) -> impl Iterator<Item = Row<'a>> {
    tables.iter().filter(|table| table.kind.is(kind)).flat_map(Table::rows)
}

impl Table {
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.grid.lines.iter().map(|line| Row { table: self, line })
    }

    pub fn heading(&self, column: &Column) -> Option<&Heading> {
        self.headings.iter().find(|heading| heading.column.is(column))
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        self.rows().flat_map(|row| self.headings.iter().filter_map(move |heading| row.entry(heading.column)))
    }
}

impl<'a> Row<'a> {
    pub fn entry(self, column: &Column) -> Option<Entry<'a>> {
        let heading = self.table.heading(column)?;
        Some(Entry { cell: self.line.get(heading.at)?, place: self.place_of(column), heading, table: self.table })
    }

    pub fn number(self) -> usize {
        self.line.number
    }

    pub fn place(self) -> Place {
        self.table.grid.place.at(Spot::Row(self.line.number))
    }

    /// Where `column` is in this row, even if it is blank.
    pub fn place_of(self, column: &Column) -> Place {
        let heading = self.table.heading(column);
        heading.map_or_else(|| self.place(), |heading| self.table.grid.at(self.line.number, heading.at))
    }
}

/// The tables among `grids`. A sheet that is none is passed over with a note, unless its title says that it is one.
pub(super) fn recognise(
    mut grids: Vec<Grid>,
    file: &Place,
    options: &ReadOptions,
    findings: &mut Findings,
) -> Result<Vec<Table>, InputErrors> {
    grids.retain(|grid| !grid.lines.is_empty());
    check_options(&grids, file, options, findings);
    let alone = grids.len() == 1;
    let chosen = |grid: &Grid| options.sheet.as_ref().is_some_and(|name| fold(name) == fold(&grid.name));
    let mut found: Vec<(Grid, Header)> = Vec::new();
    let mut unknown = Vec::new();
    for grid in grids {
        match identify(&grid, alone || chosen(&grid), options) {
            Ok(header) => found.push((grid, header)),
            Err(nearest) if alone || chosen(&grid) || is_titled(&grid, nearest.kind) => {
                explain(&grid, &nearest, findings)
            }
            Err(nearest) => unknown.push((grid, nearest)),
        }
    }
    for (grid, nearest) in &unknown {
        // With no work in any other sheet, this one was surely meant to hold it.
        let is_work = |kind: &Kind| [&OPERATIONS, &ROUTINGS, &ORDERS].iter().any(|work| work.is(kind));
        if found.is_empty() || (nearest.known() > 2 && !found.iter().any(|(_, header)| is_work(header.kind))) {
            explain(grid, nearest, findings);
        } else {
            findings.note(&grid.place, "not read, because neither its name nor its headers are those of a known table");
        }
    }
    if let Some(kind) = found.iter().find(|(grid, _)| chosen(grid)).map(|(_, header)| header.kind) {
        found.retain(|(grid, header)| chosen(grid) || !header.kind.is(kind));
    }
    for kind in [&OPERATIONS, &ROUTINGS, &ORDERS] {
        let rivals: Vec<String> =
            found.iter().filter(|(_, h)| h.kind.is(kind)).map(|(grid, _)| quote(&grid.name)).collect();
        if rivals.len() > 1 {
            findings.error(file, format!("{} all hold {}", rivals.join(", "), kind.name), "choose one with --sheet");
        }
    }
    if found.is_empty() && findings.is_clean() {
        findings.error(file, "it holds no table", "check that it was saved");
    }
    let tables: Vec<_> =
        found.into_iter().map(|(grid, header)| (settle(&grid, &header, findings), grid, header)).collect();
    // Without its columns a table would only give errors that follow from these.
    findings.stop_if_any()?;
    Ok(tables.into_iter().map(|(headings, grid, header)| keep_data(grid, &header, headings, findings)).collect())
}

fn check_options(grids: &[Grid], file: &Place, options: &ReadOptions, findings: &mut Findings) {
    let cells =
        || grids.iter().flat_map(|grid| grid.lines.iter().take(super::header::DEEPEST)).flat_map(|line| &line.cells);
    for (field, header) in options.columns.iter().map(|mapping| mapping.sides()) {
        if !is_field(field) {
            let keys = all_columns().map(|column| column.key).chain(["ignore"]).collect::<BTreeSet<_>>();
            findings.error(
                file,
                format!("--column names the unknown field {}", quote(field)),
                one_of(field, &Vec::from_iter(keys)),
            );
        } else if !cells().any(|(_, cell)| fold(&cell.text()) == fold(header)) {
            findings.error(
                file,
                format!("--column names the header {}, which is not there", quote(header)),
                "check its spelling",
            );
        }
    }
    if let Some(name) = options.sheet.as_ref().filter(|name| grids.iter().all(|grid| fold(&grid.name) != fold(name))) {
        let names: Vec<&str> = grids.iter().map(|grid| grid.name.as_str()).collect();
        findings.error(file, format!("it has no sheet {}", quote(name)), one_of(name, &names));
    }
}

fn is_titled(grid: &Grid, kind: &Kind) -> bool {
    let name = fold(&grid.name);
    kind.titles.split_whitespace().any(|title| title == name.trim_matches(|letter: char| letter.is_ascii_digit()))
}

/// A grid's header, or else the nearest thing to one.
fn identify(grid: &Grid, meant: bool, options: &ReadOptions) -> Result<Header, Box<Header>> {
    let mut headers = Header::candidates(grid, options);
    // A table of operations that lacks a column must not pass for a list of orders.
    let operations = &headers[0];
    let nearly_operations = operations.has(&JOB) && [&WORKPLACE, &PER_PIECE, &STEP].iter().any(|c| operations.has(c));
    let fits = |header: &Header| {
        let (titled, tells) = (is_titled(grid, header.kind), header.kind.tells.iter().any(|column| header.has(column)));
        let usurps = nearly_operations && header.kind.is(&ORDERS) && !(titled && header.has(&PRODUCT));
        let lone_orders = meant && header.kind.is(&ORDERS) && header.has(&PRODUCT);
        let lone_machines = meant && header.kind.is(&MACHINES) && header.has(&MACHINE) && header.has(&RATE);
        let outdone = !titled && operations.known() > header.known() + 1;
        header.missing().next().is_none() && !usurps && !outdone && (titled || tells || lone_orders || lone_machines)
    };
    let ranked =
        |header: &Header| (fits(header), is_titled(grid, header.kind), if fits(header) { 0 } else { header.known() });
    let best = (0..headers.len()).rev().max_by_key(|&at| ranked(&headers[at])).unwrap_or(0);
    if fits(&headers[best]) {
        return Ok(headers.swap_remove(best));
    }
    let complete = headers[best].missing().next().is_none();
    Err(Box::new(headers.swap_remove(if complete || nearly_operations { 0 } else { best })))
}

fn explain(grid: &Grid, nearest: &Header, findings: &mut Findings) {
    let widest = grid.lines.iter().take(super::header::DEEPEST).rev().max_by_key(|line| line.cells.len());
    let line = widest.filter(|_| nearest.known() < 2).unwrap_or(&grid.lines[nearest.line]);
    let unknown = line.cells.iter().filter(|(at, _)| nearest.headings.iter().all(|heading| heading.at != *at));
    let unknown: Vec<String> = unknown.take(20).map(|(_, cell)| quote(&cell.text())).collect();
    let among =
        if unknown.is_empty() { String::new() } else { format!(", and {} mean nothing here", unknown.join(", ")) };
    for column in nearest.missing() {
        let (key, kind) = (column.key, nearest.kind.name);
        let remedy =
            format!("add a header {}, or name yours with --column {key}=HEADER", quote(&key.replace('_', " ")));
        findings.error(
            &grid.place.at(Spot::Row(line.number)),
            format!("this table of {kind} has no column for {key}{among}"),
            remedy,
        );
    }
}

/// One heading for each column: the surest, if there is no doubt.
fn settle(grid: &Grid, header: &Header, findings: &mut Findings) -> Vec<Heading> {
    let (row, body) = (grid.lines[header.line].number, &grid.lines[header.line + 1..]);
    let is_blank = |heading: &Heading| body.iter().all(|line| line.get(heading.at).is_none());
    let mut settled: Vec<Heading> = Vec::new();
    for &column in header.kind.columns {
        let mut claims: Vec<&Heading> = header.headings.iter().filter(|heading| heading.column.is(column)).collect();
        claims.sort_by_key(|heading| (is_blank(heading), heading.matched));
        let Some((&best, others)) = claims.split_first() else { continue };
        let differs = |other: &Heading| {
            other.unit != best.unit || body.iter().any(|line| line.get(other.at) != line.get(best.at))
        };
        let remedy = format!("pass --column {}={1} or --column ignore={1}", column.key, quote(&best.text));
        if let Some(rival) =
            others.iter().find(|other| other.matched == best.matched && !is_blank(other) && differs(other))
        {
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

    let has = |settled: &[Heading], column: &Column| settled.iter().any(|heading| heading.column.is(column));
    // These headers mean different things, depending on what stands beside and below them.
    let recast = |heading: &Heading| {
        let numbered =
            body.iter().filter_map(|line| line.get(heading.at)).filter(|cell| scaled(&cell.text(), 1).is_some());
        match heading.column {
            column if column.is(&OPERATION) && !has(&settled, &WORKPLACE) => &WORKPLACE,
            column if column.is(&OPERATION) && numbered.count() * 2 > body.len() => &STEP,
            column if column.is(&OPERATION) => &NAME,
            column if column.is(&DUE_TIME) => &DUE,
            column if column.is(&PROCESSES) => &MACHINE,
            column => column,
        }
    };
    let meant: Vec<&Column> = settled.iter().map(recast).collect();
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
fn keep_data(mut grid: Grid, header: &Header, headings: Vec<Heading>, findings: &mut Findings) -> Table {
    let body = grid.lines.split_off(header.line + 1);
    let top = grid.lines.swap_remove(header.line);
    let unread = top.cells.iter().filter(|(at, _)| headings.iter().all(|heading| heading.at != *at));
    let unread: Vec<String> = unread.take(30).map(|(_, cell)| quote(&cell.text())).collect();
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
        let sum = SUMS.contains(&fold(&first).as_str())
            && workplace.is_some_and(|w| line.get(w.at).is_none() || w.at == line.cells[0].0);
        let closing =
            workplace.is_some() && last_full.is_some_and(|last| index > last) && first.contains([' ', ':', '：']);
        if sum || closing {
            findings.note(
                &grid.place.at(Spot::Row(line.number)),
                format!("{} is taken for a footer, and not read", quote(&first)),
            );
        } else if comment || repeat {
        } else if let Some((at, cell)) = line.cells.last().filter(|(at, _)| grid.separator.is_some() && *at > top.width)
        {
            let fault = format!(
                "{} stands to the right of the last header, so the row's values may have slipped",
                quote(&cell.text())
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
