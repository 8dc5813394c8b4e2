//! One signal that tells every task of a process to finish.

use std::io;

use tokio_util::sync::CancellationToken;
use tonic::Status;

/// Clones share one signal.
#[derive(Clone, Debug, Default)]
pub struct Shutdown(CancellationToken);

impl Shutdown {
    /// One that begins on Ctrl-C or SIGTERM. It needs a tokio runtime.
    ///
    /// # Errors
    ///
    /// The system refuses the signal handlers.
    pub fn on_signal() -> io::Result<Self> {
        let (shutdown, signal) = (Self::default(), stop_signal()?);
        let guard = shutdown.when_dropped();
        tokio::spawn(async move {
            signal.await;
            drop(guard);
        });
        Ok(shutdown)
    }

    /// One that begins with this one, or by itself.
    #[must_use]
    pub fn child(&self) -> Self {
        Self(self.0.child_token())
    }

    pub fn begin(&self) {
        self.0.cancel();
    }

    pub fn has_begun(&self) -> bool {
        self.0.is_cancelled()
    }

    pub async fn begun(&self) {
        self.0.cancelled().await;
    }

    /// The result of `work`, unless the shutdown begins first.
    ///
    /// # Errors
    ///
    /// UNAVAILABLE, which tells a client to try again.
    pub async fn unless_begun<T>(&self, work: impl Future<Output = T>) -> Result<T, Status> {
        self.0.run_until_cancelled(work).await.ok_or_else(Self::status)
    }

    pub(crate) fn status() -> Status {
        Status::unavailable("the service is shutting down; try again when it is back")
    }

    pub(crate) fn when_dropped(&self) -> impl Send + use<> {
        self.0.clone().drop_guard()
    }
}

/// The handlers are in place when this returns, so that no signal is missed before the future is first polled.
#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = Option<()>>> {
    use tokio::signal::unix::{SignalKind, signal};

    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            signal = interrupt.recv() => signal,
            signal = terminate.recv() => signal,
        }
    })
}

#[cfg(windows)]
fn stop_signal() -> io::Result<impl Future<Output = Option<()>>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { interrupt.recv().await })
}
