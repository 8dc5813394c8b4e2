//! Turns single cells into a document's values, by what their column holds and by the habits of the whole file.

use common::{Decimal, Length, Rate, TimeUnit};
use jiff::SignedDuration;
use jiff::civil;

use super::columns::{Column, DUE, Holds, SETTINGS};
use super::dates::{self, Orders, SERIALS, serial_to_iso};
use super::grid::Cell;
use super::numbers::{self, Marks};
use super::record::Record;
use super::spellings::{Spellings, split};
use super::table::{Entry, Row, Table};
use super::weekdays;
use crate::document::{DAYS, Node, Value, time_of_day};
use crate::error::{Findings, quote};
use crate::name::{fold, plain};
use crate::number::{length_of, rounded, scaled};
use crate::{ReadOptions, duration};

const YES: [&str; 9] = ["yes", "y", "true", "1", "x", "✓", "是", "ja", "wahr"];
const NO: [&str; 7] = ["no", "n", "false", "0", "否", "nein", "falsch"];

/// What is wrong with a cell, and the remedy.
type Fault = (&'static str, &'static str);

const NO_NUMBER: Fault = ("is not a number", "write one such as 12 or 1.5");
const NO_LENGTH: Fault = ("is not a length of time", duration::REMEDY);
const NO_DATE: Fault = ("is not a date", "write one such as 2027-03-24 or 2027-03-24 12:00, or check --date-order");
const MADE_A_DATE: Fault =
    ("was turned into a date by the spreadsheet", "format the column as text or as numbers, and type it again");

pub(super) struct Cells<'a> {
    pub findings: &'a mut Findings,
    /// What a number counts if neither it nor its header names a unit.
    pub unit: TimeUnit,
    pub spellings: Spellings,
    marks: Marks,
    orders: Orders,
    /// Whether some number in a column of dates is no serial, and so counts from the start.
    has_offsets: bool,
    /// The columns in which some serial has a time of day, by their table and place.
    timed_serials: Vec<(&'static str, usize)>,
}

impl<'a> Cells<'a> {
    pub fn new(tables: &[Table], options: &ReadOptions, findings: &'a mut Findings) -> Self {
        let (mut marks, mut orders) = (Marks::new(options.decimal_mark), Orders::new(options.date_order));
        let (mut has_offsets, mut timed_serials) = (false, Vec::new());
        for entry in tables.iter().flat_map(Table::entries) {
            let (holds, text) = (entry.heading.column.holds, entry.cell.text());
            match (holds, entry.cell) {
                (Holds::Number | Holds::Money | Holds::Rate | Holds::Duration, Cell::Text(_)) => marks.observe(text),
                (Holds::Date, Cell::Text(_) | Cell::Number(_)) => {
                    orders.observe(text);
                    let Some(seconds) = scaled(&text.replace(',', "."), 86_400) else { continue };
                    has_offsets |= seconds / 86_400 < SERIALS.start;
                    let column = (entry.table.kind.name, entry.heading.at);
                    if seconds % 86_400 != 0 && !timed_serials.contains(&column) {
                        timed_serials.push(column);
                    }
                }
                _ if entry.table.kind.is(&SETTINGS) => orders.observe(text),
                _ => {}
            }
        }
        tables.iter().for_each(|table| note_midnights(table, findings));
        let spellings = Spellings::new(tables, options.similar_names, findings);
        Self { findings, unit: TimeUnit::Minute, spellings, marks, orders, has_offsets, timed_serials }
    }

    /// The value in a row's column, unless that is blank.
    pub fn get(&mut self, row: Row, column: &Column) -> Option<Node> {
        let entry = row.entry(column)?;
        Some(Node { value: self.value(&entry, column.holds), place: entry.place })
    }

    /// The value in a column that may not be blank.
    pub fn needed(&mut self, row: Row, column: &Column) -> Node {
        self.get(row, column).unwrap_or_else(|| {
            let (key, place) = (column.key, row.place_of(column));
            match row.table.heading(column) {
                Some(heading) => {
                    self.findings.error(&place, format!("{} is blank", quote(&heading.text)), "fill it in")
                }
                None => self.findings.error(
                    &place,
                    format!("it has no {key}"),
                    format!("add that column, or name yours with --column {key}=HEADER"),
                ),
            }
            Node { place: row.place_of(column), value: Value::Faulty }
        })
    }

    pub fn name(&mut self, row: Row, column: &Column) -> Option<String> {
        self.get(row, column).map(|node| node.text().unwrap_or("?").to_owned())
    }

    /// Copies a row's values to the fields that are named as their columns.
    pub fn copy(&mut self, row: Row, columns: &[&Column], record: &mut Record) {
        for column in columns {
            if let Some(node) = self.get(row, column) {
                record.set(column.key, node, self.findings);
            }
        }
    }

