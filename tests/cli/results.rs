//! Exports, evaluation and the overwrite guard. The service tests open the files with other tools.

use std::fs;

use isomush_formats::{RawMesh, read_mesh};
use isomush_geometry::synthetic::{Creature, Species};
use nalgebra::Vector3;
use serde_json::Value;

use crate::sandbox::{QUICK, Sandbox, VERTICES, fox};

/// With a finished `run` of so many foxes.
pub(crate) fn matched(foxes: u64) -> Sandbox {
    let sandbox = Sandbox::with_foxes(foxes);
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    sandbox
}

pub(crate) fn mesh(sandbox: &Sandbox, name: &str) -> RawMesh {
    read_mesh(name, &fs::read(sandbox.path(name)).unwrap(), &|_| None).unwrap()
}

pub(crate) fn volume(mesh: &RawMesh) -> f64 {
    let cone = |corners: &[u32; 3]| {
        let [a, b, c] = corners.map(|at| Vector3::from(mesh.positions[at as usize]));
        a.dot(&b.cross(&c)) / 6.0
    };
    mesh.triangles.iter().map(cone).sum()
}

#[test]
fn no_command_replaces_a_file_unasked_and_none_replaces_a_scan() {
    let sandbox = matched(2);
    sandbox.write("pairs.txt", "fox1 fox2\nfox1 fox2\nfox2 fox1\n");
    for (command, file) in [
        ("export universe run --out a", "a/fox2.txt"),
        (
            "export maps run --pairs pairs.txt --out b",
            "b/fox1__fox2.txt",
        ),
        ("export meshes run --out c", "c/fox2.ply"),
        ("export surfaces run --out i", "i/fox2.ply"),
        ("export model run --out d", "d/scores.csv"),
        ("export arrays run --out e", "e/scans/fox2/weights.npy"),
        (
            "transfer run --from fox1 --checker --out f",
            "f/checker.png",
        ),
        ("report run --out g/report.html", "g/report.html"),
        ("eval run --same-order --plot h/pck.svg", "h/pck.svg"),
    ] {
        sandbox.write(file, "mine");
        sandbox.expect(5, command).says(&["exists", "--force"]);
        let left: Vec<_> = sandbox.contents(&file[..1]).into_values().collect();
        assert_eq!(left, [b"mine"], "{command}");
        sandbox.expect(0, &format!("{command} --force"));
        assert_ne!(fs::read(sandbox.path(file)).unwrap(), b"mine");
    }
    let scans = sandbox.contents("scans");
    (sandbox.expect(5, "export meshes run --out scans --force")).says(&["is an input"]);
    assert!(sandbox.contents("scans") == scans);
    sandbox
        .expect(3, "report run --out scans")
        .says(&["a folder"]);
    (sandbox.expect(1, "export universe run --out pairs.txt")).says(&["cannot write pairs.txt"]);

    sandbox.expect(0, "export universe run --out one --one-based");
    let plus_one: Vec<i64> = sandbox
        .indices("a/fox2.txt")
        .iter()
        .map(|it| it + 1)
        .collect();
    assert_eq!(sandbox.indices("one/fox2.txt"), plus_one);
}

#[test]
fn exported_meshes_keep_their_place_size_and_outside_even_when_mirrored() {
    let (sandbox, mut left) = (Sandbox::with_foxes(2), fox(3));
    (left.positions.iter_mut())
        .for_each(|at| *at = [5000.0 - 100.0 * at[0], 100.0 * at[1], 100.0 * at[2]]);
    left.triangles.iter_mut().for_each(|it| it.reverse());
    sandbox.write_scan("scans/left.ply", &left);
    sandbox.expect(0, &format!("run scans --out run {QUICK} --mirror left"));
    sandbox.expect(0, "export meshes run --out meshes");
    for name in ["fox1.ply", "fox2.ply", "left.ply"] {
        let [scan, export] = ["scans", "meshes"].map(|it| mesh(&sandbox, &format!("{it}/{name}")));
        assert!(
            (volume(&export) / volume(&scan) - 1.0).abs() < 0.15,
            "{name}"
        );
        let gap = |at: &[f64; 3]| {
            let distances = scan
                .positions
                .iter()
                .map(|&own| Vector3::from(own).metric_distance(&Vector3::from(*at)));
            distances.fold(f64::MAX, f64::min)
        };
        let mean_gap =
            export.positions.iter().map(gap).sum::<f64>() / export.positions.len() as f64;
        assert!(mean_gap < 0.1 * volume(&scan).cbrt(), "{name}");
    }
}

#[test]
fn surfaces_are_the_files_own_vertices_and_faces_without_repairs() {
    let (sandbox, mut untidy) = (Sandbox::with_foxes(1), fox(2));
    untidy.positions.push([0.5, 0.25, 1.0]);
    untidy.triangles.push(untidy.triangles[0]);
    sandbox.write_scan("scans/fox2.ply", &untidy);
    sandbox.expect(0, &format!("run scans --out run {QUICK} --mirror fox2"));
    let scans = sandbox.contents("scans");
    fs::remove_dir_all(sandbox.path("scans")).unwrap();
    sandbox.expect(0, "export surfaces run --out surfaces");
    assert!(sandbox.contents("surfaces") == scans);
}

