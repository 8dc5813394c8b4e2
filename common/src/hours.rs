//! A machine's hours as a chart shows them: when it is closed, on overtime or stopped.

use crate::{Calendar, Machine, MachineId, Plant, Span};

/// What sets a machine's time apart from regular open time, within some horizon. Each list is in order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hours {
    pub machine: MachineId,
    pub closed: Vec<Span>,
    pub overtime: Vec<Span>,
    pub down: Vec<Span>,
    pub maintenance: Vec<Span>,
}

impl Hours {
    /// By the machine's calendar alone, with no stops.
    pub fn new(plant: &Plant, machine: &Machine, horizon: Span) -> Self {
        let calendar = Calendar::new(plant, machine, horizon);
        let open = calendar.openings();
        let ends = [horizon.start].into_iter().chain(open.iter().map(|opening| opening.span.end));
        let starts = open.iter().map(|opening| opening.span.start).chain([horizon.end]);
        Self {
            machine: machine.id.clone(),
            closed: ends.zip(starts).filter(|(end, start)| end < start).map(|(from, to)| Span::new(from, to)).collect(),
            overtime: open.iter().filter(|opening| opening.overtime).map(|opening| opening.span).collect(),
            down: Vec::new(),
            maintenance: Vec::new(),
        }
    }
}
