//! The stored data of every format version still opens, whole. `tests/stored/record` makes that of a new one.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::places::{Engine, Place, on_both_stores};
use crate::rig::{Rig, column, job, until};

on_both_stores![the_data_of_every_format_opens_whole];

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored").join(name)
}

fn present_format() -> u32 {
    let rig = Rig::new();
    drop(rig.leader(""));
    let store = rusqlite::Connection::open(rig.path("leader/cellbid.sqlite")).unwrap();
    store.pragma_query_value(None, "user_version", |row| row.get(0)).unwrap()
}

fn copy_into(folder: &Path, file: &Path) {
    fs::create_dir_all(folder).unwrap();
    fs::copy(file, folder.join("cellbid.sqlite")).unwrap_or_else(|_| panic!("{file:?} is missing"));
}

/// A later version may say more, and nothing else.
fn is_within(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), _) => old.iter().all(|(name, old)| is_within(old, &new[name])),
        (Value::Array(old), Value::Array(new)) => {
            old.len() <= new.len() && old.iter().zip(new).all(|(old, new)| is_within(old, new))
        }
        _ => old == new,
    }
}

fn the_data_of_every_format_opens_whole(engine: Engine) {
    for format in 1..=present_format() {
        let (rig, file) = (Rig::new(), |name: &str| stored(&format!("format-{format}/{name}")));
        let place = engine.place(&rig);
        copy_into(&rig.path("data/cell-north"), &file("cell.sqlite"));
        match &place {
            Place::Folder(folder) => copy_into(folder, &file("leader.sqlite")),
            // Format 1 is from before there was a choice of database.
            Place::Database { .. } if format == 1 => {
                copy_into(&rig.path("moved"), &file("leader.sqlite"));
                rig.run(&format!("restore moved {}", place.flag())).succeeds();
            }
            Place::Database { .. } => place.execute("", &fs::read_to_string(file("leader.sql")).unwrap()),
        }
        for name in ["plant.json", "open.json"] {
            fs::copy(stored(name), rig.path(name)).unwrap();
        }
        let leader = rig.leader_at(&place, "");
        let cell = rig.serve(&mut rig.command(&format!("cell --plant plant.json --leader {}", leader.url)));
        rig.until_connected(&leader, 1);

        let was: Value = serde_json::from_slice(&fs::read(file("expected.json")).unwrap()).unwrap();
        let mut is = json!({
            "jobs": rig.ask(&leader, "status")["jobs"],
            "explanation": rig.ask(&leader, "explain frame"),
            "commitments": rig.commitments(&cell),
            "events": rig.events(&leader),
        });
        // The words of an event may change.
        is["events"] = column(&is["events"], "kind");
        assert!(is_within(&was, &is), "format {format} had {was:#}\nand now has {is:#}");

        assert_eq!(rig.ask(&leader, "submit open.json --key open")["repeated"], true);
        assert_eq!(rig.award(&leader, &[job("new", 10, 900)])["state"], "awarded");
        rig.ask(&leader, "cancel frame");
        until(|| !column(&rig.commitments(&cell), "id").as_array().unwrap().contains(&json!("frame")));
        assert!(rig.events(&leader).iter().all(|event| event["kind"] != "reconciled"));
    }
}
