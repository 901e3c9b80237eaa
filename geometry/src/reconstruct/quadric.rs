//! The smooth sheet that fits a few points best.

use nalgebra::{Matrix3, Matrix6, Vector3, Vector6};

/// Keeps the fit defined where the points lie on two lines.
const DAMPING: f64 = 1e-6;

/// A quadratic height above the points' own plane.
pub(super) struct Quadric {
    /// The points' root-mean-square distance from it, over that from their middle.
    pub(super) residual: f64,
    /// The first point, moved onto it.
    pub(super) projected: Vector3<f64>,
}

impl Quadric {
    pub(super) fn through(points: &[Vector3<f64>]) -> Self {
        let count = points.len() as f64;
        let middle = points.iter().sum::<Vector3<f64>>() / count;
        let moment = |point: &Vector3<f64>| (point - middle) * (point - middle).transpose();
        let moments: Matrix3<f64> = points.iter().map(moment).sum();
        let axes = moments.symmetric_eigen();
        let spread = (moments.trace() / count).sqrt().max(f64::MIN_POSITIVE);
        let across = axes.eigenvalues.imin();
        let terms = |point: &Vector3<f64>| {
            let local = axes.eigenvectors.tr_mul(&(point - middle)) / spread;
            let [height, u, v] = [0, 1, 2].map(|step| local[(across + step) % 3]);
            (height, Vector6::new(1.0, u, v, u * u, u * v, v * v))
        };
        let (mut matrix, mut right) = (Matrix6::identity() * DAMPING, Vector6::zeros());
        for (height, terms) in points.iter().map(terms) {
            matrix += terms * terms.transpose();
            right += terms * height;
        }
        let weights = (matrix.cholesky()).map_or_else(Vector6::zeros, |it| it.solve(&right));
        let above = |point: &Vector3<f64>| {
            let (height, terms) = terms(point);
            height - terms.dot(&weights)
        };
        let squares: f64 = points.iter().map(|point| above(point).powi(2)).sum();
        Self {
            residual: (squares / count).sqrt(),
            projected: points[0] - axes.eigenvectors.column(across) * above(&points[0]) * spread,
        }
    }
}
