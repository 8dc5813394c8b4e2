//! Asks a service's pages as a browser would, over plain HTTP/1.1.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::Value;

use crate::rig::Service;

/// A port that is asked by HTTP.
pub struct Site {
    pub url: String,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    /// In lower case.
    pub head: String,
    pub body: String,
}

impl Site {
    /// Reads the line in which a service names its pages, so it can be called once for each.
    pub fn of(service: &mut Service) -> Self {
        Self { url: service.process.line().strip_prefix("pages on ").expect("the pages' address").to_owned() }
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, &[], "")
    }

    /// As the service's own page does.
    pub fn post(&self, path: &str, body: impl ToString) -> Reply {
        self.send("POST", path, &[("cellbid-page", "1"), ("content-type", "application/json")], &body.to_string())
    }

    pub fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &str) -> Reply {
        let address = self.url.strip_prefix("http://").expect("no TLS");
        let host = Some(("host", address)).filter(|_| headers.iter().all(|&(name, _)| name != "host"));
        let headers: String = headers.iter().chain(&host).map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let length = body.len();
        let request =
            format!("{method} {path} HTTP/1.1\r\n{headers}content-length: {length}\r\nconnection: close\r\n\r\n{body}");
        let (mut stream, mut answer) = (TcpStream::connect(address).unwrap(), Vec::new());
        stream.write_all(request.as_bytes()).unwrap();
        // A server that refuses a body unread may reset the connection once it has answered.
        let _ = stream.read_to_end(&mut answer);
        let answer = String::from_utf8_lossy(&answer);
        let (head, body) = answer.split_once("\r\n\r\n").expect("an answer");
        Reply { status: head[9..12].parse().unwrap(), head: head.to_lowercase(), body: body.to_owned() }
    }

    /// The value of one line of `/metrics`.
    #[track_caller]
    pub fn metric(&self, name: &str) -> f64 {
        let (all, name) = (self.get("/metrics").body, format!("cellbid_{name} "));
        all.lines().find_map(|line| line.strip_prefix(&name)?.parse().ok()).unwrap_or_else(|| panic!("{name}: {all}"))
    }
}

impl Reply {
    #[track_caller]
    pub fn json(self, status: u16) -> Value {
        assert_eq!(self.status, status, "{self:?}");
        serde_json::from_str(&self.body).unwrap()
    }
}
