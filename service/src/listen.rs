//! A port: it takes connections up to its quota, speaks TLS, and tells each request who made it.

use std::convert::Infallible;
use std::io::ErrorKind;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use axum::Router;
use axum::http::header::{CONTENT_TYPE, RETRY_AFTER};
use axum::http::{HeaderMap, Request, StatusCode};
use axum::response::{IntoResponse, Response};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto;
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tonic::Status;
use tower::ServiceExt;

use crate::access::{Certified, Gate};
use crate::address::{PING_EVERY, PING_TIMEOUT};
use crate::quota::{Meter, Seat};
use crate::{AccessError, Quota, Security, ServeError, Shutdown};

/// How long calls under way may take to finish. A frozen client must not keep the process alive.
const LAST_CALLS: Duration = Duration::from_secs(1);
/// A connection that says nothing for so long gives up its place.
const SPEAK_WITHIN: Duration = Duration::from_secs(10);
const CALLS_AT_ONCE: u32 = 4096;
/// How often a connection is asked again who it is, so that a revocation ends its streams too.
const RECHECK_EVERY: Duration = Duration::from_secs(1);
const COMPLAIN_EVERY: Duration = Duration::from_secs(10);
/// For a person who has typed the address into a browser with no scheme.
const NEEDS_TLS: &[u8] = b"HTTP/1.1 400 Bad Request\r\ncontent-type: text/plain\r\nconnection: close\r\n\r\n\
    This address has TLS: write https:// before it.\n";

/// A bound port. Connections wait on it until it is served.
pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    gate: Arc<Gate>,
    meter: Arc<Meter>,
}

/// One caller's connection.
struct Visit {
    seat: Seat,
    gate: Arc<Gate>,
    meter: Arc<Meter>,
    router: watch::Receiver<Router>,
    peer: Option<Certified>,
    /// The headers of its latest call that was let in by name.
    proof: Mutex<Option<HeaderMap>>,
}

impl Listener {
    /// # Errors
    ///
    /// The address is taken, is not this machine's, or is open to others with no TLS.
    pub async fn bind(address: SocketAddr, security: &Security, quota: Quota) -> Result<Self, ServeError> {
        if security.credentials.is_none() && !address.ip().to_canonical().is_loopback() {
            if !security.insecure {
                return Err(AccessError::Exposed(address.to_string()).into());
            }
            tracing::warn!("there is no TLS or authentication: anyone who can reach {address} can use this service");
        }
        let (gate, meter) = (Arc::new(Gate::new(security.credentials.clone())?), Meter::new(quota));
        let failed = |cause| ServeError::Listen { address, cause };
        let socket = TcpListener::bind(address).await.map_err(failed)?;
        Ok(Self { address: socket.local_addr().map_err(failed)?, socket, gate, meter })
    }

    /// Takes a free port if the usual one is busy.
    ///
    /// # Errors
    ///
    /// Those of [`Listener::bind`].
    pub async fn bind_near(usual: SocketAddr, security: &Security, quota: Quota) -> Result<Self, ServeError> {
        match Self::bind(usual, security, quota).await {
            Err(ServeError::Listen { cause, .. }) if cause.kind() == ErrorKind::AddrInUse => {
                Self::bind(SocketAddr::new(usual.ip(), 0), security, quota).await
            }
            bound => bound,
        }
    }

    /// With the port that the system chose, if it was asked for port 0.
    pub fn url(&self) -> String {
        format!("{}://{}", if self.gate.credentials.is_some() { "https" } else { "http" }, self.address)
    }

    /// Hands each request to the `router` of the moment, until the shutdown.
    pub(crate) async fn serve(self, router: watch::Receiver<Router>, shutdown: Shutdown) {
        let (mut visits, mut complained) = (JoinSet::new(), None::<Instant>);
        while let Ok(accepted) = shutdown.unless_begun(self.socket.accept()).await {
            while visits.try_join_next().is_some() {}
            let fault = match accepted.map(|(stream, from)| (stream, self.meter.seat(from.ip().to_canonical()), from)) {
                Ok((stream, Some(seat), _)) => {
                    let (gate, meter, router) = (self.gate.clone(), self.meter.clone(), router.clone());
                    let visit = Visit { seat, gate, meter, router, peer: None, proof: Mutex::default() };
                    visits.spawn(visit.receive(stream, shutdown.clone()));
                    continue;
                }
                Ok((_, None, from)) => format!("{from} is past the limit on connections; raise --max-connections"),
                Err(error) => {
                    sleep(Duration::from_millis(50)).await;
                    error.to_string()
                }
            };
            if complained.is_none_or(|at| at.elapsed() > COMPLAIN_EVERY) {
                complained = Some(Instant::now());
                tracing::warn!("{} turns connections away: {fault}", self.address);
            }
        }
        drop(self.socket);
        let _ = timeout(LAST_CALLS, visits.join_all()).await;
    }
}

