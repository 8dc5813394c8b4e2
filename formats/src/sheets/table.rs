//! A table: a grid whose kind and columns are known, and the ways to reach its rows and cells.

use super::columns::{Column, Kind};
use super::grid::{Cell, Grid, Line};
use super::header::Heading;
use crate::error::{Place, Spot};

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
