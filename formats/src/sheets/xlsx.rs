//! Reads the sheets of an xlsx workbook into grids, cell by cell, so that a stray cell far away costs nothing.

use std::collections::BTreeMap;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::archive::{TEXT, Unpacked, Unreadable};
use super::grid::{Cell, FILLED_CELLS, Grid, Line, SHEETS};
use crate::error::{Findings, InputErrors, Place, Spot, quote};

const DAYS_FROM_1900_TO_1904: i64 = 1462;

type Workbook = Xlsx<Unpacked>;
/// By row and column, counted from 0.
type Cells = BTreeMap<(u32, u32), Cell>;

/// What a workbook has taken so far. One text may stand in any number of cells.
#[derive(Default)]
struct Room {
    cells: usize,
    bytes: usize,
}

pub(crate) fn grids(bytes: &[u8], file: &Place, findings: &mut Findings) -> Result<Vec<Grid>, InputErrors> {
    read(bytes, file, findings).map_err(|cause| match cause {
        Unreadable::TooLarge(excess) => file.too_large(excess),
        _ => {
            let fault = format!("it cannot be read as a workbook: {}", quote(&cause.to_string()));
            file.fatal(fault, "save the sheets that are needed again, as .xlsx or as CSV")
        }
    })
}

fn read(bytes: &[u8], file: &Place, findings: &mut Findings) -> Result<Vec<Grid>, Unreadable> {
    let mut workbook = Xlsx::new(Unpacked::new(bytes)?)?;
    SHEETS.check(workbook.sheets_metadata().len())?;
    let serial_shift = if workbook.has_1904_epoch() { DAYS_FROM_1900_TO_1904 } else { 0 };
    let (mut grids, mut room) = (Vec::new(), Room::default());
    for sheet in workbook.sheets_metadata().to_vec().into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        let place = Place { source: format!("{file}, sheet {}", quote(&sheet.name)).into(), spot: Spot::Whole };
        if sheet.visible != SheetVisible::Visible {
            findings.note(&place, "not read, because it is hidden");
            continue;
        }
        let mut cells = values(&mut workbook, &sheet.name, &mut room)?;
        mark_bare_formulas(&mut workbook, &sheet.name, &mut cells, &mut room)?;
        fill_merged(&mut workbook, &sheet.name, &mut cells, &mut room)?;
        grids.push(Grid { name: sheet.name, place, separator: None, serial_shift, lines: lines(cells) });
    }
    Ok(grids)
}

impl Room {
    fn put(&mut self, cells: &mut Cells, at: (u32, u32), cell: Cell) -> Result<(), Unreadable> {
        self.cells += 1;
        FILLED_CELLS.check(self.cells)?;
        cells.insert(at, cell);
        Ok(())
    }

    fn take<'a>(&mut self, text: &'a str) -> Result<&'a str, Unreadable> {
        self.bytes += text.len();
        Ok(TEXT.check(self.bytes).map(|()| text)?)
    }
}

fn values(workbook: &mut Workbook, sheet: &str, room: &mut Room) -> Result<Cells, Unreadable> {
    let (mut reader, mut cells) = (workbook.worksheet_cells_reader(sheet)?, Cells::new());
    while let Some((cell, style)) = reader.next_cell_with_style_id()? {
        let format = reader.styles().get(style).and_then(|style| style.number_format.as_ref());
        let format = format.map_or("", |format| format.format_code.as_str());
        // As in a part number that is shown as 0071.
        let width = if format.len() < 20 && format.bytes().all(|byte| byte == b'0') { format.len() } else { 0 };
        let value = match cell.get_value() {
            DataRef::Empty => None,
            DataRef::Int(number) => Some(Cell::Number(format!("{number:0width$}"))),
            DataRef::Float(number) => Some(Cell::Number(format!("{:0width$}", shown(*number)))),
            DataRef::Bool(flag) => Some(Cell::Text(flag.to_string())),
            DataRef::SharedString(text) => Cell::of_text(room.take(text)?),
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                Cell::of_text(room.take(text)?)
            }
            DataRef::DateTime(days) => {
                Some(Cell::Days { days: days.as_f64().to_string(), shows_time: format.contains(':') })
            }
            DataRef::Error(error) => Some(Cell::Broken(error.to_string())),
        };
        if let Some(value) = value {
            room.put(&mut cells, cell.get_position(), value)?;
        }
    }
    Ok(cells)
}

/// A number to the 15 digits that a spreadsheet shows: 0.1 + 0.2 is 0.3 there.
fn shown(number: f64) -> f64 {
    format!("{number:.14e}").parse().unwrap_or(number)
}

/// Scripts write formulas without working them out. Such a cell must not pass for a blank one.
fn mark_bare_formulas(
    workbook: &mut Workbook,
    sheet: &str,
    cells: &mut Cells,
    room: &mut Room,
) -> Result<(), Unreadable> {
    let mut reader = workbook.worksheet_cells_reader(sheet)?;
    while let Some(cell) = reader.next_cell_with_formula_metadata()? {
        if cell.formula.is_some() && cell.value == DataRef::Empty {
            room.put(cells, cell.pos, Cell::Broken("a formula that was never calculated".into()))?;
        }
    }
    Ok(())
}

/// A cell that is merged downwards speaks for every row that it covers.
fn fill_merged(workbook: &mut Workbook, sheet: &str, cells: &mut Cells, room: &mut Room) -> Result<(), Unreadable> {
    let mut rows: Vec<u32> = cells.keys().map(|&(row, _)| row).collect();
    rows.dedup();
    for merged in workbook.merge_cells_by_sheet_name(sheet)? {
        let below = &rows[rows.partition_point(|&row| row <= merged.start.0)..];
        for &row in below.iter().take_while(|&&row| row <= merged.end.0) {
            let Some(cell) = cells.get(&merged.start).cloned() else { break };
            room.take(cell.text())?;
            room.put(cells, (row, merged.start.1), cell)?;
        }
    }
    Ok(())
}

fn lines(cells: Cells) -> Vec<Line> {
    let mut lines: Vec<Line> = Vec::new();
    for ((row, column), cell) in cells {
        let (number, cell) = (row as usize + 1, (column as usize + 1, cell));
        match lines.last_mut() {
            Some(line) if line.number == number => line.cells.push(cell),
            _ => lines.push(Line { number, cells: vec![cell], width: 0 }),
        }
    }
    lines
}
