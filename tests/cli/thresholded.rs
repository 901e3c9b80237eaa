//! Bones as a threshold on CT gives them: hollow, and cut by the image's border.

use isomush_formats::read_landmarks;
use nalgebra::Vector3;
use serde_json::json;

use crate::cohorts::those;
use crate::sandbox::{QUICK, Sandbox};

/// The middle and the radius of each knob, in voxels. The shaft lies along z.
const KNOBS: [([f64; 3], f64); 4] = [
    ([5.0, 0.0, 12.0], 10.0),
    ([-2.0, 8.0, 28.0], 6.0),
    ([-7.0, -3.0, 44.0], 5.0),
    ([0.0, -3.0, 98.0], 9.0),
];
const SHAFT: f64 = 7.0;
const WALL: f64 = 2.5;
const WIDTH: i32 = 40;
const LENGTH: i32 = 112;

/// How deep in the bone a point is.
fn depth(at: Vector3<f64>, girth: f64) -> f64 {
    let shaft = SHAFT - at.metric_distance(&(Vector3::z() * at.z.clamp(12.0, 98.0)));
    let knobs = KNOBS
        .iter()
        .map(|&(middle, radius)| radius - at.metric_distance(&nalgebra::Vector3::from(middle)));
    knobs.fold(shaft, f64::max) + girth
}

/// An NRRD of so many slices, of the points that are solid.
fn image(slices: i32, is_solid: impl Fn(Vector3<f64>) -> bool) -> Vec<u8> {
    let corner = -WIDTH / 2;
    let header = format!(
        "NRRD0004\ntype: uchar\ndimension: 3\nsizes: {WIDTH} {WIDTH} {slices}\nencoding: raw\nspace: LPS\n\
         space directions: (1,0,0) (0,1,0) (0,0,1)\nspace origin: ({corner},{corner},0)\n\n"
    );
    let place = |at: i32| {
        Vector3::new(
            corner + at % WIDTH,
            corner + at / WIDTH % WIDTH,
            at / WIDTH.pow(2),
        )
    };
    let voxels = (0..WIDTH.pow(2) * slices).map(|at| u8::from(is_solid(place(at).cast())));
    header.bytes().chain(voxels).collect()
}

#[test]
fn neither_the_marrow_nor_the_border_moves_the_shaft() {
    let sandbox = Sandbox::new();
    let solid = |girth| move |at| depth(at, girth) > 0.0;
    let hollow = |girth| move |at| (0.0..WALL).contains(&depth(at, girth));
    let is_canal = |at: Vector3<f64>| at.x > 0.0 && at.y.hypot(at.z - 60.0) < 1.2;
    for (name, image) in [
        ("closed", image(LENGTH, hollow(0.1))),
        ("clipped", image(76, solid(0.2))),
        (
            "pinhole",
            image(LENGTH, |at| hollow(0.3)(at) && !is_canal(at)),
        ),
        ("ring", image(72, hollow(-0.2))),
        (
            "ring-within",
            image(LENGTH, |at| hollow(-0.1)(at) && at.z < 70.0),
        ),
        ("whole", image(LENGTH, solid(0.0))),
    ] {
        sandbox.write(&format!("scans/{name}.nrrd"), image);
    }
    sandbox
        .expect(0, "inspect scans/pinhole.nrrd --json")
        .says(&["inner_wall"]);
    sandbox
        .expect(0, "inspect scans/whole.nrrd --json")
        .never_says("inner_wall");
    sandbox.expect(0, &format!("run scans --out run {QUICK}"));
    assert_eq!(those(&sandbox, "run", "doubtful"), json!([]));
    let mut parts: Vec<String> =
        serde_json::from_value(those(&sandbox, "run", "looks_partial")).unwrap();
    parts.sort();
    assert_eq!(parts, ["clipped", "ring", "ring-within"]);

    sandbox.write("points.csv", "shaft,0,7,56\nend,0,-3,107\n");
    sandbox.expect(
        0,
        "transfer run --from whole --landmarks points.csv --out carried",
    );
    let carried = sandbox.contents("carried");
    assert_eq!(carried.len(), 6);
    for (name, bytes) in carried {
        let found = read_landmarks("a.csv", &bytes).unwrap();
        let is_part = parts
            .iter()
            .any(|it| name.file_stem().unwrap() == it.as_str());
        assert_eq!(found.len(), if is_part { 1 } else { 2 }, "{name:?}");
        let miss = Vector3::from(found[0].position).metric_distance(&Vector3::new(0.0, 7.0, 56.0));
        // Nothing on this shaft holds a point. A whole bone squeezed onto a part moves it by over 10.
        assert!(miss < 5.0, "{name:?}: {miss}");
    }
}
