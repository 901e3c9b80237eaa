//! Which scans are doubtful, why, and what landmarks make of that.

use isomush_geometry::synthetic::{Specimen, icosphere};
use isomush_matching::{Hints, Model, Prepared, prepare};
use isomush_reduce::Doubt;
use isomush_stages::InMemory;
use nalgebra::Vector3;

use crate::{doubtful, error, fox, prepared, quick, root, started, with_reference};

const TURNS: [[f64; 3]; 3] = [[1.0, 1.0, 1.0], [-1.0, -1.0, 1.0], [1.0, -1.0, -1.0]];

#[test]
fn a_thing_of_another_kind_is_doubtful_early_or_late_and_guides_no_other() {
    let mut scans = Vec::from([1, 2, 3, 4, 5].map(|seed| fox(seed, 1500)));
    scans.insert(2, Specimen::bone(1, 1500, 1.0));
    scans.push(Specimen::bone(2, 1500, 1.0));
    let shapes = prepared(&scans, &quick());
    let mut run = started(&shapes[..6], quick()).finished();
    run.add(&shapes[6..]);
    let run = run.finished();
    assert_eq!(
        doubtful(&run),
        [0, 1, 2, 3, 4, 5, 6].map(|at| at == 2 || at == 6)
    );
    assert!(
        run.shared::<Model>()
            .data()
            .guides
            .iter()
            .all(|it| it.scan != 2)
    );
    for animal in [0, 1, 3, 4, 5] {
        assert!(error(&run, &scans, animal, root(&run)) < 2.0, "{animal}");
    }
}

/// An ellipsoid fits itself in four ways, so only landmarks can say which is meant.
fn ellipsoid(length: f32) -> Vec<[f64; 3]> {
    let stretched = |p: &Vector3<f32>| [length * p.x, 1.7 * p.y, p.z].map(f64::from);
    icosphere(3).points.iter().map(stretched).collect()
}

fn turned(position: [f64; 3], turn: [f64; 3]) -> [f64; 3] {
    [0, 1, 2].map(|axis| position[axis] * turn[axis])
}

/// With two landmarks if there is a `turn` to put them in.
fn marked(length: f32, turn: Option<[f64; 3]>) -> Prepared {
    let marks = [
        ("nose", [f64::from(length), 0.0, 0.0]),
        ("side", [0.0, 1.7, 0.0]),
    ];
    let landmarks = marks
        .iter()
        .filter_map(|&(label, at)| Some((label.to_owned(), turned(at, turn?))));
    let hints = Hints {
        landmarks: landmarks.collect(),
        ..Hints::default()
    };
    prepare(&ellipsoid(length), &icosphere(3).faces, &hints, &quick()).unwrap()
}

#[track_caller]
fn assert_is_turned(run: &InMemory, scan: usize, turn: [f64; 3]) {
    let positions = ellipsoid(3.0);
    for (&from, to) in positions.iter().zip(run.dense_map(0, scan)) {
        let found = Vector3::from(positions[to.unwrap().0 as usize]);
        assert!(
            found.metric_distance(&Vector3::from(turned(from, turn))) < 0.6,
            "{turn:?}"
        );
    }
    assert_eq!(run.findings()[scan].doubt, None, "{turn:?}");
}

#[test]
fn shapes_that_fit_as_well_after_a_turn_say_so() {
    let shapes = [3.0, 2.9, 3.1, 3.2].map(|length| marked(length, None));
    let run = started(&shapes, quick()).finished();
    let doubts = Vec::from_iter(run.findings().iter().map(|it| it.doubt));
    assert_eq!(doubts, [Some(Doubt::Turn); 4]);
}

#[test]
fn landmarks_decide_between_fits_that_are_equally_good() {
    for turn in TURNS {
        let shapes = [marked(3.0, Some(TURNS[0])), marked(3.1, Some(turn))];
        assert_is_turned(&started(&shapes, quick()).finished(), 1, turn);
    }
}

#[test]
fn landmarks_decide_for_a_scan_that_is_added_and_for_one_that_was_a_guide() {
    let shapes = [
        marked(3.0, Some(TURNS[0])),
        marked(2.9, None),
        marked(3.1, None),
    ];
    let first = started(&shapes, with_reference()).finished();
    for (turn, length) in TURNS
        .into_iter()
        .flat_map(|turn| [(turn, 2.9), (turn, 3.2)])
    {
        let mut run = first.clone();
        run.add(&[marked(length, Some(turn))]);
        assert_is_turned(&run.finished(), 3, turn);
    }
}

#[test]
fn among_small_parts_without_a_whole_scan_the_wrong_ones_are_doubtful_as_a_rule() {
    let mut wrong = Vec::new();
    // One wrong template makes most of a draw wrong, so a few draws would say little.
    for draw in 0..8 {
        let part = |at: u64| fox(at + 10 * draw, 2500).cut(0.65, at + 10 * draw);
        let scans = Vec::from_iter((1..=8).map(part));
        let run = started(&prepared(&scans, &quick()), quick()).finished();
        assert!(run.findings().iter().all(|it| !it.is_reflected), "{draw}");
        let is_wrong = |&at: &usize| error(&run, &scans, at, root(&run)) > 10.0;
        wrong.extend((0..8).filter(is_wrong).map(|at| run.findings()[at].doubt));
    }
    let silent = wrong.iter().filter(|it| it.is_none()).count();
    assert!(4 * silent < wrong.len(), "{silent} of {}", wrong.len());
}
