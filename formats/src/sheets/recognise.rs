//! Tells what kind of table each grid is, by its title and its headers.

use std::collections::BTreeSet;

use super::columns::*;
use super::grid::Grid;
use super::header::{DEEPEST, Header, all_columns, is_field};
use super::layout::{keep_data, settle};
use super::table::Table;
use crate::ReadOptions;
use crate::error::{Findings, InputErrors, Place, Spot, quote};
use crate::name::{fold, one_of};

/// The tables that hold work. A file has one of each at most.
static WORK: [&Kind; 3] = [&OPERATIONS, &ROUTINGS, &ORDERS];

/// The tables among `grids`, with their columns settled and only their rows of data.
pub(super) fn tables(
    mut grids: Vec<Grid>,
    file: &Place,
    options: &ReadOptions,
    findings: &mut Findings,
) -> Result<Vec<Table>, InputErrors> {
    grids.retain(|grid| !grid.lines.is_empty());
    if grids.is_empty() {
        return Err(file.fatal("it holds no table", "check that it was saved"));
    }
    check_options(&grids, file, options, findings);
    let mut found = identify_all(grids, options, findings);
    if let Some(kind) = found.iter().find(|(grid, _)| is_chosen(grid, options)).map(|(_, header)| header.kind) {
        found.retain(|(grid, header)| is_chosen(grid, options) || !header.kind.is(kind));
    }
    for kind in WORK {
        let rivals = found.iter().filter(|(_, header)| header.kind.is(kind));
        let names: Vec<String> = rivals.map(|(grid, _)| quote(&grid.name)).collect();
        if names.len() > 1 {
            findings.error(file, format!("{} each hold {}", names.join(" and "), kind.name), "choose one with --sheet");
        }
    }
    let headings: Vec<_> = found.iter().map(|(grid, header)| settle(grid, header, findings)).collect();
    // Without its columns a table would only give errors that follow from these.
    findings.stop_if_any()?;
    let table = |((grid, header), headings)| keep_data(grid, &header, headings, findings);
    Ok(found.into_iter().zip(headings).map(table).collect())
}

/// A sheet that is no table is passed over with a note, unless it was evidently meant to be one.
fn identify_all(grids: Vec<Grid>, options: &ReadOptions, findings: &mut Findings) -> Vec<(Grid, Header)> {
    let (alone, mut found, mut unknown) = (grids.len() == 1, Vec::new(), Vec::new());
    for grid in grids {
        let meant = alone || is_chosen(&grid, options);
        match identify(&grid, meant, options) {
            Ok(header) => found.push((grid, header)),
            Err(nearest) => unknown.push((meant || is_titled(&grid, nearest.kind), grid, nearest)),
        }
    }
    let has_work = found.iter().any(|(_, header)| WORK.iter().any(|kind| kind.is(header.kind)));
    for (meant, grid, nearest) in unknown {
        let lacks_columns = nearest.missing().next().is_some();
        if lacks_columns && (meant || found.is_empty() || (nearest.known() > 2 && !has_work)) {
            explain(&grid, &nearest, findings);
        } else {
            findings.note(&grid.place, "not read, because neither its name nor its headers are those of a known table");
        }
    }
    found
}

fn is_chosen(grid: &Grid, options: &ReadOptions) -> bool {
    options.sheet.as_ref().is_some_and(|name| fold(name) == fold(&grid.name))
}

fn check_options(grids: &[Grid], file: &Place, options: &ReadOptions, findings: &mut Findings) {
    let cells = || grids.iter().flat_map(|grid| grid.lines.iter().take(DEEPEST)).flat_map(|line| &line.cells);
    for (field, header) in options.columns.iter().map(|mapping| mapping.sides()) {
        if !is_field(field) {
            let keys = all_columns().map(|column| column.key).chain(["ignore"]).collect::<BTreeSet<_>>();
            findings.error(
                file,
                format!("--column names the unknown field {}", quote(field)),
                one_of(field, &Vec::from_iter(keys)),
            );
        } else if !cells().any(|(_, cell)| fold(cell.text()) == fold(header)) {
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

/// A grid's header, or else the nearest thing to one. Among equals, the earlier kind wins.
fn identify(grid: &Grid, meant: bool, options: &ReadOptions) -> Result<Header, Header> {
    let mut headers = Header::candidates(grid, options);
    let titled = |at: &usize| is_titled(grid, headers[*at].kind);
    let fitting = (0..headers.len()).filter(|at| fits(&headers[*at], &headers[0], titled(at), meant));
    if let Some(best) = fitting.rev().max_by_key(titled) {
        return Ok(headers.swap_remove(best));
    }
    let likely = |at: &usize| headers[*at].missing().next().is_some() && (titled(at) || headers[*at].known() >= 2);
    let nearest = (0..headers.len()).filter(likely).rev().max_by_key(|at| (titled(at), headers[*at].known()));
    let nearest = nearest.filter(|_| !is_nearly_operations(&headers[0])).unwrap_or(0);
    Err(headers.swap_remove(nearest))
}

/// A table of operations that lacks a column must not pass for another kind, or its work would be lost unnoticed.
fn fits(header: &Header, as_operations: &Header, titled: bool, meant: bool) -> bool {
    let is = |kind: &Kind| header.kind.is(kind);
    let usurps = match () {
        () if is(&ORDERS) => is_nearly_operations(as_operations) && !(titled && header.has(&PRODUCT)),
        () if is(&ROUTINGS) => !titled && as_operations.has(&DUE),
        () => !titled && as_operations.known() > header.known() + 1,
    };
    let tells = header.kind.tells.iter().any(|column| header.has(column));
    let hints = (is(&ORDERS) && header.has(&PRODUCT)) || (is(&MACHINES) && header.has(&RATE));
    header.missing().next().is_none() && !usurps && (titled || tells || (meant && hints))
}

fn is_nearly_operations(header: &Header) -> bool {
    let signs = [&WORKPLACE, &PER_PIECE, &STEP].iter().filter(|column| header.has(column)).count();
    (signs > 0 && header.has(&JOB)) || (signs > 1 && header.has(&DUE))
}

fn explain(grid: &Grid, nearest: &Header, findings: &mut Findings) {
    let widest = grid.lines.iter().take(DEEPEST).rev().max_by_key(|line| line.cells.len());
    let line = widest.filter(|_| nearest.known() < 2).unwrap_or(&grid.lines[nearest.line]);
    let unknown = line.cells.iter().filter(|(at, _)| nearest.headings.iter().all(|heading| heading.at != *at));
    let unknown: Vec<String> = unknown.take(20).map(|(_, cell)| quote(cell.text())).collect();
    let among =
        if unknown.is_empty() { String::new() } else { format!(" (headers not known: {})", unknown.join(", ")) };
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
