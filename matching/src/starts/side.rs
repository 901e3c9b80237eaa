//! What a low-frequency match sees of a shape.

use isomush_algebra::{Matrix, Pairing};
use isomush_geometry::{tangents, unit_or};
use nalgebra::Vector3;

use crate::curvature::hat_slopes;
use crate::scan::SEED_SAMPLES;
use crate::{Scan, zoomout};

/// A shape's seed samples, a row each.
pub(crate) struct Side {
    pub(super) embedding: Matrix,
    /// The embedding's derivatives along two tangents, which with the normal are right-handed.
    pub(super) gradients: [Matrix; 2],
    /// Values that should be equal at matching points.
    pub(super) descriptors: Matrix,
}

/// The guide's side and the scan's.
pub(crate) struct Sides {
    pub(super) guide: Side,
    pub(super) scan: Side,
}

impl Side {
    pub(super) fn new(scan: &Scan, functions: usize, descriptors: Matrix) -> Self {
        let (mesh, samples) = (&scan.mesh, scan.first_samples(SEED_SAMPLES));
        let mut row_of = vec![None; mesh.points.len()];
        (0..)
            .zip(samples)
            .for_each(|(row, &vertex)| row_of[vertex.at()] = Some(row));
        let normals = mesh.vertex_normals();
        let mut gradients = [(); 2].map(|()| Matrix::zeros(samples.len(), functions));
        let areas = mesh.vertex_areas();
        for &face in &mesh.faces {
            for (row, vertex) in face
                .iter()
                .filter_map(|&v| Some((row_of[v as usize]?, v as usize)))
            {
                let normal = unit_or(normals[vertex], Vector3::z());
                let [_, first] = tangents(normal);
                for (corner, slope) in face.into_iter().zip(hat_slopes(mesh, face)) {
                    for (gradient, tangent) in
                        gradients.iter_mut().zip([first, normal.cross(&first)])
                    {
                        let weight = slope.dot(&tangent) / areas[vertex].max(1e-9);
                        let terms = gradient
                            .row_mut(row)
                            .iter_mut()
                            .zip(scan.basis.row(corner as usize));
                        terms.for_each(|(sum, value)| *sum += weight * value);
                    }
                }
            }
        }
        Self {
            embedding: scan.basis.gather(samples, functions),
            gradients,
            descriptors,
        }
    }
}

impl Sides {
    /// See [`zoomout::fitted_map`].
    pub(super) fn fitted_map(&self, found: &Pairing, size: usize) -> Matrix {
        zoomout::fitted_map([&self.guide.embedding, &self.scan.embedding], found, size)
    }
}
