//! Where a service can be reached, and how to connect to it.

use std::error::Error;
use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use tonic::transport::{Channel, Endpoint, Uri};

/// Both ends ping, so that a peer that vanishes without closing its connection is noticed.
pub(crate) const PING_EVERY: Duration = Duration::from_secs(5);
pub(crate) const PING_TIMEOUT: Duration = Duration::from_secs(15);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// The URLs of one service, parted by commas and tried in turn. `http://` may be left out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address(Vec<Uri>);

/// Why a text is not an [`Address`].
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum AddressError {
    #[error("there is no TLS yet; use http://")]
    Tls,
    #[error("write a host and a port, such as http://127.0.0.1:50051")]
    Malformed,
}

/// None of an address's URLs took the connection.
#[derive(Debug, thiserror::Error)]
#[error("cannot reach {address}: {cause}")]
pub struct Unreachable {
    address: Address,
    cause: String,
}

impl Address {
    /// # Errors
    ///
    /// No URL answers.
    pub async fn connect(&self) -> Result<Channel, Unreachable> {
        let mut cause = String::new();
        for url in &self.0 {
            let endpoint = Endpoint::from(url.clone())
                .connect_timeout(CONNECT_TIMEOUT)
                .tcp_nodelay(true)
                .http2_keep_alive_interval(PING_EVERY)
                .keep_alive_timeout(PING_TIMEOUT);
            match endpoint.connect().await {
                Ok(channel) => return Ok(channel),
                Err(error) => cause = root_cause(&error).to_string(),
            }
        }
        Err(Unreachable { address: self.clone(), cause })
    }
}

/// tonic's own message is only "transport error".
fn root_cause<'a>(error: &'a (dyn Error + 'static)) -> &'a (dyn Error + 'static) {
    error.source().map_or(error, root_cause)
}

impl FromStr for Address {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        let url = |text: &str| {
            let host = match text.trim().split_once("://") {
                Some(("https", _)) => return Err(AddressError::Tls),
                Some(("http", host)) => host,
                Some(_) => return Err(AddressError::Malformed),
                None => text.trim(),
            };
            let url = format!("http://{host}").parse::<Uri>().ok();
            let whole = |url: &Uri| url.port().is_some() && url.host().is_some_and(|host| !host.is_empty());
            url.filter(|url| whole(url) && url.path() == "/").ok_or(AddressError::Malformed)
        };
        text.split(',').map(url).collect::<Result<_, _>>().map(Self)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let urls: Vec<String> = self.0.iter().map(|url| url.to_string().trim_end_matches('/').to_owned()).collect();
        f.pad(&urls.join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scheme_may_be_left_out() {
        let address: Address = "127.0.0.1:1, http://[::1]:2/".parse().unwrap();
        assert_eq!(address.to_string(), "http://127.0.0.1:1,http://[::1]:2");
    }

    #[test]
    fn an_address_needs_a_host_and_a_port() {
        for text in ["", "50051", ":50051", "ftp://localhost:1", "localhost:1/path", "localhost:1,"] {
            assert_eq!(text.parse::<Address>(), Err(AddressError::Malformed), "{text}");
        }
        assert_eq!("https://localhost:1".parse::<Address>(), Err(AddressError::Tls));
    }
}
