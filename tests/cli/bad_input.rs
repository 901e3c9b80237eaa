//! Each kind of bad input gets a message that names the file and the cause.

use serde_json::json;

use crate::sandbox::{QUICK, Sandbox, fox};

#[test]
fn too_few_scans_are_refused_before_anything_is_written() {
    let sandbox = Sandbox::with_foxes(1);
    sandbox.write("empty/notes.txt", "");
    sandbox
        .expect(3, "run nowhere --out run")
        .says(&["nowhere: it does not exist"]);
    let empty = sandbox.expect(3, "run empty --out run");
    empty.says(&["found no meshes in", "empty", "not meshes: 1"]);
    let one = sandbox.expect(3, "run scans --out run");
    one.says(&["at least two scans", "fox1.ply"]);
    assert!(!sandbox.path("run").exists());
    sandbox
        .expect(3, "status run")
        .says(&["there is no run at"]);
}

#[test]
fn two_files_with_one_name_are_both_named() {
    let sandbox = Sandbox::with_foxes(2);
    sandbox.write("scans/fox1.OBJ", "");
    let ended = sandbox.expect(3, "run scans --out run");
    ended.says(&["the same name", "scans/fox1.OBJ and ", "scans/fox1.ply"]);
}

#[test]
fn a_basis_larger_than_the_meshes_says_what_to_lower() {
    let ended = Sandbox::with_foxes(2).expect(3, "run scans --out run --basis 950");
    ended.says(&["two usable scans", "fox1.ply: ", "fox2.ply: ", "--basis"]);
}

#[test]
fn flags_that_cannot_work_are_refused() {
    let sandbox = Sandbox::with_foxes(2);
    sandbox.write("points.csv", "scan,label,x,y,z\nwolf,nose,0,0,0\n");
    for (code, flags, phrase) in [
        (3, "--reference wolf", "\"wolf\" matches no scan"),
        (3, "--mirror *_left", "\"*_left\" matches no scan"),
        (
            3,
            "--landmarks points.csv",
            "no landmarks for any of the scans",
        ),
        (2, "--samples 50", "--samples 50 is too few"),
        (2, "--samples many", "a number or `all`"),
        (2, "--tolerance NaN", "from 0 to below 1"),
        (2, "--threads 0", "--threads"),
    ] {
        sandbox
            .expect(code, &format!("run scans --out run {flags}"))
            .says(&[phrase]);
    }
    sandbox
        .expect(2, "run scans --out points.csv")
        .says(&["is a file"]);
}

/// Three usable scans, one of them in a sub-folder and in need of repair.
fn mixed_bag() -> Sandbox {
    let (sandbox, mut stray) = (Sandbox::with_foxes(2), fox(3));
    stray.positions.push([0.0; 3]);
    sandbox.write_scan("scans/deeper/fox3.PLY", &stray);
    let whole = std::fs::read(sandbox.path("scans/fox1.ply")).unwrap();
    sandbox.write("scans/cut.ply", &whole[..whole.len() / 2]);
    let pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n";
    sandbox.write("scans/pointer.obj", pointer);
    sandbox.write(
        "scans/speck.off",
        "OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n",
    );
    for passed_over in ["notes.txt", "._fox1.ply", ".trash/fox1.ply"] {
        sandbox.write(&format!("scans/{passed_over}"), "");
    }
    sandbox
}

const CAUSES: [&str; 4] = ["cut.ply: ", "pointer.obj: ", "LFS", "speck.off: too small"];

#[test]
fn the_run_finishes_without_unusable_files_and_lists_them() {
    let (sandbox, run) = (mixed_bag(), format!("run scans --out run {QUICK}"));
    let ended = sandbox.expect(4, &run);
    ended.says(&[
        "3 scans share",
        "Passed over 3 files",
        "harmless repairs to 1 scan",
        "Left out 3 scans",
    ]);
    for cause in CAUSES {
        assert!(
            ended.stderr.contains(cause) && ended.stdout.contains(cause),
            "{ended:?}"
        );
    }
    sandbox.expect(0, "status run").says(&CAUSES);
    let status = sandbox.status("run");
    assert_eq!(status["unusable"], json!(["cut", "pointer", "speck"]));
    assert_eq!(status["passed_over"], 3);
    assert_eq!(sandbox.exports("run").len(), 3 + 1);
    sandbox.expect(4, &run).says(&["Nothing to do"]);
    sandbox.write("pairs.txt", "fox1 cut\n");
    let export = sandbox.expect(3, "export maps run --pairs pairs.txt --out maps");
    export.says(&["\"cut\" was left out"]);
}

#[test]
fn strict_stops_before_matching_with_all_bad_files_named() {
    let (sandbox, run) = (mixed_bag(), format!("run scans --out run {QUICK}"));
    for _ in 0..2 {
        sandbox
            .expect(3, &format!("ISOMUSH_STRICT=1 {run}"))
            .says(&CAUSES);
    }
    let status = sandbox.status("run");
    assert_eq!(
        (&status["state"], &status["stage"]),
        (&json!("unfinished"), &json!("link"))
    );
    sandbox
        .expect(3, "export universe run --out universe")
        .says(&["has not finished"]);
    sandbox.expect(4, &run);
}

#[test]
fn an_unusable_reference_stops_the_run() {
    let ended = mixed_bag().expect(3, &format!("run scans --out run {QUICK} --reference cut"));
    ended.says(&["the reference \"cut\""]).says(&CAUSES);
}

#[test]
fn a_scheduler_can_take_a_run_without_some_files_for_a_success_and_is_told_of_them() {
    let sandbox = Sandbox::with_foxes(2);
    sandbox.write("scans/broken.ply", "ply\n");
    let message = || std::fs::read_to_string(sandbox.path("message")).unwrap();
    let run = format!("run scans --out run {QUICK} --termination-log message");
    sandbox.expect(0, &format!("{run} --allow-unusable"));
    assert!(message().starts_with("Finished in") && message().contains("broken.ply: "));
    sandbox.expect(4, &run);
    sandbox.expect(5, &format!("{run} --allow-unusable --seed 1"));
    assert!(message().contains("--seed was 0 and is now 1"));
}
