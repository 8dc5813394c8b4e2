//! Tiny problems of one rule each, whose best plans are known. The binary must find them, and its checker agree.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

fn cellbid(verb: &str, problem: &Path, rest: &[&str]) {
    let output = Command::new(env!("CARGO_BIN_EXE_cellbid")).arg(verb).arg(problem).args(rest).output().unwrap();
    let said = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "cellbid {verb} failed: {said}");
}

/// Plans the case that is named as the test, checks the plan, and returns its figures.
fn figures(test: &str) -> Value {
    let problem = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/cases/{}.json", test.replace('_', "-")));
    let folder = tempfile::tempdir().unwrap();
    let plan = folder.path().join("plan.json");
    let plan = plan.to_str().unwrap();
    cellbid("plan", &problem, &["--iterations", "30", "--seed", "1", "--threads", "1", "--out", plan]);
    cellbid("check", &problem, &[plan]);
    serde_json::from_slice::<Value>(&std::fs::read(plan).unwrap()).unwrap()["figures"].take()
}

macro_rules! cases {
    ($($case:ident: $($figure:ident = $best:literal),+;)*) => {$(
        #[test]
        fn $case() {
            let figures = figures(stringify!($case));
            $(assert_eq!(figures[stringify!($figure)], $best, "{figures}");)+
        }
    )*};
}

cases! {
    always_open_shifts: makespan = 4000;
    assembly_across_cells: makespan = 65;
    clocks_go_forward: makespan = 1440;
    exact_decimals: makespan = 60;
    light_colours_first: makespan = 45;
    may_not_pause: makespan = 125;
    operation_of_no_length: makespan = 20;
    overtime_not_needed: tardiness = 0, cost = 600;
    overtime_saves_the_date: tardiness = 0, cost = 660;
    pauses_over_a_break: makespan = 85;
    released_after_its_due_date: tardiness = 90, cost = 20;
    setup_beside_an_idle_machine: makespan = 10;
    single_bids_do_not_add_up: tardiness = 0, cost = 210;
    spans_a_weekend: makespan = 6240;
    waits_for_its_window: earliness_tardiness = 20;
}

#[test]
fn the_example_spreadsheets_get_valid_plans() {
    let (examples, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"), tempfile::tempdir().unwrap());
    let plan = folder.path().join("plan.json");
    let (plan, start) = (plan.to_str().unwrap(), "--start=2027-03-22T06:00[Europe/Berlin]");
    for example in ["one-shop.csv", "steel-furniture"].map(|name| examples.join(name)) {
        cellbid("plan", &example, &[start, "--iterations", "3", "--threads", "1", "--out", plan]);
        cellbid("check", &example, &[start, plan]);
    }
}
