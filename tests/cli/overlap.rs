//! What scans share when they end in different places, and the hints for what shape cannot tell.

use std::f64::consts::{PI, TAU};

use isomush_geometry::synthetic::{Specimen, icosphere};
use nalgebra::{Rotation3, Vector3};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use serde_json::json;

use crate::cohorts::{those, with};
use crate::sandbox::{QUICK, Sandbox};

/// A scan in a place of its own. Each of its `points` comes with its place at ease.
fn specimen(points: Vec<[Vector3<f64>; 2]>, triangles: Vec<[u32; 3]>) -> Specimen {
    Specimen {
        positions: points.iter().map(|it| it[0].into()).collect(),
        upright: points.iter().map(|it| it[0].cast()).collect(),
        at_ease: points.iter().map(|it| it[1].cast()).collect(),
        truth: Vec::new(),
        triangles,
    }
}

/// A grid over the unit square, which may be rolled into a tube.
fn grid(size: [u32; 2], is_tube: bool, point: impl Fn(f64, f64) -> [Vector3<f64>; 2]) -> Specimen {
    let ([rows, columns], across) = (size, size[1] - u32::from(!is_tube));
    let place = |at: u32| {
        point(
            f64::from(at / columns) / f64::from(rows - 1),
            f64::from(at % columns) / f64::from(across),
        )
    };
    let square = |at: u32| {
        let [a, b] = [0, 1].map(|it| at / across * columns + (at % across + it) % columns);
        [[a, b + columns, b], [a, a + columns, b + columns]]
    };
    let triangles = (0..(rows - 1) * across).flat_map(square);
    specimen(
        (0..rows * columns).map(place).collect(),
        triangles.collect(),
    )
}

/// A dome with a nose, brows and a chin, between these bounds in x and in y.
fn face(seed: u64, [left, right, low, high]: [f64; 4]) -> Specimen {
    const FEATURES: [[f64; 4]; 6] = [
        [0.0, 0.0, 0.3, 0.15],
        [-0.3, 0.3, -0.12, 0.14],
        [0.3, 0.3, -0.12, 0.14],
        [0.0, -0.38, 0.1, 0.1],
        [0.0, -0.72, 0.15, 0.2],
        [0.0, 0.62, 0.08, 0.3],
    ];
    let mut random = Pcg32::seed_from_u64(seed);
    let own = FEATURES.map(|_| random.random_range(0.9..1.1));
    let point = |u: f64, v: f64| {
        let (x, y) = (left + u * (right - left), low + v * (high - low));
        let feature = |([a, b, height, width], own): (&[f64; 4], f64)| {
            own * height * (-((x - a).powi(2) + (y - b).powi(2)) / width.powi(2)).exp()
        };
        let z = FEATURES.iter().zip(own).map(feature).sum::<f64>() - 0.6 * x * x - 0.25 * y * y;
        [Vector3::new(x, y, z), Vector3::new(x, y, 0.0)]
    };
    grid([44 + seed as u32, 48], false, point).shuffled(seed)
}

/// For each vertex of one scan, how far its match on the other lies from it at ease.
fn misses(
    sandbox: &Sandbox,
    run: &str,
    from: &(&str, Specimen),
    to: &(&str, Specimen),
) -> Vec<Option<f32>> {
    sandbox.write("pairs.txt", format!("{} {}\n", from.0, to.0));
    sandbox.expect(
        0,
        &format!("export maps {run} --pairs pairs.txt --out maps --force"),
    );
    let map = sandbox.indices(&format!("maps/{}__{}.txt", from.0, to.0));
    let miss = |(there, here): (i64, &Vector3<f32>)| {
        Some(to.1.at_ease[usize::try_from(there).ok()?].metric_distance(here))
    };
    map.into_iter().zip(&from.1.at_ease).map(miss).collect()
}

fn mean(misses: &[Option<f32>]) -> f32 {
    misses.iter().flatten().sum::<f32>() / misses.iter().flatten().count() as f32
}

#[test]
fn faces_that_are_cropped_unlike_match_only_where_both_have_surface() {
    let scans = [
        ("a", face(1, [-0.9, 0.9, -1.0, 0.7])),
        ("b", face(2, [-0.6, 0.9, -0.6, 1.0])),
        ("c", face(3, [-0.9, 0.6, -1.0, 0.55])),
        ("d", face(4, [-0.7, 0.7, -0.9, 1.0])),
    ];
    let sandbox = with(&scans);
    let ended = sandbox.expect(0, &format!("run scans --out run {QUICK} --reference a"));
    ended.says(&["--whole"]);
    for other in &scans[1..] {
        let error = mean(&misses(&sandbox, "run", &scans[0], other));
        assert!(error < 0.05, "{}: {error}", other.0);
    }
    // It lacks the template's chin, and has more forehead.
    let (there, back) = (
        misses(&sandbox, "run", &scans[0], &scans[1]),
        misses(&sandbox, "run", &scans[1], &scans[0]),
    );
    assert!(
        there
            .iter()
            .zip(&scans[0].1.at_ease)
            .all(|(miss, at)| at.y > -0.8 || miss.is_none())
    );
    assert!(
        back.iter()
            .zip(&scans[1].1.at_ease)
            .all(|(miss, at)| at.y < 0.9 || miss.is_none())
    );
}

