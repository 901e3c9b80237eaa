//! The matrix that takes a scan's own coordinates to those of its aligned shape.

use isomush_geometry::{Frame, closest_similarity};
use nalgebra::{Matrix4, Vector3};

use crate::stream::evenly;

/// Three would do; more keep rounding small if some lie in a line.
const ANCHORS: usize = 12;

/// A few of a scan's own vertices, which alignment only moves, turns and scales.
pub(super) struct Anchors {
    /// Each with its position in the file, reflected in x if the scan is matched as its mirror image.
    vertices: Vec<(usize, Vector3<f64>)>,
    is_mirrored: bool,
}

impl Anchors {
    /// `weights` say how much of each vertex is the scan's own, unless all is.
    pub(super) fn of(fitted: &[Vector3<f32>], frame: Frame, weights: Option<&[f32]>) -> Self {
        let weight = |vertex: usize| weights.map_or(1.0, |it| it[vertex]);
        let mut own: Vec<usize> = (0..fitted.len()).collect();
        own.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
        own.truncate(own.partition_point(|&it| weight(it) >= 1.0).max(ANCHORS));
        let anchor = |at: usize| {
            let [x, y, z] = frame.to_file(fitted[own[at]]);
            (
                own[at],
                Vector3::new(if frame.mirrored { -x } else { x }, y, z),
            )
        };
        Self {
            vertices: evenly(ANCHORS, own.len()).map(anchor).collect(),
            is_mirrored: frame.mirrored,
        }
    }

    /// For an aligned shape in multiples of `unit`.
    pub(super) fn matrix(&self, shape: &[f32], unit: f64) -> Matrix4<f64> {
        let aligned = |vertex: usize| {
            Vector3::from_column_slice(&shape[3 * vertex..][..3]).cast::<f64>() * unit
        };
        let pairs = self
            .vertices
            .iter()
            .map(|&(vertex, own)| [own, aligned(vertex)]);
        let mut matrix = closest_similarity(pairs);
        if self.is_mirrored {
            matrix.column_mut(0).neg_mut();
        }
        matrix
    }
}
