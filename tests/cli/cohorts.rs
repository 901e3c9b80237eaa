//! Bones as a study has them: of both sides, cut off, and in pieces.

use isomush_geometry::synthetic::Specimen;
use serde_json::json;

use crate::sandbox::{QUICK, Sandbox};

fn bone(seed: u64, kept: f32) -> Specimen {
    Specimen::bone(seed, 1500, kept)
}

pub(crate) fn with(scans: &[(&str, Specimen)]) -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, scan) in scans {
        sandbox.write_scan(&format!("scans/{name}.ply"), scan);
    }
    sandbox
}

pub(crate) fn those(sandbox: &Sandbox, run: &str, field: &str) -> serde_json::Value {
    let status = sandbox.status(run);
    let scans = status["scans"].as_array().unwrap().iter();
    scans
        .filter(|it| it[field] == true)
        .map(|it| it["name"].clone())
        .collect()
}

#[test]
fn left_bones_among_right_ones_are_reflected_or_else_doubted() {
    let sandbox = with(&[
        ("a", bone(1, 1.0)),
        ("b", bone(2, 1.0)),
        ("c", bone(3, 1.0)),
        ("left1", bone(4, 1.0).reflected()),
        ("left2", bone(5, 1.0).reflected()),
    ]);
    let ended = sandbox.expect(0, &format!("run scans --out run {QUICK} --mirror left1"));
    ended.says(&["Reflected 1 scan of the other side than most:\n  left2"]);
    assert_eq!(
        those(&sandbox, "run", "mirrored"),
        json!(["left1", "left2"])
    );

    sandbox.expect(0, "prune run");
    sandbox.write_scan("more/left3.ply", &bone(6, 1.0).reflected());
    sandbox
        .expect(0, "add run more")
        .says(&["Reflected 1 scan"]);
    assert_eq!(those(&sandbox, "run", "doubtful"), json!([]));

    let kept = format!("run scans --out kept {QUICK} --keep-sides --reference a");
    let phrases = [
        "left1 (confidence 0.00): it seems to be of the other side",
        "wrong as a whole",
    ];
    sandbox.expect(0, &kept).says(&phrases);
    assert_eq!(those(&sandbox, "kept", "mirrored"), json!([]));
    assert!(sandbox.status("kept")["warning"].is_string());
}

#[test]
fn landmarks_that_a_cut_bone_lacks_are_left_out_and_its_cap_matches_nothing() {
    let (whole, cut) = (bone(1, 1.0), bone(3, 0.5));
    let sandbox = with(&[
        ("a", whole.clone()),
        ("b", bone(2, 1.0)),
        ("cut", cut.clone()),
    ]);
    let ended = sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    ended.says(&["Only a part of the template is in 1 scan:\n  cut"]);
    assert_eq!(those(&sandbox, "run", "looks_partial"), json!(["cut"]));

    let carried = |from: &str, scan: &Specimen, heights: [f32; 2]| {
        let row = |height: f32| {
            let gap = |at: &usize| {
                (scan.upright[*at] - nalgebra::Vector3::z() * height)
                    .norm()
                    .to_bits()
            };
            let [x, y, z] = scan.positions[(0..scan.upright.len()).min_by_key(gap).unwrap()];
            format!("at{height},{x},{y},{z}\n")
        };
        sandbox.write(
            "points.csv",
            format!("label,x,y,z\n{}", heights.map(row).concat()),
        );
        sandbox.expect(
            0,
            &format!("transfer run --from {from} --landmarks points.csv --out {from}.csv"),
        );
        std::fs::read_to_string(sandbox.path(&format!("{from}.csv"))).unwrap()
    };
    let has = |table: &str, start: &str| {
        let mut rows = table.lines().filter_map(|row| row.strip_prefix(start));
        rows.any(|rest| rest.split(',').next().unwrap().parse::<f64>().is_ok())
    };
    let table = carried("a", &whole, [1.0, -1.0]);
    assert!(
        has(&table, "cut,at1,") && has(&table, "b,at-1,") && !has(&table, "cut,at-1,"),
        "{table}"
    );
    let table = carried("cut", &cut, [1.0, 0.0]);
    assert!(has(&table, "a,at1,") && !has(&table, "a,at0,"), "{table}");
}

#[test]
fn the_common_mesh_has_every_piece() {
    let pair = |seed| {
        let pieces = [
            (bone(seed, 1.0), 1.0, [0.0; 3]),
            (bone(seed + 9, 1.0), 0.6, [0.2, 0.0, 1.7]),
        ];
        Specimen::of_pieces(&pieces).shuffled(seed)
    };
    let sandbox = with(&[("a", pair(1)), ("b", pair(2))]);
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    sandbox.expect(0, "export meshes run --out meshes");
    let read = isomush_formats::read_mesh(
        "b.ply",
        &std::fs::read(sandbox.path("meshes/b.ply")).unwrap(),
        &|_| None,
    )
    .unwrap();
    let common = Specimen {
        positions: read.positions,
        triangles: read.triangles,
        ..pair(2)
    };
    let area = common.mesh().area() / pair(2).mesh().area();
    assert!(
        common.mesh().pieces().count == 2 && (area - 1.0).abs() < 0.05,
        "{area}"
    );
}
