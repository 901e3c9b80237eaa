//! What a low-frequency match sees of a shape.

use isomush_algebra::{Matrix, Pairing};
use isomush_geometry::{tangents, unit_or};
use nalgebra::Vector3;

use super::zoomout;
use crate::scan::curvature::hat_slopes;
use crate::scan::{Geometry, SEED_SAMPLES};
use crate::{Scan, WorkingVertex};

/// A shape's seed samples, a row each.
pub(crate) struct Embedding {
    pub(super) values: Matrix,
    /// The embedding's derivatives along two tangents, which with the normal are right-handed.
    pub(super) gradients: [Matrix; 2],
    /// Values that should be equal at matching points.
    pub(super) descriptors: Matrix,
}

/// The guide's and the scan's.
pub(crate) struct Embeddings {
    pub(super) guide: Embedding,
    pub(super) scan: Embedding,
}

impl Embedding {
    /// The number of `functions` is the same for every call.
    pub(super) fn new(
        scan: &Scan,
        geometry: &Geometry,
        functions: usize,
        descriptors: Matrix,
    ) -> Self {
        let gradients = (geometry.gradients).get_or_init(|| gradients(scan, geometry, functions));
        let mut gradients = gradients.clone();
        if scan.is_reflected {
            gradients.reverse();
        }
        Self {
            values: scan
                .basis
                .gather(scan.first_samples(SEED_SAMPLES), functions),
            gradients,
            descriptors,
        }
    }
}

/// On the side that the scan was prepared on.
fn gradients(scan: &Scan, geometry: &Geometry, functions: usize) -> [Matrix; 2] {
    let (mesh, samples) = (scan.unreflected_mesh(), scan.first_samples(SEED_SAMPLES));
    let mut row_of = vec![None; mesh.points.len()];
    (0..)
        .zip(samples)
        .for_each(|(row, &vertex)| row_of[vertex.at()] = Some(row));
    let axes = |vertex: &WorkingVertex| {
        let normal = unit_or(geometry.normals[vertex.at()], Vector3::z());
        let [_, first] = tangents(normal);
        [first, normal.cross(&first)].map(|axis| axis / geometry.areas[vertex.at()].max(1e-9))
    };
    let axes: Vec<[Vector3<f32>; 2]> = samples.iter().map(axes).collect();
    let mut gradients = [(); 2].map(|()| Matrix::zeros(samples.len(), functions));
    for &face in &mesh.faces {
        for row in face.iter().filter_map(|&vertex| row_of[vertex as usize]) {
            let [a, b, c] = face.map(|corner| &scan.basis.row(corner as usize)[..functions]);
            let slopes = hat_slopes(&mesh, face);
            for (gradient, axis) in gradients.iter_mut().zip(&axes[row]) {
                let [p, q, r] = slopes.map(|slope| slope.dot(axis));
                let terms = a
                    .iter()
                    .zip(b)
                    .zip(c)
                    .map(|((a, b), c)| p * a + q * b + r * c);
                (gradient.row_mut(row).iter_mut().zip(terms)).for_each(|(sum, it)| *sum += it);
            }
        }
    }
    gradients
}

impl Embeddings {
    /// See [`zoomout::fitted_map`].
    pub(super) fn fitted_map(&self, found: &Pairing, size: usize) -> Matrix {
        zoomout::fitted_map([&self.guide.values, &self.scan.values], found, size)
    }
}
