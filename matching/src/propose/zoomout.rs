//! ZoomOut (Melzi et al., 2019): a point map and a functional map improve each other as the basis
//! grows.

use isomush_algebra::{Matrix, Pairing, nearest_both_ways};

use crate::fit::Pyramid;
use crate::{Placement, Scan, WorkingVertex};

/// The size of the first map, which a coarse placement fixes well.
const FIRST_SIZE: usize = 32;
/// Each round's basis is this much larger than the last. Smaller steps gained nothing.
const GROWTH: f32 = 1.5;
/// The samples on each side: eight for each of 100 eigenfunctions.
const SAMPLES: usize = 800;

/// Grows a map from the placement to the whole basis. Gives the matches between the middle
/// template and the scan's samples.
pub(crate) fn matches(
    scan: &Scan,
    root: &Scan,
    pyramid: &Pyramid,
    placement: &Placement,
) -> Pairing {
    let functions = root.basis.cols();
    let embedded = |on_root: &[WorkingVertex], on_scan: &[WorkingVertex]| {
        [(root, on_root), (scan, on_scan)]
            .map(|(it, vertices)| it.basis.gather(vertices, functions))
    };
    let along = Pairing {
        forward: (0..placement.vertices.len() as u32).collect(),
        ..Pairing::default()
    };
    let placed = embedded(&pyramid.coarse.kept, &placement.vertices);
    let mut map = fitted_map(placed.each_ref(), &along, FIRST_SIZE.min(functions));
    let samples = embedded(root.first_samples(SAMPLES), scan.first_samples(SAMPLES));
    while map.cols() < functions {
        let size = ((map.cols() as f32 * GROWTH).ceil() as usize).min(functions);
        map = fitted_map(
            samples.each_ref(),
            &point_map(samples.each_ref(), &map),
            size,
        );
    }
    let template = root.basis.gather(&pyramid.middle.kept, functions);
    point_map([&template, &samples[1]], &map)
}

/// Nearest rows under `a · map ≈ b`.
pub(crate) fn point_map([a, b]: [&Matrix; 2], map: &Matrix) -> Pairing {
    let here = a.left(map.rows()).times(map.view());
    nearest_both_ways(&here, &b.left(map.cols()).to_matrix())
}

/// The orthogonal map of one `size` that best explains matches between the first rows of `a` and `b`.
pub(crate) fn fitted_map([a, b]: [&Matrix; 2], found: &Pairing, size: usize) -> Matrix {
    let mut pulled = Matrix::zeros(found.forward.len(), size);
    let forward = (0..)
        .zip(&found.forward)
        .map(|(from, &to)| (from, to as usize));
    let backward = (0..)
        .zip(&found.backward)
        .map(|(from, &to)| (to as usize, from));
    for (here, there) in forward.chain(backward) {
        let terms = pulled.row_mut(here).iter_mut().zip(b.row(there));
        terms.for_each(|(sum, term)| *sum += term);
    }
    (a.corner(pulled.rows(), size).t().times(pulled.view())).quick_polar()
}
