//! Starts services and runs commands in a temporary folder.
//!
//! Orders start in the far future and leaders do a fixed amount of work, so no result depends on the clock or on
//! the machine's load.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::places::Place;

/// Only a test that has already failed waits this long.
const PATIENCE: Duration = Duration::from_secs(120);
pub const START: &str = "2100-01-04T00:00:00Z";

pub struct Rig {
    folder: TempDir,
    files: AtomicUsize,
}

/// A process that is killed when this is dropped.
pub struct Process {
    child: Child,
    output: BufReader<ChildStdout>,
    log: PathBuf,
}

/// A leader or a cell that is listening.
pub struct Service {
    pub process: Process,
    pub url: String,
}

/// A command that has ended.
#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

/// A job of one milling operation, with its times in minutes from [`START`].
pub fn job(id: &str, work: u32, due: u32) -> Value {
    json!({"id": id, "due": due, "operations": [{"work": {"milling": work}}]})
}

/// A cell of one mill.
pub fn plant(id: &str, rate: u32) -> Value {
    json!({"id": id, "machines": [{"id": "mill", "processes": {"milling": 1}, "rate": rate}]})
}

/// One field of every entry of a list.
pub fn column(list: &Value, field: &str) -> Value {
    list.as_array().expect("a list").iter().map(|entry| entry[field].clone()).collect()
}

#[track_caller]
pub fn until(mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < PATIENCE, "the condition never came to hold");
        thread::sleep(Duration::from_millis(20));
    }
}

impl Rig {
    pub fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), files: AtomicUsize::new(0) }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file, and returns its name.
    pub fn write(&self, ending: &str, contents: impl ToString) -> String {
        let name = format!("file-{}.{ending}", self.files.fetch_add(1, Ordering::Relaxed));
        fs::write(self.path(&name), contents.to_string()).unwrap();
        name
    }

    pub fn order(&self, jobs: &[Value]) -> String {
        self.write("json", json!({"start": START, "jobs": jobs}))
    }

    /// The arguments are parted by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cellbid"));
        command.args(arguments.split_whitespace()).current_dir(&self.folder).stdin(Stdio::null());
        command.env_clear().env("TMPDIR", self.folder.path()).env("TZ", "UTC");
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.spawn(&mut self.command(arguments)).finish()
    }

    pub fn spawn(&self, command: &mut Command) -> Process {
        let log = self.path(&self.write("log", ""));
        let mut child = command.stdout(Stdio::piped()).stderr(File::create(&log).unwrap()).spawn().unwrap();
        Process { output: BufReader::new(child.stdout.take().unwrap()), child, log }
    }

    /// A second call takes up the data of the first.
    pub fn leader(&self, flags: &str) -> Service {
        self.leader_at(&Place::Folder("leader".into()), flags)
    }

    pub fn leader_at(&self, place: &Place, flags: &str) -> Service {
        self.serve(&mut self.command(&format!("leader --listen 127.0.0.1:0 {} --iterations 12 {flags}", place.flag())))
    }

    pub fn cell(&self, plant: &Value, leader: &str, flags: &str) -> Service {
        let file = self.write("json", json!({"cells": [plant]}));
        self.serve(&mut self.command(&format!("cell --plant {file} --leader {leader} --threads 1 {flags}")))
    }

    /// A leader with a cheap and a dear cell, both connected.
    pub fn network(&self, flags: &str) -> (Service, [Service; 2]) {
        let leader = self.leader(flags);
        let cells = [plant("cheap", 1), plant("dear", 3)].map(|plant| self.cell(&plant, &leader.url, ""));
        self.until_connected(&leader, 2);
        (leader, cells)
    }

    pub fn serve(&self, command: &mut Command) -> Service {
        let mut process = self.spawn(command);
        let url = process.line().strip_prefix("listening on ").expect("an address").to_owned();
        Service { process, url }
    }

    /// Runs a client's command, which must succeed, and returns its JSON.
    #[track_caller]
    pub fn ask(&self, leader: &Service, arguments: &str) -> Value {
        self.run(&format!("{arguments} --leader {} --json", leader.url)).json()
    }

    /// Submits the jobs, and returns the order once it is decided.
    #[track_caller]
    pub fn award(&self, leader: &Service, jobs: &[Value]) -> Value {
        self.ask(leader, &format!("submit {} --wait", self.order(jobs)))
    }

    #[track_caller]
    pub fn commitments(&self, cell: &Service) -> Value {
        self.run(&format!("status --cell {} --json", cell.url)).json()["jobs"].take()
    }

    pub fn is_serving(&self, service: &Service) -> bool {
        self.run(&format!("health {}", service.url)).code == Some(0)
    }

    /// The leader's whole log.
    #[track_caller]
    pub fn events(&self, leader: &Service) -> Vec<Value> {
        let lines = self.run(&format!("watch --after 0 --no-follow --json --leader {}", leader.url)).succeeds();
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub fn until_connected(&self, leader: &Service, count: usize) {
        let cells = || self.ask(leader, "status")["cells"].take();
        until(|| cells().as_array().unwrap().iter().filter(|cell| cell["connected"] == true).count() == count);
    }

    /// The processes whose arguments name something in this rig's folder.
    pub fn children(&self) -> Vec<String> {
        let all = Command::new("ps").args(["-A", "-ww", "-o", "args="]).output().unwrap().stdout;
        let ours = |line: &&str| line.contains(self.folder.path().to_str().unwrap());
        String::from_utf8_lossy(&all).lines().filter(ours).map(str::to_owned).collect()
    }
}

