//! A search as it goes on, on standard error: its coordination log, and on a terminal a progress bar.

use std::time::{Duration, Instant};

use common::Frame;
use common::event::{Event, What};
use indicatif::{ProgressBar, ProgressState, ProgressStyle};
use service::logging::{self, Format};
use tracing::Level;

use crate::arguments::Log;

const REDRAW_EVERY: Duration = Duration::from_millis(100);
const BAR_WIDTH: usize = 30;

/// The bar is wiped when this is dropped.
pub struct Progress {
    bar: ProgressBar,
    frame: Frame,
    log: Log,
}

impl Progress {
    /// With no `limit` there is no knowing how far along the search is, and a spinner stands in for the bar.
    pub fn new(started: Instant, limit: Option<Duration>, frame: Frame, log: Log) -> Self {
        let wanted = log.log_format == Format::Text && log.log_level >= Level::INFO;
        let bar = if wanted { ProgressBar::new_spinner() } else { ProgressBar::hidden() };
        let clock = move |_: &ProgressState, out: &mut dyn std::fmt::Write| {
            let spent = started.elapsed().as_secs_f64();
            let _ = match limit.map(|limit| limit.as_secs_f64()) {
                Some(limit) => {
                    let done = "=".repeat(((spent / limit).min(1.0) * BAR_WIDTH as f64) as usize);
                    write!(out, "[{done:BAR_WIDTH$}] {spent:.1} of {limit} s")
                }
                None => write!(out, "{spent:.1} s"),
            };
        };
        if !bar.is_hidden()
            && let Ok(style) = ProgressStyle::with_template("{spinner} {clock}  Ctrl-C keeps the best plan so far")
        {
            bar.set_style(style.with_key("clock", clock));
            bar.enable_steady_tick(REDRAW_EVERY);
        }
        Self { bar, frame, log }
    }

    /// In text, what the plan itself will show is left out.
    pub fn log(&self, event: &Event) {
        match event.what {
            _ if self.log.log_format == Format::Json => logging::coordination(event),
            What::CellJoined { .. } | What::OrderReceived { .. } | What::Awarded { .. } | What::Rejected { .. } => {}
            _ => self.show("", event),
        }
    }

    /// In text, a simulation tells what happened when, and leaves out the rounds and the small moves.
    pub fn chronicle(&self, event: &Event) {
        match event.what {
            _ if self.log.log_format == Format::Json => logging::coordination(event),
            What::Published { .. } | What::Round(_) | What::DatesMet { .. } | What::Improved { .. } => {}
            What::OrderReceived { .. } | What::Moved(_) => {}
            _ => self.show(&format!("{:>6}  ", formats::show_time(&self.frame, event.at)), event),
        }
    }

    fn show(&self, lead: &str, event: &Event) {
        if self.log.log_level >= Level::INFO {
            let lines = event.what.lines(&|time| formats::show_time(&self.frame, time));
            self.bar.suspend(|| super::remark(format_args!("{lead}{}", lines.join("\n"))));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
