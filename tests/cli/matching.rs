//! What a run promises about its result.

use std::collections::HashSet;

use isomush_geometry::synthetic::{Creature, Species};

use crate::sandbox::{QUICK, Sandbox, VERTICES, fox, relative_error};

/// A right match of these coarse scans has about a third of this, a flipped one twice as much.
const TOLERATED_ERROR: f32 = 0.1;

#[test]
fn the_objective_never_falls_and_the_universe_is_cycle_consistent() {
    let sandbox = Sandbox::with_foxes(4);
    let ended = sandbox.expect(0, &format!("run scans --out run {QUICK} --tolerance 0"));
    ended.says(&["4 scans share a universe of 300 points", "Next: isomush "]);

    let status = sandbox.status("run");
    assert_eq!(status["state"], "finished");
    let steps = status["objective"].as_array().unwrap();
    assert_eq!(
        steps.len() as u64,
        1 + 2 * status["iterations"].as_u64().unwrap()
    );
    let objective: Vec<f64> = steps
        .iter()
        .map(|it| it["value"].as_f64().unwrap())
        .collect();
    // Each scan's term is computed in f32.
    let rises = objective
        .windows(2)
        .all(|two| two[1] >= two[0] * (1.0 - 1e-6));
    assert!(
        rises && objective.last() > objective.first(),
        "{objective:?}"
    );
    for scan in status["scans"].as_array().unwrap() {
        assert!((0.0..=1.0).contains(&scan["confidence"].as_f64().unwrap()));
    }
    assert!(status["seconds"]["register"].as_f64().unwrap() > 0.0);
    sandbox
        .expect(0, "status run")
        .says(&["State: finished", "project", "register"]);

    sandbox.expect(0, "export universe run --out universe");
    let rows = [1, 2, 3].map(|seed| sandbox.indices(&format!("universe/fox{seed}.txt")));
    for row in &rows {
        let used: Vec<_> = row.iter().filter(|&&vertex| vertex != -1).collect();
        assert_eq!(row.len(), 300);
        assert!(used.len() > 250 && used.iter().all(|&&v| (0..VERTICES as i64).contains(&v)));
        assert_eq!(used.iter().collect::<HashSet<_>>().len(), used.len());
    }
    // Rows without repeats close every cycle, whatever they hold. They must also hold the same points.
    for (from, to) in [(0, 1), (1, 2), (2, 0)] {
        let mut map = vec![-1; VERTICES];
        for (&here, &there) in rows[from].iter().zip(&rows[to]).filter(|(it, _)| **it >= 0) {
            map[here as usize] = there;
        }
        assert!(map.iter().filter(|&&vertex| vertex >= 0).count() > 200);
        let error = relative_error(&map, &fox(from as u64 + 1), &fox(to as u64 + 1));
        assert!(error < TOLERATED_ERROR, "{from} to {to}: {error}");
    }
}

#[test]
fn a_part_is_matched_to_the_reference_and_exported_without_what_it_lacks() {
    let (sandbox, part) = (Sandbox::with_foxes(1), fox(2).cut(0.3, 1));
    sandbox.write_scan("scans/fox2.ply", &part);
    sandbox.expect(
        0,
        &format!("run scans --out run {QUICK} --partial --reference fox1"),
    );
    let status = sandbox.status("run");
    assert!(status["route"] == "partial" && status["parameters"]["partial"] == true);
    sandbox.write("pairs.txt", "fox1 fox2\nfox2 fox1\n");
    sandbox.expect(0, "export maps run --pairs pairs.txt --out out");
    sandbox.expect(0, "export universe run --out out");

    let onto_whole = sandbox.indices("out/fox2__fox1.txt");
    assert!(onto_whole.len() == part.positions.len() && !onto_whole.contains(&-1));
    let error = relative_error(&onto_whole, &part, &fox(1));
    assert!(error < TOLERATED_ERROR, "{error}");
    for list in ["out/fox1__fox2.txt", "out/fox2.txt"] {
        let vertices = sandbox.indices(list);
        let lacking = vertices.iter().filter(|&&vertex| vertex == -1).count();
        let share = lacking as f32 / vertices.len() as f32;
        assert!((0.15..0.4).contains(&share), "{list}: {share}");
    }
}

#[test]
fn two_scans_given_as_files_are_matched_rightly() {
    let sandbox = Sandbox::with_foxes(3);
    sandbox.expect(
        0,
        "run scans/fox2.ply scans/fox1.ply --out run --reference fox2",
    );
    assert_eq!(sandbox.status("run")["template"], "fox2");
    sandbox.write("pairs.txt", "fox1 fox2\n");
    sandbox.expect(0, "export maps run --pairs pairs.txt --out maps");
    let map = sandbox.indices("maps/fox1__fox2.txt");
    assert!(map.len() == VERTICES && !map.contains(&-1));
    let error = relative_error(&map, &fox(1), &fox(2));
    assert!(error < TOLERATED_ERROR, "{error}");

    sandbox.write("pairs.txt", "fox1 fox3\n");
    let refused = sandbox.expect(3, "export maps run --pairs pairs.txt --out more");
    refused.says(&["no scan named \"fox3\""]);
}

#[test]
fn a_mirrored_scan_matches_its_original_when_it_is_declared() {
    let (sandbox, mut left) = (Sandbox::with_foxes(2), fox(1));
    left.positions
        .iter_mut()
        .for_each(|position| position[0] *= -1.0);
    sandbox.write_scan("scans/fox1_left.ply", &left);
    sandbox.expect(0, &format!("run scans --out run {QUICK} --mirror *_left"));
    sandbox.write("pairs.txt", "fox1_left fox1\n");
    sandbox.expect(0, "export maps run --pairs pairs.txt --out maps");
    let error = relative_error(&sandbox.indices("maps/fox1_left__fox1.txt"), &left, &fox(1));
    assert!(error < TOLERATED_ERROR, "{error}");
    assert_eq!(sandbox.status("run")["scans"][1]["mirrored"], true);
}

#[test]
fn landmarks_in_one_table_or_in_a_folder_give_the_same_run() {
    let (sandbox, mut table) = (Sandbox::with_foxes(2), "scan,label,x,y,z\n".to_owned());
    for seed in [1, 2] {
        let (scan, mut own) = (fox(seed), "label,x,y,z\n".to_owned());
        for point in [0, 30, 60, 90] {
            let [x, y, z] = scan.positions[scan.truth[point].unwrap() as usize];
            own += &format!("p{point},{x},{y},{z}\n");
            table += &format!("fox{seed},p{point},{x},{y},{z}\n");
        }
        sandbox.write(&format!("points/fox{seed}.csv"), own);
    }
    sandbox.write("points.csv", table);
    let run = format!("run scans --out run {QUICK}");
    sandbox.expect(0, &format!("{run} --landmarks points.csv"));
    sandbox
        .expect(0, &format!("{run} --landmarks points"))
        .says(&["Nothing to do"]);
    sandbox
        .expect(5, &run)
        .says(&["the landmarks of fox1 have changed"]);
}

#[test]
fn a_scan_of_another_kind_is_named_as_doubtful_and_the_run_succeeds() {
    let sandbox = Sandbox::with_foxes(7);
    let octopus = Creature::new(Species::Octopus, 10).scan(1, VERTICES);
    sandbox.write_scan("scans/octopus.ply", &octopus);
    let ended = sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    ended.says(&["Doubtful", "octopus (confidence"]);
    assert_eq!(
        sandbox.status("run")["doubtful"],
        serde_json::json!(["octopus"])
    );
    assert!(sandbox.status("run")["warning"].is_null());
}
