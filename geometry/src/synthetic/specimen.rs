//! One generated scan, and ways to disguise or damage it.

use std::collections::BinaryHeap;

use nalgebra::{UnitQuaternion, Vector3, Vector4};
use rand::Rng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg32;

use crate::Mesh;
use crate::half_edges::{Edges, NONE};

/// A scan as a file would hold it, with the answers.
#[derive(Clone, Debug, PartialEq)]
pub struct Specimen {
    /// Vertex positions, randomly turned and moved.
    pub positions: Vec<[f64; 3]>,
    /// Faces, anticlockwise from outside.
    pub triangles: Vec<[u32; 3]>,
    /// The vertex nearest to each truth point; `None` where that was cut away.
    pub truth: Vec<Option<u32>>,
    /// Each vertex in its pose but not turned, for pictures: x points forward and y up.
    pub upright: Vec<Vector3<f32>>,
    /// Each vertex on the unposed body, where matching vertices of all scans lie together.
    pub at_ease: Vec<Vector3<f32>>,
}

impl Specimen {
    /// The positions and triangles, in single precision.
    pub fn mesh(&self) -> Mesh {
        let points = self
            .positions
            .iter()
            .map(|&p| Vector3::from(p).cast::<f32>());
        Mesh {
            points: points.collect(),
            faces: self.triangles.clone(),
        }
    }

    /// The same mesh, turned, moved and renumbered at random.
    pub fn shuffled(&self, seed: u64) -> Self {
        let mut random = Pcg32::new(seed, 1);
        let mut order: Vec<u32> = (0..self.positions.len() as u32).collect();
        order.shuffle(&mut random);
        let mut triangles = self.triangles.clone();
        triangles.shuffle(&mut random);
        let mut copy = self.select(&order, triangles);
        let turn = random_rotation(&mut random);
        let shift = Vector3::from(random.random::<[f64; 3]>()).map(|x| 4.0 * x - 2.0);
        for position in &mut copy.positions {
            *position = (turn * Vector3::from(*position) + shift).into();
        }
        copy
    }

    /// One connected part of the scan: a share of its area, from 0 to 1, is cut off by a plane
    /// that the seed chooses.
    pub fn cut(&self, share: f64, seed: u64) -> Self {
        let mesh = self.mesh();
        let side = random_rotation(&mut Pcg32::new(seed, 2)).cast::<f32>() * Vector3::x();
        let depth = |face: u32| {
            let corners = mesh.faces[face as usize].map(|vertex| self.at_ease[vertex as usize]);
            // In millionths, since a heap needs integers.
            (
                (1e6 * side.dot(&corners.iter().sum::<Vector3<f32>>())) as i64,
                face,
            )
        };
        let twins = Edges::of(mesh.points.len(), &mesh.faces).twin;
        let deepest = (0..mesh.faces.len() as u32).map(depth).max();
        let mut frontier: BinaryHeap<_> = deepest.into_iter().collect();
        let mut kept = vec![false; mesh.faces.len()];
        let mut missing = (1.0 - share) * mesh.area();
        while let Some((_, face)) = frontier.pop().filter(|_| missing > 0.0) {
            let face = face as usize;
            if !std::mem::replace(&mut kept[face], true) {
                missing -= f64::from(mesh.area_vector(mesh.faces[face]).norm());
                let beside = twins[3 * face..][..3].iter().filter(|&&twin| twin != NONE);
                frontier.extend(beside.map(|twin| depth(twin / 3)));
            }
        }
        let faces = mesh.faces.iter().zip(kept).filter(|(_, kept)| *kept);
        let triangles: Vec<[u32; 3]> = faces.map(|(&face, _)| face).collect();
        let mut vertices = triangles.concat();
        vertices.sort_unstable();
        vertices.dedup();
        self.select(&vertices, triangles)
    }

    /// These vertices in this order, and these faces between them.
    fn select(&self, vertices: &[u32], mut triangles: Vec<[u32; 3]>) -> Self {
        fn gather<T: Copy>(values: &[T], vertices: &[u32]) -> Vec<T> {
            vertices.iter().map(|&old| values[old as usize]).collect()
        }
        let mut renumbered = vec![NONE; self.positions.len()];
        for (&old, new) in vertices.iter().zip(0..) {
            renumbered[old as usize] = new;
        }
        for corner in triangles.as_flattened_mut() {
            *corner = renumbered[*corner as usize];
        }
        let follow = |old: &Option<u32>| Some(renumbered[(*old)? as usize]).filter(|&n| n != NONE);
        Self {
            positions: gather(&self.positions, vertices),
            triangles,
            truth: self.truth.iter().map(follow).collect(),
            upright: gather(&self.upright, vertices),
            at_ease: gather(&self.at_ease, vertices),
        }
    }
}

/// Uniform over all rotations.
pub(super) fn random_rotation(random: &mut Pcg32) -> UnitQuaternion<f64> {
    loop {
        let point = Vector4::from(random.random::<[f64; 4]>()).map(|x| 2.0 * x - 1.0);
        if (0.01..1.0).contains(&point.norm_squared()) {
            return UnitQuaternion::new_normalize(point.into());
        }
    }
}
