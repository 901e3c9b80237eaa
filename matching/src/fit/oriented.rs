//! Points with normals, and the search for the nearest one by walking over a mesh.

use isomush_algebra::{Lanes, Matrix};
use isomush_geometry::{Adjacency, Mesh};
use nalgebra::Vector3;

/// Opposite normals count as twice this distance at unit area, which keeps the two sides of a
/// thin limb, and two limbs that touch, apart.
pub(super) const NORMAL_WEIGHT: f32 = 0.035;

/// A point of a surface, with its unit normal. Each is padded with a zero, to half a register.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(32))]
pub(crate) struct Oriented {
    pub(crate) point: Vector3<f32>,
    after_point: f32,
    pub(crate) normal: Vector3<f32>,
    after_normal: f32,
}

impl Oriented {
    /// A mesh's vertices.
    pub(crate) fn vertices_of(mesh: &Mesh) -> Vec<Self> {
        mesh.points
            .iter()
            .zip(mesh.vertex_normals())
            .map(|(&p, n)| Self::new(p, n))
            .collect()
    }

    pub(crate) fn new(point: Vector3<f32>, normal: Vector3<f32>) -> Self {
        Self {
            point,
            normal,
            ..Self::default()
        }
    }

    /// For the kernels. Given the fields one by one, the compiler loads them one by one.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub(crate) fn as_lanes(&self) -> &Lanes {
        const { assert!(size_of::<Self>() == size_of::<Lanes>()) };
        // SAFETY: both types are eight `f32`s in C's layout, aligned to 32 bytes.
        unsafe { &*std::ptr::from_ref(self).cast() }
    }

    /// The squared distance, normals included.
    #[inline(always)]
    pub(crate) fn gap(&self, other: &Self) -> f32 {
        let (ours, theirs) = (self.as_lanes().0, other.as_lanes().0);
        let square = |at: usize| {
            let apart = ours[at] - theirs[at];
            let turned = (ours[at + 4] - theirs[at + 4]) * NORMAL_WEIGHT;
            apart * apart + turned * turned
        };
        (square(0) + square(2)) + (square(1) + square(3))
    }

    /// Coordinates in which [`Oriented::gap`] is the Euclidean one.
    pub(crate) fn key(&self) -> [f32; 6] {
        let (point, normal) = (self.point, self.normal * NORMAL_WEIGHT);
        [point.x, point.y, point.z, normal.x, normal.y, normal.z]
    }

    /// A row for each point's key.
    pub(crate) fn keys<'a>(points: impl IntoIterator<Item = &'a Self>) -> Matrix {
        let entries: Vec<f32> = points.into_iter().flat_map(Self::key).collect();
        Matrix::from_entries(entries.len() / 6, 6, entries)
    }

    /// Steps from vertex `from` to ever nearer neighbours; gives the last, and its gap.
    #[inline(always)]
    pub(crate) fn walk(&self, from: u32, vertices: &[Self], neighbours: &Adjacency) -> (u32, f32) {
        let mut best = (from, self.gap(&vertices[from as usize]));
        loop {
            // Gaps are not negative, so their bits sort as they do, and no branch is needed.
            let mut least = u64::MAX;
            for &next in neighbours.of(best.0 as usize) {
                let gap = self.gap(&vertices[next as usize]);
                least = least.min(u64::from(gap.to_bits()) << 32 | u64::from(next));
            }
            let gap = f32::from_bits((least >> 32) as u32);
            if gap < best.1 {
                best = (least as u32, gap);
            } else {
                return best;
            }
        }
    }
}
