//! Segmentations as scans.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use isomush_formats::{read_landmarks, read_mesh};
use nalgebra::{Matrix3, Rotation3, Vector3};

use crate::sandbox::{QUICK, Sandbox};

/// The tip of the smaller knob of [`bone`].
const TIP: Vector3<f64> = Vector3::new(104.0, 61.0, 0.0);
const ORIGIN: Vector3<f64> = Vector3::new(100.0, 50.0, 0.0);

/// Label 2 is a shaft with three knobs, and label 5 a ball beside it.
fn bone(at: Vector3<f64>) -> u8 {
    let at = at - ORIGIN;
    let is_in = |x, y, z, radius| at.metric_distance(&Vector3::new(x, y, z)) < radius;
    let is_shaft = at.x.abs() < 12.0 && at.yz().norm() < 4.0;
    let is_knob =
        is_in(-12.0, 0.0, 3.0, 7.0) || is_in(4.0, 6.5, 0.0, 4.5) || is_in(13.0, 0.0, 0.0, 5.0);
    2 * u8::from(is_shaft || is_knob) + 5 * u8::from(is_in(0.0, -14.0, 0.0, 4.0))
}

/// An NRRD with oblique axes and long voxels, left-handed for an odd `seed`.
pub(crate) fn image(seed: u8, value: fn(Vector3<f64>) -> u8) -> Vec<u8> {
    let steps = Vector3::new(0.9, 0.9, if seed % 2 == 1 { -1.3 } else { 1.3 });
    let turn = Rotation3::from_euler_angles(0.7 * f64::from(seed), 0.4, f64::from(seed));
    let axes = turn * Matrix3::from_diagonal(&steps);
    let first = ORIGIN - axes * Vector3::repeat(25.0);
    let voxel =
        |at: i32| value(first + axes * Vector3::new(at % 50, at / 50 % 50, at / 2500).cast());
    let [x, y, z, first] = [
        axes.column(0).into(),
        axes.column(1).into(),
        axes.column(2).into(),
        first,
    ]
    .map(|it: Vector3<f64>| format!("({},{},{})", it.x, it.y, it.z));
    let header = format!(
        "NRRD0004\ntype: uchar\ndimension: 3\nsizes: 50 50 50\nencoding: raw\nspace: LPS\n\
         space directions: {x} {y} {z}\nspace origin: {first}\n\n"
    );
    header.bytes().chain((0..125_000).map(voxel)).collect()
}

#[test]
fn one_label_of_each_image_is_matched_in_physical_space() {
    let sandbox = Sandbox::new();
    let grey = image(0, |at| (at.norm_squared() as u32 % 200) as u8);
    sandbox.write("scans/a.nrrd", &grey);
    sandbox.write("scans/a.seg.nrrd", image(0, bone));
    sandbox.write("scans/b.nrrd", image(1, bone));
    sandbox.write("scans/ct.nrrd", &grey);
    sandbox.write("scans/cut.nrrd", &image(1, bone)[..9000]);
    sandbox.write("later.nrrd", image(2, bone));
    let ended = sandbox.expect(4, &format!("run scans --out run --label 2 {QUICK}"));
    ended.says(&["ct.nrrd: ", "grey-value", "cut.nrrd: ", "truncated"]);
    sandbox.expect(0, "add run later.nrrd --label 2");

    sandbox.write("tip.csv", format!("tip,{},{},{}\n", TIP.x, TIP.y, TIP.z));
    sandbox.expect(
        0,
        "transfer run --from a --landmarks tip.csv --out tips.csv",
    );
    let tips = read_landmarks("a.csv", &std::fs::read(sandbox.path("tips.csv")).unwrap()).unwrap();
    assert_eq!(tips.len(), 3);
    assert!(
        tips.iter()
            .all(|tip| TIP.metric_distance(&Vector3::from(tip.position)) < 1.5),
        "{tips:?}"
    );

    sandbox.expect(
        0,
        "transfer run --from a --checker --format ply --out surfaces",
    );
    let bytes = std::fs::read(sandbox.path("surfaces/b.ply")).unwrap();
    let surface = read_mesh("b.ply", &bytes, &|_| None).unwrap();
    assert!(
        surface.positions.iter().all(|at| at[1] > 42.0),
        "the ball is not of label 2"
    );
    let cone = |face: &[u32; 3]| {
        Matrix3::from(face.map(|at| surface.positions[at as usize])).determinant()
    };
    assert!(
        surface.triangles.iter().map(cone).sum::<f64>() > 0.0,
        "inside out"
    );
    let refused = sandbox.expect(3, "transfer run --from a --colours --out painted");
    refused.says(&["an image has no paint"]);
}

