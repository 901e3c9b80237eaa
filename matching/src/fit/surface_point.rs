//! Points inside faces.

use isomush_geometry::Mesh;
use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

/// A point of a mesh, in barycentric coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SurfacePoint {
    /// The face's number.
    pub face: u32,
    /// The weights of its corners: not negative, and of sum 1.
    pub weights: [f32; 3],
}

impl SurfacePoint {
    /// The nearest point to `point` on some of a mesh's faces.
    pub fn nearest(point: Vector3<f32>, mesh: &Mesh, faces: &[u32]) -> Self {
        let mut best = (
            f32::INFINITY,
            Self {
                face: 0,
                weights: [1.0, 0.0, 0.0],
            },
        );
        for &face in faces {
            let corners = mesh
                .corners(mesh.faces[face as usize])
                .map(|corner| corner - point);
            let weights = nearest_to_origin(corners);
            let gap = blend(corners, weights).norm_squared();
            if gap < best.0 {
                best = (gap, Self { face, weights });
            }
        }
        best.1
    }

    /// Interpolates a vector that is given at the vertices.
    pub fn of(&self, faces: &[[u32; 3]], at: impl Fn(usize) -> Vector3<f32>) -> Vector3<f32> {
        blend(
            faces[self.face as usize].map(|vertex| at(vertex as usize)),
            self.weights,
        )
    }
}

fn blend([a, b, c]: [Vector3<f32>; 3], [u, v, w]: [f32; 3]) -> Vector3<f32> {
    a * u + b * v + c * w
}

fn nearest_to_origin(corners: [Vector3<f32>; 3]) -> [f32; 3] {
    let [a, b, c] = corners;
    let normal = (b - a).cross(&(c - a));
    let areas = [b.cross(&c), c.cross(&a), a.cross(&b)].map(|side| side.dot(&normal));
    let total: f32 = areas.iter().sum();
    if total > 0.0 && areas.iter().all(|&area| area >= 0.0) {
        return areas.map(|area| area / total);
    }
    let mut best = (f32::INFINITY, [1.0, 0.0, 0.0]);
    for (from, to) in [(0, 1), (1, 2), (2, 0)] {
        let edge = corners[to] - corners[from];
        let along = (-corners[from].dot(&edge) / edge.norm_squared().max(1e-30)).clamp(0.0, 1.0);
        let gap = (corners[from] + along * edge).norm_squared();
        if gap < best.0 {
            best = (gap, [0.0; 3]);
            (best.1[from], best.1[to]) = (1.0 - along, along);
        }
    }
    best.1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nearest_points_fall_inside_on_an_edge_or_on_a_corner() {
        let mesh = Mesh {
            points: vec![Vector3::zeros(), Vector3::x(), Vector3::y()],
            faces: vec![[0, 1, 2]],
        };
        let weights = |x, y| SurfacePoint::nearest(Vector3::new(x, y, 2.0), &mesh, &[0]).weights;
        assert_eq!(weights(0.25, 0.5), [0.25, 0.25, 0.5]);
        assert_eq!(weights(1.0, 1.0), [0.0, 0.5, 0.5]);
        assert_eq!(weights(-1.0, -3.0), [1.0, 0.0, 0.0]);
    }
}
