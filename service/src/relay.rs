//! Carries messages both ways between a driver and one stream of the negotiation.

use std::sync::Arc;
use std::time::Instant;

use proto::{Frame, Joiner};
use tokio::sync::mpsc::{self, Receiver, Sender};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::{Status, Streaming};

use crate::quota::Bucket;

/// A peer that floods is read no faster than this, and no further ahead of the driver, so it slows only itself.
const MESSAGES_A_SECOND: u32 = 5000;
const MOST_UNHANDLED: usize = 16;
/// A peer that leaves so many messages unread is cut off.
const MOST_UNSENT: usize = 1 << 16;

/// Goes with a message to the driver. Dropping it makes room for the peer's next.
pub type Turn = OwnedSemaphorePermit;

/// The driver's way to a [`relay`].
pub fn outbox<Message>() -> (Sender<Message>, Receiver<Message>) {
    mpsc::channel(MOST_UNSENT)
}

/// Hands each message of `incoming` to `heard`, and sends each of `outbox` as `frames`, until either side ends.
/// Returns why it ended.
///
/// The directions do not wait for each other, or two peers that both had much to say would wait for ever.
pub async fn relay<In: Frame, Out: Frame, Item>(
    mut incoming: Streaming<In>,
    heard: impl Fn(In::Message, Turn),
    mut outbox: Receiver<Out::Message>,
    frames: &Sender<Item>,
    wrap: impl Fn(Out) -> Item,
) -> Status {
    let closed = || Status::unavailable("the stream was closed");
    let listen = async move {
        let (mut joiner, mut bucket) = (Joiner::default(), Bucket::new(Instant::now()));
        let turns = Arc::new(Semaphore::new(MOST_UNHANDLED));
        loop {
            while let Err(wait) = bucket.take(Instant::now(), MESSAGES_A_SECOND) {
                tokio::time::sleep(wait).await;
            }
            let Ok(turn) = Arc::clone(&turns).acquire_owned().await else { return closed() };
            match incoming.message().await.map(|frame| frame.map(|frame| frame.join(&mut joiner))) {
                Ok(Some(Ok(Some(message)))) => heard(message, turn),
                Ok(Some(Ok(None))) => {}
                Ok(Some(Err(fault))) => return Status::invalid_argument(fault.to_string()),
                Ok(None) => return closed(),
                Err(status) => return status,
            }
        }
    };
    let speak = async move {
        while let Some(message) = outbox.recv().await {
            for frame in Out::split(&message) {
                frames.send(wrap(frame)).await.ok()?;
            }
        }
        Some(())
    };
    tokio::select! {
        status = listen => status,
        _ = speak => closed(),
    }
}