impl Process {
    /// The next line of its output.
    #[track_caller]
    pub fn line(&mut self) -> String {
        let mut line = String::new();
        assert_ne!(self.output.read_line(&mut line).unwrap(), 0, "it ended, saying: {}", self.log());
        line.trim_end().to_owned()
    }

    /// The next that `watch --json` shows.
    #[track_caller]
    pub fn event(&mut self) -> Value {
        serde_json::from_str(&self.line()).unwrap()
    }

    pub fn events_up_to_award(&mut self, job: &str) -> Vec<Value> {
        let mut events: Vec<Value> = Vec::new();
        while events.last().is_none_or(|event| event["kind"] != "awarded" || event["job"] != job) {
            events.push(self.event());
        }
        events
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    pub fn id(&self) -> Pid {
        Pid::from_raw(self.child.id().cast_signed())
    }

    pub fn signal(&self, signal: Signal) {
        kill(self.id(), signal).unwrap();
    }

    /// Waits for its end.
    pub fn finish(mut self) -> Ran {
        let (child, output) = (&mut self.child, &mut self.output);
        let (status, out) = thread::scope(|scope| {
            let reader = scope.spawn(|| std::io::read_to_string(output).unwrap());
            (wait(child), reader.join().unwrap())
        });
        Ran { code: status.code(), out, err: self.log() }
    }
}

/// A process that hangs is killed, so that its test fails with its log.
fn wait(child: &mut Child) -> ExitStatus {
    let began = Instant::now();
    while child.try_wait().unwrap().is_none() && began.elapsed() < PATIENCE {
        thread::sleep(Duration::from_millis(5));
    }
    let _ = child.kill();
    child.wait().unwrap()
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            eprintln!(
                "--- the log of process {}:\n{}",
                self.child.id(),
                fs::read_to_string(&self.log).unwrap_or_default()
            );
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn succeeds(self) -> String {
        assert_eq!(self.code, Some(0), "{self:?}");
        self.out
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.succeeds()).unwrap()
    }

    /// It ended with `code`, and its error has all these `words`.
    #[track_caller]
    pub fn fails(&self, code: i32, words: &[&str]) {
        assert_eq!(self.code, Some(code), "{self:?}");
        assert!(words.iter().all(|word| self.err.contains(word)), "not all of {words:?} are in: {}", self.err);
    }
}
