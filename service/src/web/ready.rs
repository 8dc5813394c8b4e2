//! `/readyz`: a service is ready if it could store an order now, which it shows by storing something.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use axum::routing::{MethodRouter, get};
use tokio::sync::Mutex;
use tonic::Status;

use crate::Store;

const PATIENCE: Duration = Duration::from_secs(3);
/// Anyone may ask, so a verdict stands for this long and no caller can keep the disk busy.
const STANDS_FOR: Duration = Duration::from_secs(1);

/// Tries a write, for a service's driver.
///
/// # Errors
///
/// UNAVAILABLE. The cause goes to the log, since it names the store.
pub fn probe(store: &mut Store) -> Result<(), Status> {
    store.probe().map_err(|failure| {
        tracing::error!("{failure}");
        Status::unavailable("its store cannot be written; see its log")
    })
}

/// Answers by `ask`, which has the service's driver call [`probe`].
pub fn readiness<Asked>(ask: impl Fn() -> Asked + Clone + Send + Sync + 'static) -> MethodRouter
where
    Asked: Future<Output = Result<(), Status>> + Send,
{
    let last = Arc::new(Mutex::new(None::<(Instant, Result<(), Status>)>));
    get(move || async move {
        let mut last = last.lock().await;
        let verdict = match last.take().filter(|(at, _)| at.elapsed() < STANDS_FOR) {
            Some(standing) => standing,
            None => {
                let answer = tokio::time::timeout(PATIENCE, ask()).await;
                (Instant::now(), answer.unwrap_or_else(|_| Err(Status::unavailable("it does not answer in time"))))
            }
        };
        match &last.insert(verdict).1 {
            Ok(()) => (StatusCode::OK, "ready\n".to_owned()),
            Err(why) => (StatusCode::SERVICE_UNAVAILABLE, format!("not ready: {}\n", why.message())),
        }
    })
}
