//! Moves points that lie near a mesh as that mesh moves.

use isomush_geometry::Mesh;
use nalgebra::{Matrix3, Vector3};

use super::level::Walkable;
use crate::SurfacePoint;

/// A point this far from the mesh, at unit area, turns with its wide surroundings alone. A lever
/// that long would magnify every wrinkle.
const FAR: f32 = 0.02;
/// The averages over neighbours that make those surroundings: about 0.1 wide on the template.
const WIDE_ROUNDS: usize = 40;

/// A point, by its nearest on a mesh.
#[derive(Clone, Copy)]
pub(super) struct Anchor {
    pub(super) place: SurfacePoint,
    offset: Vector3<f32>,
}

impl Anchor {
    pub(super) fn new(point: Vector3<f32>, place: SurfacePoint, mesh: &Mesh) -> Self {
        let offset = point - place.on(mesh);
        Self { place, offset }
    }
}

/// A mesh that has moved.
pub(super) struct Carrier<'a> {
    mesh: &'a Mesh,
    /// How the surroundings of each vertex have turned and grown.
    near: Vec<Matrix3<f32>>,
    /// The same for its wide surroundings, if any anchor needs them.
    wide: Option<Vec<Matrix3<f32>>>,
}

impl<'a> Carrier<'a> {
    /// For some `anchors` on the mesh at `rest`.
    pub(super) fn new<'b>(
        rest: &Walkable,
        mesh: &'a Mesh,
        anchors: impl IntoIterator<Item = &'b Anchor>,
    ) -> Self {
        let normals = mesh.vertex_normals().into_iter().enumerate();
        let near: Vec<_> = normals
            .map(|(at, normal)| rest.similarity(at, &mesh.points, normal))
            .collect();
        let averaged = |turns: Vec<Matrix3<f32>>, _| {
            let mean = |at: usize| {
                let ring = rest.neighbours.of(at);
                ring.iter()
                    .fold(turns[at], |sum, &it| sum + turns[it as usize])
                    / (ring.len() + 1) as f32
            };
            (0..turns.len()).map(mean).collect()
        };
        let has_far = anchors.into_iter().any(|it| it.offset.norm() > FAR / 2.0);
        Self {
            wide: has_far.then(|| (0..WIDE_ROUNDS).fold(near.clone(), averaged)),
            near,
            mesh,
        }
    }

    pub(super) fn carry(&self, &Anchor { place, offset }: &Anchor) -> Vector3<f32> {
        let turned = |turns: &[Matrix3<f32>]| place.of(&self.mesh.faces, |it| turns[it] * offset);
        let (near, share) = (
            turned(&self.near),
            (2.0 * offset.norm() / FAR - 1.0).clamp(0.0, 1.0),
        );
        place.on(self.mesh)
            + self
                .wide
                .as_ref()
                .map_or(near, |wide| near.lerp(&turned(wide), share))
    }
}
