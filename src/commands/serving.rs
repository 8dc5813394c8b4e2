//! How a service lives as a process: how it says that it is ready, and what makes it stop.

use std::{io, panic, process, thread};

use clap::Args;
use common::Time;
use jiff::Timestamp;
use service::{Clock, Listener, Shutdown};

use crate::terminal::say;

/// A service's one line of output begins with this, and goes on with its URL.
pub const LISTENING: &str = "listening on ";

/// The flags by which `demo` and `plan --processes` run a service as their child.
#[derive(Args)]
pub struct Serving {
    /// Keep the floor's clock standing at this time
    #[arg(long, hide = true)]
    pub clock_at: Option<Timestamp>,
    /// Stop when standard input closes
    #[arg(long, hide = true)]
    stop_with_stdin: bool,
}

impl Serving {
    pub fn clock(&self) -> Clock {
        Clock::new(self.clock_at.map(Time::from))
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
