//! Lays a schedule out as rows of marks. Time stays time: only a painter knows how wide an hour is.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap};

use common::{CellId, Hours, Length, MachineId, PlannedJob, Span, Time};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::ink::{HEADING, INKS, Ink, Kind, PAPER, Paper, ROW};
use crate::schedule::{Cell, Job, Standing};

/// A chart, ready to be painted. As JSON, its times are [`millis`].
#[derive(Debug, Serialize)]
pub struct Scene {
    pub(crate) rows: Vec<Row>,
    #[serde(serialize_with = "jobs_json")]
    pub(crate) jobs: Vec<Job>,
    /// From the first set-up to the last delivery.
    #[serde(serialize_with = "span_json")]
    pub(crate) span: Option<Span>,
    /// One ink for each thing that the chart shows.
    pub(crate) legend: Vec<usize>,
    inks: &'static [Ink],
    paper: Paper,
}

/// A cell's heading, one of its machines, or a lane of its promises.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Row {
    pub heading: bool,
    pub label: String,
    pub note: String,
    pub top: u32,
    pub height: u32,
    /// From the back to the front, and then by time.
    pub marks: Vec<Mark>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Mark {
    pub kind: Kind,
    pub span: Span,
    /// Its places in [`Scene::jobs`], and among that job's operations.
    pub job: Option<usize>,
    pub step: Option<usize>,
}

/// The rows of one cell, while they are filled.
struct Band<'a> {
    cell: &'a Cell,
    machines: Vec<Row>,
    places: HashMap<&'a MachineId, usize>,
    /// The jobs that show no operations.
    promised: Vec<(Span, usize)>,
}

impl Scene {
    /// Work in a cell that is not among `cells` is listed, and not drawn.
    pub fn new(cells: &[Cell], jobs: Vec<Job>) -> Self {
        let places: HashMap<&CellId, usize> = cells.iter().map(|cell| &cell.id).zip(0..).collect();
        let mut bands: Vec<Band> = cells.iter().map(Band::new).collect();
        for (number, job) in jobs.iter().enumerate() {
            let Some((start, planned)) = &job.planned else { continue };
            if let Some(&band) = places.get(&planned.cell) {
                bands[band].add_job(number, job, *start, planned);
            }
            if let Some((_, before)) = &job.before
                && let Some(&band) = places.get(&before.cell)
            {
                bands[band].add_before(number, before, planned);
            }
        }

        // Lanes of promises can be many, and would push the machines of the cells after them out of sight.
        bands.sort_by_key(|band| band.machines.is_empty());
        let (mut rows, mut top): (Vec<Row>, _) = (bands.into_iter().flat_map(|band| band.rows(&jobs)).collect(), 0);
        for row in &mut rows {
            (row.top, row.height) = (top, if row.heading { HEADING } else { ROW });
            top += row.height;
            row.marks.sort_by_key(|mark| (mark.kind, mark.span));
        }
        let placed = || jobs.iter().filter_map(|job| job.planned.as_ref());
        let first =
            placed().map(|(start, job)| job.operations.first().map_or(*start, |first| first.taken_from())).min();
        let span = first.zip(placed().map(|(_, job)| job.delivery).max()).map(|(from, to)| Span::new(from, to));
        let used: BTreeSet<usize> = rows.iter().flat_map(|row| &row.marks).map(|mark| mark.kind as usize).collect();
        let mut legend: Vec<usize> = used.into_iter().collect();
        legend.dedup_by_key(|ink| INKS[*ink].legend);
        let work = legend.partition_point(|&ink| ink < Kind::Blue as usize);
        legend.rotate_left(work);
        Self { rows, jobs, span, legend, inks: &INKS, paper: PAPER }
    }
}

impl<'a> Band<'a> {
    fn new(cell: &'a Cell) -> Self {
        let mut band = Self { cell, machines: Vec::new(), places: HashMap::new(), promised: Vec::new() };
        for Hours { machine, closed, overtime, down, maintenance } in &cell.hours {
            let row = band.row(machine);
            let kinds = [Kind::Closed, Kind::Overtime, Kind::Down, Kind::Maintenance];
            for (kind, spans) in kinds.into_iter().zip([closed, overtime, down, maintenance]) {
                row.marks.extend(spans.iter().map(|&span| Mark { kind, span, job: None, step: None }));
            }
        }
        band
    }

    fn row(&mut self, machine: &'a MachineId) -> &mut Row {
        let place = *self.places.entry(machine).or_insert_with(|| {
            self.machines.push(Row { label: machine.as_str().into(), ..Row::default() });
            self.machines.len() - 1
        });
        &mut self.machines[place]
    }

    fn add_job(&mut self, number: usize, job: &Job, start: Time, planned: &'a PlannedJob) {
        let Some(last) = planned.operations.last() else {
            return self.promised.push((Span::new(start, planned.delivery), number));
        };
        for (step, operation) in planned.operations.iter().enumerate() {
            let row = self.row(&operation.machine);
            let mut add = |kind, span| row.marks.push(Mark { kind, span, job: Some(number), step: Some(step) });
            operation.setup.iter().for_each(|&span| add(Kind::Setup, span));
            operation.runs.windows(2).for_each(|runs| add(Kind::Pause, Span::new(runs[0].end, runs[1].start)));
            operation.stretches().for_each(|span| bar_kinds(job).for_each(|kind| add(kind, span)));
            if job.before.as_ref().is_some_and(|(_, before)| has_moved(before, planned, step)) {
                add(Kind::Moved, instant(operation.start));
            }
        }
        self.row(&last.machine).marks.extend(due_mark(number, job));
    }

