//! A shape's samples, and the assignment and functional map that Algorithm 1 starts from.
//!
//! Samples that were chosen on each shape alone would have no good bijection between them. So
//! they are taken where the first registration puts the template's samples, inside faces if need be.

use std::collections::BTreeMap;

use isomush_algebra::Matrix;

use crate::fit::{Fit, Oriented, ScanSurface, SurfacePoint};
use crate::{Atlas, Interpolation, Route, Sampled, Settings, State, WorkingVertex};

pub(crate) fn sample(
    fit: &Fit<'_>,
    surface: &ScanSurface<'_>,
    atlas: &Atlas,
    settings: &Settings,
) -> (Sampled, State) {
    let (scan, root) = (surface.scan, &atlas.root_anchor().scan);
    let (images, origins) = images(fit, surface, atlas, settings.basis);
    let target = root.basis.gather(&origins, settings.universe_basis());
    let map = images.basis.t().times(target.view()).quick_polar();
    let universe = root
        .basis
        .gather(&atlas.template.universe, settings.universe_basis());
    let vertices = scan.mesh.points.len();
    if settings.samples_of(vertices) == vertices && atlas.route() != Route::Rigid {
        let mut sampled = Sampled::at_vertices(scan, settings.basis);
        sampled.interpolation = Interpolation::at(&sampled.vertices, surface.size().recip());
        sampled.basis = sampled.interpolation.of(&scan.basis, settings.basis);
        let state = State::nearest_to(&sampled.basis, map, &universe);
        return (sampled, state);
    }
    // Both sets are first samples of the template, so the smaller lies within the larger.
    let places = |few: &[WorkingVertex], many: &[WorkingVertex]| -> Option<Vec<u32>> {
        let place: BTreeMap<_, u32> = many.iter().zip(0..).collect();
        few.iter()
            .map(|vertex| place.get(vertex).copied())
            .collect()
    };
    let partners = if origins.len() <= atlas.template.universe.len() {
        places(&origins, &atlas.template.universe)
    } else {
        places(&atlas.template.universe, &origins)
    };
    let state = match partners {
        Some(partners) => State::new(partners, map, origins.len() > atlas.template.universe.len()),
        None => State::nearest_to(&images.basis, map, &universe),
    };
    (images, state)
}

/// The images of the template's samples that the scan has, and the template vertices they came from.
fn images(
    fit: &Fit<'_>,
    surface: &ScanSurface<'_>,
    atlas: &Atlas,
    functions: usize,
) -> (Sampled, Vec<WorkingVertex>) {
    let (scan, root, owners) = (
        surface.scan,
        &atlas.root_anchor().scan,
        &atlas.pyramid.middle.owners,
    );
    let mut origins = atlas.template.samples.clone();
    origins.retain(|&origin| fit.present[owners[origin.at()] as usize]);
    let faces = scan.mesh.vertex_faces();
    let mut sampled = Sampled {
        basis: Matrix::default(),
        interpolation: Interpolation::default(),
        points: Vec::new(),
        vertices: Vec::new(),
    };
    for &origin in &origins {
        let owner = owners[origin.at()];
        let point = fit.carry(owner, root.mesh.points[origin.at()]);
        let image = Oriented {
            point,
            normal: fit.vertices[owner as usize].normal,
        };
        let (vertex, _) = image.walk(
            fit.forward[owner as usize],
            &surface.vertices,
            &surface.neighbours,
        );
        let surface_point = SurfacePoint::nearest(
            point / surface.size(),
            &scan.mesh,
            faces.of(vertex as usize),
        );
        let corners = scan.mesh.faces[surface_point.face as usize];
        let weights = surface_point.weights.map(|it| it / surface.size());
        (sampled.interpolation.vertices).push(corners.map(WorkingVertex));
        sampled.interpolation.weights.push(weights);
        sampled
            .points
            .push(surface_point.of(&scan.mesh.faces, |vertex| scan.mesh.points[vertex]));
        sampled.vertices.push(WorkingVertex(vertex));
    }
    if atlas.route() == Route::Rigid {
        // The scan's own spectrum is not to be trusted: it takes the root's, carried over.
        sampled.interpolation = Interpolation {
            is_of_template: true,
            ..Interpolation::at(&origins, 1.0)
        };
    }
    let source = if sampled.interpolation.is_of_template {
        root
    } else {
        scan
    };
    sampled.basis = sampled.interpolation.of(&source.basis, functions);
    (sampled, origins)
}
