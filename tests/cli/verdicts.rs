//! `mark` and `export quality`.

use std::collections::HashMap;
use std::fs;

use isomush_formats::{Appearance, read_study, write_ply};
use nalgebra::Vector3;
use serde_json::{Value, json};

use crate::results::{matched, mesh, volume};
use crate::sandbox::{QUICK, Sandbox};

/// The cells of a table's column, by the scans.
pub(crate) fn column(sandbox: &Sandbox, file: &str, heading: &str) -> HashMap<String, String> {
    let table = read_study(&fs::read(sandbox.path(file)).unwrap()).unwrap();
    let cells = table.cells(heading).unwrap().into_iter().map(String::from);
    table.scans().map(String::from).zip(cells).collect()
}

pub(crate) fn verdicts(sandbox: &Sandbox) -> Value {
    let status = sandbox.status("run");
    let scans = status["scans"].as_array().unwrap().iter();
    scans.map(|it| it["verdict"].clone()).collect()
}

#[test]
fn a_rejected_scan_leaves_the_model_and_a_new_match_has_no_verdict() {
    let sandbox = matched(4);
    let before = sandbox.exports("run");
    (sandbox.expect(0, "mark run fox2 fox3 --reject --note blurred")).says(&["Rejected 2 scans"]);
    sandbox.expect(0, "mark run fox3 --accept");
    assert_eq!(
        verdicts(&sandbox),
        json!([null, "rejected", "accepted", null])
    );
    assert_eq!(sandbox.exports("run"), before);
    sandbox.expect(0, "status run").says(&["fox2: blurred"]);
    (sandbox.expect(0, "export meshes run --out meshes")).says(&["rejected", "fox2"]);
    sandbox.expect(0, "export model run --out rejected");

    sandbox.expect(0, "add run scans/fox3.ply --replace");
    assert_eq!(verdicts(&sandbox), json!([null, "rejected", null, null]));
    sandbox.expect(0, "export model run --out rejected --force");
    sandbox.expect(0, "remove run fox2");
    sandbox.expect(0, "export model run --out removed");
    assert!(sandbox.contents("rejected") == sandbox.contents("removed"));
    sandbox
        .expect(3, "mark run fox1 fox2 --reject")
        .says(&["fox2"]);
    sandbox.expect(2, "mark run fox1");
    assert_eq!(verdicts(&sandbox), json!([null, null, null]));
}

#[test]
fn verdicts_come_from_a_table_and_from_many_writers_and_outlast_damage() {
    let sandbox = matched(3);
    sandbox.write(
        "given.csv",
        "Scan;Verdict;Note\nfox1;Reject;\"a; b\"\nfox2;;\nfox3;accepted;\n",
    );
    sandbox.expect(0, "mark run --table given.csv");
    sandbox.expect(0, "export quality run --out quality");
    assert_eq!(
        column(&sandbox, "quality/quality.csv", "note")["fox1"],
        "a; b"
    );
    sandbox.expect(0, "mark run fox1 fox3 --clear");
    sandbox.expect(0, "mark run --table quality/quality.csv");
    assert_eq!(verdicts(&sandbox), json!(["rejected", null, "accepted"]));
    sandbox.write("given.csv", "scan,verdict\nfox1,clear\nfox2,maybe\n");
    (sandbox.expect(3, "mark run --table given.csv")).says(&["given.csv", "maybe"]);

    // More than one complete entry's worth.
    let lines = (0..40).map(|at| format!("mark run fox2 --reject --note n{at}"));
    let writers: Vec<_> = lines.map(|line| sandbox.spawn(&line)).collect();
    writers.into_iter().for_each(|writer| _ = writer.expect(0));
    assert_eq!(
        verdicts(&sandbox),
        json!(["rejected", "rejected", "accepted"])
    );
    assert_eq!(sandbox.contents("run/verdicts").len(), 43);

    sandbox.write("run/verdicts/00000043.json", "{");
    (sandbox.expect(0, "status run")).says(&["00000043.json is damaged"]);
    sandbox.expect(0, "mark run fox2 --clear");
    sandbox.expect(0, "prune run");
    sandbox.expect(0, "status run").never_says("damaged");
    assert_eq!(verdicts(&sandbox), json!(["rejected", null, "accepted"]));
}

#[test]
fn verdicts_are_kept_in_a_bucket() {
    let sandbox = Sandbox::with_foxes(2);
    let bucket = sandbox.uploaded();
    let call = |line: &str| sandbox.expect(0, &format!("{} {line}", bucket.variables()));
    call(&format!("run scans --out s3://study/run {QUICK}"));
    call("mark s3://study/run fox2 --reject --note blurred");
    call("status s3://study/run").says(&["fox2: blurred"]);
}

#[test]
fn the_quality_table_is_in_the_files_units_and_names_a_leak() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "demo --out demo");
    for number in (1..16).step_by(2) {
        let mut scan = mesh(&sandbox, &format!("demo/cohort/fox{number:02}.ply"));
        let height = |at: &[f64; 3]| at[1] - 2.0 * at[0].abs();
        let back = *(scan
            .positions
            .iter()
            .max_by(|a, b| height(a).total_cmp(&height(b))))
        .unwrap();
        for at in &mut scan.positions {
            let apart = (Vector3::from(*at) - Vector3::from(back)).norm() / 0.15;
            at[1] += f64::from(number == 7) * 0.5 * (-apart * apart).exp();
            *at = at.map(|it| 100.0 * it);
        }
        sandbox.write(
            &format!("scans/fox{number}.ply"),
            write_ply(&scan, &Appearance::default()),
        );
    }
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    sandbox.expect(0, "export quality run --out quality");
    let mut unusual = column(&sandbox, "quality/quality.csv", "unusual");
    unusual.retain(|_, it| it == "true");
    assert_eq!(Vec::from_iter(unusual.keys()), ["fox7"]);
    let number = |heading| -> f64 {
        column(&sandbox, "quality/quality.csv", heading)["fox3"]
            .parse()
            .unwrap()
    };
    assert!((number("volume") / volume(&mesh(&sandbox, "scans/fox3.ply")) - 1.0).abs() < 1e-3);
    let size = number("area").sqrt();
    assert!((1e-5 * size..3e-3 * size).contains(&number("mean_distance")));
    assert!(number("mean_distance") < number("max_distance"));
}