#[test]
fn inspect_takes_a_label() {
    let sandbox = Sandbox::new();
    sandbox.write("a.nrrd", image(1, bone));
    let line = sandbox.expect(0, "inspect a.nrrd --label 5 --json").stdout;
    let ball: serde_json::Value = serde_json::from_str(&line).unwrap();
    assert_eq!(ball["kind"], "segmentation");
    let sphere = 4.0 * std::f64::consts::PI * 16.0;
    assert!(
        (ball["area"].as_f64().unwrap() / sphere - 1.0).abs() < 0.08,
        "{ball}"
    );
    sandbox
        .expect(3, "inspect a.nrrd --label 3")
        .says(&["a.nrrd: ", "there are 2, 5"]);
    sandbox
        .expect(2, "inspect a.nrrd --label 0")
        .says(&["background"]);
}

#[test]
fn a_file_that_unpacks_past_the_memory_is_left_out() {
    let sandbox = Sandbox::with_foxes(2);
    let mut megabyte = GzEncoder::new(Vec::new(), Compression::fast());
    megabyte.write_all(&vec![b'\n'; 1_000_000]).unwrap();
    sandbox.write(
        "scans/padded.obj.gz",
        megabyte.finish().unwrap().repeat(150),
    );
    let ended = sandbox.expect(4, &format!("run scans --out run --memory 300MB {QUICK}"));
    ended.says(&["padded.obj.gz: ", "150 MB", "--memory 300MB"]);
}

/// The text of a header, and the voxels.
fn apart(image: Vec<u8>) -> (String, Vec<u8>) {
    let (header, voxels) = image.split_at(image.len() - 125_000);
    (
        String::from_utf8_lossy(header).trim_end().to_owned(),
        voxels.to_vec(),
    )
}

#[test]
fn what_sets_one_image_apart_is_named_and_its_voxels_are_watched() {
    let sandbox = Sandbox::new();
    for (seed, segment) in [(0, "femur"), (1, "femur"), (2, "tibia"), (4, "femur")] {
        let (mut header, voxels) = apart(image(seed, bone));
        header.truncate(
            header
                .find("\nspace:")
                .filter(|_| seed == 4)
                .unwrap_or(header.len()),
        );
        let fields = format!("Segment0_ID:=a\nSegment0_Name:={segment}\nSegment0_LabelValue:=2");
        sandbox.write(
            &format!("scans/s{seed}.nhdr"),
            format!("{header}\n{fields}\ndata file: s{seed}.raw\n"),
        );
        sandbox.write(&format!("scans/s{seed}.raw"), voxels);
    }
    let ended = sandbox.expect(0, &format!("run scans --out run --label 2 {QUICK}"));
    ended.says(&[
        "s2: the label is the segment \"tibia\"",
        "s4: the image may have lost its spacing",
    ]);
    assert_eq!(
        sandbox.status("run")["scans"][0]["warnings"],
        serde_json::json!([])
    );

    sandbox.write("scans/s1.raw", apart(image(3, bone)).1);
    (sandbox.expect(5, "add run scans --label 2"))
        .says(&["s1.raw, which s1.nhdr refers to, has changed"]);
    (sandbox.expect(0, "add run scans --label 2 --replace")).says(&["Replaced 1 scan."]);
}
