//! Makes cells from the tables of machines, cells, shifts, closed days and set-ups.

use std::collections::{HashMap, HashSet};

use super::cells::Cells;
use super::columns::*;
use super::record::{Record, Records};
use super::table::{Row, Table, rows_of};
use crate::document::{Node, Value};
use crate::error::{Place, quote};

const DEFAULT_CELL: &str = "shop";
/// A row may speak of every machine, so rows times machines need a bound.
const MOST_RULES: usize = 1_000_000;
/// The same for the machines and cells that are looked through to find those that the rows mean.
const MOST_LOOKS: usize = 200_000_000;

struct Plants {
    cells: Records,
    machines: Vec<Machine>,
    rules: usize,
    looks: usize,
}

struct Machine {
    cell: String,
    id: String,
    record: Record,
    speeds: Record,
    /// The speed for the process that is named as the machine itself.
    own_speed: Node,
    has_processes: bool,
}

/// Adds the cells to `root`. `needed` are the processes that operations name.
pub(super) fn add_to(root: &mut Record, tables: &[Table], needed: Vec<(String, Place)>, cells: &mut Cells) {
    let mut plants = Plants { cells: Records::default(), machines: Vec::new(), rules: 0, looks: 0 };
    for row in rows_of(tables, &CELLS) {
        let id = cells.needed(row, &CELL);
        let cell = plants.cells.entry(id.text().unwrap_or("?"), &id.place);
        cells.copy(row, &[&TIME_ZONE, &DELIVERY_TIME, &DELIVERY_COST, &MARGIN], cell);
    }
    let offered = plants.read_machines(tables, cells);
    plants.provide_for(needed, offered, cells);
    for row in rows_of(tables, &SHIFTS) {
        let mut shift = filled(row, &[&DAYS, &OPENS, &CLOSES], cells);
        cells.copy(row, &[&OVERTIME], &mut shift);
        plants.apply(row, "shifts", &shift.into_node(), cells);
    }
    for row in rows_of(tables, &CLOSED) {
        let (key, span) = closure(row, cells);
        plants.apply(row, key, &span, cells);
    }
    for row in rows_of(tables, &SETUPS) {
        let setup = filled(row, &[&FROM_FAMILY, &TO_FAMILY, &CHANGE_TIME], cells);
        if !matches!(cells.needed(row, &MACHINES_MEANT).value, Value::Faulty) {
            plants.apply(row, "setups", &setup.into_node(), cells);
        }
    }
    for mut machine in plants.machines {
        machine.record.set("processes", machine.speeds.into_node(), cells.findings);
        plants.cells.entry(&machine.cell, &machine.record.place).push("machines", machine.record.into_node());
    }
    plants.cells.hand_to(root, "cells");
}

fn filled(row: Row, columns: &[&Column], cells: &mut Cells) -> Record {
    let mut record = Record::new(row.place());
    columns.iter().for_each(|column| record.set(column.key, cells.needed(row, column), cells.findings));
    record
}

/// Whole days, the last one too, or a span if either end has a time of day.
fn closure(row: Row, cells: &mut Cells) -> (&'static str, Node) {
    let is_day = |node: &Node| matches!(&node.value, Value::Text(iso) if !iso.contains('T'));
    let mut from = cells.needed(row, &FIRST_DAY);
    let mut to = cells.get(row, &LAST_DAY).unwrap_or_else(|| {
        // Databases export a day as its midnight.
        if let Value::Text(iso) = &mut from.value {
            *iso = iso.trim_end_matches("T00:00:00").to_owned();
        }
        if is_day(&from) || from.value == Value::Faulty { from.clone() } else { cells.needed(row, &LAST_DAY) }
    });
    let whole_days = is_day(&from) && is_day(&to);
    if let (false, true, Value::Text(day)) = (whole_days, is_day(&to), &mut to.value) {
        day.push_str("T24:00");
    }
    (if whole_days { "holidays" } else { "closed" }, Node { place: row.place(), value: Value::List(vec![from, to]) })
}

impl Machine {
    fn new(cell: &str, id: &str, place: &Place) -> Self {
        let (record, speeds) = (Record::with_id(id, place), Record::new(place.clone()));
        let own_speed = Node { place: place.clone(), value: Value::Number("1".into()) };
        Self { cell: cell.into(), id: id.into(), record, speeds, own_speed, has_processes: false }
    }
}

impl Plants {
    /// The one cell that there is, or the default if there is none.
    fn only_cell(&mut self) -> Option<String> {
        let mut ids = self.cells.iter_mut().map(|(id, _)| id.to_owned());
        Some(ids.next().unwrap_or(DEFAULT_CELL.into())).filter(|_| ids.next().is_none())
    }

