//! `--exact-landmarks`, and where a landmark's other end may be.

use std::fs;

use isomush_formats::read_landmarks;
use isomush_geometry::synthetic::Specimen;
use nalgebra::Vector3;

use crate::cohorts::with;
use crate::sandbox::{QUICK, Sandbox};

/// Places on the shaft at ease. All but the last are given as landmarks.
const PLACES: [[f32; 3]; 4] = [
    [0.17, 0.0, 0.1],
    [0.0, 0.17, -0.3],
    [-0.17, 0.0, 0.7],
    [0.0, -0.17, -0.7],
];
const GIVEN: usize = 3;
/// On `c`, the user puts the landmarks this much further along the shaft than the match would.
const SHIFT: f32 = 0.07;

fn bone(name: &str) -> Specimen {
    Specimen::bone(name.as_bytes()[0].into(), 1500, 1.0)
}

fn marks(name: &str) -> Vec<[f64; 3]> {
    let scan = bone(name);
    let mark = |(number, &place): (usize, &[f32; 3])| {
        let place =
            Vector3::from(place) + Vector3::z() * SHIFT * f32::from(name == "c" && number < GIVEN);
        let gap = |at: &usize| scan.at_ease[*at].metric_distance(&place).to_bits();
        scan.positions[(0..scan.at_ease.len()).min_by_key(gap).unwrap()]
    };
    PLACES.iter().enumerate().map(mark).collect()
}

fn table(marks: &[[f64; 3]]) -> String {
    let row = |(at, [x, y, z]): (usize, &[f64; 3])| format!("p{at},{x},{y},{z}\n");
    marks.iter().enumerate().map(row).collect()
}

fn study(marked: &[&str]) -> Sandbox {
    let sandbox = with(&["a", "b", "c"].map(|name| (name, bone(name))));
    for name in marked {
        sandbox.write(&format!("marks/{name}.csv"), table(&marks(name)[..GIVEN]));
    }
    sandbox
}

/// How far each point of `b` lands from its namesake on `c`.
fn misses(sandbox: &Sandbox) -> Vec<f64> {
    sandbox.write("b.csv", table(&marks("b")));
    sandbox.expect(
        0,
        "transfer run --from b --landmarks b.csv --out carried --force",
    );
    let found = read_landmarks("c.csv", &fs::read(sandbox.path("carried/c.csv")).unwrap()).unwrap();
    let pairs = found.iter().zip(marks("c"));
    pairs
        .map(|(it, mark)| {
            Vector3::from(it.position).metric_distance(&nalgebra::Vector3::from(mark))
        })
        .collect()
}

#[track_caller]
fn assert_met(misses: &[f64]) {
    assert!(
        misses[..GIVEN].iter().all(|&it| it < 0.003) && misses[GIVEN] < 0.06,
        "{misses:?}"
    );
}

#[test]
fn landmarks_meet_though_the_template_has_none() {
    let sandbox = study(&["b", "c"]);
    sandbox
        .expect(2, "run scans --out run --exact-landmarks")
        .says(&["--landmarks"]);
    let line = format!("run scans --out run {QUICK} --reference a --landmarks marks");
    sandbox
        .expect(0, &format!("{line} --exact-landmarks"))
        .never_says("no effect");
    assert_met(&misses(&sandbox));
    sandbox.expect(5, &line);
}

#[test]
fn one_scan_is_corrected_against_any_other_whose_match_stays() {
    let sandbox = study(&["b", "c"]);
    sandbox.expect(0, &format!("run scans --out run {QUICK} --reference a"));
    assert!(misses(&sandbox)[..GIVEN].iter().all(|&it| it > 0.02));
    sandbox.expect(0, "export meshes run --out before");
    sandbox.expect(0, "prune run");
    sandbox.expect(
        0,
        "add run scans/c.ply --replace --landmarks marks --exact-landmarks",
    );
    assert_met(&misses(&sandbox));
    sandbox.expect(0, "export meshes run --out after");
    let (before, after) = (sandbox.contents("before"), sandbox.contents("after"));
    let changed = before.keys().filter(|it| before[*it] != after[*it]);
    assert_eq!(
        Vec::from_iter(changed.map(|it| it.to_str().unwrap())),
        ["c.ply"]
    );
}

#[test]
fn landmarks_without_another_end_are_named() {
    let (sandbox, phrases) = (study(&["c"]), ["3 landmarks of c can have no effect", "p0"]);
    sandbox
        .expect(
            0,
            &format!("run scans --out run {QUICK} --reference a --landmarks marks"),
        )
        .says(&phrases);
    sandbox
        .expect(0, "add run scans/c.ply --replace --landmarks marks")
        .says(&phrases);
}
