//! Where a service can be reached, and how to connect to it.

use std::error::Error;
use std::net::{IpAddr, Ipv4Addr};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use hyper_util::rt::TokioIo;
use rustls::pki_types::ServerName;
use tokio::net::TcpStream;
use tokio::task::JoinSet;
use tonic::Status;
use tonic::codegen::http::uri::Authority;
use tonic::transport::{Channel, Endpoint, Uri};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::access::{Certified, Gate, Revocable};
use crate::{AccessError, Party, Security};

/// Both ends ping, so that a peer that vanishes without closing its connection is noticed.
pub(crate) const PING_EVERY: Duration = Duration::from_secs(5);
pub(crate) const PING_TIMEOUT: Duration = Duration::from_secs(15);
/// Where there is a standby to turn to, silence is given up on by the time that it has taken over.
const PINGS_WITH_A_STANDBY: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(4));
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// Once one URL has answered that it stands by, a silent one is waited for no longer than this.
const LAST_ANSWERS: Duration = Duration::from_secs(1);

type Cause = Box<dyn Error + Send + Sync>;

/// The URLs of one service and its standby, parted by commas. The scheme may be left out.
#[derive(Clone, Debug)]
pub struct Address {
    urls: Vec<Url>,
    gate: Option<Arc<Gate>>,
    is_a_leader: bool,
}

#[derive(Clone, Debug)]
struct Url {
    tls: Option<bool>,
    authority: Authority,
}

/// Why a text is not an [`Address`].
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("write a host and a port, such as http://127.0.0.1:50051")]
pub struct AddressError;

/// None of an address's URLs took the connection.
#[derive(Debug, thiserror::Error)]
#[error("cannot reach {address}: {cause}")]
pub struct Unreachable {
    address: String,
    cause: String,
}

impl Address {
    /// The address as it is reached with this `security`. A URL with no scheme has TLS if there are credentials.
    ///
    /// # Errors
    ///
    /// A URL needs credentials and there are none, or leaves this machine with no TLS, or the `access` file is faulty.
    pub fn secured(&self, security: &Security) -> Result<Self, AccessError> {
        let mut address = Self { gate: Some(Arc::new(Gate::new(security.credentials.clone())?)), ..self.clone() };
        for url in &mut address.urls {
            match (*url.tls.get_or_insert(security.credentials.is_some()), &security.credentials) {
                (true, None) => return Err(AccessError::NoCredentials(url.to_string())),
                (false, _) if security.insecure || url.is_loopback() => {}
                (false, None) => return Err(AccessError::Exposed(url.to_string())),
                (false, Some(_)) => return Err(AccessError::Plain(url.to_string())),
                (true, Some(_)) => {}
            }
        }
        Ok(address)
    }

    /// Refuses a peer whose certificate says that it is something other than a leader.
    #[must_use]
    pub fn of_a_leader(self) -> Self {
        Self { is_a_leader: true, ..self }
    }

    pub fn has_standby(&self) -> bool {
        self.urls.len() > 1
    }

    /// Of several URLs, it takes the one that serves.
    ///
    /// # Errors
    ///
    /// No URL answers, or all stand by.
    pub async fn connect(&self) -> Result<Channel, Unreachable> {
        match &self.urls[..] {
            [only] => self.dial(only).await.map_err(|cause| self.unreachable(&*cause)),
            _ => self.serving().await?.ok_or_else(|| self.unreachable(&*Cause::from("no leader has taken over yet"))),
        }
    }

    /// A connection to the first URL whose health check says that it serves. None if those that answer stand by.
    ///
    /// # Errors
    ///
    /// No URL answers.
    pub async fn serving(&self) -> Result<Option<Channel>, Unreachable> {
        let ask = |url: &Url| {
            let (address, url) = (self.clone(), url.clone());
            tokio::time::timeout(CONNECT_TIMEOUT, async move {
                let channel = address.dial(&url).await?;
                let health = HealthClient::new(channel.clone()).check(HealthCheckRequest::default()).await?;
                Ok::<_, Cause>((health.into_inner().status() == ServingStatus::Serving).then_some(channel))
            })
        };
        let (mut answers, mut outcome) =
            (self.urls.iter().map(ask).collect::<JoinSet<_>>(), Err("it is silent".into()));
        let patience = |outcome: &Result<_, Cause>| if outcome.is_ok() { LAST_ANSWERS } else { Duration::MAX };
        while let Ok(Some(answer)) = tokio::time::timeout(patience(&outcome), answers.join_next()).await {
            match answer {
                Ok(Ok(Ok(Some(channel)))) => return Ok(Some(channel)),
                Ok(Ok(answer)) if outcome.is_err() => outcome = answer,
                _ => {}
            }
        }
        outcome.map_err(|cause| self.unreachable(&*cause))
    }

