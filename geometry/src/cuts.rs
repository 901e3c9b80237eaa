//! Where a surface has been cut off by a plane, as a bone is at the edge of a CT.
//!
//! The cut is either open, or closed by a flat cap that is no part of the anatomy. Lengths and
//! areas are those of a surface of unit area.

use nalgebra::{Matrix3, Vector3};
use serde::{Deserialize, Serialize};

use crate::half_edges::{Edges, NONE, ends};
use crate::sets::Sets;
use crate::{Mesh, Pieces, unit_or_zero};

/// Faces lie in one plane if the cosine between their normals is above this: 2°.
const COPLANAR: f32 = 0.9994;
/// The least area of such faces from which a cap is looked for.
const LEAST_FLAT: f32 = 0.002;
/// A cap takes in what lies this near to its plane, since smoothing rounds its edge.
const CAP_DEPTH: f32 = 0.003;
/// Smoothing that keeps the volume also raises a lip around it, at most this high.
const OVERSHOOT: f32 = 0.01;
/// The depth below a cap at which the cross-section is measured.
const WALL_DEPTH: f32 = 0.02;
/// There it is at most this many times the cap. Under the flattened top of a ball it is six times.
const MOST_WIDENING: f32 = 2.0;
/// The faces further down slope by a mean cosine below this. Those around one large face of a coarse
/// mesh do not, and a flat sheet has none.
const STEEP: f32 = 0.5;
/// A half ball's cap is a third of it. A thing with more flat faces than that has been made so.
const MOST_CAPS: f32 = 0.35;
/// An open cut is at least this long: the girth of a wrist.
const LEAST_RIM: f32 = 0.12;
/// Its vertices lie this near to one plane, as a root mean square: about half an edge.
const RIM_FLATNESS: f32 = 0.007;
/// A 3 × 3 matrix needs a few steps; this only ends the iteration on points that are not finite.
const MOST_EIGEN_STEPS: usize = 200;

/// A surface's plane cuts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cuts {
    /// Whether each vertex is on a cap, or on its edge.
    pub cap: Vec<bool>,
    /// Whether there is a cut, open or capped.
    pub is_cut: bool,
    /// The length of all open boundaries, plane or not.
    pub rim: f32,
}

impl Cuts {
    /// Finds those of a mesh of about unit area.
    pub fn of(mesh: &Mesh, pieces: &Pieces) -> Self {
        let edges = Edges::of(mesh.points.len(), &mesh.faces);
        let faces = Faces {
            areas: mesh.faces.iter().map(|&it| mesh.area_vector(it)).collect(),
            twins: &edges.twin,
            mesh,
        };
        let (mut cap, mut is_taken) = (
            vec![false; mesh.points.len()],
            vec![false; faces.areas.len()],
        );
        for first in 0..faces.areas.len() {
            let normal = unit_or_zero(faces.areas[first]);
            let is_level =
                |at: usize| faces.areas[at].dot(&normal) > COPLANAR * faces.areas[at].norm();
            let flat = faces.grown(first, &mut is_taken, is_level);
            if faces.sum(&flat).norm() > LEAST_FLAT {
                for face in faces.cap_around(&flat, pieces) {
                    (mesh.faces[face].iter()).for_each(|&vertex| cap[vertex as usize] = true);
                }
            }
        }
        let on_caps = mesh
            .faces
            .iter()
            .zip(&faces.areas)
            .filter(|it| it.0.iter().all(|&it| cap[it as usize]));
        if on_caps.map(|it| it.1.norm()).sum::<f32>() > MOST_CAPS {
            cap.fill(false);
        }
        let length = |&half: &u32| {
            let (from, to) = ends(&mesh.faces, half);
            mesh.points[from as usize].metric_distance(&mesh.points[to as usize])
        };
        Self {
            is_cut: cap.contains(&true) || has_plane_rim(mesh, &edges),
            rim: edges.free.iter().map(length).sum(),
            cap,
        }
    }
}

struct Faces<'a> {
    mesh: &'a Mesh,
    areas: Vec<Vector3<f32>>,
    twins: &'a [u32],
}

