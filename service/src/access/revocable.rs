//! The dialling side of a revocation: nothing more is read from a service whose certificate has been withdrawn.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, Join, ReadBuf, ReadHalf, WriteHalf};

use super::{Certified, Gate};

/// The half of a connection on which `peer` is heard.
pub(crate) struct Revocable<S> {
    incoming: ReadHalf<S>,
    gate: Arc<Gate>,
    peer: Certified,
}

impl<S: AsyncRead + AsyncWrite> Revocable<S> {
    /// The same connection, which breaks once `gate` no longer takes its `peer`.
    pub fn guard(stream: S, gate: Arc<Gate>, peer: Certified) -> io::Result<Join<Self, WriteHalf<S>>> {
        let (incoming, outgoing) = tokio::io::split(stream);
        let guarded = Self { incoming, gate, peer };
        guarded.check().map(|()| tokio::io::join(guarded, outgoing))
    }
}

impl<S> Revocable<S> {
    fn check(&self) -> io::Result<()> {
        match self.gate.has_revoked(&self.peer) {
            true => Err(io::Error::other("the service's certificate has been revoked")),
            false => Ok(()),
        }
    }
}

impl<S: AsyncRead> AsyncRead for Revocable<S> {
    fn poll_read(mut self: Pin<&mut Self>, task: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        self.check()?;
        Pin::new(&mut self.incoming).poll_read(task, buffer)
    }
}
