//! The axis of a limb.

use isomush_geometry::unit_or;
use nalgebra::{IsometryMatrix3, Rotation3, Vector3};

use super::limbs::{RING, ring_weight};
use super::{Fit, Limb, RestShape};

/// The line through one ring of a limb, at the distance `middle` from the tip.
pub(super) struct Axis {
    pub(super) centre: Vector3<f32>,
    /// Towards the tip.
    pub(super) direction: Vector3<f32>,
}

impl Axis {
    pub(super) fn fitted(fit: &Fit<'_>, limb: &Limb, middle: f32) -> Self {
        Self::through(fit.template, limb, middle, |at| fit.vertices[at].point)
    }

    pub(super) fn at_rest(rest: &RestShape, limb: &Limb, middle: f32) -> Self {
        Self::through(rest, limb, middle, |at| rest.mesh.points[at])
    }

    fn through(
        rest: &RestShape,
        limb: &Limb,
        middle: f32,
        point: impl Fn(usize) -> Vector3<f32>,
    ) -> Self {
        let centre = |middle: f32| {
            let middle = middle.clamp(0.0, limb.length - RING / 2.0);
            let (mut moment, mut area) = (Vector3::zeros(), 1e-12);
            for &(vertex, far) in &limb.vertices {
                let weight = rest.mass[vertex as usize] * ring_weight(far, middle);
                moment += weight * point(vertex as usize);
                area += weight;
            }
            moment / area
        };
        let along = centre(middle - 1.5 * RING) - centre(middle + RING);
        Self {
            centre: centre(middle),
            direction: unit_or(along, Vector3::z()),
        }
    }

    pub(super) fn turn(&self, angle: f32) -> IsometryMatrix3<f32> {
        let turn = Rotation3::new(self.direction * angle);
        IsometryMatrix3::rotation_wrt_point(turn, self.centre.into())
    }
}
