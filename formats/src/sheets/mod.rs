//! Spreadsheets in. Files become grids of cells, grids become tables by their headers, and tables become a document.

mod archive;
mod cells;
mod columns;
mod csv;
mod dates;
mod grid;
mod header;
mod layout;
mod numbers;
mod orders;
mod plants;
mod recognise;
mod record;
mod size;
mod spellings;
mod table;
mod weekdays;
mod xlsx;

use std::fs;
use std::path::{Path, PathBuf};

use common::TimeUnit;

pub(crate) use csv::{grid as csv_grid, has_header};
pub(crate) use xlsx::grids as xlsx_grids;

use crate::ReadOptions;
use crate::document::{Node, Value};
use crate::duration::unit_named;
use crate::error::{Findings, InputErrors, Place, quote};
use crate::name::{fold, one_of};
use crate::text;
use cells::Cells;
use columns::{Holds, SETTING, SETTINGS, VALUE};
use grid::{FILLED_CELLS, Grid, SHEETS};
use record::Record;
use table::{Table, rows_of};

/// One grid for each CSV file in a folder.
pub(crate) fn folder_grids(
    folder: &Path,
    options: &ReadOptions,
    findings: &mut Findings,
) -> Result<Vec<Grid>, InputErrors> {
    let place = Place::file(folder);
    let listing = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        listing.map_err(|cause| place.fatal(format!("cannot list it: {cause}"), "check its permissions"))?;
    paths.retain(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        path.is_file()
            && !name.starts_with(['.', '~'])
            && [".csv", ".tsv", ".txt"].iter().any(|end| name.ends_with(end))
    });
    paths.sort();
    if paths.is_empty() {
        return Err(place.fatal("the folder holds no CSV files", "add orders.csv and the others, or name a file"));
    }
    place.within(SHEETS, paths.len())?;
    let (mut size, mut cells) = (0, 0);
    let mut grid = |path: &PathBuf| {
        let bytes = text::load(path)?;
        size += bytes.len();
        text::check_size(size, &place)?;
        let text = text::decode(&bytes, options.encoding.as_deref(), &Place::file(path), findings)?;
        let grid = csv::grid(&text, path, options)?;
        cells += grid.filled_cells();
        place.within(FILLED_CELLS, cells).map(|()| grid)
    };
    paths.iter().map(&mut grid).collect()
}

/// The document that the grids describe. Errors in single cells go to `findings`, and reading goes on.
pub(crate) fn document(
    grids: Vec<Grid>,
    file: &Place,
    options: &ReadOptions,
    findings: &mut Findings,
) -> Result<Node, InputErrors> {
    let tables = recognise::tables(grids, file, options, findings)?;
    if tables.iter().all(|table| table.rows().next().is_none()) {
        findings.error(file, "it has no rows of data below its header", "check that it was exported in full");
    }
    size::check(&tables)?;
    let mut cells = Cells::new(&tables, options, findings);
    let mut root = settings(&tables, file, &mut cells);
    let processes = orders::add_to(&mut root, &tables, &mut cells);
    plants::add_to(&mut root, &tables, processes, &mut cells);
    Ok(root.into_node())
}

fn settings(tables: &[Table], file: &Place, cells: &mut Cells) -> Record {
    let known = [
        ("start", "开始", Holds::Date),
        ("time_zone", "时区", Holds::Text),
        ("objective", "目标", Holds::Text),
        ("time_unit", "时间单位", Holds::Text),
        ("tick", "精度", Holds::Duration),
        ("join_within", "合并期限", Holds::Duration),
    ];
    let mut given = Vec::new();
    for row in rows_of(tables, &SETTINGS) {
        let Some(name) = row.entry(&SETTING) else { continue };
        let text = name.cell.text();
        match known.iter().find(|(key, chinese, _)| fold(key) == fold(text) || *chinese == text) {
            Some(&(key, _, holds)) => given.extend(row.entry(&VALUE).map(|value| (key, holds, value))),
            None => {
                let remedy = one_of(text, &known.map(|(key, ..)| key));
                cells.findings.error(&name.place, format!("the setting {} is unknown", quote(text)), remedy);
            }
        }
    }
    // The unit comes first, since the others may count in it.
    let unit =
        given.iter().find(|(key, ..)| *key == "time_unit").and_then(|(.., at)| unit_named(&fold(at.cell.text())));
    cells.unit = unit.unwrap_or(TimeUnit::Minute);
    let mut root = Record::new(file.clone());
    for (key, holds, entry) in given {
        let value = match unit {
            Some(unit) if key == "time_unit" => Value::Text(unit.name().into()),
            _ => cells.value(&entry, holds),
        };
        root.set(key, Node { place: entry.place, value }, cells.findings);
    }
    root
}
