//! Carries messages both ways between a driver and one stream of the negotiation.

use proto::{Frame, Joiner};
use tokio::sync::mpsc::{Sender, UnboundedReceiver};
use tonic::{Status, Streaming};

/// Hands each message of `incoming` to `heard`, and sends each of `outbox` as `frames`, until either side ends.
/// Returns why it ended.
///
/// The directions do not wait for each other, or two peers that both had much to say would wait for ever.
pub async fn relay<In: Frame, Out: Frame, Item>(
    mut incoming: Streaming<In>,
    heard: impl Fn(In::Message),
    mut outbox: UnboundedReceiver<Out::Message>,
    frames: &Sender<Item>,
    wrap: impl Fn(Out) -> Item,
) -> Status {
    let closed = || Status::unavailable("the stream was closed");
    let listen = async move {
        let mut joiner = Joiner::default();
        loop {
            match incoming.message().await.map(|frame| frame.map(|frame| frame.join(&mut joiner))) {
                Ok(Some(Ok(message))) => message.into_iter().for_each(&heard),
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
