//! Tables whose columns line up in any script.

use std::fmt;

use common::Printable;
use unicode_width::UnicodeWidthStr;

/// One very long text should not push the rest of every row out of sight.
const WIDEST_PADDING: usize = 60;

/// A table of `N` columns. One with nothing under its heading is left out.
pub struct Table<const N: usize> {
    rows: Vec<[String; N]>,
    to_the_right: [bool; N],
}

impl<const N: usize> Table<N> {
    /// A heading that begins with `>` sets its column to the right, as suits numbers.
    pub fn new(headings: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> Self {
        let titles = headings.map(|heading| heading.trim_start_matches('>').to_owned());
        let rows = rows.into_iter().map(|row| row.map(|text| Printable(&text).to_string()));
        Self {
            rows: [titles].into_iter().chain(rows).collect(),
            to_the_right: headings.map(|title| title.starts_with('>')),
        }
    }
}

impl<const N: usize> fmt::Display for Table<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let used = |column: &usize| self.rows.iter().skip(1).any(|row| !row[*column].is_empty());
        let width = |column: usize| self.rows.iter().map(|row| row[column].width()).max().unwrap_or(0);
        let columns: Vec<_> = (0..N).filter(used).map(|column| (column, width(column).min(WIDEST_PADDING))).collect();
        let line = |row: &[String; N]| {
            let cell = |&(column, width): &(usize, usize)| {
                let (text, padding) = (&row[column], " ".repeat(width.saturating_sub(row[column].width())));
                if self.to_the_right[column] { format!("{padding}{text}  ") } else { format!("{text}{padding}  ") }
            };
            columns.iter().map(cell).collect::<String>().trim_end().to_owned()
        };
        f.write_str(&self.rows.iter().map(line).collect::<Vec<_>>().join("\n"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_under_wide_letters_and_empty_ones_are_left_out() {
        let rows = [["铣床", "", "1.50"], ["a\nb", "", "12.00"]].map(|row| row.map(str::to_owned));
        let table = Table::new(["Job", "Note", ">Price"], rows);
        assert_eq!(table.to_string(), "Job   Price\n铣床   1.50\na\\nb  12.00");
    }
}
