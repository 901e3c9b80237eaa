//! A shape as Algorithm 1 sees it.

use isomush_algebra::Matrix;
use serde::{Deserialize, Serialize};

use crate::{Model, Scan, WorkingVertex};

/// The mᵢ points of one shape that Algorithm 1 assigns to the universe.
#[derive(Clone, Debug, PartialEq)]
pub struct Sampled {
    pub(crate) basis: Matrix,
    pub(crate) sampling: Sampling,
}

/// What gives a [`Sampled`] again, bit for bit, in a twentieth of the room.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sampling {
    pub(crate) interpolation: Interpolation,
    /// Whether they are the working vertices. Otherwise they are the images of the template's
    /// samples, and follow the registration.
    pub(crate) are_vertices: bool,
}

/// How the basis at a shape's samples comes from that at working vertices.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Interpolation {
    /// The three rows that each sample's is made of.
    pub vertices: Vec<[WorkingVertex; 3]>,
    /// Their weights.
    pub weights: Vec<[f32; 3]>,
    /// Whether the rows are the template's, and not the shape's own.
    pub is_of_template: bool,
}

impl Sampled {
    /// Every working vertex, with the first `functions` eigenfunctions.
    pub fn at_vertices(scan: &Scan, functions: usize) -> Self {
        let vertices = WorkingVertex::list(0..scan.mesh.points.len() as u32);
        let interpolation = Interpolation::at(&vertices);
        let sampling = Sampling {
            interpolation,
            are_vertices: true,
        };
        sampling.of_basis(&scan.basis, functions)
    }

    /// Φᵢ, mᵢ × b: the eigenfunctions at the samples.
    pub fn basis(&self) -> &Matrix {
        &self.basis
    }
}

impl Sampling {
    /// The samples, with the first `functions` eigenfunctions.
    pub fn of(&self, scan: &Scan, model: &Model, functions: usize) -> Sampled {
        let owner = if self.interpolation.is_of_template {
            model.root()
        } else {
            scan
        };
        self.clone().of_basis(&owner.basis, functions)
    }

    pub(crate) fn of_basis(self, basis: &Matrix, functions: usize) -> Sampled {
        Sampled {
            basis: self.interpolation.of(basis, functions),
            sampling: self,
        }
    }

    /// Where the samples lie.
    pub fn interpolation(&self) -> &Interpolation {
        &self.interpolation
    }
}

impl Interpolation {
    /// One row of the shape's own for each sample.
    pub(crate) fn at(vertices: &[WorkingVertex]) -> Self {
        Self {
            vertices: vertices.iter().map(|&vertex| [vertex; 3]).collect(),
            weights: vec![[1.0, 0.0, 0.0]; vertices.len()],
            is_of_template: false,
        }
    }

    /// The first `functions` columns of a basis, at the samples.
    pub fn of(&self, basis: &Matrix, functions: usize) -> Matrix {
        let mut entries = Vec::with_capacity(self.vertices.len() * functions);
        for (vertices, [u, v, w]) in self.vertices.iter().zip(&self.weights) {
            let [a, b, c] = vertices.map(|vertex| &basis.row(vertex.at())[..functions]);
            let corners = a.iter().zip(b).zip(c);
            // From zero, so that no entry is −0.
            entries.extend(corners.map(|((a, b), c)| 0.0 + u * a + v * b + w * c));
        }
        Matrix::from_entries(self.vertices.len(), functions, entries)
    }
}
