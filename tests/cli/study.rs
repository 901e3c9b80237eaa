//! `--table` and its columns, and landmarks from several scans. The service tests check the statistics.

use std::fs;

use isomush_formats::{read_landmarks, read_mesh};

use crate::results::{matched, mesh};
use crate::sandbox::{QUICK, Sandbox, fox};
use crate::verdicts::column;

/// Three subjects with two scans each, of which the second is nearly the first.
fn subjects() -> Sandbox {
    let sandbox = Sandbox::new();
    for (seed, subject) in [(1, "sub-1"), (2, "sub-10"), (3, "sub-2")] {
        let mut scan = fox(seed);
        sandbox.write_scan(&format!("scans/{subject}_a.ply"), &scan);
        scan.positions.iter_mut().for_each(|it| it[0] *= 1.01);
        sandbox.write_scan(&format!("scans/{subject}_b.ply"), &scan);
    }
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    sandbox
}

#[test]
fn the_design_is_printed_and_mistakes_are_named() {
    let sandbox = subjects();
    let export = |code, table: &str, flags: &str| {
        sandbox.write("table.tsv", table.replace(' ', "\t").replace(';', "\n"));
        sandbox.expect(
            code,
            &format!("export model run --table table.tsv --out model --force {flags}"),
        )
    };
    let by_subject = "id dx age;sub-1 a 30;sub-10 a 41;sub-2 b 56";
    export(3, by_subject, "--group-by dx").says(&["\"sub-1\" could be any of sub-1_a, sub-1_b;"]);
    (export(0, by_subject, "--group-by DX --subject id --keep-size"))
        .says(&[
            "a 4, b 2",
            "Between 3 subjects",
            "all 3 permutations",
            "Size is kept",
        ])
        .never_says("look-alike");
    export(0, by_subject, "--group-by age --subject id")
        .says(&["is taken for a group", "--regress age"]);
    export(3, by_subject, "--regress sex --subject id").says(&["no column \"sex\"", "\"age\""]);
    export(3, by_subject, "--regress dx --subject id").says(&["holds no numbers"]);

    let by_scan = "scan id visit dx age;sub-1_a 1 1 Control 30;sub-1_b 1 2 control 31;sub-10_a 10 1 control 41;\
                   sub-10_b 10 2 n/a 43;sub-2_a 2 1 ill 56;sub-2_b 2 2 ill -999";
    export(0, by_scan, "--group-by dx").says(&[
        "control 3, ill 2",
        "taken for one",
        "no dx for sub-10_b",
        "look-alike",
        "Size is removed",
    ]);
    export(0, by_scan, "--group-by visit --subject id")
        .says(&["Within each of 3 subjects", "all 8 permutations"]);
    export(0, by_scan, "--regress age --adjust dx")
        .says(&["-999 of sub-2_b", "adjusted for dx (2 levels)"]);
    export(3, &by_scan.replace("-999", ">89"), "--regress age").says(&["line 7", ">89"]);
    export(
        3,
        "scan a b;sub-1_a x u;sub-1_b x u;sub-2_a y v",
        "--group-by a --adjust b",
    )
    .says(&["cannot be tested"]);

    export(
        0,
        by_scan,
        "--score-only dx=ill --score-only sub-1_a,sub-1_[b] --mode-meshes 2",
    );
    assert_eq!(sandbox.contents("model/residuals").len(), 2 * 4);
    assert_eq!(sandbox.contents("model/modes").len(), 2);
    export(3, by_scan, "--score-only sub-3*").says(&["--score-only sub-3*"]);
    export(3, by_scan, "--score-only dx=well").says(&["\"well\""]);
}

#[test]
fn vtp_and_stl_hold_the_same_meshes() {
    let sandbox = matched(2);
    for format in ["ply", "vtp", "stl"] {
        sandbox.expect(
            0,
            &format!("export meshes run --format {format} --out meshes"),
        );
    }
    let corners = |format: &str| {
        let mesh = mesh(&sandbox, &format!("meshes/fox2.{format}"));
        Vec::from_iter(
            mesh.triangles
                .as_flattened()
                .iter()
                .map(|&it| mesh.positions[it as usize]),
        )
    };
    assert!(corners("vtp") == corners("ply") && corners("stl") == corners("ply"));
    let mut ras = mesh(&sandbox, "meshes/fox2.ply");
    ras.space = isomush_formats::Space::Ras;
    for (name, bytes) in [
        ("a.vtp", isomush_formats::write_vtp(&ras, None, &[])),
        ("a.stl", isomush_formats::write_stl(&ras)),
    ] {
        assert_eq!(read_mesh(name, &bytes, &|_| None).unwrap().space, ras.space);
    }
}

#[test]
fn several_sources_outvote_one_that_is_wrong_and_the_spread_shows_it() {
    let sandbox = matched(4);
    sandbox.expect(0, "export meshes run --out meshes");
    let point =
        |scan: &str, vertex: usize| mesh(&sandbox, &format!("meshes/{scan}.ply")).positions[vertex];
    let apart =
        |a: [f64; 3], b: [f64; 3]| (0..3).map(|at| (a[at] - b[at]).powi(2)).sum::<f64>().sqrt();
    let all = mesh(&sandbox, "meshes/fox4.ply").positions;
    let far = (0..all.len())
        .max_by(|&a, &b| apart(all[a], all[5]).total_cmp(&apart(all[b], all[5])))
        .unwrap();
    for (scan, second) in [("fox1", far), ("fox2", 5), ("fox3", 5)] {
        let row = |label, vertex| {
            format!(
                "{label},{}\n",
                point(scan, vertex).map(|it| it.to_string()).join(",")
            )
        };
        sandbox.write(
            &format!("marks/{scan}.csv"),
            format!(
                "label,x,y,z\n{}{}",
                row("sure", 50),
                row("disputed", second)
            ),
        );
    }
    let from = "transfer run --from fox1 --from fox2 --from fox3";
    sandbox.expect(0, &format!("{from} --landmarks marks --out carried"));
    let found = read_landmarks(
        "a.csv",
        &fs::read(sandbox.path("carried/fox4.csv")).unwrap(),
    )
    .unwrap();
    let length = apart(all[far], all[5]);
    assert!(
        apart(found[0].position, all[50]).max(apart(found[1].position, all[5])) < 0.02 * length
    );
    let spread = |label: &str| {
        column(&sandbox, "carried/fox4.csv", "spread")[label]
            .parse::<f64>()
            .unwrap()
    };
    assert!(spread("sure") < 0.02 * length && spread("disputed") > 0.5 * length);
    sandbox
        .expect(
            3,
            &format!("{from} --from fox4 --landmarks marks --out other"),
        )
        .says(&["fox4.csv"]);
    sandbox.expect(2, &format!("{from} --checker --out other"));
}
