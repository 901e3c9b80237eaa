//! The nearest point of a mesh that can be reached from a given place.
//!
//! A search through space would jump to a hand that rests on a thigh; a walk stays on its sheet.

use isomush_geometry::{Adjacency, Mesh};
use isomush_matching::SurfacePoint;
use nalgebra::Vector3;

/// A mesh in which faces are neighbours if they have a corner at the same joint.
pub(crate) struct Walker {
    pub(crate) mesh: Mesh,
    joints: Vec<[u32; 3]>,
    faces_at: Adjacency,
}

impl Walker {
    /// The joints are the vertices.
    pub(crate) fn new(mesh: Mesh) -> Self {
        let (joints, count) = (mesh.faces.clone(), mesh.points.len());
        Self::with_joints(mesh, joints, count)
    }

    /// `joints` has a number below `count` for each corner of each face.
    pub(crate) fn with_joints(mesh: Mesh, joints: Vec<[u32; 3]>, count: usize) -> Self {
        let numbered = joints.iter().zip(0..);
        let pairs = numbered.flat_map(|(joints, face)| joints.map(|joint| (joint, face)));
        Self {
            faces_at: Adjacency::from_pairs(count, pairs),
            mesh,
            joints,
        }
    }

    pub(crate) fn joints(&self) -> &[[u32; 3]] {
        &self.joints
    }

    pub(crate) fn position(&self, surface_point: SurfacePoint) -> Vector3<f32> {
        surface_point.of(&self.mesh.faces, |vertex| self.mesh.points[vertex])
    }

    /// Starts on the faces at a joint, if there are any.
    pub(crate) fn walk_from_joint(&self, joint: u32, goal: Vector3<f32>) -> Option<SurfacePoint> {
        let faces = self.faces_at.of(joint as usize);
        (!faces.is_empty())
            .then(|| self.walk(SurfacePoint::nearest(goal, &self.mesh, faces).face, goal))
    }

    /// Moves from face to face for as long as that leads nearer to `goal`.
    pub(crate) fn walk(&self, start: u32, goal: Vector3<f32>) -> SurfacePoint {
        let measured = |faces: &[u32]| {
            let surface_point = SurfacePoint::nearest(goal, &self.mesh, faces);
            (
                surface_point,
                (self.position(surface_point) - goal).norm_squared(),
            )
        };
        let (mut best, mut gap) = measured(&[start]);
        loop {
            let face = best.face;
            for joint in self.joints[face as usize] {
                let (surface_point, distance) = measured(self.faces_at.of(joint as usize));
                if distance < gap {
                    (best, gap) = (surface_point, distance);
                }
            }
            if best.face == face {
                return best;
            }
        }
    }
}

/// The vertex that a point of a face is nearest to, by its weights.
pub(crate) fn heaviest(corners: [u32; 3], surface_point: SurfacePoint) -> u32 {
    let weighted = corners.into_iter().zip(surface_point.weights);
    (weighted.max_by(|a, b| a.1.total_cmp(&b.1))).map_or(corners[0], |(corner, _)| corner)
}
