//! `export meshes --from`: every scan in the mesh of one of them.

use std::collections::HashMap;
use std::fmt::Write;
use std::fs;

use isomush_formats::RawMesh;
use isomush_geometry::synthetic::Specimen;
use nalgebra::Vector3;

use crate::cohorts::with;
use crate::results::{mesh, volume};
use crate::sandbox::{QUICK, fox};

const LIBRARY: &str = "newmtl fur\nKd 1 0.5 0\nmap_Kd fur.png\n";

/// An OBJ with three quads for each triangle, a UV for each vertex, and one vertex that nothing uses.
fn in_quads(scan: &Specimen) -> String {
    let mut points: Vec<_> = scan.positions.iter().map(|&it| Vector3::from(it)).collect();
    let (mut middles, mut faces) = (HashMap::new(), String::new());
    for face in &scan.triangles {
        let mut middle = |mut corners: Vec<u32>| {
            corners.sort();
            let sum: Vector3<f64> = corners.iter().map(|&it| points[it as usize]).sum();
            let point = sum / corners.len() as f64;
            *middles.entry(corners).or_insert_with(|| {
                points.push(point);
                points.len() as u32
            })
        };
        for [a, b, c] in [0, 1, 2].map(|at| [0, 1, 2].map(|it| face[(at + it) % 3])) {
            let quad = [
                a + 1,
                middle(vec![a, b]),
                middle(vec![a, b, c]),
                middle(vec![a, c]),
            ];
            writeln!(faces, "f{}", quad.map(|it| format!(" {it}/{it}")).concat()).unwrap();
        }
    }
    points.push(points[0] * 1.001);
    let vertex = |(at, it): (usize, &Vector3<f64>)| {
        format!(
            "v {} {} {}\nvt {} 0.5\n",
            it.x,
            it.y,
            it.z,
            at as f32 / 8192.0
        )
    };
    let vertices: String = points.iter().enumerate().map(vertex).collect();
    format!("mtllib hero.mtl\n{vertices}usemtl fur\n{faces}")
}

/// Each polygon's corners, as the number of the vertex and the UV.
fn polygons(text: &str) -> Vec<Vec<(usize, Vec<f32>)>> {
    let lines = |kind| text.lines().filter_map(move |it| it.strip_prefix(kind));
    let uv = |line: &str| line.split(' ').map(|it| it.parse().unwrap()).collect();
    let uvs: Vec<Vec<f32>> = lines("vt ").map(uv).collect();
    let corner = |word: &str| {
        let numbers: Vec<usize> = word.split('/').map(|it| it.parse().unwrap()).collect();
        (numbers[0], uvs[numbers[1] - 1].clone())
    };
    lines("f ")
        .map(|line| line.split(' ').map(corner).collect())
        .collect()
}

/// Each vertex's nearest triangle of a scan among those that it lies over, and its height above that.
fn feet(wrapped: &RawMesh, scan: &Specimen) -> Vec<(usize, f64)> {
    let foot = |&point: &[f64; 3]| {
        let height = |face: &[u32; 3]| {
            let [a, b, c] =
                face.map(|it| Vector3::from(scan.positions[it as usize]) - Vector3::from(point));
            let normal = (b - a).cross(&(c - a)).normalize();
            let outside =
                [(a, b), (b, c), (c, a)].map(|(p, q)| -p.cross(&q).dot(&normal) / (q - p).norm());
            outside.into_iter().fold(0.0, f64::max) + a.dot(&normal).abs()
        };
        scan.triangles
            .iter()
            .map(height)
            .enumerate()
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap()
    };
    wrapped.positions.iter().map(foot).collect()
}

/// The share of a mesh's edges at which it turns by more than a right angle.
fn folded(mesh: &RawMesh) -> f64 {
    let (mut normals, mut folds) = (HashMap::new(), 0);
    for &[a, b, c] in &mesh.triangles {
        let [p, q, r] = [a, b, c].map(|it| Vector3::from(mesh.positions[it as usize]));
        let normal = (q - p).cross(&(r - p));
        for (from, to) in [(a, b), (b, c), (c, a)] {
            let other = normals.insert((from.min(to), from.max(to)), normal);
            folds += u32::from(other.is_some_and(|it| it.dot(&normal) < 0.0));
        }
    }
    f64::from(folds) / normals.len() as f64
}