    pub fn value(&mut self, entry: &Entry, holds: Holds) -> Value {
        self.read(entry, holds).unwrap_or_else(|(fault, remedy)| {
            let name = quote(&entry.heading.text);
            let text = if let Cell::Broken(what) = entry.cell { what.clone() } else { quote(entry.cell.text()) };
            self.findings.error(&entry.place, format!("{text} under {name} {fault}"), remedy);
            Value::Faulty
        })
    }

    fn read(&self, entry: &Entry, holds: Holds) -> Result<Value, Fault> {
        let text = entry.cell.text();
        let list = |values: Vec<Value>| {
            Value::List(values.into_iter().map(|value| Node { place: entry.place.clone(), value }).collect())
        };
        Ok(match (holds, entry.cell) {
            (_, Cell::Broken(_)) => {
                return Err(("is no value", "mend the formula and save the file, or type the value"));
            }
            (Holds::Date, _) => self.date(entry)?,
            (Holds::TimeOfDay, _) => Value::Text(clock_time(entry.cell)?.to_string()),
            (Holds::Duration, _) => Value::Length(self.length(entry)?),
            (_, Cell::Days { .. }) => return Err(MADE_A_DATE),
            (Holds::Text, _) => Value::Text(text.into()),
            (Holds::Name(named), _) => Value::Text(self.spellings.of(named, text)),
            (Holds::Names(named), _) => {
                list(split(text).map(|name| Value::Text(self.spellings.of(named, name))).collect())
            }
            (Holds::Number | Holds::Money, _) => Value::Number(self.number(entry, text, holds)?.to_string()),
            (Holds::Rate, _) => Value::Rate(self.rate(entry)?),
            (Holds::Flag, _) => match fold(text).as_str() {
                word if YES.contains(&word) || NO.contains(&word) => Value::Flag(YES.contains(&word)),
                _ => return Err(("is neither yes nor no", "write one of them")),
            },
            (Holds::Weekdays, _) => {
                let days = weekdays::parse(text).ok_or(("names no days of the week", "write Mon-Fri or Sat, Sun"))?;
                list(days.iter().map(|day| Value::Text(DAYS[day.to_monday_zero_offset() as usize].into())).collect())
            }
        })
    }

    /// `text`, from this entry, with its numbers in plain digits and a point.
    fn pointed(&self, entry: &Entry, text: &str, otherwise: Fault) -> Result<String, Fault> {
        if !matches!(entry.cell, Cell::Text(_)) {
            return Ok(text.to_owned());
        }
        self.marks.normalise(text, entry.table.grid.separator == Some(',')).map_err(|unclear| match unclear {
            numbers::Unclear::EitherMark => {
                ("may have a decimal mark or a thousands mark", "pass --decimal-mark point or --decimal-mark comma")
            }
            numbers::Unclear::NotANumber if self.marks.asked.is_some() => {
                (otherwise.0, "check it against --decimal-mark")
            }
            numbers::Unclear::NotANumber => otherwise,
        })
    }

    fn number(&self, entry: &Entry, text: &str, holds: Holds) -> Result<Decimal, Fault> {
        let text = self.pointed(entry, text, NO_NUMBER)?;
        let units: &[&str] = match holds {
            Holds::Number => &["pieces", "pcs", "pc", "ea", "stk", "stück", "件", "个"],
            _ => &["€", "$", "£", "¥", "元", "eur", "usd", "gbp", "cny", "rmb"],
        };
        let bare = units.iter().find_map(|unit| text.strip_suffix(unit).or(text.strip_prefix(unit))).unwrap_or(&text);
        let share = bare.strip_suffix('%').filter(|_| ["margin", "speed"].contains(&entry.heading.column.key));
        let number = share.map_or_else(|| rounded(bare.trim()), |share| rounded(&format!("{}e-2", share.trim())));
        number.ok_or(NO_NUMBER)
    }

    fn rate(&self, entry: &Entry) -> Result<Rate, Fault> {
        let text = plain(entry.cell.text());
        let (amount, unit) = match text.split_once('/').or_else(|| text.split_once(" per ")) {
            Some((amount, unit)) => {
                (amount, duration::unit_named(unit.trim()).ok_or(("has no unit of time", "write 60/h"))?)
            }
            None => (text.as_str(), entry.heading.unit.unwrap_or(self.unit)),
        };
        match self.number(entry, amount, Holds::Money)? {
            amount if amount < Decimal::ZERO => Err(("is negative", "give 0 or more")),
            amount => Rate::per(unit, amount).ok_or(("is too large", "check its unit")),
        }
    }

