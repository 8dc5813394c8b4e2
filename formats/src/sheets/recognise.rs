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

/// The tables among `grids`. A sheet that is none is passed over with a note, unless its title says that it is one.
pub(super) fn tables(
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
    let unlikely =
        headers[best].missing().next().is_none() || (headers[best].known() < 2 && !is_titled(grid, headers[best].kind));
    Err(Box::new(headers.swap_remove(if unlikely || nearly_operations { 0 } else { best })))
}

fn explain(grid: &Grid, nearest: &Header, findings: &mut Findings) {
    let widest = grid.lines.iter().take(DEEPEST).rev().max_by_key(|line| line.cells.len());
    let line = widest.filter(|_| nearest.known() < 2).unwrap_or(&grid.lines[nearest.line]);
    let unknown = line.cells.iter().filter(|(at, _)| nearest.headings.iter().all(|heading| heading.at != *at));
    let unknown: Vec<String> = unknown.take(20).map(|(_, cell)| quote(cell.text())).collect();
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
