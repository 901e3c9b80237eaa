//! Quadric error (Garland and Heckbert): how far a point is from the planes a vertex stands for.

use nalgebra::Vector3;

use super::links::Links;
use crate::half_edges::{NONE, next};
use crate::unit_or_zero;

/// A boundary edge holds on to its line like a face of this many times its squared length.
const BOUNDARY_WEIGHT: f32 = 1.0;

/// A weighted sum of squared distances to planes, as a function of the step away from its own
/// vertex. Steps are small, so single precision is enough.
#[derive(Clone, Copy, Default)]
pub(super) struct Quadric {
    /// The matrix's xx, yy and zz.
    diagonal: Vector3<f32>,
    /// The matrix's xy, yz and zx.
    mixed: Vector3<f32>,
    linear: Vector3<f32>,
    constant: f32,
    weight: f32,
}

impl Quadric {
    /// For each vertex, the planes of its faces and planes upright on its boundary edges.
    pub(super) fn of_vertices(points: &[Vector3<f32>], links: &Links) -> Vec<Self> {
        let mut quadrics = vec![Self::default(); points.len()];
        let mut add_plane = |vertices: &[u32], normal: Vector3<f32>, weight: f32| {
            let normal = unit_or_zero(normal);
            let scaled = weight * normal;
            for &vertex in vertices {
                let quadric = &mut quadrics[vertex as usize];
                quadric.diagonal += scaled.component_mul(&normal);
                quadric.mixed += scaled.component_mul(&normal.yzx());
                quadric.weight += weight;
            }
        };
        for (face, first) in links.corners.as_chunks().0.iter().zip((0u32..).step_by(3)) {
            let [a, b, c] = face.map(|vertex| points[vertex as usize]);
            let normal = 0.5 * (b - a).cross(&(c - a));
            add_plane(face, normal, normal.norm());
            for half in (first..first + 3).filter(|&half| links.twin[half as usize] == NONE) {
                let ends = [half, next(half)].map(|half| links.corners[half as usize]);
                let side = points[ends[1] as usize] - points[ends[0] as usize];
                let weight = BOUNDARY_WEIGHT * side.norm_squared();
                add_plane(&ends, side.cross(&normal), weight);
            }
        }
        quadrics
    }

    /// The mean squared distance to the planes after a step.
    #[inline]
    pub(super) fn error(&self, step: Vector3<f32>) -> f32 {
        let turned = step.yzx();
        let slope = self.diagonal.component_mul(&step)
            + 2.0 * (self.mixed.component_mul(&turned) + self.linear);
        (slope.dot(&step) + self.constant) / (self.weight + f32::MIN_POSITIVE)
    }

    /// Takes over the planes of a vertex that has made this step to get here.
    pub(super) fn absorb(&mut self, other: &Self, step: Vector3<f32>) {
        let turned = step.yzx();
        let below = other.mixed.component_mul(&step);
        let product =
            other.diagonal.component_mul(&step) + other.mixed.component_mul(&turned) + below.zxy();
        self.diagonal += other.diagonal;
        self.mixed += other.mixed;
        self.linear += other.linear + product;
        self.constant += other.constant + step.dot(&(product + 2.0 * other.linear));
        self.weight += other.weight;
    }
}
