//! Counts what a message holds before it is decoded. Two bytes on the wire can stand for hundreds in memory, so a
//! limit on bytes alone is none on memory.

use std::marker::PhantomData;

use common::limits::{Excess, Limit};
use prost::Message;
use prost::bytes::Buf;
use tonic::Status;
use tonic::codec::{BufferSettings, Codec, DecodeBuf, Decoder};
use tonic_prost::{ProstDecoder, ProstEncoder};

const VALUES: Limit = Limit { most: 5_000_000, of: "texts and inner messages", remedy: "split it" };
/// Jobs and the like, which are the largest in memory, lie in the outer levels.
const ENTRIES: Limit = Limit { most: 500_000, of: "entries in its outer lists", remedy: "split it" };
const OUTER_LEVELS: usize = 2;
/// No message of the API holds itself, and none is nested this deep. What lies deeper is text, or is skipped.
const DEEPEST: usize = 16;

/// The codec of every client and server.
pub(crate) struct Counting<Out, In>(PhantomData<(Out, In)>);

pub(crate) struct CountingDecoder<In>(ProstDecoder<In>);

#[derive(Default)]
struct Count {
    values: usize,
    entries: usize,
}

/// # Errors
///
/// The encoded message holds too much.
pub(crate) fn count(message: &[u8]) -> Result<(), Excess> {
    Count::default().add(message, 1)
}

impl Count {
    /// The wire does not tell a text from a message, so each counts for as much of a message as it looks like.
    fn add(&mut self, mut fields: &[u8], level: usize) -> Result<(), Excess> {
        while let Some(inner) = next_delimited(&mut fields) {
            self.values += 1;
            self.entries += usize::from(level <= OUTER_LEVELS);
            VALUES.check(self.values).and(ENTRIES.check(self.entries))?;
            if level < DEEPEST {
                self.add(inner, level + 1)?;
            }
        }
        Ok(())
    }
}

/// Takes the fields up to the next one that has a length. It ends no sooner than a decoder would.
fn next_delimited<'a>(fields: &mut &'a [u8]) -> Option<&'a [u8]> {
    let number = |fields: &mut &[u8]| (!fields.is_empty()).then(|| prost::encoding::decode_varint(fields).ok())?;
    loop {
        match number(fields)? & 7 {
            0 => drop(number(fields)?),
            1 => drop(fields.split_off(..8)?),
            2 => return usize::try_from(number(fields)?).ok().and_then(|length| fields.split_off(..length)),
            // The marks around a group.
            3 | 4 => {}
            5 => drop(fields.split_off(..4)?),
            _ => return None,
        }
    }
}

impl<Out, In> Default for Counting<Out, In> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<Out: Message + 'static, In: Message + Default + 'static> Codec for Counting<Out, In> {
    type Encode = Out;
    type Decode = In;
    type Encoder = ProstEncoder<Out>;
    type Decoder = CountingDecoder<In>;

    fn encoder(&mut self) -> Self::Encoder {
        ProstEncoder::new(BufferSettings::default())
    }

    fn decoder(&mut self) -> Self::Decoder {
        CountingDecoder(ProstDecoder::new(BufferSettings::default()))
    }
}

impl<In: Message + Default> Decoder for CountingDecoder<In> {
    type Item = In;
    type Error = Status;

    fn decode(&mut self, message: &mut DecodeBuf<'_>) -> Result<Option<In>, Status> {
        // tonic gathers a whole message in one buffer.
        debug_assert_eq!(message.chunk().len(), message.remaining());
        count(message.chunk()).map_err(|excess| Status::out_of_range(format!("the message {excess}")))?;
        self.0.decode(message)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::v1::{Job, Order, SubmitOrderRequest};

    fn request(jobs: Vec<Job>) -> Vec<u8> {
        SubmitOrderRequest { order: Some(Order { jobs, ..Order::default() }), ..Default::default() }.encode_to_vec()
    }

    #[test]
    fn entries_count_however_the_message_is_pieced_together() {
        let piece = request(vec![Job::default(); 999]);
        assert_eq!(count(&piece.repeat(ENTRIES.most / 1000)), Ok(()));
        // An unknown group, and fields of fixed sizes, which a decoder passes over.
        let padding = [&[0x7b, 0x7c, 0x78, 0x01, 0x7d][..], &[0; 4], &[0x79], &[0; 8]].concat();
        assert!(SubmitOrderRequest::decode(&padding[..]).is_ok());
        let padded = [padding, piece].concat().repeat(ENTRIES.most / 1000 + 1);
        assert_eq!(count(&padded), ENTRIES.check(usize::MAX));
    }

    #[test]
    fn values_count_at_any_depth() {
        let job = Job { after: vec![String::new(); 999], ..Job::default() };
        assert_eq!(count(&request(vec![job]).repeat(VALUES.most / 1000)), VALUES.check(usize::MAX));
    }
}