    async fn dial(&self, url: &Url) -> Result<Channel, Cause> {
        let (every, patience) = if self.has_standby() { PINGS_WITH_A_STANDBY } else { (PING_EVERY, PING_TIMEOUT) };
        let uri = |scheme| Uri::builder().scheme(scheme).authority(url.authority.clone()).path_and_query("/").build();
        let endpoint = Endpoint::from(uri("http")?)
            .connect_timeout(CONNECT_TIMEOUT)
            .tcp_nodelay(true)
            .http2_keep_alive_interval(every)
            .keep_alive_timeout(patience);
        if url.tls != Some(true) {
            return Ok(endpoint.connect().await?);
        }
        let own = self.gate.as_ref().and_then(|gate| Some((gate.credentials.as_ref()?.connector(), Arc::clone(gate))));
        let (connector, gate) = own.ok_or("there is no certificate; give --tls DIR")?;
        let (host, port, is_a_leader) = (url.host(), url.authority.port_u16().unwrap_or_default(), self.is_a_leader);
        let handshake = tower::service_fn(move |_| {
            let (connector, gate, host) = (connector.clone(), Arc::clone(&gate), host.clone());
            async move {
                let stream = TcpStream::connect((host.as_str(), port)).await?;
                stream.set_nodelay(true)?;
                let stream = connector.connect(ServerName::try_from(host).map_err(io::Error::other)?, stream).await?;
                let peer = Certified::of(stream.get_ref().1.peer_certificates());
                let peer = peer.ok_or_else(|| io::Error::other("its certificate cannot be read"))?;
                match peer.party {
                    Some(other) if is_a_leader && other != Party::Leader => {
                        Err(io::Error::other(format!("its certificate is that of a {other}, not of a leader")))
                    }
                    _ => Revocable::guard(stream, gate, peer).map(TokioIo::new),
                }
            }
        });
        Ok(endpoint.origin(uri("https")?).connect_with_connector(handshake).await?)
    }

    fn unreachable(&self, cause: &(dyn Error + 'static)) -> Unreachable {
        Unreachable { address: self.to_string(), cause: root_cause(cause).to_string() }
    }
}

impl Url {
    /// A service that listens on every address is reached on loopback.
    fn host(&self) -> String {
        let host = self.authority.host().trim_matches(['[', ']']);
        if host.parse().is_ok_and(|ip: IpAddr| ip.is_unspecified()) {
            Ipv4Addr::LOCALHOST.to_string()
        } else {
            host.into()
        }
    }

    fn is_loopback(&self) -> bool {
        let host = self.host();
        host.eq_ignore_ascii_case("localhost") || host.parse().is_ok_and(|ip: IpAddr| ip.to_canonical().is_loopback())
    }
}

/// Why a call's connection broke. None for a status that the service gave, since only the transport's has a source.
pub fn why_cut_off(status: &Status) -> Option<String> {
    let cause = root_cause(status.source()?).to_string();
    // That is how a TLS alert looks to HTTP/2.
    let hint = if cause.contains("frame with invalid size") {
        "; if the service has TLS, write https:// and give --tls DIR"
    } else if cause.contains("UnknownCA") {
        "; the service does not know the authority of this certificate, so check --tls"
    } else {
        ""
    };
    Some(format!("the connection broke ({cause}){hint}"))
}

/// tonic's own message is only "transport error".
fn root_cause<'a>(error: &'a (dyn Error + 'static)) -> &'a (dyn Error + 'static) {
    error.source().map_or(error, root_cause)
}

impl FromStr for Address {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        let url = |text: &str| {
            let (tls, rest) = match text.trim().split_once("://") {
                Some((scheme @ ("http" | "https"), rest)) => (Some(scheme == "https"), rest),
                Some(_) => return None,
                None => (None, text.trim()),
            };
            let authority: Authority = rest.strip_suffix('/').unwrap_or(rest).parse().ok()?;
            let is_whole = authority.port().is_some() && !authority.host().is_empty() && !rest.contains('@');
            is_whole.then_some(Url { tls, authority })
        };
        let urls = text.split(',').map(url).collect::<Option<_>>().ok_or(AddressError)?;
        Ok(Self { urls, gate: None, is_a_leader: false })
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", if self.tls == Some(true) { "https" } else { "http" }, self.authority)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.urls.iter().map(Url::to_string).collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scheme_may_be_left_out() {
        let address: Address = "127.0.0.1:1, https://[::1]:2/".parse().unwrap();
        assert_eq!(address.to_string(), "http://127.0.0.1:1,https://[::1]:2");
    }

    #[test]
    fn an_address_needs_a_host_and_a_port() {
        for text in ["", "50051", ":50051", "ftp://localhost:1", "localhost:1/path", "localhost:1,", "a:b@localhost:1"]
        {
            assert_eq!(text.parse::<Address>().err(), Some(AddressError), "{text}");
        }
    }

    #[test]
    fn only_loopback_goes_without_tls_unasked() {
        let secured =
            |text: &str, insecure| text.parse::<Address>().unwrap().secured(&Security { credentials: None, insecure });
        assert!(secured("localhost:1,127.0.0.9:1,[::1]:1,0.0.0.0:1", false).is_ok());
        assert!(matches!(secured("localhost:1,leader.example:1", false), Err(AccessError::Exposed(_))));
        assert!(secured("leader.example:1", true).is_ok());
        assert!(matches!(secured("https://localhost:1", true), Err(AccessError::NoCredentials(_))));
    }
}
