//! ZoomOut (Melzi et al., 2019): a point map and a functional map improve each other as the basis
//! grows. For a part the map is slanted (Rodolà et al., 2017): the whole has more eigenfunctions
//! below any frequency, in proportion to its area.

use isomush_algebra::{Matrix, Pairing, dot, nearest_both_ways};

use crate::fit::ScanSurface;
use crate::pyramid::Pyramid;
use crate::{Placement, Scan, WorkingVertex};

/// The size of the first map, which a coarse placement fixes well.
const FIRST_SIZE: usize = 32;
/// Each round's basis is this much larger than the last. Smaller steps gained nothing.
const GROWTH: f32 = 1.35;
/// The samples on each side: ten for each of 100 eigenfunctions.
const SAMPLES: usize = 1000;

/// Grows a map from the placement to the whole basis. Gives the matches between the middle
/// template and the scan's samples, and which template vertices the scan has.
pub(crate) fn matches(
    surface: &ScanSurface<'_>,
    root: &Scan,
    pyramid: &Pyramid,
    placement: &Placement,
) -> (Pairing, Vec<bool>) {
    let scan = surface.scan;
    let (slant, whole, functions) = (
        surface.slant(),
        surface.part.map(|_| 1.0),
        root.basis.cols(),
    );
    let last = (functions as f32 / slant.unwrap_or(1.0)) as usize;
    let on_root = |vertices: &[WorkingVertex]| embedding(root, vertices, functions, whole);
    let on_scan = |vertices: &[WorkingVertex]| embedding(scan, vertices, last.max(1), surface.part);

    let along = Pairing {
        forward: (0..placement.vertices.len() as u32).collect(),
        ..Pairing::default()
    };
    let (a, b) = (on_root(&pyramid.coarse.kept), on_scan(&placement.vertices));
    let mut map = fitted_map(
        [&a, &b],
        &along,
        &placement.present,
        FIRST_SIZE.min(b.cols()),
        slant,
    );
    let count = SAMPLES;
    let (a, b) = (
        on_root(root.first_samples(count)),
        on_scan(scan.first_samples(count)),
    );
    while map.cols() < b.cols() {
        let (found, covered) = point_map([&a, &b], &map, slant);
        let size = ((map.cols() as f32 * GROWTH).ceil() as usize).min(b.cols());
        map = fitted_map([&a, &b], &found, &covered, size, slant);
    }
    let template = &pyramid.middle.kept;
    point_map(
        [
            &on_root(template),
            &on_scan(scan.first_samples(template.len())),
        ],
        &map,
        slant,
    )
}

/// The first eigenfunctions at some vertices.
///
/// With a `part`'s size they are orthonormal at that size and begin with the constant, because a
/// part's constant is not the whole shape's.
pub(crate) fn embedding(
    scan: &Scan,
    vertices: &[WorkingVertex],
    functions: usize,
    part: Option<f32>,
) -> Matrix {
    let Some(size) = part else {
        return scan.basis.gather(vertices, functions);
    };
    Matrix::from_fn(vertices.len(), functions, |row, col| {
        col.checked_sub(1)
            .map_or(1.0, |col| scan.basis.row(vertices[row].at())[col])
            / size
    })
}

/// Nearest rows under `a · map ≈ b`, and which rows of `a` are [`covered`].
pub(crate) fn point_map(
    [a, b]: [&Matrix; 2],
    map: &Matrix,
    slant: Option<f32>,
) -> (Pairing, Vec<bool>) {
    let (here, there) = (
        a.left(map.rows()).times(map.view()),
        b.left(map.cols()).to_matrix(),
    );
    let found = nearest_both_ways(&here, &there);
    let covered = covered(&here, &there, &found.forward, slant);
    (found, covered)
}

/// Which points of the whole a part has. The part's functions, mapped to the whole, fade to zero
/// elsewhere; there a point is nearer to the origin than to its match.
pub(crate) fn covered(
    here: &Matrix,
    there: &Matrix,
    forward: &[u32],
    slant: Option<f32>,
) -> Vec<bool> {
    let is_covered = |(row, &to): (usize, &u32)| {
        let (here, there) = (here.row(row), there.row(to as usize));
        slant.is_none() || dot(here, there) > 0.5 * dot(there, there)
    };
    forward.iter().enumerate().map(is_covered).collect()
}

/// The map with `size` orthonormal columns that best explains matches between the first rows of
/// `a` and `b`. Forward matches count only where they are `covered`.
pub(crate) fn fitted_map(
    [a, b]: [&Matrix; 2],
    found: &Pairing,
    covered: &[bool],
    size: usize,
    slant: Option<f32>,
) -> Matrix {
    let rows = slant.map_or(size, |slant| {
        ((size as f32 * slant) as usize + 2).min(a.cols())
    });
    let mut pulled = Matrix::zeros(found.forward.len(), size);
    let forward = (0..).zip(&found.forward).filter(|&(from, _)| covered[from]);
    let backward = (0..)
        .zip(&found.backward)
        .map(|(from, &to)| (to as usize, from));
    for (here, there) in forward
        .map(|(from, &to)| (from, to as usize))
        .chain(backward)
    {
        pulled
            .row_mut(here)
            .iter_mut()
            .zip(b.row(there))
            .for_each(|(sum, term)| *sum += term);
    }
    a.corner(pulled.rows(), rows)
        .t()
        .times(pulled.view())
        .quick_polar()
}
