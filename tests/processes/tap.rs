//! A relay in front of a leader. It records the bytes that pass, and keeps its address while the leader restarts.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::rig::{Rig, Service, plant};

pub struct Tap {
    pub url: String,
    target: Arc<Mutex<Option<String>>>,
    to_leader: Arc<Mutex<Vec<u8>>>,
}

impl Tap {
    /// Until it is pointed at a leader, it hangs up on every caller.
    pub fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let tap = Self { url, target: Arc::default(), to_leader: Arc::default() };
        let (target, to_leader) = (Arc::clone(&tap.target), Arc::clone(&tap.to_leader));
        thread::spawn(move || {
            for caller in listener.incoming().flatten() {
                let Some(Ok(leader)) = target.lock().unwrap().as_ref().map(TcpStream::connect) else { continue };
                copy(caller.try_clone().unwrap(), leader.try_clone().unwrap(), Arc::clone(&to_leader));
                copy(leader, caller, Arc::default());
            }
        });
        tap
    }

    pub fn point_at(&self, leader: &Service) {
        *self.target.lock().unwrap() = leader.url.strip_prefix("http://").map(str::to_owned);
    }

    /// Starts a leader behind it, and the cell "only", which dials through it.
    pub fn leader_and_cell(&self, rig: &Rig) -> (Service, Service) {
        let leader = rig.leader("");
        self.point_at(&leader);
        (leader, rig.cell(&plant("only", 1), &self.url, ""))
    }

    /// Kills the leader, after forgetting its port, which another test may be given next.
    pub fn kill(&self, leader: Service) {
        *self.target.lock().unwrap() = None;
        drop(leader);
    }

    /// Whether these bytes have been sent to the leader.
    pub fn has_carried(&self, bytes: impl AsRef<[u8]>) -> bool {
        self.to_leader.lock().unwrap().windows(bytes.as_ref().len()).any(|window| window == bytes.as_ref())
    }
}

fn copy(mut from: TcpStream, mut to: TcpStream, record: Arc<Mutex<Vec<u8>>>) {
    thread::spawn(move || -> io::Result<()> {
        to.set_nodelay(true)?;
        let mut buffer = [0; 1 << 14];
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            record.lock().unwrap().extend(&buffer[..count]);
            to.write_all(&buffer[..count])?;
        }
        to.shutdown(Shutdown::Both)
    });
}
