//! Tells who a caller is, from their certificate or token and the service's `access` file.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::extract::Request;
use axum::http::HeaderMap;
use axum::http::header::AUTHORIZATION;
use axum::middleware::Next;
use axum::response::Response;
use tonic::Status;

use super::roll::Roll;
use super::{AccessError, Caller, Certified, Credentials, NO_PROOF, Party, Role, Who, fingerprint};

/// A change to the `access` file counts after so long, with no restart.
const READ_EVERY: Duration = Duration::from_secs(1);

/// With no credentials it lets anyone do anything.
#[derive(Debug)]
pub(crate) struct Gate {
    pub credentials: Option<Credentials>,
    roll: Mutex<Reading>,
}

#[derive(Debug)]
struct Reading {
    roll: Roll,
    at: Instant,
    fault: Option<String>,
}

impl Gate {
    pub fn new(credentials: Option<Credentials>) -> Result<Self, AccessError> {
        let roll = credentials.as_ref().map(|own| Roll::read(&own.folder)).transpose()?.unwrap_or_default();
        Ok(Self { credentials, roll: Mutex::new(Reading { roll, at: Instant::now(), fault: None }) })
    }

    /// A token counts before a certificate, since a browser may show one without being asked to.
    pub fn caller(&self, peer: Option<&Certified>, headers: &HeaderMap) -> Caller {
        let Some(credentials) = &self.credentials else { return Caller(Who::Anyone) };
        let (roll, stranger) = (&self.reading(credentials).roll, |why| Who::Stranger { why });
        let token = headers.get(AUTHORIZATION).map(|header| {
            let (scheme, token) = header.to_str().ok()?.split_once(' ')?;
            roll.tokens.get(&fingerprint(token.trim().as_bytes())).filter(|_| scheme.eq_ignore_ascii_case("bearer"))
        });
        Caller(match (token, peer) {
            (Some(Some((role, name))), _) => Who::Known { name: name.clone(), party: Party::Client(*role) },
            (Some(None), _) => stranger("this token is unknown here, or has been revoked; ask for a new one"),
            (None, None) => stranger(NO_PROOF),
            (None, Some(peer)) if roll.revoked.contains(&peer.fingerprint) => {
                stranger("this certificate has been revoked; ask for a new one")
            }
            // Whoever has the service's own key could be the service.
            (None, Some(peer)) if peer.fingerprint == credentials.own.fingerprint => {
                Who::Known { name: peer.name.clone(), party: Party::Client(Role::Administer) }
            }
            (None, Some(Certified { name, party, .. })) => match *party {
                Some(party) => Who::Known { name: name.clone(), party },
                None => stranger("this certificate names no role in its organisational unit"),
            },
        })
    }

    pub fn has_revoked(&self, peer: &Certified) -> bool {
        self.credentials.as_ref().is_some_and(|own| self.reading(own).roll.revoked.contains(&peer.fingerprint))
    }

    /// A file that no longer makes sense leaves the last good one in force.
    fn reading(&self, credentials: &Credentials) -> MutexGuard<'_, Reading> {
        let mut reading = self.roll.lock().unwrap_or_else(PoisonError::into_inner);
        if reading.at.elapsed() >= READ_EVERY {
            let fault = Roll::read(&credentials.folder).map(|roll| reading.roll = roll).err().map(|e| e.to_string());
            if let Some(fault) = fault.as_ref().filter(|_| fault != reading.fault) {
                tracing::warn!("access stays as it was: {fault}");
            }
            (reading.at, reading.fault) = (Instant::now(), fault);
        }
        reading
    }
}

/// A method looks at its caller only once the message is decoded, and a stranger's must not take that memory.
pub(crate) async fn no_strangers(request: Request, next: Next) -> Response {
    match request.extensions().get() {
        Some(Caller(Who::Stranger { why })) => Status::unauthenticated(*why).into_http(),
        _ => next.run(request).await,
    }
}

impl Caller {
    pub(crate) fn is_stranger(&self) -> bool {
        matches!(self.0, Who::Stranger { .. })
    }
}
