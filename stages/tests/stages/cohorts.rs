//! Bones of both sides, cut off, and in several pieces.

use isomush_geometry::synthetic::Specimen;
use isomush_matching::{Registration, Settings, Template};
use isomush_reduce::Extent;
use isomush_stages::InMemory;
use isomush_store::Finding;

use crate::{doubtful, error, fox, prepared, quick, started, with_reference};

fn bone(seed: u64, kept: f32) -> Specimen {
    Specimen::bone(seed, 2000, kept)
}

fn matched(scans: &[Specimen]) -> InMemory {
    started(&prepared(scans, &quick()), quick()).finished()
}

fn those(run: &InMemory, is: fn(&Finding) -> bool) -> Vec<usize> {
    (0..run.findings().len())
        .filter(|&at| is(&run.findings()[at]))
        .collect()
}

fn assert_right(run: &InMemory, scans: &[Specimen], to: usize) {
    for from in 0..scans.len() {
        let error = error(run, scans, from, to);
        assert!(error < 2.5, "{from}: {error}, {:?}", run.findings()[from]);
    }
    let misfits: Vec<_> = run
        .findings()
        .iter()
        .map(|it| (it.misfit, it.doubt))
        .collect();
    assert!(!doubtful(run).contains(&true), "{misfits:?}");
}

/// The share of one scan's vertices that have no match on another.
fn lacking(run: &InMemory, from: usize, to: usize) -> f32 {
    let map = run.dense_map(from, to);
    map.iter().filter(|it| it.is_none()).count() as f32 / map.len() as f32
}

#[test]
fn the_minority_side_is_reflected_even_if_it_is_the_references_and_so_is_an_added_scan() {
    let mut scans = [1, 2, 3, 4, 5, 6].map(|seed| bone(seed, 1.0));
    for left in [0, 3, 5] {
        scans[left] = scans[left].reflected();
    }
    let settings = with_reference();
    let shapes = prepared(&scans, &settings);
    let mut run = started(&shapes[..5], settings).finished();
    run.add(&shapes[5..]);
    let run = run.finished();
    assert_eq!(those(&run, |it| it.is_reflected), [0, 3, 5]);
    assert_right(&run, &scans, 1);
}

#[test]
fn an_animal_in_the_mirror_image_of_a_pose_is_not_reflected() {
    for seed in 1..4 {
        let run = matched(&[fox(seed, 1500), fox(seed, 1500).reflected()]);
        assert!(
            those(&run, |it| it.is_reflected || it.is_doubtful()).is_empty(),
            "{seed}"
        );
    }
}

#[test]
fn cut_scans_among_whole_ones_are_parts_whether_capped_or_open() {
    let scans = [bone(1, 1.0), bone(2, 0.5), bone(3, 1.0), bone(4, 1.0)];
    let run = matched(&scans);
    assert_eq!(those(&run, |it| it.looks_partial), [1]);
    assert_right(&run, &scans, 0);
    assert!(
        (0.25..0.55).contains(&lacking(&run, 0, 1)),
        "{}",
        lacking(&run, 0, 1)
    );
    assert!(
        (0.01..0.1).contains(&run.findings()[1].unmatched),
        "its cap matches nothing"
    );

    let scans = [fox(1, 2500), fox(2, 2500).cut(0.25, 1), fox(3, 2500)];
    let run = matched(&scans);
    assert_eq!(those(&run, |it| it.looks_partial), [1]);
    assert_right(&run, &scans, 0);
}

#[test]
fn among_cut_bones_the_longest_is_the_template_and_a_longer_one_overhangs_it() {
    let scans = [
        bone(1, 0.4),
        bone(2, 0.65),
        bone(3, 0.5).reflected(),
        bone(4, 1.0),
    ];
    for extent in [Extent::Unknown, Extent::Partial] {
        let settings = Settings { extent, ..quick() };
        let shapes = prepared(&scans, &settings);
        let mut run = started(&shapes[..3], settings).finished();
        assert!(run.shared::<Template>().mesh == *shapes[1].scan.mesh());
        run.add(&shapes[3..]);
        let run = run.finished();
        assert_eq!(those(&run, |it| it.is_reflected), [2]);
        assert_right(&run, &scans, 1);
        assert!(
            (0.15..0.4).contains(&run.findings()[3].unmatched),
            "{:?}",
            run.findings()[3]
        );
    }
}

#[test]
fn every_piece_is_matched_though_one_scan_lacks_one_and_in_another_two_touch() {
    let joint = |seed: u64, pieces: usize| {
        let all = [
            (bone(seed, 1.0), 1.0, [0.0, 0.0, 0.0]),
            (bone(seed + 10, 1.0), 0.7, [0.1, 0.0, 1.75]),
            (bone(seed + 20, 1.0), 0.5, [0.0, 0.55, 0.9]),
        ];
        Specimen::of_pieces(&all[..pieces]).shuffled(seed)
    };
    let scans = [joint(1, 3), joint(2, 2), joint(3, 3).fused(1), joint(4, 3)];
    let run = matched(&scans);
    assert_eq!(run.shared::<Template>().mesh.pieces().count, 3);
    assert_eq!(scans[2].mesh().pieces().count, 2);
    assert_eq!(those(&run, |it| it.looks_partial), [1]);
    assert_right(&run, &scans, 0);
    assert!(run.of::<Registration>(2).present.iter().all(|&it| it));
    assert!(
        (0.3..0.35).contains(&lacking(&run, 0, 1)),
        "{}",
        lacking(&run, 0, 1)
    );
}

#[test]
fn a_thing_beside_one_scan_matches_nothing_and_does_no_harm() {
    let mut scans = [1, 2, 3, 4].map(|seed| fox(seed, 2000));
    let size = crate::root_area(&scans[0]);
    let stand = (bone(1, 1.0), 0.3 * size, [size, 0.0, 0.0]);
    scans[2] = Specimen::of_pieces(&[(scans[2].clone(), 1.0, [0.0; 3]), stand]);
    let run = matched(&scans);
    assert_right(&run, &scans, 0);
    let map = run.dense_map(2, 0);
    assert!(map[..2000].iter().all(Option::is_some) && map[2000..].iter().all(Option::is_none));
}
