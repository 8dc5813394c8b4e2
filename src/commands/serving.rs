//! How a service lives as a process: how it says that it is ready, and what makes it stop.

use std::{io, panic, process, thread};

use clap::{Args, value_parser};
use common::Time;
use jiff::Timestamp;
use service::{Clock, Listener, Shutdown};

use crate::terminal::say;

/// A service's one line of output begins with this, and goes on with its URL.
pub const LISTENING: &str = "listening on ";

/// The floor's clock, and the flags by which `demo` and `plan --processes` run a service as their child.
#[derive(Args)]
#[command(next_help_heading = "A faster clock, for trials")]
pub struct Serving {
    /// Run the floor's clock so many times as fast. Every service of the network needs the same value
    #[arg(long, value_name = "N", requires = "speed_from", value_parser = value_parser!(u32).range(1..=10_000_000))]
    speed: Option<u32>,
    /// The moment, in ISO 8601 with its offset, at which that clock showed the real time
    #[arg(long, value_name = "TIME")]
    speed_from: Option<Timestamp>,
    /// Keep the floor's clock standing at this time
    #[arg(long, hide = true)]
    clock_at: Option<Timestamp>,
    /// Stop when standard input closes
    #[arg(long, hide = true)]
    stop_with_stdin: bool,
}

impl Serving {
    pub fn clock(&self) -> Clock {
        let speed = if self.clock_at.is_some() { 0 } else { self.speed.unwrap_or(1) };
        Clock::new(self.clock_at.or(self.speed_from).map_or(Time::EPOCH, Time::from), speed)
    }

    pub fn shutdown(&self) -> io::Result<Shutdown> {
        // A service that has lost a thread would look alive and do nothing. A restart takes up what was stored.
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            report(panic);
            process::exit(101);
        }));

        let shutdown = Shutdown::on_signal()?;
        if self.stop_with_stdin {
            let shutdown = shutdown.clone();
            thread::spawn(move || {
                let _ = io::copy(&mut io::stdin(), &mut io::sink());
                shutdown.begin();
            });
        }
        Ok(shutdown)
    }
}

/// Tells whoever started the service where it is, which they cannot know if they asked for port 0.
pub fn announce(listener: &Listener) {
    let _ = say(format_args!("{LISTENING}http://{}", listener.address()));
}
