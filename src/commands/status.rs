//! `cellbid status`

use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use common::PlannedJob;
use common::status::{CellStatus, State};
use serde_json::json;
use service::logging::local;
use service::{Address, json};

use crate::client::{FloorClient, LeaderClient, LeaderFlag};
use crate::terminal::{Table, jobs_table, order_text, say, say_json, zone_note};

#[derive(Args)]
pub struct Status {
    #[command(flatten)]
    leader: LeaderFlag,
    /// Show only this order, with what moved for it
    #[arg(long, value_name = "ID")]
    order: Option<String>,
    /// Show what the cell at this URL is committed to
    #[arg(long, value_name = "URL", conflicts_with_all = ["leader", "order"])]
    cell: Option<Address>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Status {
    pub async fn run(self) -> Result<ExitCode> {
        match (&self.cell, &self.order) {
            (Some(cell), _) => {
                self.show_cell(&FloorClient::connect(&self.leader.tls.secure(cell)?).await?.commitments().await?)?
            }
            (None, Some(id)) => {
                let order = self.leader.connect().await?.order(&id.as_str().into(), false).await?;
                if self.json { say_json(&json::order(&order)) } else { say(order_text(&order)) }?;
            }
            (None, None) => self.show_leader(&self.leader.connect().await?).await?,
        }
        Ok(ExitCode::SUCCESS)
    }

    async fn show_leader(&self, client: &LeaderClient) -> Result<()> {
        let (cells, jobs) = (client.cells().await?, client.jobs().await?);
        if self.json {
            return Ok(say_json(&json!({"cells": cells, "jobs": jobs.iter().map(json::job).collect::<Vec<_>>()}))?);
        }
        let row = |CellStatus { id, connected, draining }: &CellStatus| {
            let open = jobs.iter().filter(|job| matches!(job.state, State::Awarded | State::Running));
            let its_own = open.filter(|job| job.award.as_ref().is_some_and(|award| award.cell == *id));
            let link = if *connected { "connected" } else { "out of reach" };
            [
                id.to_string(),
                format!("{link}{}", if *draining { ", draining" } else { "" }),
                its_own.count().to_string(),
            ]
        };
        match cells.is_empty() {
            true => say("No cell has connected yet. Start one with `cellbid cell`.")?,
            false => say(Table::new(["Cell", "Link", ">Open jobs"], cells.iter().map(row)))?,
        }
        match jobs.is_empty() {
            true => say("\nThere are no jobs yet. Send some with `cellbid submit`.")?,
            false => say(format_args!("\n{}\n\n{}", jobs_table(&jobs), zone_note()))?,
        }
        Ok(())
    }

    fn show_cell(&self, commitments: &[(State, PlannedJob)]) -> Result<()> {
        if self.json {
            let job = |(state, job): &(State, PlannedJob)| {
                json!({
                    "id": job.id, "state": state, "start": json::time(job.start()),
                    "delivery": json::time(job.delivery), "operations": json::operations(&job.operations),
                })
            };
            return Ok(say_json(&json!({"jobs": commitments.iter().map(job).collect::<Vec<_>>()}))?);
        }
        if commitments.is_empty() {
            return Ok(say("The cell is committed to nothing.")?);
        }
        let row = |(state, job): &(State, PlannedJob)| {
            let route: Vec<&str> = job.operations.iter().map(|operation| operation.machine.as_str()).collect();
            [job.id.to_string(), state.to_string(), local(job.start()), local(job.delivery), route.join(" > ")]
        };
        let table = Table::new(["Job", "State", "Start", "Delivery", "Machines"], commitments.iter().map(row));
        Ok(say(format_args!("{table}\n\n{}", zone_note()))?)
    }
}
