//! The master's end of an island's stream. The search's thread uses it, and a task on the runtime carries the messages.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use anyhow::Result;
use common::{Printable, Problem};
use proto::v1::evolve_request::Step;
use proto::v1::island_service_client::IslandServiceClient;
use proto::v1::{self, EvolveRequest, EvolveResponse, Settlement};
use service::Address;
use sim::{Epoch, IslandReport, RemoteIsland};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio_stream::wrappers::UnboundedReceiverStream;

#[derive(Debug)]
pub struct Link {
    address: Address,
    requests: UnboundedSender<EvolveRequest>,
    reports: Mutex<Receiver<Result<IslandReport, String>>>,
}

impl Link {
    /// It needs a tokio runtime. An island that cannot be reached is lost at the first exchange.
    pub fn open(address: Address) -> Self {
        let ((requests, outgoing), (incoming, reports)) = (unbounded_channel(), mpsc::channel());
        let to = address.clone();
        tokio::spawn(async move {
            if let Err(error) = carry(&to, outgoing, &incoming).await {
                let status = error.downcast_ref::<tonic::Status>();
                let _ = incoming.send(Err(status.map_or_else(|| error.to_string(), |status| status.message().into())));
            }
        });
        Self { address, requests, reports: Mutex::new(reports) }
    }

    /// A stream that has ended shows in the next answer.
    fn post(&self, step: Step) {
        let _ = self.requests.send(EvolveRequest { step: Some(step) });
    }
}

async fn carry(
    address: &Address,
    requests: UnboundedReceiver<EvolveRequest>,
    reports: &Sender<Result<IslandReport, String>>,
) -> Result<()> {
    let mut client = IslandServiceClient::new(address.connect().await?);
    let mut answers = client.evolve(UnboundedReceiverStream::new(requests)).await?.into_inner();
    while let Some(EvolveResponse { best, mean, took }) = answers.message().await? {
        let took = took.and_then(|took| took.try_into().ok()).unwrap_or_default();
        reports.send(Ok(IslandReport { best: super::from_wire(best.unwrap_or_default()), mean, took }))?;
    }
    Ok(())
}

impl RemoteIsland for Link {
    fn settle(&self, problem: &Problem, seed: u64) {
        self.post(Step::Settlement(Settlement { problem_json: formats::problem_json(problem), seed }));
    }

    fn send(&self, Epoch { migrant, generations }: &Epoch) {
        self.post(Step::Epoch(v1::Epoch {
            migrant: migrant.as_deref().map(super::to_wire),
            generations: *generations,
        }));
    }

    fn receive(&self, within: Duration) -> Result<Option<IslandReport>, String> {
        match self.reports.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(within) {
            Ok(report) => report.map(Some),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => Err("it has closed its stream".into()),
        }
    }

    fn give_up(&self, reason: &str) {
        tracing::warn!("going on without the island at {}: {}", self.address, Printable(reason));
    }
}
