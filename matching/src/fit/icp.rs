//! Rigid alignment by iterated closest points.

use isomush_algebra::{Matrix, nearest_both_ways};
use isomush_geometry::closest_rotation;
use nalgebra::{IsometryMatrix3, Matrix3, Vector3, Vector4};

use crate::fit::Oriented;

/// Curvatures that differ by 1 count as this distance at unit area.
const FEATURE_WEIGHT: f32 = 0.008;

/// Points with their normals and curvatures.
pub(crate) type Cloud = Vec<(Oriented, Vector4<f32>)>;

/// Where an alignment ended.
pub(crate) struct Alignment {
    pub(crate) motion: IsometryMatrix3<f32>,
    /// The mean squared distance of the matches.
    pub(crate) cost: f32,
    /// For each point that moved, its match.
    pub(crate) nearest: Vec<u32>,
}

/// Improves a motion of `from` onto `to`.
pub(crate) fn align(
    start: IsometryMatrix3<f32>,
    from: &[(Oriented, Vector4<f32>)],
    to: &[(Oriented, Vector4<f32>)],
    rounds: u32,
) -> Alignment {
    let targets = keys(to, IsometryMatrix3::identity());
    let mut alignment = Alignment {
        motion: start,
        cost: f32::INFINITY,
        nearest: Vec::new(),
    };
    for _ in 0..rounds {
        let found = nearest_both_ways(&keys(from, alignment.motion), &targets);
        let pair = |(here, there): (usize, usize)| (from[here].0.point, to[there].0.point);
        let forward = found
            .forward
            .iter()
            .enumerate()
            .map(|(here, &there)| (here, there as usize));
        let backward = found
            .backward
            .iter()
            .enumerate()
            .map(|(there, &here)| (here as usize, there));
        alignment = Alignment {
            motion: procrustes(forward.chain(backward).map(pair)),
            cost: found.backward_gap + found.forward_gap,
            nearest: found.forward,
        };
    }
    alignment
}

fn keys(cloud: &[(Oriented, Vector4<f32>)], motion: IsometryMatrix3<f32>) -> Matrix {
    let mut keys = Matrix::zeros(cloud.len(), 10);
    for (row, (vertex, features)) in cloud.iter().enumerate() {
        let image = Oriented::new(
            moved(&motion, vertex.point),
            motion.rotation * vertex.normal,
        );
        let (place, curvatures) = keys.row_mut(row).split_at_mut(6);
        place.copy_from_slice(&image.key());
        curvatures.copy_from_slice((features * FEATURE_WEIGHT).as_slice());
    }
    keys
}

/// The rigid motion that best takes each first point to its second.
pub(crate) fn procrustes(
    pairs: impl Iterator<Item = (Vector3<f32>, Vector3<f32>)>,
) -> IsometryMatrix3<f32> {
    let (mut count, mut from, mut to, mut products) =
        (0f32, Vector3::zeros(), Vector3::zeros(), Matrix3::zeros());
    for (here, there) in pairs {
        (count, from, to) = (count + 1.0, from + here, to + there);
        products += there * here.transpose();
    }
    let (from, to) = (from / count.max(1.0), to / count.max(1.0));
    let turn = closest_rotation(&(products - to * from.transpose() * count).cast());
    IsometryMatrix3::from_parts((to - turn * from).into(), turn)
}

/// Where a motion takes a point.
#[inline]
pub(crate) fn moved(motion: &IsometryMatrix3<f32>, point: Vector3<f32>) -> Vector3<f32> {
    motion.rotation * point + motion.translation.vector
}

/// The largest difference between the entries of two motions' matrices.
pub(crate) fn difference(one: &IsometryMatrix3<f32>, other: &IsometryMatrix3<f32>) -> f32 {
    (one.to_homogeneous() - other.to_homogeneous()).amax()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_points_give_their_motion_and_never_its_mirror_image() {
        let motion = IsometryMatrix3::new(Vector3::x(), Vector3::new(0.6, 0.8, 0.0) * 2.0);
        let points = [Vector3::x(), Vector3::y(), Vector3::new(0.3, 0.1, 2.0)];
        let found = procrustes(points.iter().map(|&point| (point, moved(&motion, point))));
        assert!(difference(&found, &motion) < 1e-4);
    }
}
