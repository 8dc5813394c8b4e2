//! Splits CSV text into a grid, by whichever separator gives it a header.
//!
//! The splitting is done here because CSV libraries let a quote that is never closed swallow the rows after it.

use std::path::Path;

use super::grid::{COLUMNS, Cell, FILLED_CELLS, Grid, Line};
use super::header;
use crate::ReadOptions;
use crate::error::{InputErrors, Place, Spot, quote};

const SEPARATORS: [char; 5] = ['|', '，', ',', ';', '\t'];
/// The header is looked for in so many first bytes.
const HEAD: usize = 1 << 20;

/// Whether some row near the top names three or more known columns.
pub(crate) fn has_header(text: &str, options: &ReadOptions) -> bool {
    separator(text, options).1 >= 3
}

pub(crate) fn grid(text: &str, path: &Path, options: &ReadOptions) -> Result<Grid, InputErrors> {
    let (place, (separator, _)) = (Place::file(path), separator(text, options));
    let (mut lines, mut count) = (Vec::new(), 0);
    for line in Splitter::new(text, separator) {
        let line = line.map_err(|Unclosed { row, column, text }| {
            let fault = format!("the quote that opens {} is not closed in its row", quote(text));
            place.at(Spot::Cell { row, column }).fatal(fault, "close it, or remove it")
        })?;
        count += line.cells.len();
        let row = place.at(Spot::Row(line.number));
        row.within(COLUMNS, line.width).and(row.within(FILLED_CELLS, count))?;
        lines.push(line);
    }
    let name = path.file_stem().unwrap_or_default().to_string_lossy().into();
    Ok(Grid { name, place, separator: Some(separator), serial_shift: 0, lines })
}

/// The separator that yields the best header, and how many known columns that has.
fn separator(text: &str, options: &ReadOptions) -> (char, usize) {
    let stated = text.trim_start_matches('"').strip_prefix("sep=").and_then(|rest| rest.chars().next());
    let text = (0..4).find_map(|back| text.get(..HEAD - back)).unwrap_or(text);
    let merit = |separator: char| {
        let top: Vec<Line> = Splitter::new(text, separator).map_while(Result::ok).take(header::DEEPEST).collect();
        let known = top.iter().map(|line| header::known_columns(line, options)).max().unwrap_or(0);
        (known, top.iter().map(|line| line.cells.len()).sum::<usize>(), separator == ',')
    };
    let candidates = stated.map_or(SEPARATORS.to_vec(), |stated| vec![stated]);
    let best = candidates.into_iter().map(|separator| (merit(separator), separator)).max();
    best.map_or((',', 0), |((known, ..), separator)| (separator, known))
}

struct Unclosed<'a> {
    row: usize,
    column: usize,
    text: &'a str,
}

/// The rows that hold something, numbered as a spreadsheet program would.
struct Splitter<'a> {
    rest: &'a str,
    separator: char,
    row: usize,
    last_width: usize,
}

impl<'a> Splitter<'a> {
    fn new(text: &'a str, separator: char) -> Self {
        Self { rest: text, separator, row: 0, last_width: 0 }
    }

    fn line(&mut self) -> Result<Line, Unclosed<'a>> {
        self.row += 1;
        let mut line = Line { number: self.row, cells: Vec::new(), width: 0 };
        while line.width <= COLUMNS.most {
            line.width += 1;
            let quoted = self.quoted(line.width)?;
            let (bare, rest) = self.rest.split_at(self.rest.find([self.separator, '\n']).unwrap_or(self.rest.len()));
            if !(quoted.is_empty() && bare.is_empty()) {
                line.cells.extend(Cell::of_text(&(quoted + bare)).map(|cell| (line.width, cell)));
            }
            let mut letters = rest.chars();
            let more = letters.next() == Some(self.separator);
            self.rest = letters.as_str();
            if !more {
                break;
            }
        }
        Ok(line)
    }

    /// Takes the quoted text with which the next field begins, if it does.
    fn quoted(&mut self, column: usize) -> Result<String, Unclosed<'a>> {
        let Some(inside) = self.rest.trim_start_matches(' ').strip_prefix('"') else { return Ok(String::new()) };
        let unclosed = Unclosed { row: self.row, column, text: inside.lines().next().unwrap_or_default() };
        let mut end = 0;
        loop {
            let Some(next) = inside[end..].find('"') else { return Err(unclosed) };
            end += next;
            if !inside[end..].starts_with("\"\"") {
                break;
            }
            end += 2;
        }
        let (text, after) = (&inside[..end], &inside[end + 1..]);
        // A stray quote may be closed by one in a later row. What lies between then looks like rows, or ends badly.
        let ends_well = after.trim_start_matches(' ').chars().next().is_none_or(|c| c == self.separator || c == '\n');
        let holds_a_row = self.last_width > 2 && text.matches(self.separator).count() >= self.last_width - 1;
        if text.contains('\n') && (!ends_well || (holds_a_row && text.contains(|c: char| c.is_ascii_digit()))) {
            return Err(unclosed);
        }
        self.rest = after;
        Ok(text.replace("\"\"", "\""))
    }
}

impl<'a> Iterator for Splitter<'a> {
    type Item = Result<Line, Unclosed<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            match self.line() {
                Ok(line) if line.cells.is_empty() && line.width <= COLUMNS.most => {}
                Ok(line) => {
                    self.last_width = line.width;
                    return Some(Ok(line));
                }
                Err(unclosed) => {
                    self.rest = "";
                    return Some(Err(unclosed));
                }
            }
        }
        None
    }
}
