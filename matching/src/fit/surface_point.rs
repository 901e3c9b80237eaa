//! Points inside faces.

use isomush_algebra::{LANES, LaneKernel, Rank, Register};
use isomush_geometry::{Adjacency, Mesh};
use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::{Oriented, walk_all};
use crate::fit::vectors::{Vectors, each_lane, picked};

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

    /// The same on all its faces.
    pub fn nearest_of_all(point: Vector3<f32>, mesh: &Mesh) -> Self {
        Self::nearest(point, mesh, &Vec::from_iter(0..mesh.faces.len() as u32))
    }

    /// Where it is on a mesh.
    pub fn on(&self, mesh: &Mesh) -> Vector3<f32> {
        self.of(&mesh.faces, |at| mesh.points[at])
    }

    /// The corner that it is nearest to, by its weights.
    pub(crate) fn corner(&self, mesh: &Mesh) -> u32 {
        mesh.faces[self.face as usize][Vector3::from(self.weights).imax()]
    }

    /// For each of many `points`, the [nearest](Self::nearest) on the faces around the vertex that a
    /// walk from its start ends at. The mesh comes with its `vertices` and their `neighbours`.
    pub(crate) fn nearest_to_all(
        points: &[Oriented],
        mut starts: Vec<u32>,
        (mesh, vertices, neighbours): (&Mesh, &[Oriented], &Adjacency),
    ) -> Vec<Self> {
        walk_all(|at| &points[at], &mut starts, vertices, neighbours);
        let search = NearestInFans {
            points,
            hubs: &starts,
            fans: &mesh.vertex_faces(),
            faces: &mesh.faces,
            vertices,
        };
        search.dispatch()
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

/// Takes the faces around a vertex side by side.
struct NearestInFans<'a> {
    points: &'a [Oriented],
    hubs: &'a [u32],
    fans: &'a Adjacency,
    faces: &'a [[u32; 3]],
    vertices: &'a [Oriented],
}

impl LaneKernel for NearestInFans<'_> {
    type Output = Vec<SurfacePoint>;

    #[inline(always)]
    fn run<R: Register>(self) -> Vec<SurfacePoint> {
        let mut found = Vec::with_capacity(self.points.len());
        for (point, &hub) in self.points.iter().zip(self.hubs) {
            let (mut least, mut face, mut weights) = (Rank::of(f32::INFINITY), 0, Vector3::x());
            let (point, mut span) = (
                Vectors::<R>::splat(&point.point),
                self.fans.span(hub as usize),
            );
            while span.start < span.end {
                let fan = self.fans.window(span.start);
                let (faces, mut corners) = (picked(self.faces, fan), [point; 3]);
                for (at, corner) in corners.iter_mut().enumerate() {
                    let vertices = picked(self.vertices, &each_lane(|lane| faces[lane][at]));
                    *corner = Vectors::points_of(vertices) - point;
                }
                let each = each_nearest_to_origin(corners);
                let offset = each.in_frame(corners);
                let rank = offset.dot(offset).least_of_first(span.len());
                if rank.is_below(least) {
                    (least, face, weights) =
                        (rank, fan[rank.lane()], each.store().lane(rank.lane()));
                }
                span.start += LANES;
            }
            let weights = weights.into();
            found.push(SurfacePoint { face, weights });
        }
        found
    }
}

/// [`nearest_to_origin`] in each lane.
#[inline(always)]
fn each_nearest_to_origin<R: Register>(corners: [Vectors<R>; 3]) -> Vectors<R> {
    let (zero, one) = (R::splat(0.0), R::splat(1.0));
    let (mut least, mut best) = (R::splat(f32::INFINITY), Vectors([one, zero, zero]));
    for (from, to) in [(0, 1), (1, 2), (2, 0)] {
        let edge = corners[from] - corners[to];
        let along = corners[from].dot(edge) / edge.dot(edge).max(R::splat(1e-30));
        let (along, mut weights) = (along.max(zero).min(one), Vectors::zero());
        (weights.0[from], weights.0[to]) = (one - along, along);
        let offset = corners[from] - edge * along;
        best = weights.where_above(least, offset.dot(offset), best);
        least = offset.dot(offset).min(least);
    }
    let [a, b, c] = corners;
    let normal = (b - a).cross(c - a);
    let areas = [
        b.cross(c).dot(normal),
        c.cross(a).dot(normal),
        a.cross(b).dot(normal),
    ];
    let [u, v, w] = areas;
    let inside = Vectors(areas) * (one / (u + v + w));
    inside.where_above(u.min(v).min(w), R::splat(1e-36), best)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_finds_points_as_near_as_the_plain_search() {
        let mesh = crate::fit::fixture::odd_template().1.mesh.clone();
        let (vertices, rings) = (Oriented::vertices_of(&mesh), mesh.vertex_neighbours());
        let noise = isomush_algebra::Matrix::random(vertices.len(), 3, 0);
        let near = |(at, it): (usize, &Oriented)| {
            let offset = Vector3::from_row_slice(noise.row(at)) * 0.01 * (at % 4) as f32;
            Oriented::new(it.point + offset, it.normal)
        };
        let points: Vec<Oriented> = vertices.iter().enumerate().map(near).collect();
        let fans = mesh.vertex_faces();
        assert!((0..points.len()).any(|at| fans.of(at).len() > LANES));
        isomush_algebra::on_each_instruction_set(|| {
            let starts = (0..points.len() as u32).collect();
            let found = SurfacePoint::nearest_to_all(&points, starts, (&mesh, &vertices, &rings));
            for ((point, found), start) in points.iter().zip(found).zip(0..) {
                let fan = fans.of(point.walk(start, &vertices, &rings).0 as usize);
                let plain = SurfacePoint::nearest(point.point, &mesh, fan);
                let gap = |it: SurfacePoint| it.of(&mesh.faces, |at| mesh.points[at]) - point.point;
                assert!((gap(found).norm() - gap(plain).norm()).abs() < 1e-6);
                assert!(fan.contains(&found.face) && found.weights.iter().all(|&it| it >= 0.0));
            }
        });
    }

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
