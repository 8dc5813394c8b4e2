//! A cell whose searches take as long as a story wants.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use cell::{Search, Searched};
use common::floor::FloorReport;
use common::protocol::{Call, ToCell, ToLeader};
use common::{Job, Length};

use crate::world::{MAIN, Message, World, minute};
use crate::{job, plant};

/// A cell that is driven by hand. Its searches wait until the story ends them, and the leader hears it at the end.
pub struct SlowCell {
    pub world: World,
    /// The message that began the first search.
    pub message: ToCell,
    pub searches: Vec<Search>,
    said: Vec<ToLeader>,
}

impl SlowCell {
    /// The mill has `old` from minute 10 to 70. The urgent `new` must go ahead of it, and takes 30 minutes.
    pub fn before(is_next: fn(&ToCell) -> bool) -> Self {
        let mut world = World::new(vec![plant("shop", 1, &["mill", "saw"])]);
        world.order(vec![Job { release: Some(minute(10)), ..job("old", 200, &[("mill", 60)]) }]);
        world.submit(vec![Job { urgent: true, ..job("new", 60, &[("mill", 30)]) }]);
        world.run_until(|message| matches!(message, Message::Down(message) if is_next(message)));
        let Message::Down(message) = world.post.pop_front().unwrap().message else { unreachable!() };
        Self { world, message, searches: Vec::new(), said: Vec::new() }
    }

    pub fn bidding() -> Self {
        Self::before(|message| matches!(message, ToCell::Call(_))).begun()
    }

    pub fn holding() -> Self {
        Self::before(|message| matches!(message, ToCell::Hold(_))).begun()
    }

    pub fn committing() -> Self {
        let mut slow = Self::before(|message| matches!(message, ToCell::Commit { .. }));
        slow.world.pass(1);
        slow.begun()
    }

    fn begun(mut self) -> Self {
        self.hear(self.message.clone());
        assert_eq!((self.searches.len(), self.said.len()), (1, 0));
        self
    }

    fn collect(&mut self) {
        let (searches, said) = self.world.take_effects(&"shop".into());
        self.searches.extend(searches);
        self.said.extend(said.into_iter().map(|(_, message)| message));
    }

    pub fn hear(&mut self, message: ToCell) {
        let now = self.world.now;
        self.world.cell("shop").handle(now, &MAIN.into(), message);
        self.collect();
    }

    pub fn floor(&mut self, report: FloorReport) {
        let now = self.world.now;
        self.world.cell("shop").hear_floor(now, report).unwrap();
        self.collect();
    }

    pub fn hand_in(&mut self, found: Searched) {
        let now = self.world.now;
        self.world.cell("shop").searched(now, found);
        self.collect();
    }

    pub fn end_search(&mut self) {
        let found = self.searches.remove(0).run(&AtomicBool::new(false));
        self.hand_in(found);
    }

    /// The answers about the award, without the reports.
    pub fn answers(&self) -> Vec<&str> {
        let answers = self.said.iter().filter_map(|message| match message {
            ToLeader::Survey(_) => Some("survey"),
            ToLeader::Bid(_) => Some("bid"),
            ToLeader::Held { .. } => Some("held"),
            ToLeader::Committed { .. } => Some("committed"),
            ToLeader::Refused { reason, .. } => Some(reason.as_str()),
            _ => None,
        });
        answers.collect()
    }

    pub fn release(&self) -> ToCell {
        let negotiation = match &self.message {
            ToCell::Call(call) => &call.negotiation,
            ToCell::Hold(hold) => &hold.negotiation,
            ToCell::Commit { negotiation, .. } => negotiation,
            _ => unreachable!(),
        };
        ToCell::Release { negotiation: negotiation.clone() }
    }

    pub fn call(&self, rounds_later: u32, within: Option<Duration>) -> ToCell {
        let ToCell::Call(call) = self.message.clone() else { unreachable!() };
        ToCell::Call(Call { round: call.round + rounds_later, within, ..call })
    }

    /// Has `change` overtake every search, until the cell answers.
    pub fn overtake_each_search(&mut self, change: impl Fn(&mut Self, i64)) {
        for number in 1..=3 {
            assert_eq!(self.answers(), [""; 0]);
            change(self, number);
            self.end_search();
        }
    }

    /// Lets the leader hear all, and returns the minutes at which `new` and `old` are delivered in the end.
    pub fn settle(mut self) -> [i64; 2] {
        while !self.searches.is_empty() {
            self.end_search();
        }
        let now = self.world.now;
        self.said.into_iter().for_each(|message| self.world.leader().handle(now, &"shop".into(), message));
        self.world.settle();
        ["new", "old"].map(|id| (self.world.award(id).delivery - minute(0)).micros() / Length::MINUTE.micros())
    }
}
