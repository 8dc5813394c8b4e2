//! The scripts by which shells complete commands and flags.

use std::process::Command;

use crate::rig::Rig;

#[test]
fn bash_completes_commands_flags_and_their_values() {
    let rig = Rig::new();
    let script = rig.path(&rig.write("bash", rig.run("completions bash").succeeds()));
    for (typed, completed) in
        [("sub", "submit"), ("plan --time-l", "--time-limit"), ("plan --objective ma", "makespan")]
    {
        let press_tab = format!(
            r#"source "$0"; COMP_WORDS=(cellbid {typed}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
               _cellbid cellbid "${{COMP_WORDS[COMP_CWORD]}}" "${{COMP_WORDS[COMP_CWORD - 1]}}"; echo "${{COMPREPLY[@]}}""#
        );
        let shown = Command::new("bash").args(["-c", &press_tab]).arg(&script).output().unwrap().stdout;
        assert_eq!(String::from_utf8_lossy(&shown).trim(), completed);
    }
}

#[test]
fn the_other_shells_get_a_script_and_an_unknown_one_gets_the_list() {
    let rig = Rig::new();
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        assert!(rig.run(&format!("completions {shell}")).succeeds().contains("time-limit"), "{shell}");
    }
    rig.run("completions csh").fails(2, &["bash", "zsh"]);
}
