//! Values with coordinates, each scan's own values, and the model's matrices.

use std::fs;

use isomush_formats::{Appearance, RawMesh, Space, write_ply};
use nalgebra::{Matrix4, Point3};

use crate::results::{matched, mesh};
use crate::sandbox::{QUICK, Sandbox, fox};

fn numbers(sandbox: &Sandbox, file: &str) -> Vec<f64> {
    let text = fs::read_to_string(sandbox.path(file)).unwrap();
    text.split([',', ' ', '\n'])
        .filter_map(|it| it.parse().ok())
        .collect()
}

#[test]
fn each_scans_values_are_gathered_whatever_the_order_of_their_rows() {
    let sandbox = matched(3);
    for seed in [1, 2] {
        let rows = fox(seed)
            .positions
            .into_iter()
            .rev()
            .map(|[x, y, z]| format!("{x},{y},{z}\n"));
        sandbox.write(
            &format!("own/fox{seed}.csv"),
            format!("x,y,z\n{}", String::from_iter(rows)),
        );
    }
    let ended = sandbox.expect(0, "export values run --values own --out gathered");
    ended.says(&[
        "no values for fox3",
        "sorted by their x, y and z",
        "Wrote 2 files",
    ]);
    sandbox.expect(0, "export meshes run --out meshes");
    let (found, fit) = (
        numbers(&sandbox, "gathered/fox2.csv"),
        mesh(&sandbox, "meshes/fox2.ply").positions.concat(),
    );
    let gap = found
        .iter()
        .zip(&fit)
        .map(|(a, b)| (a - b).abs())
        .sum::<f64>()
        / fit.len() as f64;
    assert!(
        found.len() == fit.len() && gap < 0.003 * fox(2).mesh().area().sqrt(),
        "{gap}"
    );
}

#[test]
fn the_model_faces_as_its_scans_do_and_gives_each_ones_matrix() {
    let sandbox = Sandbox::new();
    for seed in 1..=3 {
        let scan = RawMesh {
            space: Space::Ras,
            ..RawMesh::new(fox(seed).positions, fox(seed).triangles)
        };
        sandbox.write(
            &format!("scans/fox{seed}.ply"),
            write_ply(&scan, &Appearance::default()),
        );
    }
    sandbox.expect(0, &format!("run scans --out run --mirror fox3 {QUICK}"));
    sandbox.expect(0, "export model run --out model");
    sandbox.expect(0, "export meshes run --out meshes");
    assert_eq!(mesh(&sandbox, "model/mean.ply").space, Space::Ras);
    for name in ["fox1", "fox2", "fox3"] {
        let matrix =
            Matrix4::from_row_slice(&numbers(&sandbox, &format!("model/transforms/{name}.txt")));
        let [own, aligned] = ["meshes", "model/aligned"]
            .map(|it| mesh(&sandbox, &format!("{it}/{name}.ply")).positions);
        let gap = |(own, there): ([f64; 3], [f64; 3])| {
            (matrix.transform_point(&own.into()) - Point3::from(there)).norm()
        };
        let worst = own.into_iter().zip(aligned).map(gap).fold(0.0, f64::max);
        assert!(
            worst < 1e-4 * fox(1).mesh().area().sqrt(),
            "{name}: {worst}"
        );
    }
}
