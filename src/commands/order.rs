//! `cellbid submit` and `cellbid quote`, which make the same order of a file.

use std::path::Path;
use std::process::ExitCode;
use std::{fs, io};

use anyhow::{Context, Result};
use clap::Args;
use clap::builder::NonEmptyStringValueParser;
use common::status::{OrderStatus, State};
use common::{Objective, OrderId, Time};
use jiff::Timestamp;
use leader::server::order_placed;
use proto::{Wire, v1};
use service::json;
use sha2::{Digest, Sha256};

use crate::arguments::{self, Seconds};
use crate::client::{LeaderClient, LeaderFlag, Refusal};
use crate::exit::{bad_input, success_if};
use crate::reading::{Work, no_work};
use crate::terminal::{count, order_text, quote_text, say, say_json};

#[derive(Args)]
pub struct Submit {
    /// Wait until every job is awarded or rejected, and show the result
    #[arg(long)]
    wait: bool,
    /// A name that makes the command safe to repeat: the same file under the same key changes nothing
    #[arg(long, value_parser = NonEmptyStringValueParser::new())]
    key: Option<String>,
    /// Let urgent jobs break earlier promises to be on time. `quote` shows which
    #[arg(long)]
    displace: bool,
    #[command(flatten)]
    ordering: Ordering,
}

#[derive(Args)]
pub struct Quote {
    #[command(flatten)]
    ordering: Ordering,
}

#[derive(Args)]
struct Ordering {
    #[command(flatten)]
    leader: LeaderFlag,
    /// Mark every job as urgent
    #[arg(long)]
    urgent: bool,
    /// What to minimise, in place of the file's objective or else the leader's
    #[arg(long, value_name = "NAME", value_parser = arguments::objective())]
    objective: Option<Objective>,
    /// The longest that the negotiation may take, in place of the leader's limit
    #[arg(long, value_name = "SECONDS")]
    decide_within: Option<Seconds>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    work: Work,
}

impl Submit {
    pub async fn run(self) -> Result<ExitCode> {
        let (client, order) = self.ordering.order().await?;
        let order = v1::Order { displace: self.displace, ..order };
        let urgent = order.jobs.iter().any(|job| job.urgent) || order.lines.iter().any(|line| line.urgent);
        if self.displace && !urgent {
            return Err(bad_input("--displace is for urgent jobs, and the order has none; add --urgent"));
        }
        let (key, file) = (self.key.clone().unwrap_or_default(), self.ordering.work.file.display());
        let digest = self.key.as_ref().and_then(|_| self.digest().ok()).unwrap_or_default();

        let client = client?;
        let submitted = client.submit(v1::SubmitOrderRequest { order: Some(order), key, digest, wait: false }).await;
        let (mut order, repeated) = submitted.with_context(|| file.to_string())?;
        if self.wait && order.state == State::Pending {
            order = self.decided(client, &order.id).await?;
        }
        self.show(&order, repeated)?;
        Ok(success_if(!self.wait || order.jobs.iter().all(|job| job.state != State::Rejected)))
    }

    /// The order is stored, so a leader that goes away is waited for.
    async fn decided(&self, mut client: LeaderClient, id: &OrderId) -> Result<OrderStatus> {
        if client.cells().await.is_ok_and(|cells| !cells.iter().any(|cell| cell.connected)) {
            tracing::warn!("order {id} is stored, and waits for a cell to connect");
        }
        loop {
            match client.order(id, true).await {
                Err(error) if Refusal::is_outage(&error) => tracing::warn!("waiting for the leader: {error}"),
                decided => return decided,
            }
            client = self.ordering.leader.reconnect().await;
        }
    }

    fn show(&self, order: &OrderStatus, repeated: bool) -> io::Result<()> {
        if self.ordering.json {
            let mut order = json::order(order);
            order["repeated"] = repeated.into();
            return say_json(&order);
        }
        let (id, jobs) = (&order.id, count(order.jobs.len(), "job"));
        match (repeated, self.wait) {
            (true, _) => say(format_args!("Order {id} already has this key, and nothing has changed."))?,
            (false, false) => say(format_args!("Order {id} is stored, with {jobs}."))?,
            (false, true) => {}
        }
        if self.wait { say(order_text(order)) } else { Ok(()) }
    }

    /// Of the files and flags, not of the order, whose times may count from now.
    fn digest(&self) -> io::Result<String> {
        let Ordering { work, urgent, objective, .. } = &self.ordering;
        let flags = format!("{} {urgent} {objective:?} {}", work.flags(), self.displace);
        digest_of(&flags, work.catalogue.iter().chain([&work.file]))
    }
}

impl Quote {
    pub async fn run(self) -> Result<ExitCode> {
        let ((client, order), Ordering { work, json, .. }) = (self.ordering.order().await?, self.ordering);
        let quote = client?.quote(order).await;
        let quote = quote.with_context(|| format!("{} cannot be quoted", work.file.display()))?;
        if json { say_json(&json::quote(&quote)) } else { say(quote_text(&quote)) }?;
        Ok(success_if(quote.rejected.is_empty()))
    }
}

impl Ordering {
    /// The file's times count from the leader's clock. With no leader, its faults are still told first.
    async fn order(&self) -> Result<(Result<LeaderClient>, v1::Order)> {
        let connected = async {
            let client = self.leader.connect().await?;
            Ok((client.now().await?, client))
        };
        let connected: Result<(Time, LeaderClient)> = connected.await;
        let order = self.order_at(connected.as_ref().map_or_else(|_| Timestamp::now().into(), |&(now, _)| now))?;
        Ok((connected.map(|(_, client)| client), order))
    }

    fn order_at(&self, now: Time) -> Result<v1::Order> {
        let mut input = self.work.order(now)?;
        input.stated_objective = self.objective.or(input.stated_objective);
        let order = order_placed(&mut input, now, self.urgent).ok_or_else(|| no_work(&self.work.file))?;
        Ok(v1::Order { decide_within: self.decide_within.map(|Seconds(limit)| limit).to_wire(), ..order })
    }
}

/// What tells a repeated order from another one under the same key.
pub(super) fn digest_of(flags: &str, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> io::Result<String> {
    let mut digest = Sha256::new_with_prefix(flags);
    paths.into_iter().try_for_each(|path| add_files(&mut digest, path.as_ref()))?;
    Ok(digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}

/// Adds a file, or the files of a folder. A pipe fails, as it cannot be read twice: the leader then compares orders.
fn add_files(digest: &mut Sha256, path: &Path) -> io::Result<()> {
    let mut files = vec![path.to_owned()];
    if !path.is_file() {
        files = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
        files.retain(|file| file.is_file());
        files.sort();
    }
    files.iter().try_for_each(|file| fs::read(file).map(|bytes| digest.update(Sha256::digest(bytes))))
}
