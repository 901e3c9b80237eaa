//! One resolution of the source, at rest.

use isomush_geometry::{Adjacency, Mesh, tangents, unit_or, unit_or_zero};
use nalgebra::{Matrix3, Vector3};

use super::carry::Anchor;
use crate::SurfacePoint;

/// An edge is folded if the cosine between its faces' normals is below this: 118°.
const FOLDED: f32 = -0.47;
/// Bounds the weight that a nearly flat corner gives its two edges.
const MOST_TANGENT: f32 = 20.0;

/// A mesh with what lies around each vertex.
pub(super) struct Walkable {
    pub(super) mesh: Mesh,
    pub(super) neighbours: Adjacency,
    pub(super) normals: Vec<Vector3<f32>>,
    pub(super) rim: Vec<bool>,
    fans: Adjacency,
}

impl Walkable {
    pub(super) fn new(mesh: Mesh) -> Self {
        let neighbours = mesh.vertex_neighbours();
        Self {
            normals: mesh.vertex_normals(),
            rim: mesh.rim(&neighbours),
            fans: mesh.vertex_faces(),
            neighbours,
            mesh,
        }
    }

    /// The nearest point to `goal` that can be walked to from a vertex, on a `mesh` with these faces.
    pub(super) fn walk(&self, mesh: &Mesh, goal: Vector3<f32>, mut hub: u32) -> SurfacePoint {
        let mut least = f32::INFINITY;
        loop {
            let place = SurfacePoint::nearest(goal, mesh, self.fans.of(hub as usize));
            let mut corners = mesh.faces[place.face as usize]
                .into_iter()
                .zip(place.weights);
            let gap = (place.on(mesh) - goal).norm_squared();
            let is_nearer = gap < least;
            if !is_nearer || corners.any(|(corner, weight)| corner == hub && weight > 0.0) {
                return place;
            }
            (hub, least) = (place.corner(mesh), gap);
        }
    }

    /// Ties a point to the mesh, given a vertex near it.
    pub(super) fn anchor(&self, point: Vector3<f32>, near: u32) -> Anchor {
        Anchor::new(point, self.walk(&self.mesh, point, near), &self.mesh)
    }

    /// Whether a point lies on an open boundary.
    pub(super) fn is_on_rim(&self, place: SurfacePoint) -> bool {
        let mut corners = self.mesh.faces[place.face as usize]
            .into_iter()
            .zip(place.weights);
        place.weights.contains(&0.0)
            && corners.all(|(it, weight)| weight == 0.0 || self.rim[it as usize])
    }

    /// The turn and scale that best take a vertex's edges to those between other `points`, where it
    /// has this `normal`.
    pub(super) fn similarity(
        &self,
        vertex: usize,
        points: &[Vector3<f32>],
        normal: Vector3<f32>,
    ) -> Matrix3<f32> {
        let frame = |normal: Vector3<f32>| {
            let z = unit_or(normal, Vector3::z());
            let [x, y] = tangents(z);
            Matrix3::from_columns(&[x, y, z])
        };
        let (before, after) = (frame(self.normals[vertex]), frame(normal));
        let (mut along, mut across, mut size) = (0.0, 0.0, f32::MIN_POSITIVE);
        for &other in self.neighbours.of(vertex) {
            let edge = |points: &[Vector3<f32>]| points[other as usize] - points[vertex];
            let (old, new) = (
                before.tr_mul(&edge(&self.mesh.points)).xy(),
                after.tr_mul(&edge(points)).xy(),
            );
            (along, across, size) = (
                along + old.dot(&new),
                across + old.perp(&new),
                size + old.norm_squared(),
            );
        }
        let (cosine, sine) = (along / size, across / size);
        let scale = (cosine * cosine + sine * sine).sqrt();
        after
            * Matrix3::new(cosine, -sine, 0.0, sine, cosine, 0.0, 0.0, 0.0, scale)
            * before.transpose()
    }
}

/// A mesh, and how each of its vertices lies among its neighbours.
pub(super) struct Level {
    pub(super) rest: Walkable,
    /// Mean value coordinates (Floater, 2003), in the order of the neighbours. They are positive,
    /// so a vertex that keeps to them stays within its ring.
    weights: Vec<f32>,
    /// From that mean of its neighbours to each vertex.
    details: Vec<Vector3<f32>>,
    /// The two faces of each edge that is not folded at rest.
    hinges: Vec<[u32; 2]>,
}

