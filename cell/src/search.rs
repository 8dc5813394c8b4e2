//! The work that a cell hands to a worker thread, and the flag by which it cancels each piece.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use common::protocol::{Call, ToLeader};

use crate::desk::{Brief, Desk, Fitted};
use crate::fitting::Fit;
use crate::replan::{Replan, Replanned};

/// A search to run off the driver's thread. Its result goes to [`crate::Cell::searched`].
///
/// The cell cancels it when it wants the result at once or no longer wants it, and when the cell is dropped.
#[derive(Debug)]
pub struct Search {
    task: Task,
    cancel: Arc<AtomicBool>,
}

#[derive(Debug)]
pub(crate) enum Task {
    Survey(Box<Brief>),
    Bid { desk: Box<Desk>, calls: Vec<Call> },
    Fit(Fit),
    Replan(Box<Replan>),
}

/// The result of a [`Search`].
#[derive(Debug)]
pub struct Searched {
    pub(crate) id: SearchId,
    pub(crate) found: Found,
}

/// Tells one search from all others, also from those of a cell that has since restarted.
#[derive(Debug)]
pub(crate) struct SearchId(Arc<AtomicBool>);

#[derive(Debug)]
pub(crate) enum Found {
    Answer { desk: Box<Desk>, answer: Option<ToLeader> },
    Fit(Option<Fitted>),
    Schedule(Box<Replan>, Replanned),
}

/// The cell's end of a search. Dropping it cancels the search, and the result is then ignored.
#[derive(Debug)]
pub(crate) struct SearchHandle(Arc<AtomicBool>);

impl SearchHandle {
    /// Adds a search to those that the driver is to run.
    pub fn start(task: Task, searches: &mut Vec<Search>) -> Self {
        let cancel = Arc::default();
        searches.push(Search { task, cancel: Arc::clone(&cancel) });
        Self(cancel)
    }

    /// Makes the search answer with what it has.
    pub fn hurry(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is(&self, id: &SearchId) -> bool {
        Arc::ptr_eq(&self.0, &id.0)
    }
}

impl Drop for SearchHandle {
    fn drop(&mut self) {
        self.hurry();
    }
}

impl Search {
    /// Whether it will end as soon as it can.
    pub fn is_cancelled(&self) -> bool {
        self.cancel.load(Ordering::Relaxed)
    }

    /// If `hurried` is set when it begins, that acts as [`crate::Cell::hurry`] does on a search that is under way.
    pub fn run(self, hurried: &AtomicBool) -> Searched {
        let Self { task, cancel } = self;
        if hurried.load(Ordering::Relaxed) && !matches!(task, Task::Fit(_)) {
            cancel.store(true, Ordering::Relaxed);
        }
        let found = match task {
            Task::Survey(brief) => {
                let desk = Box::new(Desk::open(*brief));
                Found::Answer { answer: Some(ToLeader::Survey(desk.survey())), desk }
            }
            Task::Bid { mut desk, calls } => {
                Found::Answer { answer: desk.bid(&calls, &cancel).map(ToLeader::Bid), desk }
            }
            Task::Fit(fit) => Found::Fit(fit.search(&cancel)),
            Task::Replan(replan) => {
                let found = replan.search(&cancel);
                Found::Schedule(replan, found)
            }
        };
        Searched { id: SearchId(cancel), found }
    }
}
