//! A shop cut down to what sequencing needs, in the tightest arrays that hold it.
//!
//! Everything is a *node*. A job's operations are neighbours, so that its previous operation is `node - 1` and its
//! next one `node + 1`. A *gap* node stands before and after each job, and one *anchor* node for each machine comes
//! last. Gaps and anchors take no time. They carry releases and delivery times, so the inner loops have no edge cases.
//! The gap before an assembly also carries the delivery of its parts, and the gap after a part its assemblies' tails.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::open_time::OpenTime;
use crate::penalty::Window;

/// Time on the shop's grid. Half the width of the shop's own times keeps a large graph in the first-level cache.
pub(crate) type Ticks = i32;

/// A machine that can do an operation, and its time there, which is never zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mode {
    pub machine: u32,
    pub time: Ticks,
}

#[derive(Clone, Debug)]
pub(crate) struct Job {
    /// Never empty.
    pub nodes: Range<usize>,
    /// For the end of its last operation.
    pub window: Window,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Node {
    /// Its stretch of `Model::modes`, empty for a gap or an anchor.
    pub modes: Range<u32>,
    pub job: u32,
    /// For a gap or an anchor: nothing that follows it starts before this.
    pub ready: Ticks,
    /// For a gap or an anchor: the time from the end of what precedes it to the last delivery.
    pub rest: Ticks,
}

/// What only shops with waits, set-ups or calendars need to know of a node.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traits {
    /// Until the job's next operation. The last one's wait is in the gap's `rest`.
    pub wait: Ticks,
    /// The family that it needs the machine set up for, and the one that it leaves. Only an anchor's may differ.
    pub needs: u32,
    pub leaves: u32,
    pub pausable: bool,
}

/// The precedence of a part's last operation and an assembly's first, as seen from one of them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub node: usize,
    pub lag: Ticks,
}

#[derive(Clone, Debug, Default)]
struct Links {
    parts: Vec<Link>,
    assemblies: Vec<Link>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Machine {
    /// A square table by family, or empty.
    pub setups: Vec<Ticks>,
    pub open_time: Option<Arc<OpenTime>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Model {
    pub nodes: Vec<Node>,
    pub traits: Vec<Traits>,
    pub modes: Vec<Mode>,
    pub jobs: Vec<Job>,
    pub machines: Arc<[Machine]>,
    pub families: usize,
    /// For each node, its place in `links` counted from 1, or 0. Empty if the shop has no assemblies.
    linked: Vec<u32>,
    links: Vec<Links>,
}

impl Model {
    /// A model with no jobs. Add them with `add_job`, then call `add_anchor` once for each machine.
    pub fn new(machines: Arc<[Machine]>, families: usize) -> Self {
        Self { nodes: vec![Node::default()], traits: vec![Traits::default()], machines, families, ..Self::default() }
    }

    pub fn add_job<W: IntoIterator<Item = Mode>>(
        &mut self,
        operations: impl IntoIterator<Item = (W, Traits)>,
        (ready, rest): (Ticks, Ticks),
        window: Window,
    ) {
        let first = self.nodes.len();
        self.nodes[first - 1].ready = ready;
        for (modes, traits) in operations {
            let from = self.modes.len() as u32;
            self.modes.extend(modes);
            self.nodes.push(Node {
                modes: from..self.modes.len() as u32,
                job: self.jobs.len() as u32,
                ready: 0,
                rest: 0,
            });
            self.traits.push(traits);
        }
        self.traits[self.nodes.len() - 1].wait = 0;
        self.jobs.push(Job { nodes: first..self.nodes.len(), window });
        self.nodes.push(Node { rest, ..Node::default() });
        self.traits.push(Traits::default());
    }

    pub fn add_anchor(&mut self, (ready, rest): (Ticks, Ticks), traits: Traits) {
        self.nodes.push(Node { ready, rest, ..Node::default() });
        self.traits.push(traits);
    }

    /// Makes the node `first` wait for the node `last`, which must be of an earlier job. All nodes must have been added.
    pub fn link(&mut self, last: usize, first: usize, lag: Ticks) {
        self.linked.resize(self.nodes.len(), 0);
        self.links_of(first).parts.push(Link { node: last, lag });
        self.links_of(last).assemblies.push(Link { node: first, lag });
    }

    fn links_of(&mut self, node: usize) -> &mut Links {
        if self.linked[node] == 0 {
            self.links.push(Links::default());
            self.linked[node] = self.links.len() as u32;
        }
        &mut self.links[self.linked[node] as usize - 1]
    }

    #[inline]
    fn links(&self, node: usize) -> Option<&Links> {
        self.links.get((*self.linked.get(node)? as usize).wrapping_sub(1))
    }

    #[inline]
    pub fn parts(&self, node: usize) -> &[Link] {
        self.links(node).map_or(&[], |links| &links.parts)
    }

    #[inline]
    pub fn assemblies(&self, node: usize) -> &[Link] {
        self.links(node).map_or(&[], |links| &links.assemblies)
    }

    pub fn job_of(&self, node: usize) -> &Job {
        &self.jobs[self.nodes[node].job as usize]
    }

    /// The nodes of a job, of its parts and of theirs.
    pub fn with_parts(&self, job: &Job) -> Vec<usize> {
        let (mut lasts, mut nodes) = (BTreeSet::from([job.last()]), Vec::new());
        while let Some(job) = lasts.pop_last().map(|last| self.job_of(last)) {
            lasts.extend(self.parts(job.nodes.start).iter().map(|part| part.node));
            nodes.extend(job.nodes.clone());
        }
        nodes
    }

    pub fn has_assemblies(&self) -> bool {
        !self.links.is_empty()
    }

    pub fn anchor(&self, machine: usize) -> usize {
        self.nodes.len() - self.machines.len() + machine
    }

    pub fn operations(&self) -> impl Iterator<Item = usize> + '_ {
        self.jobs.iter().flat_map(|job| job.nodes.clone())
    }

    pub fn operation_count(&self) -> usize {
        self.nodes.len() - self.machines.len() - self.jobs.len() - 1
    }

    #[inline]
    pub fn modes(&self, node: usize) -> &[Mode] {
        let modes = &self.nodes[node].modes;
        &self.modes[modes.start as usize..modes.end as usize]
    }

    pub fn time_on(&self, node: usize, machine: u32) -> Ticks {
        self.modes(node).iter().find(|mode| mode.machine == machine).map_or(0, |mode| mode.time)
    }

    pub fn least_time(&self, node: usize) -> Ticks {
        self.modes(node).iter().map(|mode| mode.time).min().unwrap_or(0)
    }

    /// The least time from the start of `node` to that of its job's next operation.
    pub fn least_lapse(&self, node: usize) -> Ticks {
        self.least_time(node) + self.traits[node].wait
    }

    pub fn mean_time(&self) -> f64 {
        self.operations().map(|node| f64::from(self.least_time(node))).sum::<f64>() / self.operation_count() as f64
    }

    pub fn release(&self, job: &Job) -> Ticks {
        self.nodes[job.nodes.start - 1].ready
    }

    pub fn is_flexible(&self) -> bool {
        self.modes.len() > self.operation_count()
    }

    pub fn has_setups(&self) -> bool {
        self.machines.iter().any(|machine| !machine.setups.is_empty())
    }

    pub fn has_waits(&self) -> bool {
        self.traits.iter().any(|traits| traits.wait > 0)
    }

    pub fn has_calendars(&self) -> bool {
        self.machines.iter().any(|machine| machine.open_time.is_some())
    }
}

impl Job {
    pub fn last(&self) -> usize {
        self.nodes.end - 1
    }
}
