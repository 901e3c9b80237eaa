//! Landmarks, tables and paint, carried from `fox1` and checked against the foxes' known answers.

use std::fs;

use isomush_formats::{
    Appearance, Landmark, RawMesh, Space, Texture, read_landmarks, read_mesh_with_appearance,
    read_point_lists, read_values, write_landmarks_csv, write_markups, write_ply,
};
use isomush_geometry::synthetic::Specimen;
use nalgebra::{Vector2, Vector3};

use crate::results::matched;
use crate::sandbox::{QUICK, Sandbox, VERTICES, fox};

/// The mean error that passes, over the square root of the area. Chance gives about 0.4.
const TOLERATED: f64 = 0.05;
const FROM_FOX1: &str = "transfer run --from fox1";

fn true_landmarks(scan: &Specimen, space: Option<Space>) -> Vec<Landmark> {
    let landmark = |(number, vertex): (usize, &Option<u32>)| Landmark {
        scan: None,
        label: format!("={number}"),
        position: scan.positions[vertex.unwrap() as usize],
        space,
    };
    scan.truth.iter().enumerate().map(landmark).collect()
}

fn raw(scan: &Specimen) -> RawMesh {
    RawMesh::new(scan.positions.clone(), scan.triangles.clone())
}

fn size_at_ease(scan: &Specimen) -> f64 {
    let mut mesh = scan.mesh();
    mesh.points.clone_from(&scan.at_ease);
    mesh.area().sqrt()
}

fn paint(sandbox: &Sandbox, name: &str) -> Appearance {
    let path = sandbox.path(name);
    let sibling = |name: &str| fs::read(path.with_file_name(name)).ok();
    read_mesh_with_appearance(name, &fs::read(&path).unwrap(), &sibling)
        .unwrap()
        .1
}

#[test]
fn landmarks_land_on_the_true_points_in_either_system_of_axes() {
    let sandbox = Sandbox::with_foxes(2);
    let in_ras = RawMesh {
        space: Space::Ras,
        ..raw(&fox(3))
    };
    sandbox.write("scans/fox3.ply", write_ply(&in_ras, &Appearance::default()));
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    let given = true_landmarks(&fox(1), Some(Space::Lps));
    sandbox.write("points.csv", write_landmarks_csv(&given));
    sandbox.write(
        "points.mrk.json",
        write_markups(&read_point_lists("a.csv", &write_landmarks_csv(&given)).unwrap()),
    );
    for extension in ["csv", "mrk.json"] {
        sandbox.expect(
            0,
            &format!("{FROM_FOX1} --landmarks points.{extension} --out out"),
        );
        for (seed, space) in [(2, Space::Lps), (3, Space::Ras)] {
            let (scan, name) = (fox(seed), format!("out/fox{seed}.{extension}"));
            let found = read_landmarks(&name, &fs::read(sandbox.path(&name)).unwrap()).unwrap();
            assert!(
                found
                    .iter()
                    .map(|it| &it.label)
                    .eq(given.iter().map(|it| &it.label))
            );
            let pairs = found.iter().zip(true_landmarks(&scan, None));
            let gaps = pairs.map(|(found, right)| {
                Vector3::from(found.position_in(space))
                    .metric_distance(&Vector3::from(right.position))
            });
            let error = gaps.sum::<f64>() / found.len() as f64 / scan.mesh().area().sqrt();
            assert!(error < TOLERATED, "{name}: {error}");
        }
    }
    assert!(
        fs::read_to_string(sandbox.path("out/fox2.csv"))
            .unwrap()
            .contains("\n'=0,")
    );

    let refused = |change: fn([f64; 3]) -> [f64; 3]| {
        let changed = given.iter().map(|it| Landmark {
            position: change(it.position),
            ..it.clone()
        });
        sandbox.write("bad.csv", write_landmarks_csv(&changed.collect::<Vec<_>>()));
        sandbox.expect(3, &format!("{FROM_FOX1} --landmarks bad.csv --out bad"))
    };
    refused(|[x, y, z]| [-x, -y, z]).says(&["bad.csv", "LPS", "RAS"]);
    refused(|at| at.map(|it| it * 1000.0)).says(&["bad.csv", "in its units"]);
    refused(|at| at.map(|it| it * 1e300)).says(&["bad.csv", "in its units"]);
    assert!(!sandbox.path("bad").exists());
}

