//! The paper's start: for each pair, the functional map that best carries HKS and SHOT across.

use isomush_algebra::{AlgebraError, Matrix, dot};

use crate::Shape;
use crate::pairs::Pairs;
use crate::zoomout::first_size;

/// The number of heat kernel signatures, at evenly spaced logarithms of time.
const HEAT_TIMES: usize = 100;
/// The norm of a SHOT bin, against 1 for a heat kernel signature. The bins are more, and noisier; at
/// equal norms ZoomOut's AUC was about 0.01 lower.
const SHOT_WEIGHT: f32 = 0.3;
/// Directions of the normal equations with less than this share of the largest eigenvalue are
/// rounding in single precision.
const RANK_THRESHOLD: f32 = 1e-6;

/// Cᵢⱼ = argmin ‖FᵢC − Fⱼ‖ without regularisers, where Fᵢ has a row for each descriptor.
pub(crate) fn functional_maps(shapes: &[Shape]) -> Result<Pairs<Matrix>, AlgebraError> {
    let times = heat_times(shapes);
    let spectra: Vec<Matrix> = shapes.iter().map(|it| spectra(it, &times)).collect();
    let inverses: Vec<Matrix> = (spectra.iter().map(pseudo_inverse)).collect::<Result<_, _>>()?;
    Ok(Pairs::from_fn(shapes.len(), |from, to| {
        // ZoomOut's convention: the map takes functions on `to` back to `from`.
        let back = inverses[to].view().times(spectra[from].view());
        back.t().to_matrix()
    }))
}

/// The range of Sun et al. (2009), 4 ln 10 over the last and the first eigenvalue. It is taken from
/// the collection's mean spectrum, so that a column means the same on every shape.
fn heat_times(shapes: &[Shape]) -> Vec<f32> {
    let [shortest, longest] = [shapes[0].functions - 1, 0].map(|at| {
        let sum: f32 = shapes
            .iter()
            .map(|it| it.prepared.scan.eigenvalues()[at])
            .sum();
        4.0 * std::f32::consts::LN_10 * shapes.len() as f32 / sum
    });
    let time = |step| shortest * (longest / shortest).powf(step as f32 / (HEAT_TIMES - 1) as f32);
    (0..HEAT_TIMES).map(time).collect()
}

/// Fᵢ: a row for each descriptor, a column for each of the first eigenfunctions.
fn spectra(shape: &Shape, times: &[f32]) -> Matrix {
    let heat = shape.prepared.scan.heat_kernel(times);
    // One label function would fix one antisymmetric direction; the signed signatures fix many.
    let signed = shape.sides.as_ref().map(|sides| {
        Matrix::from_fn(heat.rows(), heat.cols(), |vertex, time| {
            sides[vertex] * heat.row(vertex)[time]
        })
    });
    let mut spectra = normalised_spectra(shape, &heat, 1.0);
    spectra.append(&normalised_spectra(
        shape,
        &crate::shot::signatures(shape.prepared.scan.mesh()),
        SHOT_WEIGHT,
    ));
    if let Some(signed) = signed {
        spectra.append(&normalised_spectra(shape, &signed, 1.0));
    }
    spectra
}

/// The coefficients of each column of `descriptors`, scaled to have this norm on the surface.
fn normalised_spectra(shape: &Shape, descriptors: &Matrix, norm: f32) -> Matrix {
    let mut squares = vec![0.0; descriptors.cols()];
    for (vertex, area) in shape.prepared.scan.mesh().vertex_areas().iter().enumerate() {
        let terms = squares.iter_mut().zip(descriptors.row(vertex));
        terms.for_each(|(sum, value)| *sum += area * value * value);
    }
    let mut spectra = descriptors
        .t()
        .times(shape.projector.left(first_size(shape)));
    for (row, square) in squares.into_iter().enumerate() {
        let factor = norm / square.max(f32::MIN_POSITIVE).sqrt();
        spectra.row_mut(row).iter_mut().for_each(|it| *it *= factor);
    }
    spectra
}

/// (FᵀF)⁺Fᵀ.
fn pseudo_inverse(tall: &Matrix) -> Result<Matrix, AlgebraError> {
    let (values, vectors) = tall.t().times(tall.view()).symmetric_eigen()?;
    let scaled = Matrix::from_fn(vectors.rows(), tall.rows(), |row, col| {
        match values[row] > RANK_THRESHOLD * values[0] {
            true => dot(vectors.row(row), tall.row(col)) / values[row],
            false => 0.0,
        }
    });
    Ok(vectors.t().times(scaled.view()))
}
