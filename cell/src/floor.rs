//! The cell's own floor: what it is to do next, and what it reports.

use std::time::Duration;

use common::floor::{Dispatch, FloorReport, Step, Stop, StopKind, Task};
use common::limits::DATES;
use common::status::State;
use common::{JobId, Length, Machine, MachineId, Now, Occasion, Revision, Span, Time};

use solver::SingleRun;

use crate::ledger::{Entry, Record};
use crate::machine::Cell;
use crate::repair::PlantMismatch;
use crate::revise::Draft;
use crate::stretches::{end_at, operation};

/// A terminal's clock may be so far ahead of the cell's.
const CLOCK_SKEW: Length = Length::MINUTE;

/// Why a report was not taken. Nothing has changed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FloorError {
    #[error("this cell has no machine \"{0}\"; `cellbid floor list` shows them")]
    NoMachine(MachineId),
    #[error("this cell has no job \"{0}\"; `cellbid floor list` shows its work")]
    NoJob(JobId),
    #[error("job \"{job}\" has {count} operations here; name one of them")]
    NoOperation { job: JobId, count: usize },
    #[error("several leaders have a job \"{job}\" here; name its leader, one of {leaders}")]
    Ambiguous { job: JobId, leaders: String },
    #[error("{0}")]
    Invalid(&'static str),
    #[error("machine \"{0}\" offers none of this operation's processes; name another")]
    Unable(MachineId),
    #[error("machine \"{0}\" is stopped; report it up first")]
    Stopped(MachineId),
    #[error("machine \"{machine}\" is running job \"{job}\"; report that finished first")]
    Busy { machine: MachineId, job: JobId },
    #[error("job \"{0}\" may be going to another cell, and must not be started; ask again shortly")]
    Withheld(JobId),
    #[error("that operation of job \"{0}\" has begun, so it stays where it is without a pin")]
    Begun(JobId),
    #[error(transparent)]
    Plant(#[from] PlantMismatch),
}

impl Cell {
    /// The dispatch list of one machine, or of each.
    ///
    /// # Errors
    ///
    /// There is no such machine.
    pub fn dispatch(&self, now: Now, machine: Option<&MachineId>) -> Result<Vec<Dispatch>, FloorError> {
        let list = |Machine { id, .. }: &Machine| {
            let entries = self.ledger.entries().iter().filter(|entry| !entry.withheld);
            let mut tasks: Vec<Task> = entries.flat_map(|entry| self.tasks(entry, id, now.floor)).collect();
            tasks.sort_by_key(|task| task.planned.span());
            let is_ahead = |stop: &&Stop| stop.span.start > now.floor || stop.is_under_way(now.floor);
            let stops = self.upkeep.stops.iter().filter(|stop| stop.machine == *id).filter(is_ahead);
            Dispatch { machine: id.clone(), tasks, stops: stops.cloned().collect() }
        };
        match machine {
            Some(id) => Ok(vec![list(self.machine(id)?)]),
            None => Ok(self.plant.machines.iter().map(list).collect()),
        }
    }

    fn tasks(&self, entry: &Entry, machine: &MachineId, now: Time) -> Vec<Task> {
        let own = entry.planned.operations.iter().enumerate().filter(|(_, planned)| planned.machine == *machine);
        let tasks = own.map(|(step, planned)| Task {
            step: Step { job: entry.job.id.clone(), operation: step, leader: Some(entry.leader.clone()) },
            name: entry.job.operations[step].name.clone(),
            state: entry.state_of(step, now, self.settings.follow_plan),
            pinned: entry.pinned.contains(&step),
            planned: planned.clone(),
        });
        tasks.filter(|task| task.state != State::Done).collect()
    }

    /// Takes a report, and answers with the right-shift repair that it has led to.
    ///
    /// # Errors
    ///
    /// The report names nothing that is here, or contradicts what is known.
    pub fn hear_floor(&mut self, now: Now, report: FloorReport) -> Result<Revision, FloorError> {
        let (mut draft, time) = (self.draft(), now.after(Duration::ZERO));
        let occasion = match report {
            FloorReport::Started { step, machine, at } => self.start(&mut draft, &step, machine, past(at, time)?)?,
            FloorReport::Finished { step, at } => self.finish(&mut draft, &step, past(at, time)?)?,
            FloorReport::Down { machine, lasting } => {
                let (machine, lasting) = (self.machine(&machine)?.id.clone(), lasting.map(positive).transpose()?);
                draft.upkeep.break_down(machine, time, lasting, self.settings.assumed_repair);
                Occasion::Breakdown
            }
            FloorReport::Up { machine } => {
                draft.upkeep.bring_up(&self.machine(&machine)?.id, time);
                Occasion::MachineUp
            }
            FloorReport::Maintenance { machine, from, lasting } => {
                let (machine, from) = (self.machine(&machine)?.id.clone(), dated(from.unwrap_or(time))?);
                let span = Span::new(from.max(time), from + positive(lasting)?);
                if span.end <= time {
                    return Err(FloorError::Invalid("that maintenance would be over already; check its time"));
                }
                let stop = Stop { machine, span, kind: StopKind::Maintenance };
                draft.upkeep.stops.retain(|other| *other != stop);
                draft.upkeep.stops.push(stop);
                Occasion::Maintenance
            }
            FloorReport::Pin { step, pinned } => self.pin(&mut draft, &step, pinned, now.floor)?,
            FloorReport::Drain { draining } => self.drain(now, draining),
        };
        let revision = self.revise(now, occasion, draft)?;
        self.start_replanning(now);
        Ok(revision)
    }

    fn start(&self, draft: &mut Draft, step: &Step, on: Option<MachineId>, at: Time) -> Result<Occasion, FloorError> {
        let (entry, index) = (self.unwithheld(&mut draft.entries, step)?, step.operation);
        if index < entry.started {
            return Ok(Occasion::Progress);
        }
        let (planned, source) = (&entry.planned.operations[index], &entry.job.operations[index]);
        let machine = self.machine(on.as_ref().unwrap_or(&planned.machine))?;
        let run_time = machine.run_time(source, entry.job.quantity, entry.tick);
        let (_, length) = run_time.ok_or_else(|| FloorError::Unable(machine.id.clone()))?;
        self.require_free(&machine.id, entry, at)?;

        // A floor that starts outside its shifts is taken to work through.
        let work = SingleRun::new(length, true, length);
        let in_shifts = work.earliest_stretches(&self.plant, machine, at).filter(|_| source.pausable);
        let runs = in_shifts.filter(|runs| runs.first().is_some_and(|run| run.start == at));
        let setup =
            planned.setup.iter().copied().filter(|run| run.end <= at && planned.machine == machine.id).collect();
        entry.planned.operations[index] =
            operation(machine.id.clone(), runs.unwrap_or_else(|| vec![Span::new(at, at + length)]), at, setup);
        finish_before(entry, index, at);
        entry.started = index + 1;
        Ok(Occasion::Progress)
    }

    fn require_free(&self, machine: &MachineId, starting: &Entry, at: Time) -> Result<(), FloorError> {
        let runs_there = |entry: &&Entry| {
            let is_other = (&entry.leader, &entry.job.id) != (&starting.leader, &starting.job.id);
            let mut running = (entry.finished..entry.started).filter(|_| is_other);
            running.any(|step| {
                let is_over = entry.state_of(step, at, self.settings.follow_plan) == State::Done;
                entry.planned.operations[step].machine == *machine && !is_over
            })
        };
        match (self.upkeep.stop_at(machine, at), self.ledger.entries().iter().find(runs_there)) {
            (Some(_), _) => Err(FloorError::Stopped(machine.clone())),
            (None, Some(entry)) => Err(FloorError::Busy { machine: machine.clone(), job: entry.job.id.clone() }),
            (None, None) => Ok(()),
        }
    }

    fn finish(&self, draft: &mut Draft, step: &Step, at: Time) -> Result<Occasion, FloorError> {
        let (entry, index) = (self.unwithheld(&mut draft.entries, step)?, step.operation);
        if index < entry.started && at < entry.planned.operations[index].start {
            return Err(FloorError::Invalid("that time lies before the operation's start; check it"));
        } else if index >= entry.finished {
            finish_before(entry, index, at);
            end_at(&mut entry.planned.operations[index], at);
            (entry.started, entry.finished) = (entry.started.max(index + 1), index + 1);
        }
        Ok(Occasion::Progress)
    }

    fn pin(&self, draft: &mut Draft, step: &Step, pinned: bool, now: Time) -> Result<Occasion, FloorError> {
        let entry = self.unwithheld(&mut draft.entries, step)?;
        if pinned && entry.state_of(step.operation, now, self.settings.follow_plan) != State::Awarded {
            return Err(FloorError::Begun(step.job.clone()));
        }
        entry.pinned.retain(|&other| other != step.operation);
        entry.pinned.extend(pinned.then_some(step.operation));
        entry.pinned.sort_unstable();
        Ok(Occasion::OrderChanged)
    }

    fn drain(&mut self, now: Now, draining: bool) -> Occasion {
        if std::mem::replace(&mut self.draining, draining) != draining {
            self.effects.records.push(Record::Draining(draining));
            self.lines.keys().cloned().collect::<Vec<_>>().iter().for_each(|leader| self.report(now, leader, None));
        }
        Occasion::PlantChanged
    }

    fn unwithheld<'a>(&self, entries: &'a mut [Entry], step: &Step) -> Result<&'a mut Entry, FloorError> {
        let Step { job, operation, leader } = step;
        let is_named =
            |entry: &&mut Entry| entry.job.id == *job && leader.as_ref().is_none_or(|id| *id == entry.leader);
        let mut named: Vec<&mut Entry> = entries.iter_mut().filter(is_named).collect();
        if named.len() > 1 {
            let leaders: Vec<String> = named.iter().map(|entry| entry.leader.to_string()).collect();
            return Err(FloorError::Ambiguous { job: job.clone(), leaders: leaders.join(", ") });
        }
        match named.pop().ok_or_else(|| FloorError::NoJob(job.clone()))? {
            entry if entry.withheld => Err(FloorError::Withheld(job.clone())),
            entry if *operation < entry.planned.operations.len() => Ok(entry),
            entry => Err(FloorError::NoOperation { job: job.clone(), count: entry.planned.operations.len() }),
        }
    }

    fn machine(&self, id: &MachineId) -> Result<&Machine, FloorError> {
        self.plant.machines.iter().find(|machine| machine.id == *id).ok_or_else(|| FloorError::NoMachine(id.clone()))
    }
}

/// A job's operations run in order, so word of one is word that those before it were over by then.
fn finish_before(entry: &mut Entry, step: usize, at: Time) {
    let unfinished = entry.planned.operations[..step].iter_mut().skip(entry.finished);
    unfinished.filter(|planned| planned.end > at).for_each(|planned| end_at(planned, at));
    entry.finished = entry.finished.max(step);
}

fn past(at: Option<Time>, now: Time) -> Result<Time, FloorError> {
    match at.unwrap_or(now) {
        at if at > now + CLOCK_SKEW => Err(FloorError::Invalid("that time is still to come; report it once it has")),
        at => dated(at.min(now)),
    }
}

fn dated(time: Time) -> Result<Time, FloorError> {
    let fault = FloorError::Invalid("that time is not between the years 1970 and 2999; check the clock");
    DATES.contains(&time).then_some(time).ok_or(fault)
}

fn positive(length: Length) -> Result<Length, FloorError> {
    let is_sound = Length::ZERO < length && length <= Length::LONGEST;
    is_sound.then_some(length).ok_or(FloorError::Invalid("a stop must last longer than 0, and under a thousand years"))
}