    fn length(&self, entry: &Entry) -> Result<Length, Fault> {
        let unit = entry.heading.unit.unwrap_or(self.unit);
        let length = match entry.cell {
            Cell::Days { shows_time: false, .. } => return Err(MADE_A_DATE),
            Cell::Days { days, .. } => scaled(days, 86_400_000)
                .and_then(|millis| i64::try_from(millis).ok())
                .map(|millis| Length::from_micros(1000).times(millis)),
            Cell::Text(text) if unit == TimeUnit::Second && text.matches(':').count() == 1 => {
                return Err(("may be hours and minutes or minutes and seconds", "write it as 0:01:30"));
            }
            cell => duration::parse(&self.pointed(entry, cell.text(), NO_LENGTH)?, unit),
        };
        match length.ok_or(NO_LENGTH)? {
            length if length < Length::ZERO => Err(("is negative", "give 0 or more")),
            length => Ok(length),
        }
    }

    fn date(&self, entry: &Entry) -> Result<Value, Fault> {
        let (text, shift) = (entry.cell.text(), entry.table.grid.serial_shift);
        if let Cell::Days { days, shows_time } = entry.cell {
            return serial_to_iso(days, shift, *shows_time).map(Value::Text).ok_or(NO_DATE);
        }
        match self.orders.to_iso(text) {
            Ok(iso) => return Ok(Value::Text(iso)),
            Err(dates::Unclear::EitherOrder) => {
                return Err(("may have its day or its month first", "pass --date-order dmy or --date-order mdy"));
            }
            Err(dates::Unclear::NotADate) if text.eq_ignore_ascii_case("now") => return Ok(Value::Text("now".into())),
            // 13:30 is a time without its day, and 14.01 may be a day without its year.
            Err(dates::Unclear::NotADate) if text.contains(':') || is_day_and_month(entry.cell) => return Err(NO_DATE),
            Err(dates::Unclear::NotADate) => {}
        }
        let number = self.pointed(entry, text, NO_DATE)?;
        let days = scaled(&number, 1).filter(|_| entry.heading.unit.is_none());
        if days.is_some_and(|days| SERIALS.contains(&days)) {
            if self.has_offsets {
                let remedy = "write dates as dates, or name the unit in the header, as in \"Due (minutes)\"";
                return Err(("may be a spreadsheet's date or count from the start, as other numbers here do", remedy));
            }
            let timed = self.timed_serials.contains(&(entry.table.kind.name, entry.heading.at));
            return serial_to_iso(&number, shift, timed).map(Value::Text).ok_or(NO_DATE);
        }
        if days.is_some_and(|days| days >= 10_000_000) {
            return Err(NO_DATE);
        }
        self.length(entry).map(Value::Length).map_err(|fault| if fault == NO_LENGTH { NO_DATE } else { fault })
    }
}

fn is_day_and_month(cell: &Cell) -> bool {
    let Cell::Text(text) = cell else { return false };
    let in_range =
        |digits: &str, last: u8| digits.len() == 2 && digits.parse().is_ok_and(|n: u8| (1..=last).contains(&n));
    text.split_once('.').is_some_and(|(day, month)| {
        in_range(day, 31) && in_range(month, 12) && (day.starts_with('0') || month.starts_with('0'))
    })
}

/// A time of day: as text, as a whole hour, or as the fraction of a day that a spreadsheet stores.
fn clock_time(cell: &Cell) -> Result<civil::Time, Fault> {
    let text = cell.text();
    let unit = match (cell, text.parse::<u8>()) {
        (Cell::Days { .. }, _) => Some(Length::DAY),
        (_, Ok(0..=24)) => Some(Length::HOUR),
        _ => (text.starts_with("0.") || text.starts_with("0,")).then_some(Length::DAY),
    };
    let since_midnight = unit.and_then(|unit| length_of(&text.replace(',', "."), unit));
    let seconds = since_midnight
        .filter(|length| (Length::ZERO..=Length::DAY).contains(length))
        .map(|length| (length.micros() + 500_000) / 1_000_000);
    let time = seconds.map(|seconds| civil::Time::midnight() + SignedDuration::from_secs(seconds));
    time.or_else(|| time_of_day(text)).ok_or(("is not a time of day", "write one such as 06:00"))
}

/// Programs often write whole days as dates with a time of 00:00, which makes each due a day sooner than was meant.
fn note_midnights(table: &Table, findings: &mut Findings) {
    let is_midnight = |entry: &Entry| matches!(entry.cell, Cell::Days { days, shows_time: true } if scaled(days, 86_400).is_some_and(|s| s % 86_400 == 0));
    let dues = || table.rows().filter_map(|row| row.entry(&DUE));
    if let Some(first) = dues().next().filter(|_| dues().all(|entry| is_midnight(&entry))) {
        let note = "every due date shows 00:00, the start of its day; for the end, format them as dates with no time";
        findings.note(&first.place, note);
    }
}
