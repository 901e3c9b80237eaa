//! Consistent ZoomOut (Huang et al., 2020): every round's point maps come from one latent basis.

use isomush_algebra::{AlgebraError, Matrix, nearest_both_ways};

use crate::Shape;
use crate::cycle_weights::cycle_weights;
use crate::pairs::{Pairs, PointMaps, ordered};
use crate::zoomout::{functional_maps, sizes};

/// The tenths of the canonical basis that are kept. The last functions are the least consistent,
/// because their partners on other shapes lie beyond the end of the basis.
const TENTHS_KEPT: usize = 9;

/// Grows the basis again from ZoomOut's first size, for all pairs together.
pub(crate) fn refine(shapes: &[Shape], start: &PointMaps) -> Result<PointMaps, AlgebraError> {
    let mut points = start.clone();
    for size in sizes(&shapes[0]) {
        let maps = functional_maps(shapes, &points, size);
        let latent = latent_basis(&maps, &cycle_weights(&maps))?;
        let canonical = canonical_rotation(shapes, &latent)?;
        let embed = |(shape, latent): (&Shape, &Matrix)| {
            shape.embedding(&latent.view().times(canonical.view()))
        };
        let embeddings: Vec<Matrix> = shapes.iter().zip(&latent).map(embed).collect();
        for (from, to) in ordered(shapes.len()).filter(|(from, to)| from < to) {
            let found = nearest_both_ways(&embeddings[from], &embeddings[to]);
            (points[(from, to)], points[(to, from)]) = (found.forward, found.backward);
        }
    }
    Ok(points)
}

/// The Yᵢ that minimise Σ wᵢⱼ ‖Yᵢ − CᵢⱼYⱼ‖² with Σ YᵢᵀYᵢ = I: that form's lowest eigenvectors.
fn latent_basis(maps: &Pairs<Matrix>, weights: &Pairs<f32>) -> Result<Vec<Matrix>, AlgebraError> {
    let size = maps[(0, 1)].rows();
    let (all, identity) = (maps.shapes() * size, Matrix::identity(size, size));
    let mut form = Matrix::zeros(all, all);
    let mut add = |(above, left): (usize, usize), factor: f32, block: &Matrix| {
        for row in 0..size {
            let sums = form.row_mut(above * size + row)[left * size..].iter_mut();
            (sums.zip(block.row(row))).for_each(|(sum, term)| *sum += factor * term);
        }
    };
    for ((from, to), map) in maps.iter() {
        let weight = weights[(from, to)];
        add((from, from), weight, &identity);
        add((from, to), -weight, map);
        add((to, from), -weight, &map.t().to_matrix());
        add((to, to), weight, &map.t().times(map.view()));
    }
    let (_, vectors) = form.symmetric_eigen()?;
    let block = |shape: usize| {
        Matrix::from_fn(size, size, |row, col| {
            vectors.row(all - 1 - col)[shape * size + row]
        })
    };
    Ok((0..maps.shapes()).map(block).collect())
}

/// The columns that turn the latent basis into the smoothest eigenvectors of Σ YᵢᵀΛᵢYᵢ.
fn canonical_rotation(shapes: &[Shape], latent: &[Matrix]) -> Result<Matrix, AlgebraError> {
    let size = latent[0].rows();
    let mut energy = Matrix::zeros(size, size);
    for (shape, latent) in shapes.iter().zip(latent) {
        let values = shape.prepared.scan.eigenvalues();
        let scaled = Matrix::from_fn(size, size, |row, col| values[row] * latent.row(row)[col]);
        energy.add_product(1.0, latent.t(), scaled.view());
    }
    let ((_, vectors), kept) = (energy.symmetric_eigen()?, size * TENTHS_KEPT / 10);
    Ok(Matrix::from_fn(size, kept, |row, col| {
        vectors.row(size - 1 - col)[row]
    }))
}
