//! Workers end when their run has, whenever they start and however it ended.

use crate::sandbox::{QUICK, Sandbox};

/// Nothing can listen on port 0.
const NOBODY: &str = "worker --coordinator 127.0.0.1:0";

#[test]
fn a_worker_that_starts_after_the_end_finds_it_in_the_run() {
    let sandbox = Sandbox::with_foxes(2);
    sandbox.expect(1, &format!("ISOMUSH_OUT=run {NOBODY} --patience 0"));
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    let before = sandbox.contents("run");
    let late = sandbox.expect(0, &format!("ISOMUSH_OUT=run {NOBODY}"));
    late.says(&["the run is complete"]);
    sandbox.expect(0, &format!("{NOBODY} --out run --add --patience 0"));
    assert!(sandbox.contents("run") == before);
}

#[test]
fn workers_end_with_a_coordinator_that_fails_at_its_start() {
    let sandbox = Sandbox::new();
    let mut coordinator = sandbox.spawn(
        "coordinator nowhere --out run --listen 127.0.0.1:0 --linger 1000 --log-format json",
    );
    let address = coordinator.event("starting")["address"].clone();
    let worker = sandbox.worker(address.as_str().unwrap());
    worker.expect(3).says(&["the run has stopped", "nowhere"]);
}

#[test]
fn a_final_failure_stays_in_the_run_until_it_is_taken_up_again() {
    let sandbox = Sandbox::new();
    let late = format!("{NOBODY} --out run --patience 0");
    sandbox.expect(
        3,
        "coordinator scans --out run --listen 127.0.0.1:0 --linger 0",
    );
    sandbox
        .expect(3, &late)
        .says(&["the run has stopped", "scans"]);

    for seed in [1, 2] {
        sandbox.write_scan(&format!("scans/fox{seed}.ply"), &crate::sandbox::fox(seed));
    }
    sandbox.write("scans/broken.ply", "");
    drop(sandbox.coordinator(0, "--out run"));
    sandbox
        .expect(1, &late)
        .says(&["no coordinator has answered"]);

    let (coordinator, address) = sandbox.coordinator(0, "--out run --strict");
    sandbox.worker(&address).expect(3);
    coordinator.expect(3);
    sandbox.expect(3, &late).says(&["--strict", "broken.ply"]);

    sandbox.expect(4, &format!("run scans --out run {QUICK}"));
    sandbox.expect(0, &late);
    let names = sandbox.contents("run").into_keys();
    let notes = names.filter(|name| name.to_string_lossy().contains("-failure-"));
    assert_eq!(notes.count(), 0);
}
