//! The leader's end of each cell's stream: the greeting, then messages both ways.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use common::CellId;
use common::protocol::Ability;
use proto::Wire;
use proto::v1::negotiation_service_server::NegotiationService;
use proto::v1::{Hello, NegotiateRequest, NegotiateResponse, Welcome, negotiate_request, negotiate_response};
use service::{Caller, Inbox, Shutdown, relay};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Request, Response, Status, Streaming};

use super::driver::{Input, Link, LinkId};
use super::errors;

const HELLO_WITHIN: Duration = Duration::from_secs(30);

type Frames = mpsc::Sender<Result<NegotiateResponse, Status>>;

pub(super) struct Links {
    welcome: Welcome,
    inbox: Inbox<Input>,
    shutdown: Shutdown,
    opened: AtomicU64,
}

impl Links {
    pub fn new(welcome: Welcome, inbox: Inbox<Input>, shutdown: Shutdown) -> Self {
        Self { welcome, inbox, shutdown, opened: AtomicU64::new(0) }
    }
}

#[tonic::async_trait]
impl NegotiationService for Links {
    type NegotiateStream = ReceiverStream<Result<NegotiateResponse, Status>>;

    async fn negotiate(
        &self,
        request: Request<Streaming<NegotiateRequest>>,
    ) -> Result<Response<Self::NegotiateStream>, Status> {
        let (frames, stream) = mpsc::channel(4);
        let id = self.opened.fetch_add(1, Ordering::Relaxed);
        let (welcome, inbox, shutdown) = (self.welcome.clone(), self.inbox.clone(), self.shutdown.clone());
        // A task of its own outlives the request, so that a cell that has joined is always seen to leave.
        tokio::spawn(async move {
            let ended = shutdown.unless_begun(converse(request, &frames, id, welcome, inbox)).await;
            let _ = frames.try_send(Err(ended.unwrap_or_else(|stopping| stopping)));
        });
        Ok(Response::new(ReceiverStream::new(stream)))
    }
}

/// Returns why the stream ended.
async fn converse(
    request: Request<Streaming<NegotiateRequest>>,
    frames: &Frames,
    id: LinkId,
    welcome: Welcome,
    inbox: Inbox<Input>,
) -> Status {
    let (caller, mut incoming) = (Caller::of(&request), request.into_inner());
    let Some((cell, Hello { instance, refused, abilities, .. })) = hello(&mut incoming).await else {
        return errors::invalid_field("hello", "is missing; open the stream with the cell's id");
    };
    if let Err(refusal) = caller.may_speak_for(&cell) {
        return refusal;
    } else if refused.as_ref() == Some(&welcome) {
        inbox.send(Input::Disowned(cell));
        return errors::replaced();
    }
    let abilities = abilities.iter().filter_map(|name| Ability::from_name(name)).collect();
    let (outbox, to_send) = service::outbox();
    let joined = inbox.ask(|reply| Input::Join(cell.clone(), Link { id, instance, abilities, outbox }, reply)).await;
    if let Err(refusal) = joined.flatten() {
        return refusal;
    }
    let welcome = negotiate_response::Frame::Welcome(welcome);
    let _ = frames.send(Ok(NegotiateResponse { frame: Some(welcome) })).await;

    let heard = |message, turn| inbox.send(Input::Heard(cell.clone(), id, message, turn));
    let ended = relay(incoming, heard, to_send, frames, Ok).await;
    if ended.code() == Code::InvalidArgument {
        tracing::warn!("cell {cell} is cut off for what it sent: {}", ended.message());
    }
    inbox.send(Input::Left(cell, id));
    ended
}

async fn hello(incoming: &mut Streaming<NegotiateRequest>) -> Option<(CellId, Hello)> {
    match tokio::time::timeout(HELLO_WITHIN, incoming.message()).await.ok()?.ok()??.frame? {
        negotiate_request::Frame::Hello(hello) => Some((CellId::from_wire(hello.cell.clone()).ok()?, hello)),
        _ => None,
    }
}
