//! Spreadsheets out: tables written as CSV or as the sheets of a workbook. Users' text always stays text.

use std::collections::HashSet;

use jiff::civil::{self, DateTime};
use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

/// What Excel allows in a sheet's name, and in a cell.
const LONGEST_NAME: usize = 31;
const LONGEST_TEXT: usize = 32_767;

/// What a cell holds.
#[derive(Clone, Debug)]
pub(crate) enum Entry {
    Blank,
    Text(String),
    /// With a decimal point.
    Number(String),
    Date(DateTime),
}

#[derive(Debug)]
pub(crate) struct Table {
    pub name: String,
    pub headers: Vec<String>,
    pub rows: Vec<Vec<Entry>>,
}

impl Table {
    /// UTF-8 with a byte-order mark, without which Excel would garble every accent.
    pub fn to_csv(&self) -> String {
        let headers = self.headers.iter().map(|header| csv_text(header)).collect::<Vec<_>>();
        let rows = self.rows.iter().map(|row| row.iter().map(Entry::to_csv).collect::<Vec<_>>());
        std::iter::once(headers).chain(rows).fold("\u{feff}".to_owned(), |text, row| text + &row.join(",") + "\r\n")
    }

    fn fill(&self, sheet: &mut Worksheet) -> Result<(), XlsxError> {
        let bold = Format::new().set_bold().set_background_color(0xDD_E5_F0);
        let dated = Format::new().set_num_format("yyyy-mm-dd hh:mm");
        for (column, header) in (0..).zip(&self.headers) {
            sheet.write_string_with_format(0, column, header, &bold)?;
        }
        for (row, entries) in (1..).zip(&self.rows) {
            for (column, entry) in (0..).zip(entries) {
                match entry {
                    Entry::Blank => continue,
                    Entry::Text(text) => {
                        sheet.write_string(row, column, text.chars().take(LONGEST_TEXT).collect::<String>())?
                    }
                    Entry::Number(number) => {
                        sheet.write_number(row, column, number.parse::<f64>().unwrap_or_default())?
                    }
                    Entry::Date(date) => sheet.write_number_with_format(row, column, serial(*date), &dated)?,
                };
            }
        }
        for (column, width) in (0..).zip(self.widths()) {
            sheet.set_column_width(column, width)?;
        }
        sheet.set_freeze_panes(1, 0)?.set_repeat_rows(0, 0)?.set_landscape().set_print_fit_to_pages(1, 0);
        Ok(())
    }

    fn widths(&self) -> impl Iterator<Item = f64> {
        self.headers.iter().enumerate().map(|(column, header)| {
            let widest = self.rows.iter().filter_map(|row| row.get(column)).map(|entry| entry.to_csv().len()).max();
            (widest.unwrap_or(0).max(header.len()).min(60) + 2) as f64
        })
    }
}

impl Entry {
    fn to_csv(&self) -> String {
        match self {
            Self::Blank => String::new(),
            Self::Text(text) => csv_text(text),
            Self::Number(number) => number.clone(),
            Self::Date(date) => date.strftime("%Y-%m-%d %H:%M:%S").to_string(),
        }
    }
}

/// A spreadsheet runs what begins like a formula, even in quotes, unless an apostrophe comes first.
fn csv_text(text: &str) -> String {
    let risky =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    let text = if risky { format!("'{text}") } else { text.to_owned() };
    // Semicolons are quoted too: in many countries Excel splits there, and a formula could follow one.
    if text.contains([',', ';', '"', '\n', '\r', '\t']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

fn serial(date: DateTime) -> f64 {
    date.duration_since(civil::datetime(1899, 12, 30, 0, 0, 0, 0)).as_secs_f64() / 86_400.0
}

/// The bytes of a workbook with a sheet for each table.
pub(crate) fn workbook(tables: &[Table]) -> Result<Vec<u8>, XlsxError> {
    // Excel keeps the name History for itself.
    let (mut workbook, mut taken) = (Workbook::new(), HashSet::from(["history".to_owned()]));
    for table in tables {
        table.fill(workbook.add_worksheet().set_name(sheet_name(&table.name, &mut taken))?)?;
    }
    workbook.save_to_buffer()
}

fn sheet_name(wanted: &str, taken: &mut HashSet<String>) -> String {
    let allowed = wanted.replace(|letter: char| "[]:*?/\\'".contains(letter) || letter.is_control(), "_");
    let mut count = 1;
    loop {
        let ending = if count == 1 { String::new() } else { format!(" ({count})") };
        let mut room = LONGEST_NAME - ending.len();
        let fits = |letter: &char| room.checked_sub(letter.len_utf16()).map(|left| room = left).is_some();
        let name = allowed.chars().take_while(fits).collect::<String>() + &ending;
        if taken.insert(name.to_lowercase()) {
            return name;
        }
        count += 1;
    }
}
