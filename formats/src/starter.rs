//! The filled-in workbook that `cellbid init` writes: a small made-up shop that uses every kind of table.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use common::Time;
use jiff::ToSpan;
use jiff::civil::{Date, Weekday};
use jiff::tz::TimeZone;

use crate::WriteError;
use crate::number::scaled;
use crate::spreadsheet::{Entry, Table, workbook};

/// Each sheet with its rows. `@2 16` stands for 16:00 two days after the first Monday, and `@2` for that whole day.
const SHEETS: [(&str, &str); 9] = [
    (
        "Orders",
        "Order,Product,Quantity,Due,Weight,Urgent
         SO-101,Bracket,120,@1 16,1,no
         SO-102,Shaft,40,@1 12,2,no
         SO-103,Cover,60,@2 16,1,no
         SO-104,Pump,10,@4 12,3,no
         SO-105,Bracket,50,@4 16,1,no
         SO-106,Cover,80,@7 16,1,no",
    ),
    (
        "Routings",
        "Product,Step,Operation name,Process,Minutes per piece,Fixed minutes,Wait minutes,Pausable,Family,Max lot
         Bracket,10,Cut to length,sawing,0.5,5,,,red,80
         Bracket,20,Mill the slots,milling,2.5,15,,,,
         Bracket,30,Paint,painting,1,,120,no,,
         Shaft,10,Cut to length,sawing,1,5,,,,
         Shaft,20,Turn,turning,6,20,,,,
         Cover,10,Mill the face,milling,4,15,,,white,
         Cover,20,Paint,painting,1.5,,120,no,,
         Pump,10,Assemble and test,assembly,25,10,,,,",
    ),
    (
        "Parts",
        "Product,Part,Quantity
         Pump,Shaft,1
         Pump,Cover,2",
    ),
    (
        "Machines",
        "Cell,Machine,Process,Speed,Rate per hour,Overtime rate per hour
         shop,Saw,sawing,1,30,45
         shop,Mill 1,milling,1,60,90
         shop,Mill 2,milling,1.5,105,150
         shop,Lathe,turning,1,54,81
         shop,Lathe,milling,0.5,,
         shop,Paint booth,painting,1,48,72
         shop,Bench,assembly,1,42,63",
    ),
    (
        "Cells",
        "Cell,Time zone,Delivery minutes,Delivery cost
         shop,@zone,30,15",
    ),
    (
        "Shifts",
        "Cell,Machine,Days,From,To,Overtime
         shop,,Mon-Fri,07:00,12:00,no
         shop,,Mon-Fri,12:30,16:00,no
         shop,,Mon-Thu,16:00,19:00,yes",
    ),
    (
        "Closed days",
        "Cell,Machine,From,To
         shop,,@3,@3
         shop,Mill 2,@1 7,@1 12",
    ),
    (
        "Set-ups",
        "Cell,Machine,From,To,Minutes
         shop,Paint booth,red,white,45
         shop,Paint booth,*,*,15",
    ),
    (
        "Settings",
        "Setting,Value
         Start,@0 7
         Objective,cost",
    ),
];

/// Writes the starter, dated from the Monday after `now` in `zone`: a workbook if `path` ends in `.xlsx`, and a folder
/// of CSV files if it has no ending.
///
/// # Errors
///
/// The path has another ending, is taken already, or cannot be written.
pub fn write_starter(path: &Path, now: Time, zone: &TimeZone) -> Result<(), WriteError> {
    let today = zone.to_datetime(now.timestamp()).date();
    let monday = today.nth_weekday(1, Weekday::Monday).unwrap_or(today);
    let tables = SHEETS.map(|(name, rows)| table(name, rows, monday, zone.iana_name().unwrap_or("UTC")));
    let written = match path.extension() {
        None => fs::create_dir(path).and_then(|()| {
            let file = |table: &Table| path.join(table.name.to_lowercase().replace(' ', "-") + ".csv");
            tables.iter().try_for_each(|table| fs::write(file(table), table.to_csv()))
        }),
        Some(ending) if ending.eq_ignore_ascii_case("xlsx") => {
            workbook(&tables).map_err(io::Error::other).and_then(|bytes| File::create_new(path)?.write_all(&bytes))
        }
        Some(_) => return Err(WriteError::UnknownFormat { path: path.into(), known: ".xlsx, or none for a folder" }),
    };
    written.map_err(|cause| WriteError::Io { path: path.into(), cause })
}

fn table(name: &str, rows: &str, monday: Date, zone: &str) -> Table {
    let date = |text: &str| {
        let (days, hour) = text.split_once(' ').unwrap_or((text, ""));
        let day = monday.saturating_add(days.parse::<i16>().ok()?.days());
        Some(hour.parse().map_or_else(|_| Entry::Text(day.to_string()), |hour| Entry::Date(day.at(hour, 0, 0, 0))))
    };
    let entry = |text: &str| match text.strip_prefix('@') {
        Some(placeholder) => date(placeholder).unwrap_or_else(|| Entry::Text(zone.to_owned())),
        None if text.is_empty() => Entry::Blank,
        None if scaled(text, 1).is_some() => Entry::Number(text.to_owned()),
        None => Entry::Text(text.to_owned()),
    };
    let mut rows = rows.lines().map(|row| row.trim().split(','));
    let headers = rows.next().into_iter().flatten().map(str::to_owned).collect();
    Table { name: name.to_owned(), headers, rows: rows.map(|row| row.map(entry).collect()).collect() }
}
