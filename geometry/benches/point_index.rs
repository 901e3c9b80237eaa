//! Holds [`PointIndex`] against kiddo's tree, on the work of each of its three callers.

use std::hint::black_box;
use std::time::Instant;

use isomush_geometry::PointIndex;
use isomush_geometry::synthetic::{Creature, Species};
use kiddo::{ImmutableKdTree, SquaredEuclidean};

/// The least of so many times is reported.
const REPEATS: usize = 7;

fn main() {
    let fox = Creature::new(Species::Fox, 0);
    let [small, large] = [(1, 5000), (2, 200_000)].map(|(seed, vertices)| fox.scan(seed, vertices));
    let listed = |points: &[nalgebra::Vector3<f32>]| -> Vec<[f32; 3]> {
        points.iter().map(|&point| point.into()).collect()
    };

    let others = listed(&fox.scan(3, 1000).at_ease);
    compare(
        "truth points, on the surface",
        &listed(&small.at_ease),
        &others,
    );

    let posed = listed(&small.upright);
    let mirrored = posed
        .iter()
        .flat_map(|&[x, y, z]| [[x, 1.8 - y, z], [x, y, -z]]);
    compare(
        "mirror images, near the surface",
        &posed,
        &mirrored.collect::<Vec<_>>(),
    );

    let island = posed.iter().map(|point| point.map(|x| 0.1 * x + 1.5));
    compare(
        "an island, off the surface",
        &listed(&large.upright),
        &island.collect::<Vec<_>>(),
    );
}

/// Prints the milliseconds that each tree takes to be built and to answer all queries.
fn compare(name: &str, points: &[[f32; 3]], queries: &[[f32; 3]]) {
    let (our_build, ours) = timed(|| PointIndex::new(points));
    let (their_build, theirs) =
        timed(|| ImmutableKdTree::<f32, 3>::new_from_slice(points).expect("finite points"));
    let (our_search, our_sum) = timed(|| queries.iter().map(|at| ours.nearest(at).1).sum::<f32>());
    let nearest = |at| {
        theirs
            .query(at)
            .nearest_one::<SquaredEuclidean<f32>>()
            .execute()
    };
    let (their_search, their_sum) =
        timed(|| queries.iter().map(|at| nearest(at).distance).sum::<f32>());
    assert!((our_sum - their_sum).abs() <= 1e-4 * our_sum);
    println!(
        "{name}: ours {our_build:.2} + {our_search:.2} ms, \
         kiddo {their_build:.2} + {their_search:.2} ms, ratio {:.2}",
        (their_build + their_search) / (our_build + our_search)
    );
}

fn timed<T>(work: impl Fn() -> T) -> (f64, T) {
    let once = |_| {
        let start = Instant::now();
        let result = black_box(work());
        (1e3 * start.elapsed().as_secs_f64(), result)
    };
    let runs = (0..REPEATS).map(once);
    runs.min_by(|a, b| a.0.total_cmp(&b.0))
        .expect("there are repeats")
}
