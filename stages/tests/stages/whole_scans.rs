//! Whole scans in different poses.

use isomush_geometry::FileVertex;
use isomush_geometry::synthetic::icosphere;
use isomush_matching::*;
use nalgebra::Vector3;

use crate::{doubtful, error, fox, prepared, quick, started};

#[test]
fn a_rotated_scaled_renumbered_copy_matches_its_original() {
    let original = fox(1, 1500);
    let mut copy = original.shuffled(7);
    copy.positions
        .iter_mut()
        .for_each(|position| *position = position.map(|x| 250.0 * x));
    let scans = [original, copy];
    let shapes = prepared(&scans, &Settings::default());
    let matched = started(&shapes, Settings::default()).finished();
    let is_same = |from: FileVertex, to: Option<FileVertex>| {
        scans[0].at_ease[from.0 as usize] == scans[1].at_ease[to.unwrap().0 as usize]
    };
    assert!(
        (0..)
            .zip(matched.dense_map(0, 1))
            .all(|(from, to)| is_same(FileVertex(from), to))
    );
    let [ours, theirs] = [0, 1].map(|at| &matched.of::<Registration>(at).universe);
    assert!(
        ours.iter()
            .zip(theirs)
            .all(|(from, &to)| is_same(from.unwrap(), to))
    );
}

#[test]
fn poses_of_different_resolutions_match_and_none_is_doubted() {
    let scans =
        [(1, 1500), (2, 2500), (3, 9000), (4, 2000), (5, 2000)].map(|(seed, size)| fox(seed, size));
    let shapes = prepared(&scans, &quick());
    let matched = started(&shapes, quick()).finished();
    for from in 0..5 {
        let error = error(&matched, &scans, from, (from + 1) % 5);
        assert!(error < 2.0, "{from}: {error}");
    }
    assert_eq!(doubtful(&matched), [false; 5]);
}

#[test]
fn extreme_sizes_of_basis_samples_and_universe_still_give_a_partial_permutation() {
    let scans = [fox(1, 700), fox(2, 700)];
    for (basis, samples, universe) in [
        (1, 1, None),
        (3, 10, Some(5000)),
        (60, 300, Some(2)),
        (300, 5000, None),
    ] {
        let settings = Settings {
            basis,
            samples: Samples::Count(samples),
            universe,
            ..quick()
        };
        let shapes = prepared(&scans, &settings);
        let matched = started(&shapes, settings).finished();
        for registration in [0, 1].map(|scan| matched.of::<Registration>(scan)) {
            let mut held: Vec<_> = registration.universe.iter().flatten().collect();
            held.sort();
            assert!(!held.is_empty() && held.windows(2).all(|pair| pair[0] != pair[1]));
            assert_eq!(
                registration.universe.len(),
                universe.unwrap_or(samples).min(700)
            );
        }
    }
}

/// An ellipsoid fits itself in four ways, so only the landmarks can say which is meant.
#[test]
fn landmarks_decide_between_fits_that_are_equally_good() {
    let sphere = icosphere(3);
    let positions: Vec<[f64; 3]> = sphere
        .points
        .iter()
        .map(|p| [3.0 * p.x, 1.7 * p.y, p.z].map(f64::from))
        .collect();
    for signs in [[1.0, 1.0, 1.0], [-1.0, -1.0, 1.0], [1.0, -1.0, -1.0]] {
        let turned = |position: [f64; 3]| [0, 1, 2].map(|axis| position[axis] * signs[axis]);
        let marks = [("nose", [3.0, 0.0, 0.0]), ("side", [0.0, 1.7, 0.0])];
        let shapes = [
            marks,
            marks.map(|(label, position)| (label, turned(position))),
        ]
        .map(|marks| {
            let landmarks = marks
                .map(|(label, position)| (label.to_owned(), position))
                .to_vec();
            prepare(
                &positions,
                &sphere.faces,
                &Hints {
                    landmarks,
                    mirror: false,
                },
                &quick(),
            )
            .unwrap()
        });
        let matched = started(&shapes, quick()).finished();
        for (&from, to) in positions.iter().zip(matched.dense_map(0, 1)) {
            let found = Vector3::from(positions[to.unwrap().0 as usize]);
            assert!(
                found.metric_distance(&Vector3::from(turned(from))) < 0.6,
                "{signs:?}"
            );
        }
    }
}

#[test]
fn an_added_scan_is_matched_from_the_results_alone_and_changes_none() {
    let scans = [1, 2, 3, 4].map(|seed| fox(seed, 2000));
    let shapes = prepared(&scans, &quick());
    let mut run = started(&shapes[..3], quick()).finished();
    let before = run.dense_map(0, 1);
    run.add(&shapes[3..]);
    let run = run.finished();
    assert_eq!(run.dense_map(0, 1), before);
    assert!(error(&run, &scans, 3, 0) < 2.0);
    assert_eq!(doubtful(&run), [false; 4]);
}

#[test]
fn descriptors_and_the_sample_basis_are_made_again_bit_for_bit() {
    let shapes = prepared(&[1, 2].map(|seed| fox(seed, 1000)), &quick());
    let (eigenbasis, descriptors) = shapes[1].scan.clone().into_parts();
    assert!(Descriptors::of(&eigenbasis, &quick()).unwrap() == descriptors);
    let run = started(&shapes, quick()).until("assign");
    let sampled: &Sampled = run.of(1);
    assert!(sampled.interpolation().of(&eigenbasis.basis, 50) == *sampled.basis());
}
