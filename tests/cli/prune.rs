//! `isomush prune`, and the room that a run takes.

use crate::sandbox::{QUICK, Sandbox, fox};

fn size(sandbox: &Sandbox, run: &str) -> usize {
    sandbox.contents(run).values().map(Vec::len).sum()
}

#[test]
fn a_pruned_run_gives_the_same_bytes_and_adds_the_same() {
    let sandbox = Sandbox::with_foxes(3);
    for run in ["full", "pruned"] {
        sandbox.expect(
            0,
            &format!("run scans --out {run} --reference fox1 {QUICK}"),
        );
    }
    sandbox.write("pruned/caches/notes.txt", "not isomush's");
    std::fs::remove_dir_all(sandbox.path("scans")).unwrap();
    for seed in [4, 5] {
        for run in ["full", "pruned"] {
            sandbox.expect(0, &format!("remove {run} fox{}", seed - 1));
        }
        sandbox.expect(0, "prune pruned").says(&["Deleted", " MB."]);
        sandbox.expect(0, "prune pruned").says(&["Nothing to do"]);
        assert_eq!(sandbox.contents("pruned/caches").len(), 1);
        assert!(size(&sandbox, "pruned") < size(&sandbox, "full") * 9 / 10);
        sandbox.write_scan(&format!("fox{seed}.ply"), &fox(seed));
        for run in ["full", "pruned"] {
            let added = sandbox.expect(0, &format!("add {run} fox{seed}.ply"));
            added.never_says("recomputing");
            sandbox.expect(0, &format!("export arrays {run} --out {run}-{seed}"));
        }
        let [full, pruned] = ["full", "pruned"].map(|it| sandbox.contents(&format!("{it}-{seed}")));
        assert!(full == pruned);
    }
}

#[test]
fn only_a_finished_run_is_pruned() {
    let sandbox = Sandbox::with_foxes(2);
    sandbox.expect(3, "prune run").says(&["there is no run"]);
    let _waiting_for_workers = sandbox.coordinator(0, "--out run");
    sandbox.expect(3, "prune run").says(&["has not finished"]);
}

#[test]
fn a_damaged_model_is_made_again_from_the_results() {
    let sandbox = Sandbox::with_foxes(4);
    sandbox.expect(
        0,
        &format!("run scans/fox1.ply scans/fox2.ply --out damaged {QUICK}"),
    );
    sandbox.expect(0, "add damaged scans/fox3.ply");
    let before = sandbox.exports("damaged");

    sandbox.corrupt("damaged", "-model-");
    (sandbox.expect(0, "add damaged scans/fox4.ply")).says(&["recomputing", "Added 1 scan."]);
    let after = sandbox.exports("damaged");
    assert!(
        before
            .iter()
            .all(|(name, bytes)| !name.starts_with("universe") || after[name] == *bytes)
    );
    assert_eq!(sandbox.status("damaged")["doubtful"], serde_json::json!([]));
}

#[test]
fn an_added_scan_takes_the_same_room_however_many_came_before() {
    let sandbox = Sandbox::with_foxes(2);
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    let sizes = (0..10).map(|at| {
        sandbox.write_scan(&format!("late{at}.ply"), &fox(3));
        sandbox.expect(0, &format!("add run late{at}.ply"));
        size(&sandbox, "run")
    });
    let sizes: Vec<usize> = sizes.collect();
    let (second, last) = (sizes[1] - sizes[0], sizes[9] - sizes[8]);
    assert!(last.abs_diff(second) < 1000, "{second}, then {last}");
}

#[test]
fn a_removed_guide_plays_no_part_whether_or_not_it_has_been_pruned() {
    let sandbox = Sandbox::with_foxes(4);
    sandbox.write_scan("late.ply", &fox(5));
    for run in ["full", "pruned"] {
        sandbox.expect(
            0,
            &format!("run scans --out {run} --reference fox1 {QUICK}"),
        );
        sandbox.expect(0, &format!("remove {run} fox1 fox2"));
    }
    sandbox.expect(0, "prune pruned");
    let is_of_the_guide = |name: &std::path::PathBuf| name.to_string_lossy().starts_with("000001");
    assert!(
        !sandbox
            .contents("pruned/results")
            .keys()
            .any(is_of_the_guide)
    );
    for run in ["full", "pruned"] {
        (sandbox.expect(0, &format!("add {run} late.ply"))).never_says("recomputing");
        sandbox.expect(0, &format!("export arrays {run} --out {run}-arrays"));
    }
    assert!(sandbox.contents("full-arrays") == sandbox.contents("pruned-arrays"));
}
