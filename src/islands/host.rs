//! Serves islands: each stream gets a population, on a thread of its own.

use std::sync::Arc;

use proto::v1::evolve_request::Step;
use proto::v1::island_service_server::IslandService;
use proto::v1::{EvolveRequest, EvolveResponse, Settlement};
use service::{Caller, Role};
use sim::{Epoch, IslandReport};
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, mpsc};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

type Answers = mpsc::Sender<Result<EvolveResponse, Status>>;

pub struct Host {
    places: Arc<Semaphore>,
}

impl Host {
    /// The most populations that it keeps at once.
    const PLACES: usize = 64;

    pub fn new() -> Self {
        Self { places: Arc::new(Semaphore::new(Self::PLACES)) }
    }
}

#[tonic::async_trait]
impl IslandService for Host {
    type EvolveStream = ReceiverStream<Result<EvolveResponse, Status>>;

    async fn evolve(&self, request: Request<Streaming<EvolveRequest>>) -> Result<Response<Self::EvolveStream>, Status> {
        let mut requests = Caller::admit(request, Role::Submit)?;
        let full = |_| Status::resource_exhausted(format!("it has {} islands already; use another host", Self::PLACES));
        let place = Arc::clone(&self.places).try_acquire_owned().map_err(full)?;
        let (runtime, (answers, stream)) = (Handle::current(), mpsc::channel(1));
        tokio::task::spawn_blocking(move || {
            let steps = std::iter::from_fn(|| runtime.block_on(requests.message()).ok()??.step);
            if let Err(fault) = live(steps, &answers) {
                let _ = answers.blocking_send(Err(Status::invalid_argument(fault)));
            }
            drop(place);
        });
        Ok(Response::new(ReceiverStream::new(stream)))
    }
}

fn live(mut steps: impl Iterator<Item = Step>, answers: &Answers) -> Result<(), String> {
    let Some(Step::Settlement(Settlement { problem_json, seed })) = steps.next() else {
        return Err("the stream does not open with a settlement; send the problem first".into());
    };
    let problem = formats::problem_from_json(&problem_json).map_err(|errors| errors.to_string())?;
    tracing::info!(jobs = problem.jobs.len(), "an island is settled");
    let epochs = steps.map_while(|step| match step {
        Step::Epoch(epoch) => {
            Some(Epoch { migrant: epoch.migrant.map(super::from_wire), generations: epoch.generations })
        }
        Step::Settlement(_) => None,
    });
    // If the master has gone, its epochs end too.
    let report = |IslandReport { best, mean, took }| {
        let answer = EvolveResponse { best: Some(super::to_wire(&best)), mean, took: took.try_into().ok() };
        let _ = answers.blocking_send(Ok(answer));
    };
    sim::serve_island(&problem, seed, epochs, report).map_err(|unplannable| unplannable.to_string())
}
