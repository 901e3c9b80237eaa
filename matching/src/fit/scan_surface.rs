//! A scan as the registration sees it.

use isomush_geometry::Adjacency;
use nalgebra::{Vector3, Vector4};

use super::Oriented;
use crate::Scan;
use crate::scan::curvature::hat_slopes;

/// A scan at the template's scale, with what is needed to slide over it.
pub(crate) struct ScanSurface<'a> {
    pub(crate) scan: &'a Scan,
    /// For a part: its size as a share of the template's, by which its vertices are multiplied.
    pub(crate) part: Option<f32>,
    pub(crate) vertices: Vec<Oriented>,
    pub(crate) neighbours: Adjacency,
    /// Whether each vertex is on an open boundary or, in a part, on the cap of a cut.
    pub(crate) rim: Vec<bool>,
    pub(crate) features: Vec<Vector4<f32>>,
    /// Each feature's gradient, with a fourth entry so that it is one load.
    pub(crate) slopes: Vec<[Vector4<f32>; 4]>,
}

impl<'a> ScanSurface<'a> {
    pub(crate) fn new(scan: &'a Scan, part: Option<f32>) -> Self {
        let (mesh, size) = (&scan.mesh, part.unwrap_or(1.0));
        let mut vertices = Oriented::vertices_of(mesh);
        vertices.iter_mut().for_each(|vertex| vertex.point *= size);
        let mut features = scan.features.clone();
        if part.is_some() {
            features
                .iter_mut()
                .for_each(|f| *f = f.map(|k| (k.sinh() / size).asinh()));
        }
        let mut slopes = vec![[Vector4::zeros(); 4]; vertices.len()];
        for &face in &mesh.faces {
            let ([a, b, c], [fa, fb, fc]) = (
                hat_slopes(mesh, face).map(|slope| slope.push(0.0)),
                face.map(|v| features[v as usize]),
            );
            let slope = [0, 1, 2, 3].map(|at| a * fa[at] + b * fb[at] + c * fc[at]);
            for vertex in face {
                slopes[vertex as usize]
                    .iter_mut()
                    .zip(slope)
                    .for_each(|(sum, term)| *sum += term);
            }
        }
        for (slope, area) in slopes.iter_mut().zip(mesh.vertex_areas()) {
            *slope = slope.map(|sum| sum / (3.0 * area * size).max(1e-9));
        }
        let neighbours = mesh.vertex_neighbours();
        let mut rim = mesh.rim(&neighbours);
        for (is_rim, &is_cap) in rim.iter_mut().zip(&scan.cuts.cap) {
            *is_rim |= is_cap && part.is_some();
        }
        Self {
            scan,
            part,
            vertices,
            rim,
            neighbours,
            features,
            slopes,
        }
    }

    /// The factor from the scan's own frame to the template's scale.
    pub(crate) fn size(&self) -> f32 {
        self.part.unwrap_or(1.0)
    }

    /// The features at a point near a vertex.
    #[inline(always)]
    pub(crate) fn features_at(&self, vertex: usize, point: Vector3<f32>) -> Vector4<f32> {
        let offset = point - self.vertices[vertex].point;
        let [a, b, c, d] = &self.slopes[vertex];
        let rise = |slope: &Vector4<f32>| slope.xyz().dot(&offset);
        self.features[vertex] + Vector4::new(rise(a), rise(b), rise(c), rise(d))
    }
}
