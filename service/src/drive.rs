//! Runs a state machine and its store on a thread of their own, so that neither computing nor syncing a disk ever
//! holds up the network.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use common::{Now, Time};
use tokio::sync::oneshot;
use tonic::Status;

use crate::{Clock, ServeError, Shutdown, StoreError};

/// The most inputs for one transaction, so that a flood cannot put off its own answers.
const LARGEST_BATCH: usize = 512;
/// A full disk is not tried again at full speed.
const REST_AFTER_FAILURE: Duration = Duration::from_millis(200);

/// A state machine, with its store and the senders to its peers.
pub trait Driver: Send + 'static {
    type Input: Send;

    fn apply(&mut self, now: Now, input: Self::Input);

    /// The uptime at which it next wants [`Driver::tick`].
    fn next_tick(&self) -> Option<Duration>;

    /// The same by the floor's clock.
    fn next_alarm(&self) -> Option<Time> {
        None
    }

    fn tick(&mut self, now: Now);

    /// Stores what the machine has decided, in one transaction, and only then lets anyone hear of it.
    ///
    /// # Errors
    ///
    /// The write failed, and nothing was sent.
    fn flush(&mut self, now: Now) -> Result<(), StoreError>;

    /// Forgets what could not be stored, by building the machine anew from the store.
    ///
    /// # Errors
    ///
    /// The store cannot be read either, which ends the service.
    fn recover(&mut self) -> Result<(), ServeError>;
}

/// Where a driver's inputs go.
pub struct Inbox<Input>(Sender<Option<Input>>);

/// The inputs that wait for a driver to start.
pub struct Waiting<Input> {
    inputs: Receiver<Option<Input>>,
    inbox: Inbox<Input>,
}

/// A driver at work on its thread.
pub struct Running<Input> {
    inbox: Inbox<Input>,
    ended: oneshot::Receiver<Result<(), ServeError>>,
}

impl<Input> Inbox<Input> {
    pub fn new() -> (Self, Waiting<Input>) {
        let (sender, inputs) = mpsc::channel();
        (Self(sender.clone()), Waiting { inputs, inbox: Self(sender) })
    }

    /// An input that comes after the driver has stopped is dropped, like a message lost on the network.
    pub fn send(&self, input: Input) {
        let _ = self.0.send(Some(input));
    }

    /// Sends an input that carries a way to answer, and waits for the answer. The driver acts on the input even if
    /// the caller goes away.
    ///
    /// # Errors
    ///
    /// The driver stopped first.
    pub async fn ask<T>(&self, input: impl FnOnce(oneshot::Sender<T>) -> Input) -> Result<T, Status> {
        let (reply, answer) = oneshot::channel();
        self.send(input(reply));
        answer.await.map_err(|_| Shutdown::status())
    }
}

impl<Input> Clone for Inbox<Input> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<Input: Send + 'static> Waiting<Input> {
    /// If the driver ends by itself, it takes the whole service down through `shutdown`.
    pub fn start(self, driver: impl Driver<Input = Input>, clock: Clock, shutdown: Shutdown) -> Running<Input> {
        let Self { inputs, inbox } = self;
        let (report, ended) = oneshot::channel();
        thread::spawn(move || {
            let _guard = shutdown.when_dropped();
            let _ = report.send(drive(driver, clock, &inputs));
        });
        Running { inbox, ended }
    }
}

impl<Input> Running<Input> {
    /// Lets the driver finish the inputs that it has been sent, and close its store.
    ///
    /// # Errors
    ///
    /// It had already ended, for this reason.
    pub async fn stop(self) -> Result<(), ServeError> {
        let _ = self.inbox.0.send(None);
        self.ended.await.map_err(|_| ServeError::Panicked)?
    }
}

fn drive<D: Driver>(mut driver: D, clock: Clock, inputs: &Receiver<Option<D::Input>>) -> Result<(), ServeError> {
    loop {
        let next = driver.next_tick().into_iter().chain(driver.next_alarm().and_then(|at| clock.uptime_at(at))).min();
        let patience = next.map_or(Duration::MAX, |at| at.saturating_sub(clock.now().uptime));
        let first = match inputs.recv_timeout(patience) {
            Ok(input) => Some(input),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        };
        for input in first.into_iter().chain(inputs.try_iter()).take(LARGEST_BATCH) {
            let Some(input) = input else { return Ok(driver.flush(clock.now())?) };
            driver.apply(clock.now(), input);
        }
        let now = clock.now();
        if driver.next_tick().is_some_and(|at| at <= now.uptime)
            || driver.next_alarm().is_some_and(|at| at <= now.floor)
        {
            driver.tick(now);
        }
        if let Err(failure) = driver.flush(clock.now()) {
            tracing::error!("{failure}; going back to what is stored");
            driver.recover()?;
            thread::sleep(REST_AFTER_FAILURE);
        }
    }
}
