//! HiPPI, the higher-order projected power iteration (Bernard et al., 2019).
//!
//! It maximises ‖UᵀW̄U‖² by U ← proj(W̄U · UᵀW̄U), where W̄ = WᵀAW. With the similarities W = ΨΨᵀ,
//! G = ΨᵀAΨ and M = UᵀΨ, the matrix to project is Ψ (M · GMᵀMG)ᵀ, in which GMᵀMG is only b × b.

use isomush_algebra::{AlgebraError, Assignment, Matrix, dot, maximise_assignment};
use isomush_geometry::Geodesics;

use crate::Shape;
use crate::synchronise::{Membership, scatter, universe_size};

/// The Gaussian's σ, in median distances from a vertex to its nearest neighbour. From 0.5 to 2 it
/// mattered little, and 2 was best.
const KERNEL_WIDTH: f32 = 2.0;
/// Beyond this many σ the Gaussian is under 4e-6.
const KERNEL_REACH: f32 = 5.0;

/// Iterates while the objective rises. Gives each Pᵢ.
pub(crate) fn refine(
    shapes: &[Shape],
    start: &[Membership],
) -> Result<Vec<Vec<u32>>, AlgebraError> {
    let size = shapes[0].functions;
    let embeddings = shapes
        .iter()
        .zip(start)
        .map(|(it, start)| it.embedding(&start.map));
    let embeddings: Vec<Matrix> = embeddings.collect();
    let mut geometry = Matrix::zeros(size, size);
    for (shape, embedding) in shapes.iter().zip(&embeddings) {
        geometry.add_product(1.0, embedding.t(), smoothed(shape, embedding).view());
    }
    normalise(&mut geometry);

    let unpriced = |start: &Membership| Assignment {
        columns: start.points.clone(),
        prices: Vec::new(),
    };
    let mut current: Vec<Assignment> = start.iter().map(unpriced).collect();
    let (mut best, mut highest) = (current.clone(), f64::NEG_INFINITY);
    loop {
        let mut universe = Matrix::zeros(universe_size(shapes), size);
        for (embedding, assignment) in embeddings.iter().zip(&current) {
            scatter(embedding, &assignment.columns, &mut universe);
        }
        let (objective, weights) = power_step(&universe, &geometry);
        // A geodesic Gaussian need not be definite, so the paper's proof of ascent may not hold.
        if objective <= highest {
            return Ok(best.into_iter().map(|it| it.columns).collect());
        }
        // The solver is fastest when partners are near each other, so each side gets half the weights.
        let root = square_root(&weights)?;
        let weighted = |points: &Matrix| {
            let mut weighted = points.view().times(root.t());
            normalise(&mut weighted);
            weighted
        };
        let targets = weighted(&universe);
        let project = |(embedding, last)| maximise_assignment(&weighted(embedding), &targets, last);
        let next = embeddings.iter().zip(&current).map(project).collect();
        (best, highest) = (std::mem::replace(&mut current, next), objective);
    }
}

/// The objective tr((MᵀMG)²), and the weights GMᵀMG up to a scale.
fn power_step(universe: &Matrix, geometry: &Matrix) -> (f64, Matrix) {
    let half = universe
        .t()
        .times(universe.view())
        .view()
        .times(geometry.view());
    let transposed = half.t().to_matrix();
    let terms = half.entries().iter().zip(transposed.entries());
    let objective = terms.map(|(&a, &b)| f64::from(a) * f64::from(b)).sum();
    let mut weights = geometry.view().times(half.view());
    normalise(&mut weights);
    (objective, weights)
}

/// An R with RᵀR = `weights`, which are semidefinite but for rounding.
fn square_root(weights: &Matrix) -> Result<Matrix, AlgebraError> {
    let (values, mut root) = weights.symmetric_eigen()?;
    for (row, value) in values.into_iter().enumerate() {
        (root.row_mut(row).iter_mut()).for_each(|entry| *entry *= value.max(0.0).sqrt());
    }
    Ok(root)
}

/// AᵢΨᵢ, where Aᵢ is a Gaussian of the geodesic distance. It is made a row at a time.
fn smoothed(shape: &Shape, embedding: &Matrix) -> Matrix {
    let (geodesics, width) = (
        Geodesics::of(shape.prepared.scan.mesh()),
        KERNEL_WIDTH * spacing(shape),
    );
    let mut smoothed = Matrix::zeros(embedding.rows(), embedding.cols());
    for vertex in 0..embedding.rows() {
        let distances = geodesics.distances(&[vertex as u32]).into_iter();
        let widths = distances.map(|distance| distance / width).enumerate();
        for (other, widths) in widths.filter(|&(_, widths)| widths < KERNEL_REACH) {
            let weight = (-0.5 * widths * widths).exp();
            let terms = smoothed
                .row_mut(vertex)
                .iter_mut()
                .zip(embedding.row(other));
            terms.for_each(|(sum, term)| *sum += weight * term);
        }
    }
    smoothed
}

/// The median distance from a vertex to the nearest that lies elsewhere.
fn spacing(shape: &Shape) -> f32 {
    let (points, neighbours) = (
        &shape.prepared.scan.mesh().points,
        shape.prepared.scan.mesh().vertex_neighbours(),
    );
    let shortest = |vertex: usize| {
        let edges = neighbours.of(vertex).iter();
        let lengths = edges.map(|&other| points[vertex].metric_distance(&points[other as usize]));
        lengths.filter(|&length| length > 0.0).fold(1.0, f32::min)
    };
    isomush_reduce::upper_quantile((0..points.len()).map(shortest), 0.5).unwrap_or(1.0)
}

/// Scales the entries to a mean square of 1, as an embedding's are. No assignment depends on the
/// scale, but the fourth powers would overflow, and prices carry over only at one scale.
fn normalise(matrix: &mut Matrix) {
    let mean = dot(matrix.entries(), matrix.entries()) / matrix.entries().len() as f32;
    let norm = mean.sqrt().max(f32::MIN_POSITIVE);
    (matrix.entries_mut().iter_mut()).for_each(|entry| *entry /= norm);
}
