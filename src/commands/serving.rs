//! How a service lives as a process: how it says that it is ready, and what makes it stop.

use std::net::SocketAddr;
use std::{io, panic, process, thread};

use anyhow::Result;
use clap::{Args, value_parser};
use common::Time;
use jiff::Timestamp;
use service::{Clock, Listener, Ports, Quota, Security, ServeError, Shutdown};

use crate::exit::bad_input;
use crate::security::Tls;
use crate::terminal::say;

/// A service's lines of output begin with these, and go on with the URLs of its gRPC and of its pages.
pub const LISTENING: &str = "listening on ";
pub const PAGES: &str = "pages on ";

/// Who may use a service's ports, and how much.
#[derive(Args)]
#[command(next_help_heading = "Access")]
pub struct Access {
    #[command(flatten)]
    pub tls: Tls,
    /// The most connections to each of its ports. One host beyond loopback gets a quarter of them
    #[arg(long, value_name = "N", default_value_t = Quota::default().connections as u32)]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    max_connections: u32,
    /// The most calls a second from one caller
    #[arg(long, value_name = "N", default_value_t = Quota::default().calls_a_second)]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    max_rate: u32,
}

/// Where a service's pages are to be.
pub enum Web {
    Nowhere,
    At(SocketAddr),
    /// On loopback, and on a free port if this one is busy.
    Near(u16),
}

impl Access {
    pub async fn bind(&self, grpc: SocketAddr, web: Web, security: &Security) -> Result<Ports> {
        raise_limit_on_files();
        let quota = Quota { connections: self.max_connections as usize, calls_a_second: self.max_rate };
        let bound = async {
            let grpc = Listener::bind(grpc, security, quota).await?;
            let web = match web {
                Web::Nowhere => None,
                Web::At(address) => Some(Listener::bind(address, security, quota).await?),
                Web::Near(port) => Some(Listener::bind_near(([127, 0, 0, 1], port).into(), security, quota).await?),
            };
            Ok(Ports { grpc, web })
        };
        bound.await.map_err(|error| if let ServeError::Access(_) = error { bad_input(error) } else { error.into() })
    }
}

/// The usual soft limit of 1,024 would let connections leave the store with no file to open.
fn raise_limit_on_files() {
    #[cfg(target_os = "linux")]
    {
        use nix::sys::resource::{Resource, getrlimit, setrlimit};
        let _ = getrlimit(Resource::RLIMIT_NOFILE).and_then(|(_, hard)| setrlimit(Resource::RLIMIT_NOFILE, hard, hard));
    }
}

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

/// The way to tell whoever started the service where it is, which they cannot know if they asked for port 0.
pub fn announcement(Ports { grpc, web }: &Ports) -> impl FnOnce() + use<> {
    let pages = web.as_ref().map(|web| format!("\n{PAGES}{}", web.url())).unwrap_or_default();
    let lines = format!("{LISTENING}{}{pages}", grpc.url());
    move || drop(say(lines))
}