impl Visit {
    async fn receive(self, mut stream: TcpStream, shutdown: Shutdown) {
        let (_, mut opening) = (stream.set_nodelay(true), [0; 4096]);
        let Ok(Ok(Ok(1..))) = shutdown.unless_begun(timeout(SPEAK_WITHIN, stream.peek(&mut opening))).await else {
            return;
        };
        let Some(credentials) = &self.gate.credentials else { return self.converse(stream, shutdown).await };
        if opening.starts_with(b"GET ") {
            // A socket that is closed with bytes unread is reset, and the answer is lost.
            let _ = stream.try_read(&mut opening);
            return drop(stream.write_all(NEEDS_TLS).await);
        }
        match shutdown.unless_begun(timeout(SPEAK_WITHIN, credentials.acceptor().accept(stream))).await {
            Ok(Ok(Ok(stream))) => {
                let peer = Certified::of(stream.get_ref().1.peer_certificates());
                Self { peer, ..self }.converse(stream, shutdown).await;
            }
            Ok(Ok(Err(error))) => tracing::debug!("no TLS connection with {}: {error}", self.seat.host),
            _ => {}
        }
    }

    async fn converse(self, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static, shutdown: Shutdown) {
        let mut server = auto::Builder::new(TokioExecutor::new());
        server.http1().timer(TokioTimer::new()).header_read_timeout(SPEAK_WITHIN);
        let mut http2 = server.http2();
        http2.timer(TokioTimer::new()).max_concurrent_streams(CALLS_AT_ONCE);
        http2.keep_alive_interval(PING_EVERY).keep_alive_timeout(PING_TIMEOUT);

        let (visit, watched) = (Arc::new(self), shutdown.begun());
        let answering = Arc::clone(&visit);
        let service = tower::service_fn(move |request: Request<_>| {
            let (router, mut request) = (answering.router.borrow().clone(), request.map(axum::body::Body::new));
            let refusal = answering.admit(&mut request);
            async move {
                match refusal {
                    Some(refusal) => Ok::<_, Infallible>(refusal),
                    None => router.oneshot(request).await,
                }
            }
        });
        let connection = server.serve_connection(TokioIo::new(stream), TowerToHyperService::new(service));
        tokio::pin!(connection);
        tokio::select! {
            _ = connection.as_mut() => return,
            () = visit.revoked() => return,
            () = watched => connection.as_mut().graceful_shutdown(),
        }
        let _ = connection.await;
    }

    /// Tells the request who made it, or else refuses it.
    fn admit(&self, request: &mut Request<axum::body::Body>) -> Option<Response> {
        let caller = self.gate.caller(self.peer.as_ref(), request.headers());
        if !self.meter.may_call(Instant::now(), caller.name(), self.seat.host) {
            let rate = self.meter.quota.calls_a_second;
            let fault = format!("this caller is past its {rate} calls a second; slow down, or raise --max-rate");
            let kind = request.headers().get(CONTENT_TYPE);
            return Some(match kind.is_some_and(|kind| kind.as_bytes().starts_with(b"application/grpc")) {
                true => Status::resource_exhausted(fault).into_http(),
                false => (StatusCode::TOO_MANY_REQUESTS, [(RETRY_AFTER, "1")], fault).into_response(),
            });
        }
        if caller.name().is_some() {
            *self.proof.lock().unwrap_or_else(PoisonError::into_inner) = Some(request.headers().clone());
        }
        request.extensions_mut().insert(caller);
        None
    }

    /// Returns once what let the caller in no longer would, or if a stranger has stayed for long.
    async fn revoked(&self) {
        let arrived = Instant::now();
        while self.gate.credentials.is_some() {
            sleep(RECHECK_EVERY).await;
            let proof = self.proof.lock().unwrap_or_else(PoisonError::into_inner);
            match proof.as_ref() {
                Some(headers) if self.gate.caller(self.peer.as_ref(), headers).is_stranger() => return,
                None if self.peer.is_none() && arrived.elapsed() > SPEAK_WITHIN * 6 => return,
                _ => {}
            }
        }
        std::future::pending().await
    }
}
