//! The template at one resolution, with its factorisations.

use isomush_algebra::{Cholesky, SparseSymmetric};
use isomush_geometry::{Adjacency, Mesh, tangents, unit_or};
use nalgebra::{Matrix3, Vector3, Vector4};

use super::rigidity::Rigidity;
use crate::Scan;

/// Cotangent weights are kept in this range, so that slivers neither hinge nor lock.
const WEIGHTS: (f32, f32) = (0.05, 3.0);
/// The factors are incomplete, by this tolerance. A round solves for a move and not for a place, so
/// that changes how fast a fit settles, and not where.
const ROUGHNESS: f32 = 0.03;

/// A number of rounds with one balance between rigidity and the scan.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    /// The stiffness that draws a vertex to its target. The template follows the scan down to
    /// lengths of 1 / √pull.
    pub(crate) pull: f32,
    /// The weight of the curvatures.
    pub(crate) features: f32,
    /// The most that are taken.
    pub(crate) rounds: u32,
}

impl Step {
    pub(crate) const fn new(pull: f32, features: f32, rounds: u32) -> Self {
        Self {
            pull,
            features,
            rounds,
        }
    }
}

/// An edge, as one of its ends sees it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spoke {
    /// `from` less `to` at rest, in the frame of `from`.
    pub(crate) rest: Vector3<f32>,
    pub(crate) from: u32,
    pub(crate) to: u32,
    pub(crate) weight: f32,
}

/// What a template looks like at rest.
#[derive(Clone)]
pub(crate) struct RestShape {
    pub(crate) mesh: Mesh,
    /// See [`Scan::is_raw`].
    pub(crate) is_raw: bool,
    /// The piece that each vertex is in.
    pub(crate) pieces: Vec<u32>,
    /// Whether each vertex is on the cap of a cut.
    pub(crate) cap: Vec<bool>,
    /// Whether each vertex is by a cap or on an open boundary: where a scan may go on.
    pub(crate) ends: Vec<bool>,
    /// See [`Scan::agreed_ends`].
    pub(crate) agreed_ends: Vec<u32>,
    pub(crate) neighbours: Adjacency,
    /// Each edge from both its ends, in the order of `neighbours`.
    pub(crate) spokes: Vec<Spoke>,
    /// Each vertex's frame; z is the normal.
    pub(crate) frames: Vec<Matrix3<f32>>,
    pub(crate) mass: Vec<f32>,
    pub(crate) features: Vec<Vector4<f32>>,
    /// How much each feature counts at each vertex.
    pub(crate) trust: Vec<Vector4<f32>>,
    /// How much each vertex counts in the cost.
    pub(crate) steadiness: Vec<f32>,
}

/// A template that is ready to be deformed.
#[derive(Clone)]
pub(crate) struct DeformableMesh {
    rest: RestShape,
    /// The steps to take, each with its system matrix for a whole scan.
    pub(super) steps: Vec<(Step, Cholesky)>,
    pub(super) rigidity: Rigidity,
    stiffness: SparseSymmetric,
}

impl std::ops::Deref for DeformableMesh {
    type Target = RestShape;

    fn deref(&self) -> &RestShape {
        &self.rest
    }
}

impl RestShape {
    /// A decimation of `root`'s mesh, which kept the vertices `kept`.
    pub(crate) fn new(mesh: Mesh, root: &Scan, kept: impl Iterator<Item = usize>) -> Self {
        let neighbours = mesh.vertex_neighbours();
        let frame = |normal: &Vector3<f32>| {
            let z = unit_or(*normal, Vector3::z());
            let [_, x] = tangents(z);
            Matrix3::from_columns(&[x, z.cross(&x), z])
        };
        let frames: Vec<Matrix3<f32>> = mesh.vertex_normals().iter().map(frame).collect();
        let mut spokes = Vec::new();
        for (from, (point, frame)) in (0..).zip(mesh.points.iter().zip(&frames)) {
            spokes.extend(neighbours.of(from as usize).iter().map(|&to| {
                let rest = frame.transpose() * (point - mesh.points[to as usize]);
                Spoke {
                    rest,
                    from,
                    to,
                    weight: 0.0,
                }
            }));
        }
        weigh_by_cotangents(&mut spokes, &mesh, &neighbours);
        let kept: Vec<usize> = kept.collect();
        let cap: Vec<bool> = kept.iter().map(|&it| root.cuts.cap[it]).collect();
        // What goes on past a cap faces as the wall does, and so is nearest to that.
        let is_by_cap = |at: usize| cap[at] || neighbours.of(at).iter().any(|&it| cap[it as usize]);
        let ends = mesh.rim(&neighbours).into_iter().enumerate();
        let ends = ends.map(|(at, is_rim)| is_rim || is_by_cap(at)).collect();
        let agreed = root.agreed_ends.as_deref().unwrap_or_default();
        let is_agreed = |at: &u32| agreed.binary_search(&(kept[*at as usize] as u32)).is_ok();
        Self {
            agreed_ends: (0..kept.len() as u32).filter(is_agreed).collect(),
            mass: mesh
                .vertex_areas()
                .iter()
                .map(|area| area.max(1e-9))
                .collect(),
            trust: vec![Vector4::repeat(1.0); frames.len()],
            steadiness: vec![1.0; frames.len()],
            is_raw: root.is_raw(),
            pieces: kept.iter().map(|&it| root.pieces.of[it]).collect(),
            features: kept.iter().map(|&it| root.features[it]).collect(),
            ends,
            cap,
            mesh,
            neighbours,
            spokes,
            frames,
        }
    }

