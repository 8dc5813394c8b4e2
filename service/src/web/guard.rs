//! Keeps other sites' pages from acting through ours, reading it, or framing it.

use std::net::IpAddr;

use axum::extract::Request;
use axum::http::header::{self, HeaderName};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode, Version};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tonic::Status;

use super::Refusal;
use crate::Caller;

/// A page of another site can send this header only by leave of a preflight, and none is ever granted.
const OWN_PAGE: &str = "cellbid-page";
/// The endings that no public name has.
const PRIVATE_ENDINGS: [&str; 4] = [".localhost", ".local", ".internal", ".home.arpa"];

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";
const HEADERS: [(HeaderName, &str); 7] = [
    (header::CONTENT_SECURITY_POLICY, POLICY),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::X_FRAME_OPTIONS, "DENY"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::CACHE_CONTROL, "no-store"),
    (HeaderName::from_static("cross-origin-resource-policy"), "same-origin"),
    (HeaderName::from_static("cross-origin-opener-policy"), "same-origin"),
];

pub(super) async fn guard(request: Request, next: Next) -> Response {
    let mut response = match vet(&request) {
        Ok(()) => next.run(request).await,
        Err(why) => Refusal::from(Status::permission_denied(why)).into_response(),
    };
    response.headers_mut().extend(HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

/// For the gRPC port. Any site's page could otherwise post a call to it with no preflight, as plain text.
pub(crate) async fn no_browsers(request: Request, next: Next) -> Response {
    if request.version() == Version::HTTP_2 && !request.headers().contains_key(header::ORIGIN) {
        return next.run(request).await;
    }
    (StatusCode::FORBIDDEN, "This port speaks only gRPC. The pages are at the address of --web.\n").into_response()
}

fn vet(request: &Request) -> Result<(), &'static str> {
    let (path, headers) = (request.uri().path(), request.headers());
    if ["/healthz", "/readyz"].contains(&path) {
        return Ok(());
    }
    let host = request.uri().authority().map(Authority::as_str).or(text(headers, "host")).unwrap_or_default();
    // Only a service with no TLS gives a role to a caller that has no name.
    let is_open = request.extensions().get::<Caller>().is_none_or(|it| it.name().is_none() && it.role().is_some());
    if is_open && !is_private(host) {
        return Err("with no TLS, this service answers to no public name; use its IP address, or give it --tls DIR");
    }
    let is_safe = request.method().is_safe();
    // A link from elsewhere may open the page itself, which holds no data.
    if (path != "/" || !is_safe) && is_foreign(headers, host) {
        return Err("this request comes from another site; open the page at its own address");
    } else if !is_safe && !headers.contains_key(OWN_PAGE) {
        return Err("this address serves the page itself; programs use the gRPC API");
    }
    Ok(())
}

/// Another site can point a public name of its own at this address, and would then count as the same origin.
fn is_private(host: &str) -> bool {
    let Ok(authority) = host.parse::<Authority>() else { return false };
    let name = authority.host().to_ascii_lowercase();
    name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        || !name.contains('.')
        || PRIVATE_ENDINGS.iter().any(|ending| name.ends_with(ending))
}

/// Browsers send `Sec-Fetch-Site` only to loopback and over TLS. Elsewhere `Origin` tells.
fn is_foreign(headers: &HeaderMap, host: &str) -> bool {
    match (text(headers, "sec-fetch-site"), text(headers, "origin")) {
        (Some(site), _) => !["same-origin", "none"].contains(&site),
        (None, Some(origin)) => origin.split_once("://").is_none_or(|(_, from)| !from.eq_ignore_ascii_case(host)),
        (None, None) => false,
    }
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_let_in(method: &str, path: &str, headers: &[(&str, &str)]) -> bool {
        let request = Request::builder().method(method).uri(path);
        let request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
        vet(&request.body(axum::body::Body::empty()).unwrap()).is_ok()
    }

    #[test]
    fn with_no_tls_only_addresses_and_private_names_are_answered() {
        for host in ["127.0.0.1:8080", "[::1]:8080", "localhost", "leader:8080", "leader.plant.svc.cluster.local"] {
            assert!(is_let_in("GET", "/metrics", &[("host", host)]), "{host}");
        }
        for host in ["other.example", "127.0.0.1.other.example:8080", "localhost.other.example", "example.", ""] {
            assert!(!is_let_in("GET", "/metrics", &[("host", host)]), "{host}");
            assert!(is_let_in("GET", "/readyz", &[("host", host)]), "{host}");
        }
    }

    #[test]
    fn another_site_may_link_to_the_page_and_do_nothing_else() {
        let (host, own) = (("host", "localhost:8080"), (OWN_PAGE, "1"));
        for foreign in [("sec-fetch-site", "same-site"), ("origin", "http://localhost:9"), ("origin", "null")] {
            assert!(is_let_in("GET", "/", &[host, foreign]));
            assert!(!is_let_in("GET", "/api/pulse", &[host, foreign]));
            assert!(!is_let_in("POST", "/api/action", &[host, own, foreign]));
        }
        assert!(is_let_in("POST", "/api/action", &[host, own, ("origin", "http://localhost:8080")]));
        assert!(!is_let_in("POST", "/api/action", &[host]));
    }
}
