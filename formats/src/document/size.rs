//! Counts what a document holds before any of it is read, and stops at the first thing that is past a limit.

use common::limits::{
    CELLS, EVENTS, JOBS, Limit, MACHINES, MACHINES_OF_A_CELL, OPERATIONS, OPERATIONS_OF_A_JOB, PROCESSES, PRODUCTS,
};

use super::{Node, Value};
use crate::error::InputErrors;

pub(super) fn check(root: &Node) -> Result<(), InputErrors> {
    let in_events = |key| list(root, "events").filter_map(move |event| event.get(key));
    let cells = || list(root, "cells").chain(in_events("join"));
    let jobs = || list(root, "jobs").chain(in_events("job"));
    let routings = || jobs().chain(list(root, "catalogue"));
    let operations = || routings().flat_map(|routing| list(routing, "operations"));

    at_most(EVENTS, list(root, "events"))?;
    at_most(CELLS, cells())?;
    cells().try_for_each(|cell| at_most(MACHINES_OF_A_CELL, list(cell, "machines")))?;
    at_most(MACHINES, cells().flat_map(|cell| list(cell, "machines")))?;
    at_most(JOBS, jobs().chain(list(root, "lines")))?;
    at_most(PRODUCTS, list(root, "catalogue"))?;
    routings().try_for_each(|routing| at_most(OPERATIONS_OF_A_JOB, list(routing, "operations")))?;
    at_most(OPERATIONS, operations())?;
    at_most(PROCESSES, operations().filter_map(|operation| operation.get("work")).flat_map(values))
}

fn list<'a>(owner: &'a Node, key: &str) -> std::slice::Iter<'a, Node> {
    owner.get(key).map_or(&[][..], Node::items).iter()
}

fn values(object: &Node) -> impl Iterator<Item = &Node> {
    let entries = if let Value::Object(entries) = &object.value { &entries[..] } else { &[] };
    entries.iter().map(|(_, node)| node)
}

fn at_most<'a>(limit: Limit, mut nodes: impl Iterator<Item = &'a Node>) -> Result<(), InputErrors> {
    nodes.nth(limit.most).map_or(Ok(()), |one_more| one_more.place.within(limit, limit.most + 1))
}
