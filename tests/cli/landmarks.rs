//! Other programs' landmarks and tables, through `transfer` and `run --landmarks`.

use std::fs;

use isomush_formats::read_point_lists;
use isomush_geometry::synthetic::Specimen;
use serde_json::{Value, json};

use crate::clouds::as_text;
use crate::results::matched;
use crate::sandbox::{QUICK, Sandbox, VERTICES, fox};

fn marks(seed: u64) -> Vec<[f64; 3]> {
    let scan = fox(seed);
    let marked = scan.truth.iter().flatten().take(6);
    marked
        .map(|&vertex| scan.positions[vertex as usize])
        .collect()
}

fn specimen(seed: u64, id: &str) -> String {
    format!("LM3=6\n{}ID={id}\n", as_text(&marks(seed)))
}

#[test]
fn a_curve_with_a_gap_keeps_its_order_in_markups_and_in_tps() {
    let (sandbox, marks) = (matched(2), marks(1));
    let gap =
        json!({ "description": "broken", "position": [0, 0, 0], "positionStatus": "undefined" });
    let points = json!([{ "position": marks[0] }, gap, { "position": marks[2] }]);
    let curve = json!({ "markups": [{ "type": "Curve", "controlPoints": points }] });
    sandbox.write("curve.mrk.json", curve.to_string());
    sandbox
        .expect(
            0,
            "transfer run --from fox1 --landmarks curve.mrk.json --out out",
        )
        .never_says("lack");
    sandbox.expect(
        0,
        "transfer run --from fox1 --landmarks curve.mrk.json --out all.tps",
    );

    let found: Value =
        serde_json::from_slice(&fs::read(sandbox.path("out/fox2.mrk.json")).unwrap()).unwrap();
    let (kind, points) = (
        &found["markups"][0]["type"],
        &found["markups"][0]["controlPoints"],
    );
    assert_eq!(
        [
            kind,
            &points[1]["description"],
            &points[1]["positionStatus"]
        ],
        ["Curve", "broken", "missing"]
    );
    let specimens = read_point_lists("a.tps", &fs::read(sandbox.path("all.tps")).unwrap()).unwrap();
    assert_eq!(specimens[1].owner.names, ["fox2"]);
    for (at, point) in specimens[1].points.iter().enumerate() {
        let position = point.position.map_or(json!(""), |it| json!(it));
        assert_eq!(position, points[at]["position"]);
    }
}

#[test]
fn the_specimen_of_the_source_is_taken_from_a_tps() {
    let sandbox = matched(2);
    sandbox.write("plain.txt", as_text(&marks(1)));
    sandbox.write("both.tps", specimen(2, "fox2") + &specimen(1, "fox1"));
    sandbox.write("lone.tps", specimen(1, "0"));
    sandbox.write("other.tps", specimen(2, "fox2"));
    let carried = |file: &str| {
        sandbox.expect(
            0,
            &format!("transfer run --from fox1 --landmarks {file} --out out-{file}-"),
        );
        sandbox.contents(&format!("out-{file}-"))
    };
    let expected = carried("plain.txt");
    assert_eq!(
        [carried("both.tps"), carried("lone.tps")],
        [expected.clone(), expected]
    );
    let refused = sandbox.expect(
        3,
        "transfer run --from fox1 --landmarks other.tps --out out",
    );
    refused.says(&["other.tps", "\"fox1\""]);
}

#[test]
fn a_folder_of_any_format_gives_a_run_the_same_landmarks() {
    let sandbox = Sandbox::with_foxes(2);
    for seed in [1, 2] {
        sandbox.write(
            &format!("csv/fox{seed}.csv"),
            as_text(&marks(seed)).replace(' ', ","),
        );
        sandbox.write(&format!("csv/fox{seed}.txt"), "notes on the scan");
    }
    sandbox.write("mixed/fox1.txt", as_text(&marks(1)));
    sandbox.write("mixed/rest.tps", specimen(2, "fox2") + &specimen(3, "fox3"));
    sandbox.write("mixed/README.txt", "placed by hand");
    sandbox.expect(0, &format!("run scans --out run --landmarks csv {QUICK}"));
    // A run refuses to resume with other landmarks than it had.
    let resumed = sandbox.expect(0, &format!("run scans --out run --landmarks mixed {QUICK}"));
    resumed.says(&["unknown scan", "fox3"]);
    sandbox.write("mixed/fox1.txt", as_text(&marks(1)[1..]));
    sandbox.expect(5, &format!("run scans --out run --landmarks mixed {QUICK}"));
}

#[test]
fn a_table_sorted_by_something_else_gives_the_clean_tables_values() {
    let sandbox = matched(2);
    let clean: String = (0..VERTICES)
        .map(|vertex| format!("{vertex}.5\n"))
        .collect();
    let sorted: String = (0..VERTICES)
        .rev()
        .map(|it| format!("{it},5;paw;{it}\n"))
        .collect();
    sandbox.write("clean.csv", format!("depth\n{clean}"));
    sandbox.write(
        "sheet.csv",
        format!("Fox 1\n\ndepth;part;vertex\n{sorted};;\n"),
    );
    sandbox.expect(0, "transfer run --from fox1 --values clean.csv --out clean");
    let ended = sandbox.expect(0, "transfer run --from fox1 --values sheet.csv --out sheet");
    ended.says(&["sheet.csv: column \"part\""]);
    assert_eq!(sandbox.contents("sheet"), sandbox.contents("clean"));
}

#[test]
fn transfer_names_the_doubtful_scans_that_it_wrote() {
    let sandbox = Sandbox::with_foxes(4);
    sandbox.write_scan(
        "scans/brick.ply",
        &Specimen::of_voxels([14, 12, 10], |_| true),
    );
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    let ended = sandbox.expect(0, "transfer run --from fox1 --checker --out out");
    ended.says(&["doubtful", "brick"]).never_says("fox2");
}
