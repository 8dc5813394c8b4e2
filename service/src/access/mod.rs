//! Who is calling, and what they may do.
//!
//! A certificate names its holder in its common name, and says what that is in its organisational unit: `leader`,
//! `cell`, or a client's role.

mod authority;
mod credentials;
mod gate;
mod revocable;
mod roll;

use std::fmt;
use std::io;
use std::path::PathBuf;
use std::str::FromStr;

use common::{CellId, Printable};
use tonic::{Request, Status};

pub use self::authority::{Authority, Member};
pub use self::credentials::Credentials;
pub(crate) use self::credentials::{Certified, provider};
pub(crate) use self::gate::{Gate, no_strangers};
pub(crate) use self::revocable::Revocable;

/// What a client may do. Each role includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// Read orders, schedules, the log and the metrics.
    View,
    /// Order, quote, change and cancel, and report from the floor.
    Submit,
    /// Retire and drain cells, and hurry a negotiation.
    Administer,
}

/// What the holder of a certificate is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Party {
    Leader,
    Cell,
    Client(Role),
}

/// Who made a request. It is among the extensions of each one that a [`Listener`](crate::Listener) lets in.
#[derive(Clone, Debug)]
pub struct Caller(Who);

#[derive(Clone, Debug)]
enum Who {
    /// The service has no TLS, so nobody is told apart.
    Anyone,
    Stranger {
        why: &'static str,
    },
    Known {
        name: String,
        party: Party,
    },
}

/// How a process protects its connections.
#[derive(Clone, Debug, Default)]
pub struct Security {
    pub credentials: Option<Credentials>,
    /// Whether connections beyond loopback may go without TLS.
    pub insecure: bool,
}

/// Why certificates cannot be read or made, or an address may not be used. It never quotes a key or a token.
#[derive(Debug, thiserror::Error)]
pub enum AccessError {
    #[error("{}: {fault}", path.display())]
    File { path: PathBuf, fault: String },
    #[error("{0} is not loopback, so it needs TLS: give --tls DIR (`cellbid certs` makes one), or say --insecure")]
    Exposed(String),
    #[error("{0} is beyond loopback and has no TLS: write https://, or say --insecure")]
    Plain(String),
    #[error("{0} needs a certificate: give --tls DIR (`cellbid certs` makes one)")]
    NoCredentials(String),
}

const NO_PROOF: &str = "nothing says who is calling; give --tls DIR, or send a token";

impl AccessError {
    fn file(path: impl Into<PathBuf>, fault: impl fmt::Display) -> Self {
        Self::File { path: path.into(), fault: fault.to_string() }
    }

    fn io(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        move |error| Self::file(path, error)
    }
}

impl Caller {
    /// A request that came by no listener counts as a stranger's.
    pub fn of<T>(request: &Request<T>) -> Self {
        request.extensions().get().cloned().unwrap_or(Self(Who::Stranger { why: NO_PROOF }))
    }

    /// The message of a request, if its caller has `role`.
    ///
    /// # Errors
    ///
    /// Those of [`Caller::may`].
    pub fn admit<T>(request: Request<T>, role: Role) -> Result<T, Status> {
        Self::of(&request).may(role).map(|()| request.into_inner())
    }

    pub(crate) fn name(&self) -> Option<&str> {
        if let Who::Known { name, .. } = &self.0 { Some(name) } else { None }
    }

    pub(crate) fn role(&self) -> Option<Role> {
        match self.0 {
            Who::Anyone => Some(Role::Administer),
            Who::Known { party: Party::Client(role), .. } => Some(role),
            Who::Known { .. } | Who::Stranger { .. } => None,
        }
    }

    /// # Errors
    ///
    /// UNAUTHENTICATED for a stranger, and PERMISSION_DENIED for a lesser role.
    pub fn may(&self, role: Role) -> Result<(), Status> {
        self.require(self.role() >= Some(role), format_args!("this needs the role {role}"))
    }

    /// # Errors
    ///
    /// As for [`Caller::may`], unless the caller has that cell's certificate.
    pub fn may_speak_for(&self, cell: &CellId) -> Result<(), Status> {
        let is_it = matches!(&self.0, Who::Known { name, party: Party::Cell } if name == cell.as_str());
        self.require(is_it, format_args!("only the certificate of cell \"{cell}\" speaks for it"))
    }

    fn require(&self, is_allowed: bool, rule: fmt::Arguments<'_>) -> Result<(), Status> {
        match &self.0 {
            Who::Stranger { why } => Err(Status::unauthenticated(*why)),
            Who::Known { name, party } if !is_allowed => {
                Err(Status::permission_denied(format!("{rule}, and \"{}\" has that of {party}", Printable(name))))
            }
            Who::Anyone | Who::Known { .. } => Ok(()),
        }
    }
}

impl Role {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::View => "view",
            Self::Submit => "submit",
            Self::Administer => "administer",
        }
    }
}

impl FromStr for Role {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let role = [Self::View, Self::Submit, Self::Administer].into_iter().find(|role| role.name() == name);
        role.ok_or("the role is view, submit or administer")
    }
}

impl FromStr for Party {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "leader" => Ok(Self::Leader),
            "cell" => Ok(Self::Cell),
            role => role.parse().map(Self::Client),
        }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Leader => f.pad("leader"),
            Self::Cell => f.pad("cell"),
            Self::Client(role) => role.fmt(f),
        }
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The SHA-256 of a certificate, a token or an order, in hexadecimal.
pub fn fingerprint(bytes: &[u8]) -> String {
    hex(ring::digest::digest(&ring::digest::SHA256, bytes).as_ref())
}