    /// Reads a row for each machine, or for each of its processes, and returns the processes that are listed.
    fn read_machines(&mut self, tables: &[Table], cells: &mut Cells) -> HashSet<String> {
        let (mut cell, mut id, mut offered) = (None, None, HashSet::new());
        let mut places = HashMap::new();
        for row in rows_of(tables, &MACHINES) {
            cells.findings.subject = None;
            cell = cells.name(row, &CELL).or(cell).or_else(|| self.only_cell());
            id = cells.name(row, &MACHINE).or(id);
            let (Some(cell), Some(id)) = (&cell, &id) else {
                cells.needed(row, if id.is_none() { &MACHINE } else { &CELL });
                continue;
            };
            cells.findings.about("machine", id);
            self.cells.entry(cell, &row.place_of(&CELL));
            let at = *places.entry((cell.clone(), id.clone())).or_insert(self.machines.len());
            if at == self.machines.len() {
                self.machines.push(Machine::new(cell, id, &row.place_of(&MACHINE)));
            }
            let machine = &mut self.machines[at];
            cells.copy(row, &[&RATE, &OVERTIME_RATE], &mut machine.record);
            let speed = cells.get(row, &SPEED).unwrap_or(Node { place: row.place(), value: Value::Number("1".into()) });
            let processes = cells.get(row, &PROCESSES);
            for process in processes.iter().flat_map(Node::items).filter_map(Node::text) {
                machine.speeds.set(process, speed.clone(), cells.findings);
                offered.insert(process.to_owned());
            }
            if !machine.has_processes {
                machine.own_speed = speed;
            }
            machine.has_processes |= processes.is_some();
        }
        cells.findings.subject = None;
        offered
    }

    /// Lets operations name a machine in place of a process, and adds the machines that no table describes.
    fn provide_for(&mut self, needed: Vec<(String, Place)>, mut offered: HashSet<String>, cells: &mut Cells) {
        let by_process = !offered.is_empty();
        let named: HashSet<&String> =
            needed.iter().map(|(process, _)| process).filter(|&p| !offered.contains(p)).collect();
        for machine in &mut self.machines {
            let own = cells.spellings.of(Named::Process, &machine.id);
            if !machine.has_processes || named.contains(&own) {
                machine.speeds.set(&own, machine.own_speed.clone(), cells.findings);
                offered.insert(own);
            }
        }
        // Where processes or cells are spelt out, what none offers is missing, and its job is rejected for that.
        let Some(cell) = self.only_cell().filter(|_| !by_process) else { return };
        let described = self.machines.len();
        for (process, place) in needed.into_iter().filter(|(process, _)| offered.insert(process.clone())) {
            if described > 0 && self.machines.len() < described + 100 {
                let close = cells
                    .findings
                    .guess(&process, self.machines[..described].iter().map(|machine| machine.id.as_str()));
                let close = close.map(|question| format!("; {question}")).unwrap_or_default();
                cells
                    .findings
                    .note(&place, format!("{} is not in the table of machines, and is added{close}", quote(&process)));
            }
            let mut machine = Machine::new(&cell, &process, &place);
            machine.speeds.set(&process, machine.own_speed.clone(), cells.findings);
            self.cells.entry(&cell, &place);
            self.machines.push(machine);
        }
    }

    /// Whether to go through the machines once more.
    fn has_room(&mut self, row: Row, cells: &mut Cells) -> bool {
        self.looks += self.machines.len();
        let has_room = self.rules <= MOST_RULES && self.looks <= MOST_LOOKS;
        if !has_room {
            cells.findings.error(&row.table.grid.place, "it applies too many rows to too many machines", "shorten it");
        }
        has_room
    }

    /// Adds `item` to a list of the machines that a row names, or with none of its cell, or with none of every cell.
    fn apply(&mut self, row: Row, key: &str, item: &Node, cells: &mut Cells) {
        let cell = cells.name(row, &CELL).filter(|cell| cell != "*");
        let in_cell = |id: &str| cell.as_deref().is_none_or(|cell| cell == id);
        if !self.has_room(row, cells) {
            return;
        }
        if !self.cells.iter_mut().any(|(id, _)| in_cell(id)) {
            let fault =
                cell.map_or("there are no machines".into(), |cell| format!("there is no cell {}", quote(&cell)));
            return cells.findings.error(&row.place_of(&CELL), fault, "check it against the table of machines");
        }
        let named = cells
            .get(row, &MACHINES_MEANT)
            .filter(|names| key == "setups" || names.items().iter().all(|name| name.text() != Some("*")));
        let Some(named) = named else {
            for (_, record) in self.cells.iter_mut().filter(|(id, _)| in_cell(id)) {
                record.push(key, item.clone());
                self.rules += 1;
            }
            return;
        };
        for name in named.items().iter().filter_map(Node::text) {
            if !self.has_room(row, cells) {
                return;
            }
            let (before, process) = (self.rules, cells.spellings.of(Named::Process, name));
            let is_meant =
                |m: &Machine| name == "*" || m.id == name || (!m.has_processes && m.speeds.get(&process).is_some());
            for machine in self.machines.iter_mut().filter(|machine| in_cell(&machine.cell) && is_meant(machine)) {
                machine.record.push(key, item.clone());
                self.rules += 1;
            }
            if self.rules == before && !cells.findings.is_full() {
                let close = cells
                    .findings
                    .guess(name, self.machines.iter().filter(|m| in_cell(&m.cell)).map(|m| m.id.as_str()));
                let remedy = close.unwrap_or("add it to the table of machines, or remove the row".into());
                cells.findings.error(&named.place, format!("there is no machine {}", quote(name)), remedy);
            }
        }
    }
}
