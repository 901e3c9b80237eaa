//! Cohorts that are drawn anew: other scans, references, sides and splits between `run` and `add`.

use isomush_geometry::synthetic::{Creature, Species, Specimen};
use isomush_matching::Settings;

use crate::{doubtful, error, prepared, quick, root, started};

const DRAWS: u64 = 6;
const SCANS: usize = 6;

/// No scan is wrong, doubtful or on the wrong side in any draw. A thing `has_sides` or is never reflected.
fn assert_every_draw_is_right(scan: impl Fn(u64) -> Specimen, has_sides: bool) {
    for draw in 0..DRAWS {
        let is_left = |at: usize| has_sides && (at + draw as usize) % SCANS < draw as usize % 3;
        let side = |at: usize, it: Specimen| if is_left(at) { it.reflected() } else { it };
        let scans =
            Vec::from_iter((0..SCANS).map(|at| side(at, scan(100 + 10 * draw + at as u64))));
        let settings = Settings {
            seed: draw,
            has_reference: draw % 2 == 1,
            ..quick()
        };
        let shapes = prepared(&scans, &settings);
        let (early, late) = shapes.split_at(SCANS - draw as usize / 3);
        let mut run = started(early, settings).finished();
        if !late.is_empty() {
            run.add(late);
            run = run.finished();
        }
        for (at, finding) in run.findings().iter().enumerate() {
            let error = error(&run, &scans, at, (root(&run) + 1) % SCANS);
            assert!(error < 3.0, "draw {draw}, scan {at}: {error}");
            assert_eq!(finding.is_reflected, is_left(at), "draw {draw}, scan {at}");
        }
        assert_eq!(doubtful(&run), [false; SCANS], "draw {draw}");
    }
}

#[test]
fn animals_in_any_pose() {
    let fox = Creature::new(Species::Fox, 0);
    assert_every_draw_is_right(|seed| fox.scan(seed, 1500), false);
}

#[test]
fn left_and_right_bones() {
    assert_every_draw_is_right(|seed| Specimen::bone(seed, 1500, 1.0), true);
}
