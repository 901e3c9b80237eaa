//! `isomush remove`, `isomush add --replace`, and the warnings that lead to them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::results::matched;
use crate::sandbox::{QUICK, Sandbox, fox, relative_error};

/// Every exported file that is about one scan alone.
fn of_scans(sandbox: &Sandbox, run: &str) -> BTreeMap<PathBuf, Vec<u8>> {
    for kind in ["universe", "meshes", "arrays"] {
        sandbox.expect(0, &format!("export {kind} {run} --out out"));
    }
    let mut files = sandbox.contents("out");
    fs::remove_dir_all(sandbox.path("out")).unwrap();
    files.retain(|name, _| name.to_string_lossy().contains("fox"));
    files
}

fn without(mut files: BTreeMap<PathBuf, Vec<u8>>, scan: &str) -> BTreeMap<PathBuf, Vec<u8>> {
    files.retain(|name, _| !name.to_string_lossy().contains(scan));
    files
}

fn names(sandbox: &Sandbox) -> Vec<String> {
    let scans = sandbox.status("run")["scans"].as_array().unwrap().clone();
    (scans
        .iter()
        .map(|it| it["name"].as_str().unwrap().to_owned()))
    .collect()
}

/// Of the map from a scan, which is the fox of one seed, to another such.
fn error(sandbox: &Sandbox, (from, a): (&str, u64), (to, b): (&str, u64)) -> f32 {
    sandbox.write("pair.txt", format!("{from} {to}\n"));
    sandbox.expect(0, "export maps run --pairs pair.txt --out maps --force");
    let map = sandbox.indices(&format!("maps/{from}__{to}.txt"));
    relative_error(&map, &fox(a), &fox(b))
}

#[test]
fn a_removed_scan_is_in_no_result_and_can_be_added_again() {
    let sandbox = Sandbox::with_foxes(4);
    sandbox.write("scans/broken.ply", "ply\n");
    let run = format!("run scans --out run {QUICK} --reference fox1");
    sandbox.expect(4, &run);
    let (before, stored) = (of_scans(&sandbox, "run"), sandbox.contents("run"));
    (sandbox.expect(3, "remove run fox3 fox9")).says(&["no scan named \"fox9\""]);
    (sandbox.expect(3, "remove run fox1 fox2 fox3 fox4")).says(&["without a scan"]);
    assert!(sandbox.contents("run") == stored);

    (sandbox.expect(0, "remove run fox3 broken fox3")).says(&["Removed 2 scans, which leaves 3."]);
    (sandbox.expect(0, "remove run fox3")).says(&["Nothing to do"]);
    assert!(of_scans(&sandbox, "run") == without(before, "fox3"));
    assert_eq!(names(&sandbox), ["fox1", "fox2", "fox4"]);
    sandbox.expect(0, "export model run --out seen");
    sandbox.expect(0, "transfer run --from fox1 --checker --out seen");
    sandbox.expect(0, "report run --out seen/report.html");
    for (name, bytes) in sandbox.contents("seen") {
        let text = format!("{name:?}{}", String::from_utf8_lossy(&bytes));
        assert!(
            !text.contains("\"fox3") && !text.contains("fox3,"),
            "{name:?}"
        );
    }
    sandbox.expect(3, "transfer run --from fox3 --checker --out none");

    // The run's own command is content with the files and without them.
    sandbox.expect(0, &run).says(&["Nothing to do"]);
    fs::remove_file(sandbox.path("scans/broken.ply")).unwrap();
    sandbox.expect(0, &run).says(&["Nothing to do"]);
    sandbox.expect(0, "prune run");
    let is_of_fox3 = |name: &PathBuf| name.to_string_lossy().starts_with("000003");
    assert!(!sandbox.contents("run/results").keys().any(is_of_fox3));
    (sandbox.expect(0, "add run scans")).says(&["fox3 was removed", "Added 1 scan."]);
    assert!(error(&sandbox, ("fox3", 3), ("fox2", 2)) < 0.1);
}

#[test]
fn the_template_outlasts_its_scan_and_every_other_of_the_first_batch() {
    let sandbox = Sandbox::with_foxes(3);
    sandbox.expect(0, &format!("run scans --out run {QUICK} --reference fox1"));
    let before = of_scans(&sandbox, "run");
    (sandbox.expect(0, "remove run fox1 fox3")).says(&["made from fox1, and stays"]);
    sandbox.expect(0, "prune run");
    assert!(of_scans(&sandbox, "run") == without(without(before, "fox1"), "fox3"));
    assert_eq!(sandbox.status("run")["template"], "fox1");
    sandbox.expect(0, "report run --out report.html");
    sandbox.expect(0, "export model run --out model");

    sandbox.write_scan("scans/fox2.ply", &fox(5));
    sandbox.write_scan("fox4.ply", &fox(4));
    (sandbox.expect(0, "add run scans/fox2.ply fox4.ply --replace"))
        .says(&["Added 1 scan, and replaced 1."]);
    assert!(error(&sandbox, ("fox2", 5), ("fox4", 4)) < 0.1);
}