#[test]
fn a_posed_scan_gets_the_quads_and_the_material_of_another() {
    let sandbox = with(&[("b", fox(2)), ("c", fox(3))]);
    let given = in_quads(&fox(1));
    sandbox.write("scans/hero.obj", &given);
    sandbox.write("scans/hero.mtl", LIBRARY);
    sandbox.write("scans/fur.png", b"\x89PNG\r\n\x1a\nfur");
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    sandbox.expect(0, "export meshes run --from hero --format obj --out out");

    let text = |name: &str| fs::read_to_string(sandbox.path(name)).unwrap();
    let (written, hero) = (text("out/b.obj"), mesh(&sandbox, "scans/hero.obj"));
    assert!(polygons(&written) == polygons(&given));
    assert!(written.contains("usemtl fur"));
    let library = written
        .lines()
        .find_map(|it| it.strip_prefix("mtllib "))
        .unwrap();
    let library = text(&format!("out/{library}"));
    assert!(library.contains("Kd 1 0.5 0"), "{library}");
    let image = library
        .lines()
        .find_map(|it| it.strip_prefix("map_Kd "))
        .unwrap();
    assert!(
        fs::read(sandbox.path(&format!("out/{image}")))
            .unwrap()
            .ends_with(b"fur")
    );

    let wrapped = mesh(&sandbox, "out/b.obj");
    assert_eq!(wrapped.positions.len(), hero.positions.len());
    assert!(
        folded(&wrapped) < folded(&hero) + 0.003,
        "{}",
        folded(&wrapped)
    );
    let size = fox(2).mesh().area().sqrt();
    let off =
        feet(&wrapped, &fox(2)).iter().map(|it| it.1).sum::<f64>() / wrapped.positions.len() as f64;
    assert!(off < 5e-4 * size, "{}", off / size);

    fs::remove_file(sandbox.path("scans/hero.obj")).unwrap();
    sandbox
        .expect(0, "export meshes run --from hero --out bare")
        .says(&["hero.obj", "--mesh"]);
    sandbox.write("scans/copy.obj", &given);
    sandbox.expect(
        0,
        "export meshes run --from hero --mesh scans/copy.obj --format obj --out again",
    );
    assert!(text("again/b.obj") == written);
    sandbox
        .expect(
            3,
            "export meshes run --from hero --mesh scans/b.ply --out other",
        )
        .says(&["b.ply"]);
    sandbox
        .expect(3, "export meshes run --from nobody --out other")
        .says(&["nobody"]);
}

#[test]
fn a_dense_mesh_lies_on_the_full_surface_of_a_bone_of_either_side() {
    let scans = [
        ("a", Specimen::bone(1, 8000, 1.0)),
        ("b", Specimen::bone(2, 9000, 1.0)),
        ("left", Specimen::bone(3, 1500, 1.0).reflected()),
    ];
    let sandbox = with(&scans);
    sandbox.expect(0, &format!("run scans --out run {QUICK} --mirror left"));
    sandbox.expect(0, "export meshes run --from a --out out");
    for (name, scan) in &scans[1..] {
        let wrapped = mesh(&sandbox, &format!("out/{name}.ply"));
        assert!(volume(&wrapped) > 0.0 && folded(&wrapped) < 5e-4, "{name}");
        let feet = feet(&wrapped, scan);
        let on_surface = feet.iter().filter(|it| it.1 < 1e-5).count();
        assert!(on_surface > 7800, "{name}: {on_surface}");
        let miss = |(foot, at_ease): (&(usize, f64), &Vector3<f32>)| {
            let corners = scan.triangles[foot.0].map(|it| scan.at_ease[it as usize]);
            at_ease.metric_distance(&(corners.iter().sum::<Vector3<f32>>() / 3.0))
        };
        let error = feet.iter().zip(&scans[0].1.at_ease).map(miss).sum::<f32>() / 8000.0;
        assert!(error < 0.04, "{name}: {error}");
    }
}
