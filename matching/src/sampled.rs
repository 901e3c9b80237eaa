//! A shape as Algorithm 1 sees it.

use isomush_algebra::Matrix;
use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use crate::{Scan, WorkingVertex};

/// The mᵢ points of one shape that Algorithm 1 assigns to the universe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sampled {
    pub(crate) basis: Matrix,
    /// Where each lies, in the scan's frame.
    pub(crate) points: Vec<Vector3<f32>>,
    /// The working vertex nearest to each.
    pub(crate) vertices: Vec<WorkingVertex>,
}

impl Sampled {
    /// Every working vertex, with the first `basis` eigenfunctions.
    pub fn at_vertices(scan: &Scan, basis: usize) -> Self {
        Self {
            basis: scan.basis.left(basis).to_matrix(),
            points: scan.mesh.points.clone(),
            vertices: WorkingVertex::list(0..scan.mesh.points.len() as u32),
        }
    }

    /// Φᵢ, mᵢ × b: the eigenfunctions at the samples.
    pub fn basis(&self) -> &Matrix {
        &self.basis
    }
}
