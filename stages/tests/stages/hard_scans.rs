//! Parts, raw scans, fused limbs and swellings.

use isomush_geometry::FileVertex;
use isomush_geometry::synthetic::Specimen;
use isomush_matching::*;

use crate::{doubtful, error, fox, prepared, quick, root_area, started};

fn partial() -> Settings {
    Settings {
        extent: isomush_reduce::Extent::Partial,
        has_reference: true,
        ..quick()
    }
}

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
    let settings = partial();
    let shapes = prepared(&scans, &settings);
    let matched = started(&shapes, settings).finished();
    let map = matched.of::<State>(1).functional_map();
    assert_eq!((map.rows(), map.cols()), (50, 60));
    for part in [1, 2] {
        let error = error(&matched, &scans, part, 0);
        assert!(error < 2.5, "{part}: {error}");
        let share = |list: &[Option<_>]| {
            list.iter().filter(|found| found.is_none()).count() as f32 / list.len() as f32
        };
        for lacking in [
            share(&matched.dense_map(0, part)),
            share(&matched.of::<Registration>(part).universe),
        ] {
            assert!((0.08..0.35).contains(&lacking), "{part}: {lacking}");
        }
    }
}

/// The voxel surface of an L-shaped, stepped plate, pierced by a different hundred holes each time.
fn pierced_plate(seed: u64) -> Specimen {
    let luck = Matrix::random(48, 32, seed);
    Specimen::of_voxels([48, 32, 7], |[x, y, z]| {
        let is_hole = x % 2 == 1 && y % 2 == 1 && luck.row(x as usize)[y as usize] > 0.2;
        (x < 16 || y < 18) && (x > 35 || z < 2) && !is_hole
    })
}

#[test]
fn scans_with_many_handles_get_the_rigid_start() {
    let plates = [1, 2].map(|seed| pierced_plate(seed).shuffled(seed));
    let shapes = prepared(&plates, &quick());
    assert!(shapes[0].surface.topology.handles > 50);
    let matched = started(&shapes, quick()).finished();
    assert_eq!(matched.shared::<Model>().route(&quick()), "rigid");
    let map = matched.dense_map(0, 1);
    let found = map
        .iter()
        .map(|to| plates[1].at_ease[to.unwrap().0 as usize]);
    let misses = found
        .zip(&plates[0].at_ease)
        .map(|(a, b)| a.metric_distance(b));
    let mean = misses.sum::<f32>() / map.len() as f32;
    assert!(mean < 1.5, "{mean} voxels");
}

#[test]
fn fused_limbs_are_matched_to_the_scan_with_the_fewest_handles() {
    let scans =
        [(1, 2), (2, 3), (3, 0), (4, 1)].map(|(seed, handles)| fox(seed, 2500).fused(handles));
    let shapes = prepared(&scans, &quick());
    assert_eq!(shapes[1].surface.topology.handles, 3);
    let matched = started(&shapes, quick()).finished();
    assert!(matched.shared::<Template>().mesh == *shapes[2].scan.mesh());
    for fused in [0, 1, 3] {
        let error = error(&matched, &scans, fused, 2);
        assert!(error < 2.5, "{fused}: {error}");
    }
    assert_eq!(doubtful(&matched), [false; 4]);
}

#[test]
fn the_iterations_leave_the_universe_of_parts_right() {
    let scans = [
        fox(1, 3000),
        fox(2, 3000).cut(0.55, 3),
        fox(3, 3000).cut(0.4, 2),
    ];
    let matched = started(&prepared(&scans, &partial()), partial()).finished();
    assert!(matched.objective().len() > 2);
    let at_ease = |scan: usize| {
        let (held, points) = (
            &matched.of::<Registration>(scan).universe,
            &scans[scan].at_ease,
        );
        held.iter().map(|it| Some(points[(*it)?.0 as usize]))
    };
    for part in [1, 2] {
        let pairs = at_ease(0).zip(at_ease(part));
        let misses: Vec<f32> = pairs
            .filter_map(|(a, b)| Some(a?.metric_distance(&b?)))
            .collect();
        let error = 100.0 * misses.iter().sum::<f32>() / misses.len() as f32 / root_area(&scans[0]);
        assert!(
            misses.len() > 120 && error < 2.5,
            "{part}: {error} on {}",
            misses.len()
        );
    }
}

/// Raises a bump around the first vertex. Its `height` and `width` are shares of √area.
fn swell(scan: &mut Specimen, height: f32, width: f32) {
    let mesh = scan.mesh();
    let (normals, size) = (mesh.vertex_normals(), mesh.area().sqrt() as f32);
    let reach = isomush_geometry::Geodesics::of(&mesh).distances(&[0]);
    for ((position, normal), far) in scan.positions.iter_mut().zip(normals).zip(&reach) {
        let height = height * size * (-(far / (width * size)).powi(2)).exp();
        (0..3).for_each(|axis| position[axis] += f64::from(height * normal[axis]));
    }
}

#[test]
fn universe_points_on_a_horn_that_a_scan_lacks_get_no_vertex_of_it() {
    (0..4).for_each(|draw| assert_the_horn_gets_no_vertex([1, 2, 3].map(|seed| seed + 3 * draw)));
}

fn assert_the_horn_gets_no_vertex(seeds: [u64; 3]) {
    let mut scans = seeds.map(|seed| fox(seed, 4000));
    swell(&mut scans[0], 0.2, 0.04);
    let settings = Settings {
        has_reference: true,
        samples: Samples::Count(1000),
        ..quick()
    };
    let shapes = prepared(&scans, &settings);
    let matched = started(&shapes, settings).finished();
    let Template { mesh, universe, .. } = matched.shared();
    // The mean shape has only a third of the horn, and may fall short of its tip.
    let own = &matched.of::<Registration>(0).universe;
    assert!(own.iter().flatten().count() > 990);
    for plain in [1, 2] {
        let result: &Registration = matched.of(plain);
        let miss = |(vertex, origin): (&Option<FileVertex>, &WorkingVertex)| {
            let vertex = shapes[plain].surface.surface_vertex[(*vertex)?.0 as usize]?;
            let place = result
                .place_of(vertex)?
                .of(&mesh.faces, |it| mesh.points[it]);
            Some(place.metric_distance(&mesh.points[origin.0 as usize]))
        };
        let misses: Vec<f32> = result
            .universe
            .iter()
            .zip(universe)
            .filter_map(miss)
            .collect();
        let worst = misses.iter().copied().fold(0.0, f32::max);
        assert!(
            (900..998).contains(&misses.len()) && worst < 0.08,
            "{seeds:?}: {worst} of {}",
            misses.len()
        );
    }
}

#[test]
fn a_swelling_that_one_scan_alone_has_gets_the_least_confidence() {
    let mut scans = [1, 2, 3].map(|seed| fox(seed, 2500));
    swell(&mut scans[2], 0.08, 0.05);
    let settings = Settings {
        has_reference: true,
        ..quick()
    };
    let shapes = prepared(&scans, &settings);
    let matched = started(&shapes, settings).finished();
    let result: &Registration = matched.of(2);
    let vertex = shapes[2].surface.surface_vertex[0].unwrap();
    let face = result.on_template[vertex as usize].face;
    let there =
        result.confidence[matched.shared::<Template>().mesh.faces[face as usize][0] as usize];
    let lower = result.confidence.iter().filter(|&&it| it <= there).count();
    assert!(
        lower < result.confidence.len() / 10,
        "{lower} are at most {there}"
    );
}