#[test]
fn a_replaced_scan_keeps_its_place_and_no_other_match_changes() {
    let sandbox = matched(4);
    sandbox.write_scan("scans/fox5.ply", &fox(5));
    sandbox.expect(0, "add run scans");
    let template = sandbox.status("run")["template"].clone();
    let other = if template == "fox2" { "fox3" } else { "fox2" };
    for (name, seed) in [(other, 7), (template.as_str().unwrap(), 8), (other, 9)] {
        let before = of_scans(&sandbox, "run");
        sandbox.write_scan(&format!("scans/{name}.ply"), &fox(seed));
        (sandbox.expect(5, "add run scans")).says(&[name, "has changed", "--replace"]);
        (sandbox.expect(0, "add run scans --replace")).says(&["Replaced 1 scan."]);
        (sandbox.expect(0, "add run scans --replace")).says(&["Nothing to do"]);
        sandbox.expect(0, "prune run");
        assert!(without(of_scans(&sandbox, "run"), name) == without(before, name));
        assert!(error(&sandbox, (name, seed), ("fox5", 5)) < 0.1);
    }
    assert_eq!(names(&sandbox), ["fox1", "fox2", "fox3", "fox4", "fox5"]);
    (sandbox.expect(0, &format!("run scans --out run {QUICK}"))).says(&["Nothing to do"]);
    sandbox.expect(0, &format!("remove run {other}"));
    assert_eq!(names(&sandbox).len(), 4, "no earlier match comes back");
}

#[test]
fn a_new_hint_needs_replace_and_one_that_is_not_repeated_stays() {
    let sandbox = matched(3);
    let is_mirrored = || sandbox.status("run")["scans"][1]["mirrored"] == true;
    let [x, y, z] = fox(3).positions[0];
    sandbox.write("fox3.csv", format!("label,x,y,z\na,{x},{y},{z}\n"));
    (sandbox.expect(0, "add run scans --mirror fox2 --landmarks fox3.csv")).says(&[
        "fox2 is in the run already, so --mirror has no effect without --replace",
        "fox3 is in the run already, so --landmarks",
    ]);
    assert!(!is_mirrored());
    (sandbox.expect(0, "add run scans --mirror fox2 --replace")).says(&["Replaced 1 scan."]);
    for flags in ["", "--replace", "--mirror fox2"] {
        let ended = sandbox.expect(0, &format!("add run scans {flags}"));
        ended.says(&["Nothing to do"]).never_says("warning");
    }
    assert!(is_mirrored());
    (sandbox.expect(0, "add run scans/fox2.ply --replace")).says(&["fox2 had --mirror"]);
    assert!(!is_mirrored());
}

#[test]
fn a_match_stays_until_its_replacement_is_complete() {
    let sandbox = matched(3);
    sandbox.expect(0, &format!("run scans --out calm {QUICK}"));
    let before = of_scans(&sandbox, "run");
    sandbox.write("scans/fox2.ply", "ply\n");
    (sandbox.expect(4, "add run scans/fox2.ply --replace"))
        .says(&["Left out 1 scan", "The earlier match stays for fox2"]);
    sandbox.expect(0, "prune run");
    assert!(of_scans(&sandbox, "run") == before);

    // Without a worker, each coordinator gets no further than its first manifest.
    for seed in [6, 7] {
        sandbox.write_scan("scans/fox2.ply", &fox(seed));
        drop(sandbox.coordinator(0, "--out run --add --replace"));
        assert_eq!(sandbox.status("run")["state"], "unfinished");
        assert!(of_scans(&sandbox, "run") == before);
    }
    (sandbox.expect(3, "remove run fox1")).says(&["has not finished"]);
    let mut killed = sandbox.spawn("add run scans/fox2.ply --replace --log-level debug");
    killed.line("a pass is complete");
    drop(killed);
    for run in ["run", "calm"] {
        sandbox.expect(0, &format!("add {run} scans/fox2.ply --replace"));
    }
    let after = of_scans(&sandbox, "run");
    assert!(after != before && after == of_scans(&sandbox, "calm"));
}

/// It writes a batch and then a manifest, so a kill can only leave the first without the second.
#[test]
fn a_removal_that_is_killed_changes_nothing_and_can_be_given_again() {
    let sandbox = matched(3);
    let before = of_scans(&sandbox, "run");
    sandbox.expect(0, "remove run fox2");
    let (name, manifest) = sandbox.contents("run/manifests").pop_last().unwrap();
    assert!(String::from_utf8_lossy(&manifest).contains(r#""requires":["removed-scans"]"#));
    fs::remove_file(sandbox.path("run/manifests").join(name)).unwrap();
    assert!(of_scans(&sandbox, "run") == before);
    sandbox.expect(0, "remove run fox3");
    assert_eq!(names(&sandbox), ["fox1", "fox2"]);
}

#[test]
fn other_units_and_copies_are_named_and_nothing_else_is() {
    let sandbox = Sandbox::with_foxes(4);
    let write_scaled = |name: &str, mut scan: isomush_geometry::synthetic::Specimen, by: f64| {
        (scan.positions.as_flattened_mut().iter_mut()).for_each(|it| *it *= by);
        sandbox.write_scan(name, &scan);
    };
    write_scaled("scans/large.ply", fox(5), 1.6);
    let run = sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    run.never_says("warning");

    write_scaled("scans/inches.ply", fox(6), 1.0 / 2.54);
    write_scaled("scans/turned.ply", fox(2).shuffled(9), 1000.0);
    sandbox.write(
        "scans/again.ply",
        &sandbox.contents("scans")[Path::new("fox3.ply")],
    );
    let warnings = [
        "inches: it may be in other units, being 2.6 times smaller",
        "turned: it may be in other units",
        "turned: it is the same surface as fox2",
        "again: it is the same surface as fox3",
    ];
    let added = sandbox.expect(0, "add run scans");
    assert_eq!(added.says(&warnings).stderr.matches("warning").count(), 4);
    sandbox.expect(0, "status run").says(&warnings);
    let turned = &sandbox.status("run")["scans"][7];
    assert!(turned["same_as"] == "fox2" && turned["other_units"] == true);
    sandbox.expect(0, "remove run fox2 again");
    sandbox.expect(0, "status run").never_says("same surface");
}
