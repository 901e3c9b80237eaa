//! `isomush add`

use std::path::Path;

use crate::sandbox::{QUICK, Sandbox, fox, relative_error};

#[test]
fn new_scans_join_and_the_old_matches_stay() {
    let (sandbox, run) = (
        Sandbox::with_foxes(3),
        format!("run scans --out run {QUICK}"),
    );
    sandbox
        .expect(3, "add run scans")
        .says(&["there is no run"]);
    sandbox.expect(0, &run);
    let (before, objective) = (
        sandbox.exports("run"),
        sandbox.status("run")["objective"].clone(),
    );

    sandbox.write_scan("scans/fox4.ply", &fox(4));
    sandbox
        .expect(5, &run)
        .says(&["fox4.ply is new", "isomush add"]);
    sandbox.expect(0, "add run scans").says(&["Added 1 scan."]);
    let mut after = sandbox.exports("run");
    assert!(after.remove(Path::new("universe/fox4.txt")).is_some());
    assert!(after == before);
    let status = sandbox.status("run");
    assert_eq!(status["objective"], objective);
    assert!(status["scans"][3]["confidence"].is_number());

    sandbox.write("pairs.txt", "fox4 fox1\n");
    sandbox.expect(0, "export maps run --pairs pairs.txt --out maps");
    let error = relative_error(&sandbox.indices("maps/fox4__fox1.txt"), &fox(4), &fox(1));
    assert!(error < 0.1, "{error}");

    sandbox.expect(0, "add run scans").says(&["Nothing to do"]);
    sandbox.expect(0, &run).says(&["Nothing to do"]);
    sandbox.write_scan("scans/fox2.ply", &fox(9));
    (sandbox.expect(5, "add run scans")).says(&["fox2.ply has changed", "--replace"]);
}

#[test]
fn a_file_that_was_left_out_can_be_mended_and_added() {
    let sandbox = Sandbox::with_foxes(2);
    sandbox.write("scans/fox3.ply", "ply\n");
    sandbox.expect(4, &format!("run scans --out run {QUICK}"));
    sandbox.write("scans/fox3.ply", "ply\nstill broken\n");
    sandbox
        .expect(3, "add run scans --strict")
        .says(&["fox3.ply: "]);
    assert_eq!(sandbox.exports("run").len(), 2 + 1, "results stay readable");
    sandbox.write_scan("scans/fox3.ply", &fox(3));
    sandbox
        .expect(0, "add run scans --strict")
        .says(&["Added 1 scan."]);
    assert_eq!(sandbox.status("run")["unusable"], serde_json::json!([]));
    assert_eq!(sandbox.exports("run").len(), 3 + 1);
}

#[test]
fn a_scan_that_was_left_out_for_its_landmarks_is_tried_again_without_them() {
    let sandbox = Sandbox::with_foxes(3);
    sandbox.write("fox3.csv", "label,x,y,z\nnose,1e6,1e6,1e6\n");
    sandbox.expect(
        4,
        &format!("run scans --out run {QUICK} --landmarks fox3.csv"),
    );
    sandbox
        .expect(0, "add run scans --landmarks fox3.csv")
        .says(&["Nothing to do"]);
    sandbox.expect(0, "add run scans").says(&["Added 1 scan."]);
}

#[test]
fn adding_together_on_a_cluster_equals_adding_one_by_one() {
    let sandbox = Sandbox::with_foxes(4);
    for run in ["together", "apart"] {
        sandbox.expect(
            0,
            &format!("run scans/fox1.ply scans/fox2.ply --out {run} {QUICK}"),
        );
    }
    sandbox.expect(0, "add apart scans/fox4.ply");
    sandbox.expect(0, "add apart scans/fox3.ply");
    let (coordinator, address) = sandbox.coordinator(0, "--out together --add");
    sandbox.worker(&address).expect(0);
    coordinator.expect(0).says(&["Added 2 scans."]);
    assert!(sandbox.exports("together") == sandbox.exports("apart"));
}
