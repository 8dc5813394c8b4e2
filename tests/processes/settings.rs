//! Flags over the environment over a file.

use serde_json::json;

use crate::rig::{Rig, column};

#[test]
fn a_flag_beats_the_environment_which_beats_the_file() {
    let rig = Rig::new();
    let file = rig.write("toml", "listen = \"127.0.0.1:0\"\ndata = \"from-file\"");
    let start = |flags: &str, environment: &[(&str, &str)]| {
        rig.serve(rig.command(&format!("leader --config {file} {flags}")).envs(environment.iter().copied()));
        ["from-flag", "007", "from-file"].map(|folder| rig.path(folder).exists())
    };
    assert_eq!(start("--data from-flag", &[("CELLBID_DATA", "007")]), [true, false, false]);
    assert_eq!(start("", &[("CELLBID_DATA", "007"), ("CELLBID_STRANGER", "x")]), [true, true, false]);
    assert_eq!(start("", &[]), [true, true, true]);
}

#[test]
fn a_bad_setting_is_refused_with_the_place_where_it_was_written() {
    let rig = Rig::new();
    let cases = [
        ("time_limt = 3", "time_limt"),
        ("time_limit = \"long\"", "a number of seconds"),
        ("log_format = \"xml\"", "text, json"),
        ("[leader]\nlisten = 1", "under no heading"),
        ("listen = ", "line 1"),
        ("data =\u{a0}\"here\"", "plain spaces"),
    ];
    for (contents, words) in cases {
        let file = rig.write("toml", contents);
        rig.run(&format!("leader --config {file}")).fails(2, &[&file, words]);
    }
    rig.run("leader --config missing.toml").fails(2, &["missing.toml"]);
    rig.spawn(rig.command("leader").env("CELLBID_LISTEN", "everywhere")).finish().fails(2, &["CELLBID_LISTEN"]);
}

#[test]
fn a_setting_gives_way_to_a_flag_that_cannot_go_with_it() {
    let rig = Rig::new();
    let leader = rig.leader("");
    let with = |name: &str, value: &str, arguments: &str| rig.spawn(rig.command(arguments).env(name, value)).finish();
    let status = with("CELLBID_CELL", &leader.url, &format!("status --json --leader {}", leader.url));
    assert_eq!(status.json()["cells"], json!([]));
    with("CELLBID_DATABASE_URL", "nonsense", "backup copy --data leader").succeeds();
    with("CELLBID_DATABASE_URL", "nonsense", "backup other").fails(2, &["--database-url makes no sense"]);
}

#[test]
fn a_file_from_windows_keeps_its_letters_or_is_refused() {
    let rig = Rig::new();
    let wide: Vec<u8> = "\u{feff}data = \"Köln\"\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(rig.path("wide.toml"), wide).unwrap();
    rig.serve(&mut rig.command("leader --listen 127.0.0.1:0 --config wide.toml"));
    assert!(rig.path("Köln").exists());

    std::fs::write(rig.path("western.toml"), b"data = \"K\xf6ln\"").unwrap();
    rig.run("leader --listen 127.0.0.1:0 --config western.toml").fails(2, &["western.toml: \"data\"", "UTF-8"]);
    rig.run("leader --config /dev/zero").fails(2, &["larger than 1 MiB"]);
}

#[test]
fn the_settings_in_deploy_make_a_network_that_takes_the_demos_order() {
    let (rig, root) = (Rig::new(), std::path::Path::new(env!("CARGO_MANIFEST_DIR")));
    std::os::unix::fs::symlink(root.join("examples"), rig.path("examples")).unwrap();
    let start = |name: &str, command: &str| {
        let settings = root.join(format!("deploy/{name}.toml"));
        rig.serve(rig.command(&format!("{command} --listen 127.0.0.1:0")).env("CELLBID_CONFIG", settings))
    };
    let leader = start("leader", "leader --iterations 12");
    let _cells = ["north", "east", "south"].map(|name| start(name, &format!("cell --leader {}", leader.url)));
    rig.until_connected(&leader, 3);
    assert_eq!(column(&rig.ask(&leader, "status")["cells"], "id"), json!(["east", "north", "south"]));
    assert_eq!(rig.ask(&leader, "submit examples/demo.json --wait")["state"], "awarded");
}
