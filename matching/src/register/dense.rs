//! Vertex maps between two scans, through the template.

use isomush_geometry::{Adjacency, FileVertex, Mesh, Surface};
use nalgebra::Vector3;

use crate::fit::Oriented;
use crate::register::RIM_REACH;
use crate::{Registration, SurfacePoint};

/// A scan that is ready to be mapped to.
///
/// Vertices are found by walking over the scan from one that is known to be near, so a match never
/// jumps to a limb that merely touches or passes through the right one.
pub struct Target {
    fitted: Mesh,
    present: Vec<bool>,
    /// For each template vertex, whether the scan has any of its piece.
    has_piece: Vec<bool>,
    /// For each template vertex, a vertex of the scan near it.
    starts: Vec<u32>,
    /// The scan's vertices, halfway to their places on the template.
    vertices: Vec<Oriented>,
    neighbours: Adjacency,
    file_vertices: Vec<FileVertex>,
}

impl Target {
    /// Indexes a scan's vertices.
    pub fn new(surface: &Surface, registration: &Registration, template: &Mesh) -> Self {
        let fitted = Mesh {
            points: registration.fitted.clone(),
            faces: template.faces.clone(),
        };
        let places: Vec<_> = (0..surface.mesh.points.len() as u32)
            .map(|it| registration.place_of(it))
            .collect();
        let halfway = |(&point, place): (&Vector3<f32>, &Option<SurfacePoint>)| {
            plain(place.map_or(point, |place| (place.on(&fitted) + point) * 0.5))
        };
        let vertices: Vec<Oriented> = surface
            .mesh
            .points
            .iter()
            .zip(&places)
            .map(halfway)
            .collect();
        let mut claims = vec![(f32::INFINITY, 0); fitted.points.len()];
        for ((number, vertex), place) in (0..).zip(&vertices).zip(&places) {
            let Some(surface_point) = place else { continue };
            for corner in fitted.faces[surface_point.face as usize].map(|corner| corner as usize) {
                let gap = vertex.gap(&plain(fitted.points[corner]));
                if gap < claims[corner].0 {
                    claims[corner] = (gap, number);
                }
            }
        }
        let claimed = (0..).zip(claims).filter(|(_, (gap, _))| gap.is_finite());
        Self {
            starts: (fitted.vertex_neighbours())
                .spread(claimed.map(|(corner, (_, vertex))| (corner, vertex))),
            has_piece: fitted
                .pieces()
                .with_any(registration.present.iter().copied()),
            present: registration.present.clone(),
            neighbours: surface.mesh.vertex_neighbours(),
            file_vertices: surface.file_vertex.clone(),
            vertices,
            fitted,
        }
    }

    /// The scan's vertex at a point of the template, unless a partial scan lacks that region.
    pub fn vertex_at(&self, surface_point: SurfacePoint) -> Option<FileVertex> {
        (self.surface_vertex_at(surface_point)).map(|it| self.file_vertices[it as usize])
    }

    /// The same, as the [`Surface`] numbers it.
    pub(crate) fn surface_vertex_at(&self, surface_point: SurfacePoint) -> Option<u32> {
        let wanted = plain(surface_point.on(&self.fitted));
        let corners = self.fitted.faces[surface_point.face as usize].map(|corner| corner as usize);
        if !self.has_piece[corners[0]] {
            return None;
        }
        let walks = corners
            .map(|corner| wanted.walk(self.starts[corner], &self.vertices, &self.neighbours));
        let (nearest, _) = walks.into_iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
        let is_near = self.vertices[nearest as usize]
            .point
            .metric_distance(&wanted.point)
            < RIM_REACH;
        (is_near || corners.iter().any(|&corner| self.present[corner])).then_some(nearest)
    }
}

/// A walk that starts this near stays on its side of a limb, and normals would only skew it.
fn plain(point: Vector3<f32>) -> Oriented {
    Oriented::new(point, Vector3::zeros())
}

/// For each vertex of one scan's file, the matching vertex of the target's file.
pub fn dense_map(from: (&Surface, &Registration), to: &Target) -> Vec<Option<FileVertex>> {
    let (surface, registration) = from;
    let matches: Vec<_> = (0..registration.on_template.len() as u32)
        .map(|vertex| to.vertex_at(registration.place_of(vertex)?))
        .collect();
    surface
        .surface_vertex
        .iter()
        .map(|&vertex| matches[vertex? as usize])
        .collect()
}
