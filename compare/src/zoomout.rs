//! Plain ZoomOut (Melzi et al., 2019), on every ordered pair by itself.
//!
//! A functional map Cᵢⱼ and a point map T from shape i to shape j agree when ΦᵢCᵢⱼ ≈ Φⱼ at T.

use isomush_algebra::{Matrix, nearest};
use isomush_matching::Placed;
use isomush_stages::InMemory;

use crate::Shape;
use crate::pairs::{Pairs, PointMaps};

/// The size of the first functional map. From 10 or 20 functions more pairs ended up wrong.
const FIRST_SIZE: usize = 30;
/// The eigenfunctions that each round adds. Steps of 5 cost up to 0.02 of AUC.
const STEP: usize = 2;

/// Grows each functional map to the whole basis.
pub(crate) fn refine(shapes: &[Shape], start: &Pairs<Matrix>) -> PointMaps {
    Pairs::from_fn(shapes.len(), |from, to| {
        let (start, from, to) = (&start[(from, to)], &shapes[from], &shapes[to]);
        sizes(from).fold(point_map(from, to, start), |points, size| {
            point_map(from, to, &functional_map(from, to, &points, size))
        })
    })
}

/// The size of a start's functional maps.
pub(crate) fn first_size(shape: &Shape) -> usize {
    FIRST_SIZE.min(shape.functions)
}

/// The size of each round's maps, the last being b.
pub(crate) fn sizes(shape: &Shape) -> impl Iterator<Item = usize> {
    let smaller = (first_size(shape)..shape.functions).step_by(STEP);
    smaller.chain([shape.functions])
}

/// Cᵢⱼ = Φᵢ⁺PᵢⱼΦⱼ for every pair.
pub(crate) fn functional_maps(shapes: &[Shape], maps: &PointMaps, size: usize) -> Pairs<Matrix> {
    Pairs::from_fn(shapes.len(), |from, to| {
        functional_map(&shapes[from], &shapes[to], &maps[(from, to)], size)
    })
}

fn functional_map(from: &Shape, to: &Shape, points: &[u32], size: usize) -> Matrix {
    let pulled = to.prepared.scan.basis().gather(points, size);
    from.projector.left(size).t().times(pulled.view())
}

/// For each row of Φᵢ, the nearest row of ΦⱼCᵢⱼᵀ.
fn point_map(from: &Shape, to: &Shape, map: &Matrix) -> Vec<u32> {
    let here = from.prepared.scan.basis().left(map.rows()).to_matrix();
    nearest(
        &here,
        &to.prepared.scan.basis().left(map.cols()).times(map.t()),
    )
}

/// A start from our seed: the orthogonal maps that best fit the placed vertices.
pub(crate) fn start_from_seed(shapes: &[Shape], seed: &InMemory) -> Pairs<Matrix> {
    let at_template = |(shape, placed): (&Shape, &Placed)| {
        (shape.prepared.scan.basis()).gather(placed.placement.vertices(), first_size(shape))
    };
    let bases: Vec<Matrix> = shapes
        .iter()
        .zip((0..).map(|scan| seed.of(scan)))
        .map(at_template)
        .collect();
    Pairs::from_fn(shapes.len(), |from, to| {
        bases[from].t().times(bases[to].view()).polar()
    })
}
