//! Each method repairs a damaged start, on four versions of one mesh.

use std::sync::LazyLock;

use isomush_algebra::Matrix;
use isomush_formats::RawMesh;
use isomush_geometry::FileVertex;
use isomush_geometry::synthetic::{Creature, Species};
use isomush_matching::State;

use crate::matches::Matches;
use crate::pairs::{Pairs, PointMaps};
use crate::synchronise::{Membership, synchronise};
use crate::{Shape, Stopping, algorithm, consistent_zoomout, descriptors, hippi, zoomout};

const FUNCTIONS: usize = 40;
const VERTICES: usize = 600;
/// A start must be damaged to below this AUC, and come back to above the next.
const DAMAGED: f64 = 0.8;
const REPAIRED: f64 = 0.95;

static SHAPES: LazyLock<Vec<Shape>> = LazyLock::new(|| (0..4).map(shape).collect());

/// One fox, stretched a little and renumbered in a way of its own, and labelled left and right.
fn shape(number: u64) -> Shape {
    let mut fox = Creature::new(Species::Fox, 100).scan(1, VERTICES);
    let stretch = 1.0 + 0.04 * number as f64;
    fox.positions.iter_mut().for_each(|it| it[0] *= stretch);
    let fox = fox.shuffled(number);
    // Each vertex is a true point, known by where it lies in the unposed animal.
    let mut truth: Vec<u32> = (0..fox.positions.len() as u32).collect();
    truth.sort_by_key(|&vertex| <[f32; 3]>::from(fox.at_ease[vertex as usize]).map(f32::to_bits));
    let truth = truth.into_iter().map(FileVertex).map(Some).collect();
    let mesh = RawMesh::new(fox.positions, fox.triangles);
    let mut shape = Shape::new(&mesh, truth, FUNCTIONS).unwrap();
    let side = |z: f32| if z < 0.0 { "-1\n" } else { "1\n" };
    let sides: String = fox.at_ease.iter().map(|it| side(it.z)).collect();
    shape.read_sides(sides.as_bytes()).unwrap();
    shape
}

/// The true point of each working vertex.
fn true_points(shape: &Shape) -> Vec<u32> {
    let point = |vertex| (shape.truth.iter()).position(|&it| it == Some(shape.file_vertex(vertex)));
    (0..shape.vertices() as u32)
        .map(|vertex| point(vertex).unwrap() as u32)
        .collect()
}

fn true_maps() -> PointMaps {
    let points: Vec<Vec<u32>> = SHAPES.iter().map(true_points).collect();
    Pairs::from_fn(SHAPES.len(), |from, to| {
        let vertex = |point| points[to].iter().position(|it| it == point).unwrap() as u32;
        points[from].iter().map(vertex).collect()
    })
}

/// Sends one in `every` of the vertices to another's place, which is far away.
fn scramble(places: &mut [u32], every: usize, seed: u64) {
    let mut chosen: Vec<usize> = (seed as usize % every..places.len())
        .step_by(every)
        .collect();
    let keys = Matrix::random(1, places.len(), seed);
    chosen.sort_by(|&a, &b| keys.entries()[a].total_cmp(&keys.entries()[b]));
    chosen
        .windows(2)
        .for_each(|pair| places.swap(pair[0], pair[1]));
}

/// The true maps, but for a quarter of them that are nonsense.
fn network_with_wrong_maps() -> PointMaps {
    let mut maps = true_maps();
    for (seed, pair) in (0..).zip([(0, 1), (1, 0), (2, 3)]) {
        scramble(&mut maps[pair], 1, seed);
    }
    maps
}

fn damaged_universe() -> Vec<Membership> {
    let mut members = synchronise(&SHAPES, &true_maps()).unwrap();
    (0..)
        .zip(&mut members)
        .for_each(|(seed, it)| scramble(&mut it.points, 4, seed));
    members
}

fn pairwise(maps: &PointMaps) -> Matches {
    Matches::of_point_maps(&SHAPES, maps)
}

