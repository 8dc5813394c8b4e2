//! The frames of a cell's stream. A large message travels in fragments, so that no frame nears gRPC's size limit.

use std::mem;

use common::protocol::{ToCell, ToLeader};
use prost::Message;

use crate::v1::{self, Fragment, negotiate_request, negotiate_response};
use crate::wire::field;
use crate::{FieldError, LARGEST_MESSAGE, Wire};

const LARGEST_FRAME: usize = 1 << 20;

/// What one side of the stream sends once the greeting is over.
pub trait Frame: Sized {
    type Message;

    /// One frame, unless the message is large.
    fn split(message: &Self::Message) -> Vec<Self>;

    /// The message that this frame completes, if any.
    ///
    /// # Errors
    ///
    /// The frame is out of place, or the message is too large or makes no sense.
    fn join(self, joiner: &mut Joiner) -> Result<Option<Self::Message>, FieldError>;
}

/// The fragments of a message that have arrived so far.
#[derive(Debug, Default)]
pub struct Joiner(Vec<u8>);

impl Joiner {
    fn add<M: Message + Default>(&mut self, Fragment { data, last }: Fragment) -> Result<Option<M>, FieldError> {
        if self.0.len() + data.len() > LARGEST_MESSAGE {
            return Err(FieldError::new("fragment", format!("makes a message of over {} MiB", LARGEST_MESSAGE >> 20)));
        }
        self.0.extend(data);
        if last {
            crate::codec::count(&self.0).map_err(|excess| FieldError::new("message", excess.to_string()))?;
        }
        let whole = last.then(|| M::decode(mem::take(&mut self.0).as_slice())).transpose();
        whole.map_err(|error| FieldError::new("fragment", format!("ends a broken message: {error}")))
    }
}

fn fragments(bytes: &[u8]) -> impl Iterator<Item = Fragment> {
    let count = bytes.len().div_ceil(LARGEST_FRAME);
    bytes
        .chunks(LARGEST_FRAME)
        .zip(1..)
        .map(move |(data, number)| Fragment { data: data.to_vec(), last: number == count })
}

macro_rules! frames {
    ($($frame:ident in $kinds:ident carries $message:ident;)*) => {$(
        impl Frame for v1::$frame {
            type Message = $message;

            fn split(message: &$message) -> Vec<Self> {
                let whole = v1::$message { kind: message.to_wire() };
                let frame = |kind| Self { frame: Some(kind) };
                match whole.encoded_len() {
                    ..=LARGEST_FRAME => vec![frame($kinds::Frame::Message(whole))],
                    _ => fragments(&whole.encode_to_vec()).map($kinds::Frame::Fragment).map(frame).collect(),
                }
            }

            fn join(self, joiner: &mut Joiner) -> Result<Option<$message>, FieldError> {
                let whole = match self.frame {
                    Some($kinds::Frame::Message(whole)) => Some(whole),
                    Some($kinds::Frame::Fragment(fragment)) => joiner.add(fragment)?,
                    _ => return Err(FieldError::new("frame", "is neither a message nor a fragment")),
                };
                whole.map(|whole| field("message", whole.kind)).transpose()
            }
        }
    )*};
}

frames! {
    NegotiateRequest in negotiate_request carries ToLeader;
    NegotiateResponse in negotiate_response carries ToCell;
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use common::protocol::{Call, Tender};
    use common::{Job, Length, Objective, Operation, Time};

    use super::*;

    #[test]
    fn a_tender_over_grpcs_limit_arrives_whole_in_small_frames() {
        let operations = vec![Operation::new(&"milling ".repeat(12), Length::HOUR); 5];
        let tender = ToCell::Tender(Tender {
            negotiation: "n".into(),
            objective: Objective::Cost,
            tick: Length::SECOND,
            not_before: Time::EPOCH,
            jobs: (0..10_000).map(|job| Job::new(format!("job-{job}"), operations.clone())).collect(),
            hand_overs: Vec::new(),
            displace: false,
            seed: u64::MAX,
            paper: false,
        });
        let frames = v1::NegotiateResponse::split(&tender);
        assert!(frames.iter().map(Message::encoded_len).sum::<usize>() > 4 << 20);
        assert!(frames.iter().all(|frame| frame.encoded_len() < 2 << 20));

        let mut joiner = Joiner::default();
        let joined: Vec<ToCell> = frames.into_iter().filter_map(|frame| frame.join(&mut joiner).unwrap()).collect();
        assert!(joined == [tender]);
    }

    #[test]
    fn a_call_to_answer_at_once_stays_apart_from_one_with_no_limit() {
        for within in [Some(Duration::ZERO), None] {
            let call = ToCell::Call(Call {
                negotiation: "n".into(),
                round: 1,
                ceilings: Vec::new(),
                dates: Vec::new(),
                standing: None,
                penalty: 0.0,
                heat: 0.0,
                steps: 1,
                within,
            });
            let bytes = v1::NegotiateResponse::split(&call)[0].encode_to_vec();
            let frame = v1::NegotiateResponse::decode(bytes.as_slice()).unwrap();
            assert_eq!(frame.join(&mut Joiner::default()), Ok(Some(call)));
        }
    }

    #[test]
    fn fragments_without_end_are_refused() {
        let mut joiner = Joiner::default();
        let mut add = || joiner.add::<v1::ToCell>(Fragment { data: vec![0; LARGEST_FRAME], last: false });
        assert!((0..LARGEST_MESSAGE / LARGEST_FRAME).all(|_| add() == Ok(None)));
        assert!(add().is_err());
    }
}
