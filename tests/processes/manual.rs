//! The manual: its first commands work as they are written, and its links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::rig::{Rig, Service};

fn in_checkout(name: impl AsRef<Path>) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// The blocks of a page, each with the word that opens it.
fn blocks(page: &str) -> Vec<(String, String)> {
    let text = fs::read_to_string(in_checkout(page)).unwrap();
    let fenced = text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    fenced.map(|(kind, text)| (kind.to_owned(), text.to_owned())).collect()
}

/// Only ports and time limits are changed, and by the environment where that will do. A block marked `csv NAME` is a file.
fn follow(page: &str) -> Rig {
    let (rig, mut services) = (Rig::new(), Vec::<Service>::new());
    let copied = Command::new("cp").arg("-R").args(["deploy", "examples"].map(in_checkout)).arg(rig.path("")).status();
    assert!(copied.unwrap().success());
    for (kind, text) in blocks(page) {
        if let Some(name) = kind.strip_prefix("csv ") {
            fs::create_dir_all(rig.path(name).parent().unwrap()).unwrap();
            fs::write(rig.path(name), &text).unwrap();
        }
        let lines = text.lines().map(|line| line.split(" #").next().unwrap().trim());
        for line in lines.filter(|&line| kind == "sh" && line != "cargo test --workspace") {
            if line.starts_with("cp ") {
                assert!(Command::new("sh").args(["-c", line]).current_dir(rig.path("")).status().unwrap().success());
                continue;
            }
            let arguments = ["cellbid ", "cargo run --release -- "].iter().find_map(|start| line.strip_prefix(start));
            let floor = services.get(1).map_or("127.0.0.1:0", |cell| &cell.url);
            let mut command = rig.command(&arguments.expect(line).replace("127.0.0.1:50061", floor));
            command.envs(["CELLBID_LISTEN", "CELLBID_WEB"].map(|name| (name, "127.0.0.1:0")));
            command.envs(services.first().map(|leader| ("CELLBID_LEADER", &leader.url)));
            match line.split(' ').nth(1) {
                Some("leader" | "cell") => {
                    services.push(rig.serve(&mut command));
                    rig.until_connected(&services[0], services.len() - 1);
                }
                Some("watch") => drop(rig.spawn(&mut command).line()),
                Some("plan") => drop(rig.spawn(command.env("CELLBID_TIME_LIMIT", "1")).finish().succeeds()),
                _ => assert_ne!(rig.spawn(&mut command).finish().succeeds(), "", "{line} says nothing"),
            }
        }
    }
    rig
}

#[test]
fn the_readmes_commands_work() {
    let rig = follow("README.md");
    assert!(fs::read_to_string(rig.path("plan.html")).unwrap().starts_with("<!doctype html>"));
    assert!(rig.path("data/cell-south").exists());
}

#[test]
fn the_way_to_a_first_plant_works() {
    let rig = follow("docs/first-plant.md");
    assert!(fs::read_to_string(rig.path("plan.html")).unwrap().contains("Bracket"));
    assert!(rig.path("data/leader").exists());
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let docs = fs::read_dir(in_checkout("docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut checked = 0;
    for page in docs.chain([in_checkout("README.md")]).filter(|path| path.is_file()) {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            assert!(target.exists() && (anchor.is_empty() || has_heading(&target, anchor)), "{page:?} links to {link}");
            checked += 1;
        }
    }
    assert!(checked > 50);
}

fn has_heading(page: &Path, anchor: &str) -> bool {
    let slug = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter), "")
    };
    fs::read_to_string(page).unwrap().lines().any(|line| line.starts_with('#') && slug(line) == anchor)
}
