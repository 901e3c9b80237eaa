//! The few numbers by which scans are compared before they are matched.

use isomush_algebra::AlgebraError;
use isomush_reduce::ShapeSummary;
use nalgebra::{IsometryMatrix3, Matrix3, Rotation3, Vector3};

use super::{SEED_SAMPLES, Scan};

/// With more handles than this, as on raw CT surfaces, a spectrum says more about them than about
/// the shape, and a few more or less say nothing.
pub(crate) const MOST_HANDLES: u32 = 20;
/// A rim this long, on a surface of unit area, is about that of a cut through an arm.
const PARTIAL_RIM: f32 = 0.15;
/// The number of eigenvalues by which shapes are compared.
const SPECTRUM: usize = 29;

impl Scan {
    /// All of its summary but the moments, which are the full surface's.
    pub(crate) fn summary(&self) -> ShapeSummary {
        let samples = self.first_samples(SEED_SAMPLES).iter();
        let points: Vec<_> = samples.map(|it| self.mesh.points[it.at()]).collect();
        let variances = principal_axes(&points).map_or([0.0; 3], |it| it.0);
        ShapeSummary {
            spectrum: self.eigenvalues[..SPECTRUM]
                .iter()
                .map(|it| it.max(1e-6).ln())
                .collect(),
            extents: variances.map(|variance| variance.max(0.0).sqrt()),
            moments: [0.0; 3],
            rim: self.cuts.rim.abs(),
            landmarks: self.landmarks.len() as u32,
            handles: self.handles,
            further_pieces: self.pieces.count - 1,
            is_cut: self.cuts.is_cut,
            scale: self.scale as f32,
        }
    }
}

/// How unlike two shapes are in build and, to a lesser degree, in pose.
pub(crate) fn unlikeness(one: &ShapeSummary, other: &ShapeSummary) -> f32 {
    let apart = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f32>();
    apart(&one.spectrum, &other.spectrum) / SPECTRUM as f32
        + 0.1 * apart(&one.extents, &other.extents)
}

/// Whether an open boundary is much longer than another shape's, both at unit area.
pub(crate) fn is_more_open(rim: f32, other: f32) -> bool {
    rim > 1.5 * other + PARTIAL_RIM
}

/// The variances of some points, largest first, and the right-handed frame at their centre.
pub(crate) fn principal_axes(
    points: &[Vector3<f32>],
) -> Result<([f32; 3], IsometryMatrix3<f32>), AlgebraError> {
    let count = points.len() as f32;
    let centre = points.iter().sum::<Vector3<f32>>() / count;
    let offsets = points.iter().map(|point| (point - centre).cast::<f64>());
    let scatter: Matrix3<f64> = offsets.map(|offset| offset * offset.transpose()).sum();
    // A few steps are enough; the limit only ends the iteration on points that are not finite.
    let eigen = scatter
        .try_symmetric_eigen(f64::EPSILON, 200)
        .ok_or(AlgebraError::NoConvergence)?;
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    let [x, y, _] = order.map(|at| eigen.eigenvectors.column(at).into_owned().cast());
    let variances = order.map(|at| eigen.eigenvalues[at] as f32 / count);
    Ok((
        variances,
        IsometryMatrix3::from_parts(
            centre.into(),
            Rotation3::from_basis_unchecked(&[x, y, x.cross(&y)]),
        ),
    ))
}