#[test]
fn the_first_mode_is_the_difference_in_shape_and_not_the_length_of_the_cut() {
    let sandbox = Sandbox::new();
    let cuts = [0.0, 0.35, 0.3, 0.1, 0.12, 0.2, 0.22, 0.0];
    for (at, share) in cuts.into_iter().enumerate() {
        let mut scan = fox(at as u64);
        let width = [1.0, 1.15][at % 2];
        let widened = |it: &Vector3<f32>| [it.x, it.y, it.z * width].map(f64::from);
        scan.positions = scan.at_ease.iter().map(widened).collect();
        let scan = if share > 0.0 {
            scan.cut(share, 1)
        } else {
            scan
        };
        sandbox.write_scan(&format!("scans/fox{at}.ply"), &scan);
    }
    let flags = "--partial --reference fox0";
    sandbox.expect(0, &format!("run scans --out run {QUICK} {flags}"));
    (sandbox.expect(0, "export model run --out model")).says(&["filled from the model"]);
    let table = fs::read_to_string(sandbox.path("model/scores.csv")).unwrap();
    let column = |at: usize| -> Vec<f64> {
        let cell = |row: &str| row.split(',').nth(at).unwrap().parse().unwrap();
        table.lines().skip(1).map(cell).collect()
    };
    let (sizes, first) = (column(1), column(4));
    for at in 0..cuts.len() {
        assert_eq!(first[at] * first[0] > 0.0, at % 2 == 0, "{table}");
        assert!((sizes[at] / sizes[0] - 1.0).abs() < 0.05, "{table}");
    }
}

#[test]
fn exports_name_the_doubtful_scans_that_they_wrote() {
    let sandbox = Sandbox::with_foxes(4);
    let stray = Creature::new(Species::Octopus, 100).scan(1, VERTICES);
    sandbox.write_scan("scans/stray.ply", &stray);
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    sandbox.write("with.txt", "fox1 stray\n");
    sandbox.write("without.txt", "fox1 fox2\n");
    let export = |kind: &str| sandbox.expect(0, &format!("export {kind} run --out out --force"));
    for kind in [
        "universe",
        "meshes",
        "arrays",
        "model",
        "maps --pairs with.txt",
    ] {
        export(kind).says(&["doubtful", "stray"]).never_says("fox");
    }
    export("maps --pairs without.txt").never_says("doubtful");

    sandbox.write("groups.csv", "scan,group\nfox1,a\nfox2,a\nstray,b\n");
    let skipping = "export model run --groups groups.csv --skip-doubtful --out model";
    (sandbox.expect(3, skipping)).says(&["groups.csv", "every scan of b is rejected, skipped"]);
    sandbox.expect(0, "report run --groups groups.csv --out report.html");
    sandbox.expect(0, "mark run stray --accept");
    sandbox.expect(0, skipping).never_says("doubtful");
}

#[test]
fn every_kind_of_truth_gives_the_same_score_and_says_how_it_was_read() {
    let sandbox = matched(3);
    for seed in 1..=3 {
        let truth = fox(seed).truth;
        let list = |base: u32| -> String {
            truth
                .iter()
                .map(|it| format!("{}\n", it.unwrap() + base))
                .collect()
        };
        sandbox.write(&format!("zero/fox{seed}.txt"), list(0));
        sandbox.write(&format!("one/fox{seed}.txt"), list(1));
        sandbox.write(&format!("vts/fox{seed}.vts"), list(1));
    }
    let eval = |flags: &str| -> Value {
        serde_json::from_str(
            &sandbox
                .expect(0, &format!("eval run --json {flags}"))
                .stdout,
        )
        .unwrap()
    };
    let zero = eval("--truth zero");
    assert!(zero["error"].as_f64().unwrap() < 5.0, "{zero}");
    assert!(zero["pairs"] == 6 && zero["cycle_error"] == 0.0 && zero["index_base"] == 0);
    for other in [eval("--truth one --one-based"), eval("--truth vts")] {
        assert!(other["pck"] == zero["pck"] && other["index_base"] == 1);
    }
    sandbox.write("pairs.txt", "fox1 fox3\n");
    assert_eq!(
        eval("--truth zero --pairs pairs.txt --points 7")["points"],
        7
    );
    // These scans are numbered at random.
    assert_eq!(eval("--same-order")["wrong"].as_array().unwrap().len(), 3);
    (sandbox.expect(0, "eval run --truth vts")).says(&["1-based .vts", "square root", "diameter"]);

    sandbox.write("one/fox2.txt", format!("{VERTICES}\n"));
    sandbox
        .expect(3, "eval run --truth one")
        .says(&["fox2.txt", "--one-based"]);
    sandbox.write("vts/fox2.vts", "0\n");
    sandbox
        .expect(3, "eval run --truth vts")
        .says(&["fox2.vts", "count from 1"]);
    sandbox.write("zero/fox2.txt", "1\n2\n");
    sandbox
        .expect(3, "eval run --truth zero")
        .says(&["equally many"]);
    sandbox
        .expect(3, "eval run --truth scans")
        .says(&["fox3.txt"]);
}

#[test]
fn completions_know_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        (Sandbox::new().expect(0, &format!("completions {shell}")))
            .says(&["transfer", "one-based"]);
    }
}