impl Faces<'_> {
    /// The faces that are not yet taken, pass a test, and are joined to `first` by such faces.
    fn grown(
        &self,
        first: usize,
        is_taken: &mut [bool],
        passes: impl Fn(usize) -> bool,
    ) -> Vec<usize> {
        if std::mem::replace(&mut is_taken[first], true) {
            return Vec::new();
        }
        let (mut region, mut done) = (vec![first], 0);
        while let Some(&face) = region.get(done) {
            for &twin in self.twins[3 * face..][..3].iter().filter(|&&it| it != NONE) {
                let next = twin as usize / 3;
                if !is_taken[next] && passes(next) {
                    is_taken[next] = true;
                    region.push(next);
                }
            }
            done += 1;
        }
        region
    }

    /// The faces that share an edge with a region.
    fn around(&self, region: &[usize]) -> Vec<usize> {
        let mut is_taken = vec![false; self.areas.len()];
        region.iter().for_each(|&face| is_taken[face] = true);
        let twins = region.iter().flat_map(|&face| &self.twins[3 * face..][..3]);
        let faces = twins
            .filter(|&&twin| twin != NONE)
            .map(|&twin| twin as usize / 3);
        faces
            .filter(|&face| !std::mem::replace(&mut is_taken[face], true))
            .collect()
    }

    fn sum(&self, region: &[usize]) -> Vector3<f32> {
        region.iter().map(|&face| self.areas[face]).sum()
    }

    /// The cap that some flat faces belong to. There is none unless their whole piece lies behind
    /// them, and falls away steeply.
    fn cap_around(&self, flat: &[usize], pieces: &Pieces) -> Vec<usize> {
        let (mesh, normal) = (self.mesh, self.sum(flat).normalize());
        let corner = |face: usize| mesh.faces[face][0] as usize;
        let heights = flat.iter().map(|&it| mesh.points[corner(it)].dot(&normal));
        let level = heights.sum::<f32>() / flat.len() as f32;
        let depth = |vertex: usize| level - mesh.points[vertex].dot(&normal);
        let piece = pieces.of[corner(flat[0])];
        if (0..mesh.points.len()).any(|it| pieces.of[it] == piece && depth(it) < -OVERSHOOT) {
            return Vec::new();
        }
        let down_to = |most: f32| {
            let is_above =
                |face: usize| mesh.faces[face].iter().all(|&it| depth(it as usize) < most);
            self.grown(flat[0], &mut vec![false; self.areas.len()], is_above)
        };
        let (cap, deeper) = (down_to(CAP_DEPTH), down_to(WALL_DEPTH));
        let [top, below] = [&cap, &deeper].map(|it| self.sum(it).dot(&normal));
        let wall = self.around(&deeper);
        let wall_area: f32 = wall.iter().map(|&face| self.areas[face].norm()).sum();
        let is_cap =
            below < MOST_WIDENING * top && self.sum(&wall).dot(&normal) < STEEP * wall_area;
        if is_cap { cap } else { Vec::new() }
    }
}

fn has_plane_rim(mesh: &Mesh, edges: &Edges) -> bool {
    let mut sides: Vec<_> = (edges.free.iter().map(|&half| ends(&mesh.faces, half))).collect();
    let mut loops = Sets::new(mesh.points.len());
    for &(from, to) in &sides {
        loops.unite(from, to);
    }
    let loops = loops.into_names();
    sides.sort_by_key(|side| loops[side.0 as usize]);
    let point = |vertex: u32| mesh.points[vertex as usize];
    let is_plane = |rim: &[(u32, u32)]| {
        let length: f32 = rim
            .iter()
            .map(|it| point(it.0).metric_distance(&point(it.1)))
            .sum();
        let centre = rim.iter().map(|it| point(it.0)).sum::<Vector3<f32>>() / rim.len() as f32;
        let offsets = rim.iter().map(|it| point(it.0) - centre);
        let scatter =
            offsets.map(|it| it * it.transpose()).sum::<Matrix3<f32>>() / rim.len() as f32;
        let Some(axes) = scatter.try_symmetric_eigen(f32::EPSILON, MOST_EIGEN_STEPS) else {
            return false;
        };
        let normal = axes.eigenvectors.column(axes.eigenvalues.imin());
        // A hole in the side of a thing is plane too, but the thing goes on above it.
        let reaches = |side: f32| {
            let height = |it: &Vector3<f32>| side * (it - centre).dot(&normal);
            mesh.points.iter().any(|it| height(it) > 4.0 * RIM_FLATNESS)
        };
        length > LEAST_RIM
            && axes.eigenvalues.min() < RIM_FLATNESS.powi(2)
            && reaches(1.0) != reaches(-1.0)
    };
    (sides.chunk_by(|a, b| loops[a.0 as usize] == loops[b.0 as usize])).any(is_plane)
}
