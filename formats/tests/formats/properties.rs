//! Seeded property tests.

use std::sync::LazyLock;

use isomush_formats::{Appearance, RawMesh, write_glb, write_obj, write_ply};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};

use crate::encodings::Shape;
use crate::{promises, read, samples};

static SAMPLES: LazyLock<Vec<(String, Vec<u8>)>> = LazyLock::new(samples::all);

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

fn shapes() -> impl Strategy<Value = Shape> {
    (3..40_u32).prop_flat_map(|count| {
        let points = vec(prop::array::uniform3(-1e6..1e6_f32), count as usize);
        (points, vec(vec(0..count, 3..7), 1..30))
            .prop_map(|(points, faces)| Shape { points, faces })
    })
}

fn rounded(mesh: &RawMesh) -> Vec<[f32; 3]> {
    mesh.positions
        .iter()
        .map(|position| position.map(|value| value as f32))
        .collect()
}

/// A place, how many bytes to take out there, and what to put in.
fn edits() -> impl Strategy<Value = (Index, usize, Vec<u8>)> {
    let words = prop::sample::select(vec![
        "-1",
        "0",
        "4294967295",
        "1e400",
        "nan",
        "\n",
        " ",
        "\"",
        ",",
        "/",
        "#",
        "\\\n",
    ]);
    (
        any::<Index>(),
        0..4_usize,
        prop_oneof![vec(any::<u8>(), 0..4), words.prop_map(Vec::from)],
    )
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn any_mesh_reads_the_same_from_every_format(shape in shapes()) {
        for (name, bytes) in shape.files() {
            let mesh = read(&name, bytes).unwrap();
            let corners = |points: &[[f32; 3]], triangles: &[[u32; 3]]| -> Vec<[f32; 3]> {
                triangles.as_flattened().iter().map(|&vertex| points[vertex as usize]).collect()
            };
            prop_assert_eq!(corners(&rounded(&mesh), &mesh.triangles), corners(&shape.points, &shape.triangles()));
            if !name.ends_with("stl") {
                prop_assert_eq!((&rounded(&mesh), &mesh.triangles), (&shape.points, &shape.triangles()));
            }
        }
    }

    #[test]
    fn what_is_written_reads_back(shape in shapes()) {
        let positions = shape.points.iter().map(|point| point.map(f64::from)).collect();
        let (mesh, plain) = (RawMesh::new(positions, shape.triangles()), Appearance::default());
        let glb = write_glb(&mesh, &plain).unwrap();
        for (name, bytes) in [("a.ply", write_ply(&mesh, &plain)), ("a.obj", write_obj(&mesh, &plain, "")), ("a.glb", glb)] {
            let copy = read(name, bytes).unwrap();
            prop_assert_eq!((&rounded(&copy), &copy.triangles), (&shape.points, &mesh.triangles));
        }
    }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn damaged_files_keep_the_promises(edits in vec(edits(), 1..4)) {
        for (name, mut bytes) in SAMPLES.clone() {
            for (place, removed, added) in &edits {
                let start = place.index(bytes.len() + 1);
                bytes.splice(start..bytes.len().min(start + removed), added.iter().copied());
            }
            match name.rsplit('.').next() {
                Some("landmarks") => promises::check_landmarks(&bytes),
                Some("lists") => promises::check_lists(&bytes),
                Some("nii" | "nrrd" | "nhdr" | "mha" | "mhd" | "mgz") => promises::check_image(&name, &bytes),
                _ => promises::check_mesh(&name, &bytes),
            }
        }
    }
}