#[test]
fn a_mask_keeps_its_size_on_scans_that_have_more() {
    let scans = [
        ("mask", face(1, [-0.55, 0.55, -0.6, 0.55])),
        ("b", face(2, [-0.9, 0.9, -1.0, 1.0])),
        ("c", face(3, [-0.8, 0.9, -1.0, 0.9])),
    ];
    let sandbox = with(&scans);
    let ended = sandbox.expect(0, &format!("run scans --out run {QUICK} --reference mask"));
    ended.says(&["The template has nothing for some of 2 scans"]);
    assert_eq!(those(&sandbox, "run", "looks_partial"), json!([]));
    for other in &scans[1..] {
        let misses = misses(&sandbox, "run", &scans[0], other);
        assert!(
            !misses.contains(&None) && mean(&misses) < 0.04,
            "{}",
            mean(&misses)
        );
    }
    let unmatched = sandbox.status("run")["scans"][0]["unmatched"]
        .as_f64()
        .unwrap();
    assert!((0.55..0.75).contains(&unmatched), "{unmatched}");
}

/// A tapering hook with open ends, whose straight end has this length.
fn vessel(seed: u32, length: f64) -> Specimen {
    let point = |along: f64, around: f64| {
        let bend = PI * ((along - 0.15) / 0.4).clamp(0.0, 1.0);
        let (radius, (sin, cos)) = (15.0 - 5.0 * along, (TAU * around).sin_cos());
        let height = 180.0 * (along - 0.15).min(0.0) - length * (along - 0.55).max(0.0) / 0.45;
        let (out, aside) = (
            35.0 + radius * cos,
            radius * sin + 9.0 * (5.0 * along).sin(),
        );
        [
            Vector3::new(-out * bend.cos(), aside, out * bend.sin() + height),
            Vector3::x() * along,
        ]
    };
    grid([80 + 5 * seed, 24], true, point).shuffled(seed.into())
}

#[test]
fn rim_meets_rim_if_the_scans_are_said_to_be_whole() {
    let scans = [
        ("a", vessel(1, 100.0)),
        ("b", vessel(2, 150.0)),
        ("c", vessel(3, 120.0)),
    ];
    let sandbox = with(&scans);
    sandbox
        .expect(2, "run scans --out run --whole --partial")
        .says(&["contradict"]);
    sandbox
        .expect(0, &format!("run scans --out run {QUICK} --whole"))
        .never_says("--whole");
    assert_eq!(sandbox.status("run")["parameters"]["whole"], true);
    for (from, to) in [(0, 1), (1, 0), (1, 2)] {
        let misses = misses(&sandbox, "run", &scans[from], &scans[to]);
        assert!(!misses.contains(&None));
        let on_rims = misses
            .iter()
            .zip(&scans[from].1.at_ease)
            .filter(|it| it.1.x.fract() == 0.0);
        let error = mean(&Vec::from_iter(on_rims.map(|it| *it.0)));
        assert!(error < 0.015, "{from} to {to}: {error}");
    }
    sandbox
        .expect(5, &format!("run scans --out run {QUICK}"))
        .says(&["--whole"]);
}

/// An ellipsoid with low lumps of its own, which only the way that it lies can orient.
fn organ(seed: u64) -> Specimen {
    let (mut random, ball) = (Pcg32::seed_from_u64(seed), icosphere(4));
    let mut any = || Vector3::from_fn(|_, _| random.random_range(-1.0..1.0));
    let (meshing, shift) = (Rotation3::new(3.0 * any()), 40.0 * any());
    let waves = [(); 5].map(|()| (5.0 * any(), PI * any().x));
    let point = |direction: &Vector3<f32>| {
        let direction = meshing * direction.cast::<f64>();
        let lumps: f64 = waves
            .iter()
            .map(|(way, phase)| (way.dot(&direction) + phase).cos())
            .sum();
        let at_ease = direction.component_mul(&Vector3::new(24.0, 16.0, 11.0));
        [at_ease * (1.0 + 0.015 * lumps) + shift, at_ease]
    };
    specimen(ball.points.iter().map(point).collect(), ball.faces)
}

#[test]
fn smooth_organs_that_lie_alike_are_neither_turned_nor_slide() {
    let scans = [
        ("a", organ(1)),
        ("b", organ(2)),
        ("c", organ(3)),
        ("d", organ(4)),
        ("e", organ(5)),
    ];
    let sandbox = with(&scans);
    sandbox
        .expect(0, &format!("run scans --out plain {QUICK}"))
        .says(&["--prealigned"]);
    sandbox.expect(0, &format!("run scans --out run {QUICK} --prealigned"));
    assert_eq!(sandbox.status("run")["parameters"]["prealigned"], true);
    assert_eq!(those(&sandbox, "run", "doubtful"), json!([]));
    sandbox.write_scan("late.ply", &organ(6));
    sandbox.expect(0, "add run late.ply");
    let late = ("late", organ(6));
    let error = |other| mean(&misses(&sandbox, "run", &scans[0], other));
    let errors: Vec<f32> = scans[1..].iter().chain([&late]).map(error).collect();
    // The seed alone moves one scan's error from 0.8 to 1.5.
    let usual = errors.iter().sum::<f32>() / errors.len() as f32;
    assert!(
        usual < 1.4 && errors.iter().all(|&it| it < 2.0),
        "{errors:?}"
    );
}
