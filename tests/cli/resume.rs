//! The same command again: after a stop, after the end, after a change, after damage.

use std::fs;

use crate::sandbox::{QUICK, Sandbox, fox};

#[test]
fn a_finished_run_is_left_alone_and_changes_are_named() {
    let (sandbox, run) = (
        Sandbox::with_foxes(3),
        format!("run scans --out run {QUICK}"),
    );
    sandbox.expect(0, &run);
    let before = sandbox.contents("run");
    sandbox.expect(0, &run).says(&["Nothing to do"]);
    sandbox.write_scan("scans/fox1.ply", &fox(1));
    sandbox
        .expect(0, &format!("{run} --threads 1"))
        .says(&["Nothing to do"]);

    let changed = sandbox.expect(5, &format!("{run} --seed 7 --tolerance 0 --mirror fox2"));
    changed.says(&[
        "--seed was 0 and is now 7",
        "--tolerance was 0.001 and is now 0",
        "--mirror was off for fox2",
    ]);
    sandbox.write_scan("scans/fox1.ply", &fox(9));
    fs::rename(
        sandbox.path("scans/fox3.ply"),
        sandbox.path("scans/vixen.ply"),
    )
    .unwrap();
    sandbox.expect(5, &run).says(&[
        "fox1.ply has changed",
        "fox3.ply is no longer among the inputs",
        "vixen.ply is new",
    ]);
    assert!(sandbox.contents("run") == before);
}

#[test]
fn old_iterations_are_cleaned_up() {
    let sandbox = Sandbox::with_foxes(2);
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    let kept: Vec<_> = sandbox.contents("run/passes").into_keys().collect();
    assert_eq!(kept.len(), 1, "only M: {kept:?}");
}

#[test]
fn a_newer_format_is_refused_by_every_command() {
    let sandbox = Sandbox::with_foxes(2);
    sandbox.write("run/manifests/00000001.json", r#"{"format": 99}"#);
    for line in [
        "run scans --out run",
        "add run scans",
        "status run",
        "export universe run --out u",
    ] {
        sandbox
            .expect(5, line)
            .says(&["format 99", "upgrade isomush"]);
    }
}

/// Leaves `run` as a crash just after `stage` does.
fn crash_after(sandbox: &Sandbox, stage: &str) {
    let (mut coordinator, address) = sandbox.coordinator(0, "--out run --partition-size 2");
    let _worker = sandbox.worker(&address);
    coordinator.completes(stage);
}

#[test]
fn damaged_bases_are_recomputed_from_scans_that_have_moved() {
    let sandbox = Sandbox::with_foxes(3);
    let expected = sandbox.undisturbed();
    crash_after(&sandbox, "link");
    sandbox.corrupt("run", "-basis-");
    sandbox.corrupt("run", "-surface-");
    fs::rename(sandbox.path("scans"), sandbox.path("moved")).unwrap();
    let ended = sandbox.expect(0, &format!("run moved --out run {QUICK}"));
    ended.says(&["does not match its checksum; recomputing it"]);
    assert!(sandbox.exports("run") == expected);
}

#[test]
fn damage_to_any_other_object_sends_the_run_back() {
    let sandbox = Sandbox::with_foxes(3);
    let expected = sandbox.undisturbed();
    for (kind, remedy) in [
        ("model-", "recomputing from the prepare stage"),
        ("-findings-", "recomputing from the prepare stage"),
        ("request-", "writing it again"),
    ] {
        crash_after(&sandbox, "assign");
        sandbox.corrupt("run", kind);
        let ended = sandbox.expect(0, &format!("run scans --out run {QUICK}"));
        ended.says(&[kind, remedy]);
        assert!(sandbox.exports("run") == expected, "{kind}");
        fs::remove_dir_all(sandbox.path("run")).unwrap();
    }
}

#[test]
fn a_damaged_result_is_named_and_never_exported() {
    let sandbox = Sandbox::with_foxes(2);
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    sandbox.corrupt("run", "000001-fit");
    let ended = sandbox.expect(7, "export universe run --out universe");
    ended.says(&["000001-fit", "does not match its checksum"]);
    assert!(!sandbox.path("universe/fox2.txt").exists());
}

#[test]
fn storage_that_refuses_writes_leaves_a_run_that_resumes() {
    let (sandbox, run) = (
        Sandbox::with_foxes(2),
        format!("run scans --out run {QUICK}"),
    );
    // Unlike permissions, a file in the folder's place stops root too.
    sandbox.write("run/results", "");
    sandbox
        .expect(1, &run)
        .says(&["failed 6 times", "cannot write", "run/results"]);
    fs::remove_file(sandbox.path("run/results")).unwrap();
    sandbox.expect(0, &run);
    assert!(sandbox.exports("run") == sandbox.undisturbed());
}

#[cfg(unix)]
#[test]
fn signals_stop_a_local_run_which_then_resumes() {
    let (sandbox, run) = (
        Sandbox::with_foxes(4),
        format!("run scans --out run {QUICK}"),
    );
    for (signal, code) in [("INT", 130), ("TERM", 143)] {
        let mut process = sandbox.spawn(&format!("{run} --threads 1 --log-level debug"));
        process.line("starting a task");
        process.signal(signal);
        process.expect(code).says(&["the same command resumes"]);
    }
    sandbox.expect(0, &run);
    assert!(sandbox.exports("run") == sandbox.undisturbed());
}