#[test]
fn values_are_interpolated_and_labels_are_not() {
    let (sandbox, source, target) = (matched(2), fox(1), fox(2));
    let rows = source
        .at_ease
        .iter()
        .map(|at| format!("{},{},{}\n", at.x, at.y, at.z));
    sandbox.write(
        "table.csv",
        "x,y,z\n".to_owned() + &rows.collect::<String>(),
    );
    for kind in ["labels", "values"] {
        sandbox.expect(0, &format!("{FROM_FOX1} --{kind} table.csv --out {kind}"));
        let table = read_values(
            &fs::read(sandbox.path(&format!("{kind}/fox2.csv"))).unwrap(),
            VERTICES,
        )
        .unwrap();
        assert_eq!(table.names.unwrap(), ["x", "y", "z"]);
        let point = |row: &Vec<String>| Vector3::from([0, 1, 2].map(|at| row[at].parse().unwrap()));
        let found: Vec<Vector3<f32>> = table.rows.iter().map(point).collect();
        let error: f32 = found
            .iter()
            .zip(&target.at_ease)
            .map(|(a, b)| a.metric_distance(b))
            .sum();
        assert!(f64::from(error) / (VERTICES as f64) < TOLERATED * size_at_ease(&target));
        assert_eq!(
            found.iter().all(|at| source.at_ease.contains(at)),
            kind == "labels"
        );
    }
    sandbox.write("words.txt", "left paw\n".repeat(VERTICES));
    (sandbox.expect(3, &format!("{FROM_FOX1} --values words.txt --out out"))).says(&["--labels"]);
    sandbox.write("short.txt", "1\n2\n");
    (sandbox.expect(3, &format!("{FROM_FOX1} --labels short.txt --out out")))
        .says(&["short.txt", "2 rows"]);
}

#[test]
fn colours_arrive_and_a_texture_is_not_smeared_across_its_seam() {
    let (sandbox, source, target) = (matched(2), fox(1), fox(2));
    let size = size_at_ease(&source) as f32;
    let colour = |at: &Vector3<f32>| <[u8; 3]>::from(at.map(|x| (x / size * 127.0 + 128.0) as u8));
    // Two charts, a long way apart in the image.
    let uvs = |corners: &[u32; 3]| {
        let points = corners.map(|at| source.at_ease[at as usize] / size);
        let is_behind = points.iter().sum::<Vector3<f32>>().x < 0.0;
        points.map(|at| [at.x + if is_behind { 10.0 } else { 0.0 }, at.y])
    };
    let texture = Texture {
        name: "skin.png".into(),
        bytes: b"\x89PNG and so on".into(),
    };
    let painted = Appearance {
        colours: Some(source.at_ease.iter().map(colour).collect()),
        uvs: Some(source.triangles.iter().map(uvs).collect()),
        textures: vec![texture.clone()],
        ..Appearance::default()
    };
    sandbox.write("painted.ply", write_ply(&raw(&source), &painted));
    sandbox.write("skin.png", &texture.bytes);

    sandbox.expect(
        0,
        &format!("{FROM_FOX1} --colours --mesh painted.ply --out colours"),
    );
    let found = paint(&sandbox, "colours/fox2.ply").colours.unwrap();
    let right: Vec<[u8; 3]> = target.at_ease.iter().map(colour).collect();
    let gaps = found.as_flattened().iter().zip(right.as_flattened());
    let error: f64 = gaps.map(|(a, b)| f64::from(a.abs_diff(*b))).sum();
    assert!(error / (3.0 * VERTICES as f64) < 127.0 * TOLERATED);

    sandbox.expect(
        0,
        &format!("{FROM_FOX1} --texture --mesh painted.ply --out texture"),
    );
    let found = paint(&sandbox, "texture/fox2.obj");
    assert_eq!(found.textures, [texture]);
    let (uvs, mut error) = (found.uvs.unwrap(), 0.0);
    for (uvs, corners) in uvs.iter().zip(&target.triangles) {
        let sides = uvs.map(|[u, _]| u > 5.0);
        assert!(sides == [sides[0]; 3], "{uvs:?}");
        let uv = Vector2::from(uvs[0])
            - if sides[0] {
                Vector2::x() * 10.0
            } else {
                Vector2::zeros()
            };
        error += f64::from(uv.metric_distance(&(target.at_ease[corners[0] as usize].xy() / size)));
    }
    assert!(error / (uvs.len() as f64) < TOLERATED);
    assert!(
        [true, false]
            .iter()
            .all(|&side| uvs.iter().any(|it| (it[0][0] > 5.0) == side))
    );

    (sandbox.expect(3, &format!("{FROM_FOX1} --texture --out out")))
        .says(&["fox1.ply", "no texture coordinates"]);
    (sandbox.expect(
        3,
        "transfer run --from fox2 --colours --mesh painted.ply --out out",
    ))
    .says(&["painted.ply", "are not the"]);
}
