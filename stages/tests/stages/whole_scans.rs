//! Whole scans in different poses.

use isomush_geometry::FileVertex;
use isomush_matching::*;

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

/// Now and then a fox's head is turned, which about doubles its error.
#[test]
fn poses_of_different_resolutions_match_and_none_is_doubted() {
    let mut errors = Vec::new();
    for draw in 0..4 {
        let sizes = [(1, 1500), (2, 2500), (3, 9000), (4, 2000), (5, 2000)];
        let scans = sizes.map(|(seed, size)| fox(seed + 10 * draw, size));
        let matched = started(&prepared(&scans, &quick()), quick()).finished();
        errors.extend((0..5).map(|from| error(&matched, &scans, from, (from + 1) % 5)));
        assert_eq!(doubtful(&matched), [false; 5], "{draw}");
    }
    let mean = errors.iter().sum::<f32>() / errors.len() as f32;
    assert!(
        mean < 1.4 && errors.iter().all(|&it| it < 3.0),
        "{errors:?}"
    );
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

#[test]
fn an_added_scan_changes_no_other() {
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
fn descriptors_are_made_again_bit_for_bit() {
    let shapes = prepared(&[1, 2].map(|seed| fox(seed, 1000)), &quick());
    let (eigenbasis, descriptors) = shapes[1].scan.clone().into_parts();
    assert!(Descriptors::of(&eigenbasis, &quick()).unwrap() == descriptors);
}

#[test]
fn a_scan_that_is_added_again_is_matched_alike() {
    let scans = [1, 2, 3, 4].map(|seed| fox(seed, 2000));
    let shapes = prepared(&scans, &quick());
    let mut run = started(&shapes, quick()).finished();
    run.add(&shapes);
    let run = run.finished();
    for early in 0..4 {
        let [first, again] = [early, early + 4].map(|at| run.of::<Registration>(at));
        assert!(first.fitted == again.fitted, "{early}");
        assert_eq!(
            run.findings()[early].confidence,
            run.findings()[early + 4].confidence
        );
    }
}
