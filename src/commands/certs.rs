//! `cellbid certs`

use std::net::IpAddr;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use common::Printable;
use service::{Authority, Member, Party};

use crate::exit::bad_input;
use crate::terminal::say;

#[derive(Args)]
#[command(after_help = "For example: cellbid certs tls --leader hq=hq.example.com --cell north --client anna=submit")]
pub struct Certs {
    /// The folder of the authority, which is made if there is none, and of one folder for each name
    folder: PathBuf,
    /// A leader, with the host names and addresses that it is reached by. Loopback and NAME are always among them
    #[arg(long, value_name = "NAME[=HOST,HOST]", value_parser = |text: &str| service(text, Party::Leader))]
    leader: Vec<Member>,
    /// A cell, by its id, with the host names and addresses that its floor reaches it by
    #[arg(long, value_name = "ID[=HOST,HOST]", value_parser = |text: &str| service(text, Party::Cell))]
    cell: Vec<Member>,
    /// A person or a program, whose role is view, submit or administer
    #[arg(long, value_name = "NAME=ROLE", value_parser = client)]
    client: Vec<Member>,
    /// Replace the certificates that these names already have
    #[arg(long)]
    renew: bool,
    /// Withdraw every certificate and token of this name, before any is made
    #[arg(long, value_name = "NAME")]
    revoke: Vec<String>,
}

impl Certs {
    pub fn run(self) -> Result<ExitCode> {
        let members = [self.leader, self.cell, self.client].concat();
        if members.is_empty() && self.revoke.is_empty() {
            return Err(bad_input("say whom the certificates are for, with --leader, --cell and --client"));
        }
        let mut authority = Authority::open(&self.folder)?;
        for name in &self.revoke {
            authority.revoke(name).map_err(bad_input)?;
            say(format_args!("{} is revoked.", Printable(name)))?;
        }
        for member in &members {
            let done = if authority.issue(member, self.renew).map_err(bad_input)? { "made" } else { "kept" };
            let (folder, name) = (authority.folder_of(&member.name), Printable(&member.name));
            say(format_args!("{done}  {}  for {name} ({})", folder.display(), member.party))?;
        }
        if !members.is_empty() {
            say("Give each folder to its holder alone, for --tls. A client's token signs in to the pages.")?;
        }
        say("A holder whose folder is elsewhere learns of tokens and revocations only from the new `access` file.")?;
        Ok(ExitCode::SUCCESS)
    }
}

fn service(text: &str, party: Party) -> Result<Member, String> {
    let (name, hosts) = text.split_once('=').unwrap_or((text, ""));
    let hosts: Vec<String> = hosts.split(',').map(str::trim).filter(|host| !host.is_empty()).map(Into::into).collect();
    let is_name = |host: &str| host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_*".contains(&byte));
    match hosts.iter().find(|host| host.parse::<IpAddr>().is_err() && !is_name(host)) {
        Some(host) => Err(format!("{host:?} is no host; write its name or address, with no scheme and no port")),
        None => member(name, party, hosts),
    }
}

fn client(text: &str) -> Result<Member, String> {
    let (name, role) = text.rsplit_once('=').ok_or("write a name and a role, such as anna=submit")?;
    member(name, Party::Client(role.parse()?), Vec::new())
}

fn member(name: &str, party: Party, hosts: Vec<String>) -> Result<Member, String> {
    let is_plain = !name.is_empty() && name.split_whitespace().collect::<Vec<_>>().join(" ") == name;
    match is_plain && !name.contains(char::is_control) {
        true => Ok(Member { name: name.to_owned(), party, hosts }),
        false => Err("write a name of printable letters, with no spaces around it".into()),
    }
}
