//! An object of the document that is put together from one row or from several.

use std::collections::HashMap;

use crate::document::{Node, Value};
use crate::error::{Findings, Place};

/// A record with more fields than this finds them by an index. Those are the processes of a machine.
const FEW: usize = 16;

pub(super) struct Record {
    pub place: Place,
    fields: Vec<(String, Node)>,
    /// The places of the fields after the first few.
    index: HashMap<String, usize>,
}

/// Records by their ids, in the order in which they first appear.
#[derive(Default)]
pub(super) struct Records {
    places: HashMap<String, usize>,
    all: Vec<(String, Record)>,
}

impl Record {
    pub fn new(place: Place) -> Self {
        Self { place, fields: Vec::new(), index: HashMap::new() }
    }

    pub fn with_id(id: &str, place: &Place) -> Self {
        let id = Node { place: place.clone(), value: Value::Text(id.to_owned()) };
        Self { fields: vec![("id".into(), id)], ..Self::new(place.clone()) }
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        self.place_of(key).map(|place| &self.fields[place].1)
    }

    fn place_of(&self, key: &str) -> Option<usize> {
        self.fields.iter().take(FEW).position(|(name, _)| name == key).or_else(|| self.index.get(key).copied())
    }

    fn add(&mut self, key: &str, node: Node) {
        if self.fields.len() >= FEW {
            self.index.insert(key.to_owned(), self.fields.len());
        }
        self.fields.push((key.to_owned(), node));
    }

    /// Sets a field. Rows may repeat a value, but not contradict each other.
    pub fn set(&mut self, key: &str, node: Node, findings: &mut Findings) {
        let faulty = |node: &Node| matches!(node.value, Value::Faulty);
        match self.get(key) {
            None => self.add(key, node),
            Some(first) if *first == node || faulty(first) || faulty(&node) => {}
            Some(first) => {
                let fault = format!("{key} {} differs from {} in {}", node.shown(), first.shown(), first.place.spot);
                findings.error(&node.place, fault, "make them agree, or leave one blank");
            }
        }
    }

    /// Adds to the list under `key`.
    pub fn push(&mut self, key: &str, item: Node) {
        match self.place_of(key).map(|place| &mut self.fields[place].1.value) {
            Some(Value::List(items)) => items.push(item),
            _ => self.add(key, Node { place: item.place.clone(), value: Value::List(vec![item]) }),
        }
    }

    pub fn into_node(self) -> Node {
        Node { place: self.place, value: Value::Object(self.fields) }
    }
}

impl Records {
    pub fn get_mut(&mut self, id: &str) -> Option<&mut Record> {
        self.places.get(id).map(|&place| &mut self.all[place].1)
    }

    /// The record with this id, begun at `place` if it is new.
    pub fn entry(&mut self, id: &str, place: &Place) -> &mut Record {
        let at = *self.places.entry(id.to_owned()).or_insert(self.all.len());
        if at == self.all.len() {
            self.all.push((id.to_owned(), Record::with_id(id, place)));
        }
        &mut self.all[at].1
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&str, &mut Record)> {
        self.all.iter_mut().map(|(id, record)| (id.as_str(), record))
    }

    /// Makes them the list under `key` of their owner.
    pub fn hand_to(self, owner: &mut Record, key: &str) {
        self.all.into_iter().for_each(|(_, record)| owner.push(key, record.into_node()));
    }
}
