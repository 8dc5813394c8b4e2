//! Holds tables to the limits before they become a document, which takes many times their memory.

use std::collections::{BTreeMap, HashSet};

use common::limits::{self, Limit, check_name};

use super::columns::{Holds, Named, ORDERS};
use super::grid::FILLED_CELLS;
use super::spellings::split;
use super::table::Table;
use crate::error::{InputErrors, quote};

const ROWS: Limit = Limit { most: limits::OPERATIONS.most, of: "rows", remedy: "split it" };
const NAMES: Limit = Limit { most: FILLED_CELLS.most, of: "names and values", remedy: "split it" };

pub(super) fn check(tables: &[Table]) -> Result<(), InputErrors> {
    for table in tables {
        let limit = if table.kind.is(&ORDERS) { limits::JOBS } else { ROWS };
        table.rows().nth(limit.most).map_or(Ok(()), |row| row.place().within(limit, limit.most + 1))?;
    }
    let (mut names, mut distinct) = (0, BTreeMap::<Named, HashSet<&str>>::new());
    for entry in tables.iter().flat_map(Table::entries) {
        let (holds, text) = (entry.heading.column.holds, entry.cell.text());
        let is_list = matches!(holds, Holds::Names(_) | Holds::Duration);
        for name in split(text).filter(|_| is_list).chain((!is_list).then_some(text)) {
            names += 1;
            entry.place.within(NAMES, names)?;
            check_name(name)
                .map_err(|excess| entry.place.fatal(format!("{} {}", quote(name), excess.fault), excess.remedy))?;
        }
        let (named, limit) = match holds {
            Holds::Name(named @ Named::Job) => (named, limits::JOBS),
            Holds::Name(named @ Named::Product) => (named, limits::PRODUCTS),
            Holds::Name(named @ Named::Cell) => (named, limits::CELLS),
            Holds::Name(named @ Named::Machine) => (named, limits::MACHINES),
            _ => continue,
        };
        let known = distinct.entry(named).or_default();
        known.insert(text);
        entry.place.within(limit, known.len())?;
    }
    Ok(())
}
