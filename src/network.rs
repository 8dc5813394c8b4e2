//! A leader and its cells as child processes on loopback, for `demo` and `plan --processes`.

use std::env;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use common::Problem;
use service::Address;
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

use crate::client::LeaderClient;
use crate::commands::{LISTENING, PAGES};

const LOOK_EVERY: Duration = Duration::from_millis(2);
const CHECK_HEALTH_EVERY: Duration = Duration::from_millis(100);

/// The processes end when this is dropped, and also if this process is killed, since their input then closes.
pub struct Network {
    children: Vec<(String, Child)>,
    folder: TempDir,
}

/// Flags beyond those that place the services and their data.
#[derive(Default)]
pub struct Flags {
    pub leader: Vec<String>,
    pub cells: Vec<String>,
}

/// Where the services of a network listen.
pub struct Addresses {
    pub leader: Address,
    pub cells: Vec<Address>,
    pub dashboard: String,
    pub floor_pages: Vec<String>,
}

impl Network {
    pub fn new() -> Result<Self> {
        let folder = TempDir::with_prefix("cellbid-").context("cannot make a temporary folder; check TMPDIR")?;
        Ok(Self { children: Vec::new(), folder })
    }

    /// Writes a file that lasts as long as the network.
    pub fn write(&self, name: &str, contents: &str) -> Result<PathBuf> {
        let path = self.folder.path().join(name);
        std::fs::write(&path, contents).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(path)
    }

    /// Starts a leader and a cell for each plant, and returns once all are connected. A cell gets only its own plant.
    pub async fn start(&mut self, problem: &Problem, flags: &Flags) -> Result<(LeaderClient, Addresses)> {
        self.spawn("the leader".into(), self.command("leader")?.args(&flags.leader))?;
        let (leader, dashboard) = self.address_of(0).await?;
        for (place, plant) in problem.plants.iter().enumerate() {
            let own = Problem { frame: problem.frame.clone(), plants: vec![plant.clone()], ..Problem::default() };
            let file = self.write(&format!("plant-{place}.json"), &formats::problem_json(&own))?;
            let mut command = self.command("cell")?;
            command.arg("--plant").arg(file).arg(format!("--leader={leader}")).args(&flags.cells);
            self.spawn(format!("cell {}", plant.id), &mut command)?;
        }
        let mut announced = Vec::new();
        for child in 1..self.children.len() {
            announced.push(self.address_of(child).await?);
        }
        let (cells, floor_pages): (Vec<_>, _) = announced.into_iter().unzip();

        let client = LeaderClient::connect(&leader).await?;
        let all_connected = async {
            while client.cells().await?.iter().filter(|cell| cell.connected).count() < cells.len() {
                tokio::time::sleep(LOOK_EVERY).await;
            }
            Ok(())
        };
        self.while_whole(all_connected).await?;
        Ok((client, Addresses { leader, cells, dashboard, floor_pages }))
    }

    /// Does `work`, unless one of the processes ends first.
    pub async fn while_whole<T>(&mut self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let loss = async {
            loop {
                tokio::time::sleep(CHECK_HEALTH_EVERY).await;
                for (name, child) in &mut self.children {
                    if let Some(status) = child.try_wait()? {
                        bail!("{name} ended unasked ({status})");
                    }
                }
            }
        };
        tokio::select! {
            done = work => done,
            lost = loss => lost,
        }
    }

    /// Returns once every process is gone. Their data is thrown away, so they need no time to put it in order.
    pub async fn stop(mut self) {
        self.children.iter_mut().for_each(|(_, child)| drop(child.start_kill()));
        for (_, child) in &mut self.children {
            let _ = child.wait().await;
        }
    }

    fn command(&self, service: &str) -> Result<Command> {
        let mut command = Command::new(env::current_exe().context("cannot find this program's own file")?);
        command.args([service, "--listen=127.0.0.1:0", "--log-level=error", "--stop-with-stdin", "--data"]);
        command.arg(self.folder.path().join(format!("data-{}", self.children.len())));
        for (name, _) in
            env::vars_os().filter(|(name, _)| name.to_string_lossy().to_uppercase().starts_with("CELLBID_"))
        {
            command.env_remove(name);
        }
        // Ctrl-C goes to a terminal's whole process group, and must reach only this process.
        #[cfg(unix)]
        command.process_group(0);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true);
        Ok(command)
    }

    fn spawn(&mut self, name: String, command: &mut Command) -> Result<()> {
        let child = command.spawn().with_context(|| format!("cannot start {name}"))?;
        self.children.push((name, child));
        Ok(())
    }

    /// That of its gRPC, and the URL of its pages.
    async fn address_of(&mut self, child: usize) -> Result<(Address, String)> {
        let (name, child) = &mut self.children[child];
        let failed = || anyhow!("{name} did not start");
        let mut lines = BufReader::new(child.stdout.take().ok_or_else(failed)?).lines();
        let (grpc, pages) = lines.next_line().await?.zip(lines.next_line().await?).ok_or_else(failed)?;
        let (grpc, pages) = grpc.strip_prefix(LISTENING).zip(pages.strip_prefix(PAGES)).ok_or_else(failed)?;
        Ok((grpc.parse()?, pages.to_owned()))
    }
}
