//! Parts, raw scans and wrong starts.

use isomush_matching::pipeline::Seeded;
use isomush_matching::*;
use nalgebra::Vector3;

use crate::matched::Matched;
use crate::{error, fox, prepared, quick};

#[test]
fn parts_match_in_any_units_and_what_they_lack_maps_to_nothing() {
    let mut scans = [
        fox(1, 3000),
        fox(2, 3000).cut(0.25, 1),
        fox(3, 3000).cut(0.2, 2),
    ];
    scans[2]
        .positions
        .iter_mut()
        .for_each(|position| *position = position.map(|x| 37.0 * x));
    let settings = Settings {
        partial: true,
        has_reference: true,
        ..quick()
    };
    let shapes = prepared(&scans, &settings);
    let seeded = Seeded::new(&shapes, settings);
    let map = seeded.zoom_out(&shapes).0[1].state.functional_map().clone();
    assert_eq!((map.rows(), map.cols()), (50, 60));
    let matched = Matched::new(&seeded, &shapes);
    for part in [1, 2] {
        let error = error(&matched, &scans, part, 0);
        assert!(error < 2.5, "{part}: {error}");
        let share = |list: &[Option<_>]| {
            list.iter().filter(|found| found.is_none()).count() as f32 / list.len() as f32
        };
        for lacking in [
            share(&matched.map(0, part)),
            share(&matched.registrations[part].universe),
        ] {
            assert!((0.08..0.35).contains(&lacking), "{part}: {lacking}");
        }
    }
}

/// The voxel surface of an L-shaped, stepped plate, pierced by a different hundred holes each time.
fn pierced_plate(seed: u64) -> (Vec<[f64; 3]>, Vec<[u32; 3]>) {
    let luck = Matrix::random(48, 32, seed);
    let is_solid = |[x, y, z]: [i32; 3]| {
        let inside = (0..48).contains(&x) && (0..if x < 16 { 32 } else { 18 }).contains(&y);
        let is_hole = || x % 2 == 1 && y % 2 == 1 && luck.row(x as usize)[y as usize] > 0.2;
        inside && (0..if x > 35 { 7 } else { 2 }).contains(&z) && !is_hole()
    };
    let (mut positions, mut triangles) = (Vec::new(), Vec::new());
    let cells = (0..48 * 32 * 7).map(|at| [at % 48, at / 48 % 32, at / (48 * 32)]);
    for (cell, axis) in cells
        .filter(|&cell| is_solid(cell))
        .flat_map(|cell| [0, 1, 2].map(|axis| (cell, axis)))
    {
        for side in [0, 1] {
            let mut beyond = cell;
            beyond[axis] += 2 * side - 1;
            if is_solid(beyond) {
                continue;
            }
            let first = positions.len() as u32;
            for (u, v) in [(0, 0), (1, 0), (1, 1), (0, 1)] {
                let mut corner = cell;
                corner[axis] += side;
                corner[(axis + 1) % 3] += u;
                corner[(axis + 2) % 3] += v;
                positions.push(corner.map(f64::from));
            }
            triangles.extend([[first, first + 1, first + 2], [first, first + 2, first + 3]]);
        }
    }
    (positions, triangles)
}

#[test]
fn scans_with_many_handles_take_the_rigid_route() {
    let plates = [1, 2].map(pierced_plate);
    let turned: Vec<[f64; 3]> = plates[1].0.iter().map(|&[x, y, z]| [-y, -x, -z]).collect();
    let shapes =
        [(&plates[0].0, &plates[0].1), (&turned, &plates[1].1)].map(|(positions, triangles)| {
            prepare(positions, triangles, &Hints::default(), &quick()).unwrap()
        });
    assert!(shapes[0].surface.topology.handles > 50);
    let seeded = Seeded::new(&shapes, quick());
    assert_eq!(seeded.atlas.route(), Route::Rigid);
    let map = Matched::new(&seeded, &shapes).map(0, 1);
    let miss = |(&from, to): (&[f64; 3], &Option<isomush_geometry::FileVertex>)| {
        Vector3::from(from).metric_distance(&Vector3::from(plates[1].0[to.unwrap().0 as usize]))
    };
    let mean = plates[0].0.iter().zip(&map).map(miss).sum::<f64>() / map.len() as f64;
    assert!(mean < 1.5, "{mean} voxels");
}

#[test]
fn a_wrong_start_is_flagged_if_it_stays_and_mended_if_it_is_retried() {
    let scans = [1, 2, 3, 4, 5].map(|seed| fox(seed, 2000));
    let settings = Settings {
        has_reference: true,
        ..quick()
    };
    let shapes = prepared(&scans, &settings);
    let mut seeded = Seeded::new(&shapes, settings);
    // One scan's placement is nonsense on another, which is turned and numbered differently.
    let wrong = seeded.placements[1].clone();
    let target = (2..5)
        .find(|&at| {
            wrong
                .vertices()
                .iter()
                .all(|v| v.at() < scans[at].positions.len())
        })
        .unwrap();
    seeded.placements[target] = wrong;
    let matched = Matched::new(&seeded, &shapes);
    assert!(error(&matched, &scans, target, 0) > 10.0);
    assert_eq!(matched.doubtful(), [0, 1, 2, 3, 4].map(|at| at == target));

    let scan = &shapes[target].scan;
    let worst = candidates(scan, &seeded.atlas).pop().unwrap();
    seeded.placements[target] = reseed(scan, &seeded.atlas, &worst, &[]);
    assert!(error(&Matched::new(&seeded, &shapes), &scans, target, 0) < 2.0);
}