fn assigned(members: &[Membership]) -> Matches {
    let points: Vec<_> = members.iter().map(|it| it.points.clone()).collect();
    Matches::of_assignments(&SHAPES, &points)
}

fn auc(matches: &Matches) -> f64 {
    matches.score(&SHAPES).unwrap().auc
}

#[track_caller]
fn assert_repairs(start: &Matches, result: &Matches) {
    let (before, after) = (auc(start), auc(result));
    assert!(
        before < DAMAGED && after > REPAIRED,
        "from {before} to {after}"
    );
}

#[test]
fn zoomout_repairs_maps_with_a_third_of_their_points_wrong() {
    let mut maps = true_maps();
    for (seed, pair) in (0..).zip(crate::pairs::ordered(SHAPES.len())) {
        scramble(&mut maps[pair], 3, seed);
    }
    let start = zoomout::functional_maps(&SHAPES, &maps, zoomout::first_size(&SHAPES[0]));
    assert_repairs(
        &pairwise(&maps),
        &pairwise(&zoomout::refine(&SHAPES, &start)),
    );
}

#[test]
fn synchronisation_repairs_wrong_maps() {
    let start = network_with_wrong_maps();
    let result = assigned(&synchronise(&SHAPES, &start).unwrap());
    assert_repairs(&pairwise(&start), &result);
    assert!(pairwise(&start).cycle_error() > 0.3);
    assert_eq!(result.cycle_error(), 0.0);
}

#[test]
fn consistent_zoomout_repairs_wrong_maps() {
    let start = network_with_wrong_maps();
    let result = consistent_zoomout::refine(&SHAPES, &start).unwrap();
    assert_repairs(&pairwise(&start), &pairwise(&result));
}

#[test]
fn hippi_repairs_a_scrambled_universe() {
    let start = damaged_universe();
    let result = Matches::of_assignments(&SHAPES, &hippi::refine(&SHAPES, &start).unwrap());
    assert_repairs(&assigned(&start), &result);
    assert_eq!(result.cycle_error(), 0.0);
}

#[test]
fn algorithm_1_repairs_a_scrambled_universe_and_a_noisy_functional_map() {
    let mut start = damaged_universe();
    let noise = Matrix::random(FUNCTIONS, FUNCTIONS, 7);
    let entries = start[2].map.entries_mut().iter_mut().zip(noise.entries());
    entries.for_each(|(entry, noise)| *entry += 0.3 * noise);
    start[2].map = start[2].map.polar();
    let result = Matches::of_assignments(&SHAPES, &algorithm::as_in_the_paper(&SHAPES, &start));
    assert_repairs(&assigned(&start), &result);
    assert_eq!(result.cycle_error(), 0.0);
}

#[test]
fn the_default_pipeline_repairs_a_scrambled_universe() {
    let [start, result] = [0, 100].map(|iterations| {
        let stopping = Stopping {
            tolerance: 1e-4,
            iterations,
        };
        let mut run = crate::comparison::seeded(&SHAPES, stopping)
            .until("refine")
            .after_a_pass_of(|_| {});
        for scan in 0..SHAPES.len() {
            let state: &State = run.of(scan);
            let mut points: Vec<u32> = state.assignment().map(|(_, it)| it.0).collect();
            scramble(&mut points, 4, scan as u64);
            run.set(
                scan,
                State::new(points, state.functional_map().clone(), false),
            );
        }
        Matches::of_registrations(&run.finished())
    });
    assert_repairs(&start, &result);
    assert_eq!(result.cycle_error(), 0.0);
}

#[test]
fn zoomout_finds_the_true_maps_from_either_start() {
    let starts = [
        descriptors::functional_maps(&SHAPES).unwrap(),
        zoomout::start_from_seed(
            &SHAPES,
            &crate::comparison::seeded(&SHAPES, Stopping::DEFAULT),
        ),
    ];
    let aucs = starts.map(|start| auc(&pairwise(&zoomout::refine(&SHAPES, &start))));
    assert!(aucs.iter().all(|&auc| auc > REPAIRED), "{aucs:?}");
}
