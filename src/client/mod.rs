//! Calls to a leader and to a cell, in the vocabulary's own types, with their pages put together.

mod floor;
mod leader;

use std::fmt;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use proto::Wire;
use service::{Address, why_cut_off};
use tonic::transport::Channel;
use tonic::{Code, Response, Status};
use tonic_types::StatusExt;

pub use self::floor::FloorClient;
pub use self::leader::{LeaderClient, LeaderFlag};

/// Long enough for a service that a script has only just started.
const CONNECT_WITHIN: Duration = Duration::from_secs(2);
const TAKEOVER_WITHIN: Duration = Duration::from_secs(12);
const CONNECT_EVERY: Duration = Duration::from_millis(50);

/// A call that failed.
#[derive(Debug)]
pub struct Refusal(Status);

async fn connect(address: &Address, service: &str) -> Result<Channel> {
    let (began, patience) = (Instant::now(), if address.has_standby() { TAKEOVER_WITHIN } else { CONNECT_WITHIN });
    loop {
        match address.connect().await {
            Ok(channel) => return Ok(channel),
            Err(_) if began.elapsed() < patience => tokio::time::sleep(CONNECT_EVERY).await,
            Err(error) => {
                let message = format!("{error}; start `cellbid {service}`, or give its address with --{service}");
                return Err(Refusal(Status::unavailable(message)).into());
            }
        }
    }
}

async fn pages<T>(mut token: String, page: impl AsyncFn(String) -> Result<(Vec<T>, String)>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    loop {
        let (items, next) = page(token).await?;
        all.extend(items);
        if next.is_empty() {
            return Ok(all);
        }
        token = next;
    }
}

fn answer<T>(response: Result<Response<T>, Status>) -> Result<T> {
    Ok(response.map_err(Refusal)?.into_inner())
}

fn read<T: Wire<W>, W>(wire: W) -> Result<T> {
    T::from_wire(wire).context("the answer makes no sense to this version of cellbid")
}

impl Refusal {
    pub fn is_bad_input(&self) -> bool {
        matches!(self.0.code(), Code::InvalidArgument | Code::NotFound | Code::AlreadyExists | Code::OutOfRange)
    }

    /// Whether an order's key belongs to another order.
    pub fn is_for_its_key(&self) -> bool {
        self.0.code() == Code::AlreadyExists
    }

    /// Whether `error` says only that the service is away for now.
    pub fn is_outage(error: &anyhow::Error) -> bool {
        error
            .downcast_ref::<Self>()
            .is_some_and(|refusal| refusal.0.code() == Code::Unavailable || refusal.is_cut_off())
    }

    fn is_cut_off(&self) -> bool {
        why_cut_off(&self.0).is_some()
    }

    /// Whether nobody knows what became of the call. A service that names a time to retry has done nothing.
    fn is_in_doubt(&self) -> bool {
        self.is_cut_off() || self.0.code() == Code::Unavailable && self.0.get_details_retry_info().is_none()
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.code() {
            Code::Unimplemented => return f.write_str("another kind of service answers there; check the address"),
            Code::ResourceExhausted => return write!(f, "{} (RESOURCE_EXHAUSTED)", self.0.message()),
            _ => f.write_str(why_cut_off(&self.0).as_deref().unwrap_or(self.0.message()))?,
        }
        let faults = self.0.get_details_bad_request().map(|request| request.field_violations).unwrap_or_default();
        faults.iter().skip(1).try_for_each(|fault| write!(f, "\n{}", fault.description))
    }
}

impl std::error::Error for Refusal {}
