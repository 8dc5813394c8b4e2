//! Streams the coordination log. Each watcher reads from the store at its own pace, so a slow one holds nobody up.

use proto::Wire;
use proto::v1::watch_events_request::Start;
use proto::v1::{WatchEventsRequest, WatchEventsResponse};
use service::{EventLog, Shutdown, StoreError};
use tokio::sync::{mpsc, watch};
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use super::errors;

const EVENTS_AT_ONCE: u32 = 256;

type Item = Result<WatchEventsResponse, Status>;

pub(crate) type Events = ReceiverStream<Item>;

#[derive(Clone)]
pub(super) struct Watchers {
    log: EventLog,
    logged: watch::Receiver<()>,
    shutdown: Shutdown,
}

impl Watchers {
    /// Also returns the sender by which the driver says that it has stored more.
    pub fn new(log: EventLog, shutdown: Shutdown) -> (Self, watch::Sender<()>) {
        let (sender, logged) = watch::channel(());
        (Self { log, logged, shutdown }, sender)
    }

    pub async fn open(&self, WatchEventsRequest { start, past_only }: WatchEventsRequest) -> Result<Events, Status> {
        let latest = self.read(EventLog::latest).await?;
        let seen = match start {
            Some(Start::After(seen)) if seen > latest => {
                return Err(Status::out_of_range(format!("the log ends at event {latest}, before event {seen}")));
            }
            Some(Start::After(seen)) => seen,
            Some(Start::Last(count)) => latest.saturating_sub(count),
            None => latest,
        };
        let (sender, stream) = mpsc::channel(16);
        let (watcher, until) = (self.clone(), if past_only { latest } else { u64::MAX });
        tokio::spawn(async move {
            let shutdown = watcher.shutdown.clone();
            tokio::select! {
                () = sender.closed() => {}
                ended = shutdown.unless_begun(watcher.follow(seen, until, &sender)) => {
                    if let Err(status) = ended.flatten() {
                        let _ = sender.send(Err(status)).await;
                    }
                }
            }
        });
        Ok(ReceiverStream::new(stream))
    }

    async fn follow(mut self, mut seen: u64, until: u64, sender: &mpsc::Sender<Item>) -> Result<(), Status> {
        while seen < until {
            self.logged.mark_unchanged();
            let events = self.read(move |log| log.after(seen, EVENTS_AT_ONCE)).await?;
            if events.is_empty() {
                self.logged.changed().await.map_err(|_| errors::unavailable("the leader has stopped"))?;
            }
            for event in events.into_iter().take_while(|event| event.sequence <= until) {
                seen = event.sequence;
                let sent = sender.send(Ok(WatchEventsResponse { event: event.to_wire() })).await;
                sent.map_err(|_| Status::cancelled("the watcher has gone"))?;
            }
        }
        Ok(())
    }

    async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&EventLog) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, Status> {
        let log = self.log.clone();
        let read = tokio::task::spawn_blocking(move || query(&log).inspect_err(|error| tracing::error!("{error}")));
        read.await.ok().and_then(Result::ok).ok_or_else(|| errors::unavailable("the leader cannot read its log"))
    }
}
