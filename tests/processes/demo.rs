//! `demo`, and that it never leaves a process behind.

use nix::sys::signal::Signal;

use crate::rig::{Process, Rig, until};

fn staying(rig: &Rig) -> Process {
    let mut demo = rig.spawn(&mut rig.command("demo --stay"));
    while !demo.line().starts_with("cellbid status") {}
    assert_eq!(rig.children().len(), 4);
    demo
}

#[test]
fn the_demo_relaxes_ceilings_and_fits_in_an_urgent_job() {
    let rig = Rig::new();
    let story = rig.run("demo").succeeds();
    for words in ["dashboard is at http://127.0.0.1:", "its ceiling rises", "wins shaft", "wins pump-repair"] {
        assert!(story.contains(words), "{words:?} is not in: {story}");
    }
    assert_eq!(rig.children(), [""; 0]);
}

#[test]
fn a_demo_that_stays_ends_with_its_processes_on_ctrl_c() {
    let rig = Rig::new();
    let demo = staying(&rig);
    demo.signal(Signal::SIGINT);
    demo.finish().succeeds();
    assert_eq!(rig.children(), [""; 0]);
}

#[test]
fn a_demo_that_is_killed_takes_its_processes_along() {
    let rig = Rig::new();
    drop(staying(&rig));
    until(|| rig.children().is_empty());
}