    /// The median ratio of an edge's length among `points` to that at rest, where it is `present`.
    pub(crate) fn stretch(&self, points: &[Vector3<f32>], present: &[bool]) -> f32 {
        let ends = |spoke: &Spoke| [spoke.from as usize, spoke.to as usize];
        let spokes = self
            .spokes
            .iter()
            .filter(|spoke| ends(spoke).iter().all(|&end| present[end]));
        let ratio = |spoke: &Spoke| {
            let [from, to] = ends(spoke).map(|end| points[end]);
            from.metric_distance(&to) / spoke.rest.norm()
        };
        isomush_reduce::upper_quantile(spokes.map(ratio).filter(|ratio| ratio.is_normal()), 0.5)
            .map_or(1.0, |ratio| ratio.clamp(0.5, 2.0))
    }

    /// The spokes from one vertex.
    #[inline(always)]
    pub(crate) fn spokes_of(&self, vertex: usize) -> &[Spoke] {
        &self.spokes[self.neighbours.span(vertex)]
    }

    /// The number of vertices.
    pub(crate) fn len(&self) -> usize {
        self.mass.len()
    }
}

impl DeformableMesh {
    /// Factorises the systems of `steps`.
    pub(crate) fn new(rest: RestShape, steps: &[Step]) -> Self {
        let edges: Vec<_> = rest
            .spokes
            .iter()
            .map(|s| (s.from, s.to, f64::from(s.weight) / 2.0))
            .collect();
        let stiffness = SparseSymmetric::laplacian(rest.len(), &edges).expect("a mesh's pattern");
        let mut template = Self {
            rigidity: Rigidity::of(&rest),
            rest,
            steps: Vec::new(),
            stiffness,
        };
        template.steps = steps
            .iter()
            .map(|&step| (step, template.factorise(|_| step.pull)))
            .collect();
        template
    }

    /// The same with other curvatures, which are no part of the systems.
    pub(crate) fn with_features(&self, features: Vec<Vector4<f32>>) -> Self {
        let mut template = self.clone();
        template.rest.features = features;
        template
    }

    /// The system matrix for a positive pull on each vertex.
    pub(super) fn factorise(&self, pull: impl Fn(usize) -> f32) -> Cholesky {
        let factor = self
            .stiffness
            .factorise(ROUGHNESS, |vertex| pull(vertex) * self.held_mass(vertex));
        factor.expect("positive weights and masses make a definite matrix")
    }
}

fn weigh_by_cotangents(spokes: &mut [Spoke], mesh: &Mesh, neighbours: &Adjacency) {
    for &[a, b, c] in &mesh.faces {
        for [tip, left, right] in [[a, b, c], [b, c, a], [c, a, b]] {
            let [origin, p, q] = mesh.corners([tip, left, right]);
            let (p, q) = (p - origin, q - origin);
            let half_cotangent = 0.5 * p.dot(&q) / p.cross(&q).norm().max(1e-20);
            for (from, to) in [(left as usize, right), (right as usize, left)] {
                let at = neighbours.of(from).partition_point(|&other| other < to);
                spokes[neighbours.span(from).start + at].weight += half_cotangent;
            }
        }
    }
    spokes
        .iter_mut()
        .for_each(|spoke| spoke.weight = spoke.weight.clamp(WEIGHTS.0, WEIGHTS.1));
}