    fn add_before(&mut self, number: usize, before: &'a PlannedJob, planned: &PlannedJob) {
        for (step, old) in before.operations.iter().enumerate().filter(|&(step, _)| has_moved(before, planned, step)) {
            let mark = Mark { kind: Kind::Before, span: old.span(), job: Some(number), step: Some(step) };
            self.row(&old.machine).marks.push(mark);
        }
    }

    fn rows(self, jobs: &[Job]) -> impl Iterator<Item = Row> + use<> {
        let lanes = lanes(self.promised, jobs);
        let shows = if self.machines.is_empty() && !lanes.is_empty() { "promises only" } else { "" };
        let note: Vec<&str> = [&self.cell.note, shows].into_iter().filter(|words| !words.is_empty()).collect();
        let heading =
            Row { heading: true, label: self.cell.id.as_str().into(), note: note.join(" · "), ..Row::default() };
        [heading].into_iter().chain(self.machines).chain(lanes)
    }
}

/// Puts each job, from its start to its delivery, in the lane that has been free for longest.
fn lanes(mut promised: Vec<(Span, usize)>, jobs: &[Job]) -> Vec<Row> {
    promised.sort_unstable();
    let (mut lanes, mut free_from) = (Vec::<Row>::new(), BinaryHeap::new());
    for (span, number) in promised {
        let lane = match free_from.peek() {
            Some(&Reverse((free, lane))) if free <= span.start => {
                free_from.pop();
                lane
            }
            _ => {
                lanes.push(Row { label: if lanes.is_empty() { "Promises" } else { "" }.into(), ..Row::default() });
                lanes.len() - 1
            }
        };
        free_from.push(Reverse((span.end, lane)));

        let (job, marks) = (&jobs[number], &mut lanes[lane].marks);
        let mark = |kind, span| Mark { kind, span, job: Some(number), step: None };
        marks.extend(bar_kinds(job).map(|kind| mark(kind, span)).chain(due_mark(number, job)));
        marks.extend(job.promise.filter(|&by| Some(by) != job.due).map(|by| mark(Kind::Promise, instant(by))));
        if let Some((start, before)) = &job.before {
            marks.extend([
                mark(Kind::Before, Span::new(*start, before.delivery)),
                mark(Kind::Moved, instant(span.start)),
            ]);
        }
    }
    lanes
}

fn bar_kinds(job: &Job) -> impl Iterator<Item = Kind> {
    let kind = match job.standing {
        Standing::Late => Kind::Late,
        Standing::AtRisk => Kind::AtRisk,
        Standing::Delivered => Kind::Delivered,
        Standing::Cancelled => Kind::Cancelled,
        _ => Kind::tint(job.id.as_str()),
    };
    [kind].into_iter().chain(job.urgent.then_some(Kind::Urgent))
}

fn due_mark(number: usize, job: &Job) -> Option<Mark> {
    let kind = if job.lateness() > Length::ZERO { Kind::Missed } else { Kind::Due };
    Some(Mark { kind, span: instant(job.due?), job: Some(number), step: None })
}

fn has_moved(before: &PlannedJob, after: &PlannedJob, step: usize) -> bool {
    let place = |job: &PlannedJob| job.operations.get(step).map(|it| (it.machine.clone(), it.span()));
    before.cell != after.cell || place(before) != place(after)
}

fn instant(time: Time) -> Span {
    Span::new(time, time)
}

/// A time as a page counts it: in milliseconds since 1970, with a fraction only if it needs one.
pub fn millis(time: Time) -> Value {
    match time.micros() {
        micros if micros % 1000 == 0 => (micros / 1000).into(),
        micros => (micros as f64 / 1000.0).into(),
    }
}

/// `[ink, from, to, job, step]`, since there are thousands.
impl Serialize for Mark {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        (self.kind as usize, millis(self.span.start), millis(self.span.end), self.job, self.step).serialize(out)
    }
}

fn span_json<S: Serializer>(span: &Option<Span>, out: S) -> Result<S::Ok, S::Error> {
    span.map(|span| [millis(span.start), millis(span.end)]).serialize(out)
}

fn jobs_json<S: Serializer>(jobs: &[Job], out: S) -> Result<S::Ok, S::Error> {
    let place = |(start, planned): &(Time, PlannedJob)| json!({"cell": planned.cell, "start": millis(*start), "delivery": millis(planned.delivery)});
    out.collect_seq(jobs.iter().map(|job| {
        let operations = job.planned.iter().flat_map(|(_, planned)| &planned.operations).zip(&job.steps);
        let steps: Value =
            operations.map(|(it, name)| json!([name, it.machine, millis(it.start), millis(it.end)])).collect();
        json!({
            "id": job.id, "label": job.label(), "standing": job.standing, "urgent": job.urgent, "state": job.state,
            "order": job.order, "due": job.due.map(millis), "promise": job.promise.map(millis),
            "price": job.price.map(|price| price.to_f64()), "place": job.planned.as_ref().map(place),
            "before": job.before.as_ref().map(place), "steps": steps, "remarks": job.remarks,
        })
    }))
}
