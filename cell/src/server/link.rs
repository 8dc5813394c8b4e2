//! The cell's end of its stream to one leader: it dials, greets, relays, and dials again.

use std::time::{Duration, Instant};

use common::LeaderId;
use common::protocol::ToLeader;
use proto::Wire;
use proto::v1::negotiation_service_client::NegotiationServiceClient;
use proto::v1::{Hello, NegotiateRequest, NegotiateResponse, negotiate_request, negotiate_response};
use service::{Address, Inbox, relay, why_cut_off};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};

use super::driver::{Input, Link};

const SHORTEST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
const WELCOME_WITHIN: Duration = Duration::from_secs(20);

pub(super) struct Dialler {
    pub place: usize,
    pub address: Address,
    pub hello: Hello,
    pub inbox: Inbox<Input>,
}

/// A stream on which a leader has welcomed the cell.
struct Greeted {
    leader: LeaderId,
    incoming: Streaming<NegotiateResponse>,
    frames: mpsc::Sender<NegotiateRequest>,
    to_send: mpsc::Receiver<ToLeader>,
}

impl Dialler {
    /// Never returns. A leader that stays away is complained of once, not at every attempt.
    pub async fn stay_connected(mut self) {
        let (mut pause, mut complaint) = (SHORTEST_PAUSE, String::new());
        loop {
            let greeting = tokio::time::timeout(WELCOME_WITHIN, self.greet()).await;
            match greeting.unwrap_or_else(|_| Err(Status::unavailable(format!("{} does not answer", self.address)))) {
                Ok(greeted) => {
                    let began = Instant::now();
                    self.converse(greeted).await;
                    complaint.clear();
                    if began.elapsed() > LONGEST_PAUSE {
                        pause = SHORTEST_PAUSE;
                    }
                }
                Err(failure) if in_words(&failure) != complaint => {
                    complaint = in_words(&failure);
                    tracing::warn!("waiting for the leader: {complaint}");
                }
                Err(_) => {}
            }
            tokio::time::sleep(pause).await;
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }

    async fn greet(&mut self) -> Result<Greeted, Status> {
        let channel = self.address.connect().await.map_err(|error| Status::unavailable(error.to_string()))?;
        let (frames, outgoing) = mpsc::channel(4);
        let hello = negotiate_request::Frame::Hello(self.hello.clone());
        let _ = frames.send(NegotiateRequest { frame: Some(hello) }).await;

        let no_leader = || Status::unavailable(format!("{} is not a Cellbid leader; check --leader", self.address));
        let opened = NegotiationServiceClient::new(channel).negotiate(ReceiverStream::new(outgoing)).await;
        let unknown = |status: Status| if status.code() == tonic::Code::Unimplemented { no_leader() } else { status };
        let mut incoming = opened.map_err(unknown)?.into_inner();
        let Some(negotiate_response::Frame::Welcome(welcome)) = incoming.message().await?.and_then(|first| first.frame)
        else {
            return Err(no_leader());
        };
        let (leader, (outbox, to_send)) =
            (LeaderId::from_wire(welcome.leader.clone()).map_err(|_| no_leader())?, service::outbox());
        let link = Link { place: self.place, epoch: welcome.epoch, outbox };
        let joined = self.inbox.ask(|reply| Input::Joined(leader.clone(), link, reply)).await?;
        self.hello.refused = joined.is_err().then_some(welcome);
        joined
            .map_err(|deposed| Status::unavailable(format!("the leader at {} is refused: {deposed}", self.address)))?;
        Ok(Greeted { leader, incoming, frames, to_send })
    }

    async fn converse(&self, Greeted { leader, incoming, frames, to_send }: Greeted) {
        tracing::info!(%leader, "connected to the leader at {}", self.address);
        let heard = |message, turn| self.inbox.send(Input::Heard(leader.clone(), self.place, message, turn));
        let ended = relay(incoming, heard, to_send, &frames, |frame: NegotiateRequest| frame).await;
        tracing::warn!(%leader, "lost the leader at {}: {}", self.address, in_words(&ended));
        self.inbox.send(Input::Left(leader, self.place));
    }
}

fn in_words(failure: &Status) -> String {
    why_cut_off(failure).unwrap_or_else(|| failure.message().to_owned())
}