impl Level {
    pub(super) fn new(rest: Walkable) -> Self {
        let (mesh, rings) = (&rest.mesh, &rest.neighbours);
        let mut weights = vec![0.0; rings.span(mesh.points.len() - 1).end];
        let mut hinges = Vec::new();
        for (face, &[a, b, c]) in (0..).zip(&mesh.faces) {
            for corners @ [tip, left, right] in [[a, b, c], [b, c, a], [c, a, b]] {
                let [origin, p, q] = mesh.corners(corners);
                let [u, v] = [p, q].map(|it| unit_or_zero(it - origin));
                let half_tangent = ((u - v).norm() / (u + v).norm()).min(MOST_TANGENT);
                for (other, point) in [(left, p), (right, q)] {
                    let at = rings.of(tip as usize).partition_point(|&it| it < other);
                    weights[rings.span(tip as usize).start + at] +=
                        (half_tangent + 1e-3) / (point - origin).norm().max(1e-9);
                }
                let is_across =
                    |&&other: &&u32| other > face && mesh.faces[other as usize].contains(&left);
                hinges.extend(
                    rest.fans
                        .of(tip as usize)
                        .iter()
                        .find(is_across)
                        .map(|&other| [face, other]),
                );
            }
        }
        for vertex in 0..mesh.points.len() {
            let own = &mut weights[rings.span(vertex)];
            let sum: f32 = own.iter().sum();
            own.iter_mut().for_each(|it| *it /= sum);
        }
        hinges.retain(|&hinge| !is_folded(mesh, hinge));
        let mut level = Self {
            rest,
            weights,
            details: Vec::new(),
            hinges,
        };
        let points = &level.rest.mesh.points;
        level.details = (0..points.len())
            .map(|at| points[at] - level.mean(at, points))
            .collect();
        level
    }

    fn mean(&self, vertex: usize, points: &[Vector3<f32>]) -> Vector3<f32> {
        let rings = &self.rest.neighbours;
        let ring = rings
            .of(vertex)
            .iter()
            .zip(&self.weights[rings.span(vertex)]);
        // From the vertex, or rounding would swamp the short edges of a large mesh.
        let own = points[vertex];
        own + ring
            .map(|(&it, &weight)| (points[it as usize] - own) * weight)
            .sum::<Vector3<f32>>()
    }

    /// Where a vertex of a deformed `mesh` would lie among its neighbours as it does at rest.
    pub(super) fn relaxed(&self, vertex: usize, mesh: &Mesh) -> Vector3<f32> {
        let turn = self
            .rest
            .similarity(vertex, &mesh.points, self.normal(vertex, mesh));
        self.mean(vertex, &mesh.points) + turn * self.details[vertex]
    }

    /// That of a vertex of a deformed `mesh`.
    pub(super) fn normal(&self, vertex: usize, mesh: &Mesh) -> Vector3<f32> {
        let fan = self.rest.fans.of(vertex).iter();
        unit_or_zero(
            fan.map(|&face| mesh.area_vector(mesh.faces[face as usize]))
                .sum(),
        )
    }

    /// Those of some `hinges`, or of all, at which a deformed `mesh` has a new fold.
    pub(super) fn folds(&self, mesh: &Mesh, hinges: Option<&[[u32; 2]]>) -> Vec<[u32; 2]> {
        let hinges = hinges.unwrap_or(&self.hinges).iter().copied();
        hinges.filter(|&it| is_folded(mesh, it)).collect()
    }

    /// The hinges that have any of the marked vertices.
    pub(super) fn hinges_at(&self, is_marked: &[bool]) -> Vec<[u32; 2]> {
        let has_one = |face: &u32| {
            self.rest.mesh.faces[*face as usize]
                .iter()
                .any(|&it| is_marked[it as usize])
        };
        self.hinges
            .iter()
            .copied()
            .filter(|it| it.iter().any(has_one))
            .collect()
    }
}

/// A face without an area counts as folded.
fn is_folded(mesh: &Mesh, hinge: [u32; 2]) -> bool {
    let [one, other] = hinge.map(|face| mesh.area_vector(mesh.faces[face as usize]));
    one.dot(&other) <= FOLDED * one.norm() * other.norm()
}
