//! The conversions from gRPC's messages, on any bytes.

use std::fmt::Debug;

use common::event::Event;
use common::floor::{Dispatch, FloorReport};
use common::order::{Line, Lotting};
use common::status::{Explanation, OrderStatus, Quote};
use common::{Catalogue, Job, Length, Machine, Plant, Problem, break_down, limits, parts_first};
use prost::Message;
use proto::{FieldError, Frame, Joiner, Wire, v1};

use crate::planning::{Effort, planned};

/// An order that a leader would take reaches its cells unchanged, and can be planned.
pub fn order(bytes: &[u8]) {
    let Some(jobs) = v1::Order::decode(bytes).ok().and_then(|order| jobs_of(order).ok()?) else { return };
    let is_sound =
        |job: &Job| job.errors().is_empty() && job.after.iter().all(|id| jobs.iter().any(|part| part.id == *id));
    if jobs.len() > 100 || !jobs.iter().all(is_sound) || parts_first(&jobs).is_err() {
        return;
    }
    let sent = v1::Tender { jobs: jobs.to_wire(), ..v1::Tender::default() };
    assert!(sent.encoded_len() <= limits::Size::of(&jobs).bytes());
    assert_eq!(Vec::<Job>::from_wire(sent.jobs).as_ref(), Ok(&jobs));

    let plants = ["north", "south"].map(|id| Plant::new(id, vec![Machine::new("saw"), Machine::new("mill")]));
    planned(&mut Problem { plants: plants.into(), jobs, ..Problem::default() }, Effort::default());
}

fn jobs_of(order: v1::Order) -> Result<Option<Vec<Job>>, FieldError> {
    let (jobs, lines) = (Vec::<Job>::from_wire(order.jobs)?, Vec::<Line>::from_wire(order.lines)?);
    let catalogue = Catalogue { products: Wire::from_wire(order.products)? };
    let lotting = Lotting { join_within: Option::<Length>::from_wire(order.join_within)? };
    Ok(break_down(&catalogue, &lines, lotting).ok().map(|lots| [jobs, lots].concat()))
}

/// The first byte chooses the kind of message, and the second the size of its fragments.
pub fn message(bytes: &[u8]) {
    let &[kind, size, ref bytes @ ..] = bytes else { return };
    let fragments = || {
        let pieces = bytes.chunks(usize::from(size) + 1);
        (0..pieces.len()).rev().zip(pieces).map(|(left, data)| v1::Fragment { data: data.to_vec(), last: left == 0 })
    };
    match kind % 10 {
        0 => joined(
            fragments()
                .map(|piece| v1::NegotiateRequest { frame: Some(v1::negotiate_request::Frame::Fragment(piece)) }),
        ),
        1 => joined(
            fragments()
                .map(|piece| v1::NegotiateResponse { frame: Some(v1::negotiate_response::Frame::Fragment(piece)) }),
        ),
        2 => joined(stream::<v1::NegotiateRequest>(bytes)),
        3 => joined(stream::<v1::NegotiateResponse>(bytes)),
        4 => crosses::<Event, _>(v1::Event::decode(bytes).ok()),
        5 => crosses::<OrderStatus, _>(v1::OrderStatus::decode(bytes).ok()),
        6 => crosses::<Quote, _>(v1::Quote::decode(bytes).ok()),
        7 => crosses::<Explanation, _>(v1::Explanation::decode(bytes).ok()),
        8 => crosses::<Dispatch, _>(v1::Dispatch::decode(bytes).ok()),
        _ => crosses::<FloorReport, _>(v1::ReportFloorRequest::decode(bytes).ok().and_then(|request| request.report)),
    }
}

fn stream<F: Message + Default>(mut bytes: &[u8]) -> impl Iterator<Item = F> {
    std::iter::from_fn(move || F::decode_length_delimited(&mut bytes).ok())
}

/// What the frames make up is the same once it has been split and joined again.
fn joined<F: Frame<Message: PartialEq + Debug>>(frames: impl Iterator<Item = F>) {
    let mut joiner = Joiner::default();
    for message in frames.map_while(|frame| frame.join(&mut joiner).ok()).flatten() {
        let mut joiner = Joiner::default();
        let again = F::split(&message).into_iter().find_map(|frame| frame.join(&mut joiner).unwrap());
        assert_eq!(again, Some(message));
    }
}

fn crosses<T: Wire<Option<W>> + PartialEq + Debug, W>(wire: Option<W>) {
    if let Ok(value) = T::from_wire(wire) {
        assert_eq!(T::from_wire(value.to_wire()), Ok(value));
    }
}
