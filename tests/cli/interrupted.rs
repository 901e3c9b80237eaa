//! Commands that were stopped, and damage to what they wrote.

use std::fs;

use crate::listing::names;
use crate::results::matched;
use crate::sandbox::{QUICK, Sandbox, fox};

#[test]
fn only_the_same_command_finishes_an_add() {
    let sandbox = matched(3);
    let before = sandbox.exports("run");
    sandbox.write_scan("scans/fox2.ply", &fox(7));
    sandbox.write_scan("fox4.ply", &fox(4));
    drop(sandbox.coordinator(0, "--out run --add --replace"));
    for other in [
        "add run fox4.ply",
        "add run scans",
        &format!("run scans --out run {QUICK}"),
    ] {
        sandbox.expect(5, other).says(&["fox2.ply", "--abort"]);
    }
    sandbox.expect(0, "add run --abort").says(&["Gave up"]);
    sandbox
        .expect(0, "add run --abort")
        .says(&["Nothing to do"]);
    assert!(sandbox.exports("run") == before);
    sandbox
        .expect(0, "add run fox4.ply")
        .says(&["Added 1 scan."]);
}

#[test]
fn a_stopped_run_goes_on_once_its_bad_files_are_gone_or_mended() {
    let sandbox = Sandbox::with_foxes(2);
    let run = format!("run scans --out run --strict {QUICK}");
    for bad in ["fox3", "junk"] {
        sandbox.write(&format!("scans/{bad}.ply"), "junk");
    }
    sandbox.expect(3, &run);
    fs::remove_file(sandbox.path("scans/junk.ply")).unwrap();
    sandbox.write_scan("scans/fox3.ply", &fox(3));
    sandbox
        .expect(0, &run)
        .says(&["junk.ply is no longer among the inputs"]);
    sandbox.expect(0, &run).says(&["Nothing to do"]);

    sandbox.write("scans/late.ply", "junk");
    sandbox.expect(3, "add run scans --strict");
    fs::remove_file(sandbox.path("scans/late.ply")).unwrap();
    sandbox.expect(0, "add run scans --strict");
    assert_eq!(names(&sandbox, "run"), ["fox1", "fox2", "fox3"]);
}

#[test]
fn the_last_command_mends_its_own_manifest() {
    let sandbox = matched(3);
    sandbox.write_scan("fox4.ply", &fox(4));
    for last in ["add run fox4.ply", "remove run fox3"] {
        sandbox.expect(0, last);
        let (expected, (newest, _)) = (
            sandbox.exports("run"),
            sandbox.contents("run/manifests").pop_last().unwrap(),
        );
        fs::write(sandbox.path("run/manifests").join(newest), "{").unwrap();
        sandbox.expect(7, "status run").says(&["the last command"]);
        sandbox.expect(0, last).says(&["is damaged"]);
        assert!(sandbox.exports("run") == expected, "{last}");
    }
}

#[test]
fn damage_to_any_result_of_a_scan_is_mended_as_its_message_says() {
    let sandbox = Sandbox::with_foxes(3);
    sandbox.expect(0, &format!("run scans --out run --reference fox1 {QUICK}"));
    for (scan, name) in [(0, "fox1"), (1, "fox2")] {
        sandbox.corrupt("run", &format!("results/00000{scan}-"));
        let ended = sandbox.expect(7, "export arrays run --out arrays --force");
        ended.says(&[
            &format!("the match of {name}"),
            &format!("{name}.ply --replace"),
        ]);
        sandbox.expect(0, &format!("add run scans/{name}.ply --replace"));
        sandbox.expect(0, "export arrays run --out arrays --force");
    }
}
