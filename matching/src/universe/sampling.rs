//! A shape's samples, and the assignment and functional map that Algorithm 1 starts from.
//!
//! Samples that were chosen on each shape alone would have no good bijection between them. So
//! they are taken where the refined fit puts the template's samples, inside faces if need be.

use std::collections::BTreeMap;

use isomush_algebra::{Matrix, dot};

use crate::fit::{Fit, Oriented, SurfacePoint};
use crate::{Interpolation, Model, Sampled, Sampling, Settings, State, Template, WorkingVertex};

/// A shape's own eigenfunctions must explain all but this share of the template's, at the matching
/// points. Beyond it, Algorithm 1 moves more samples away from their true places than towards them.
const MOST_RESIDUAL: f32 = 0.12;
/// They must also tell its samples apart: assigned to the template by them, all but this share must
/// stay in place. Around a thin limb they hardly vary, and Algorithm 1 would shuffle the samples.
const MOST_MOVED: f32 = 0.05;

/// For a whole shape of the template's topology: its own eigenfunctions, if they are like the template's.
pub(crate) fn own(
    fit: &Fit<'_>,
    model: &Model,
    template: &Template,
    settings: &Settings,
) -> (Sampled, State) {
    let (scan, images) = (
        fit.surface.scan,
        images(fit, model, template, settings.basis),
    );
    let mut roots = on_root(model, &template.samples, settings);
    let map = images.basis.t().times(roots.view()).quick_polar();
    let vertices = scan.mesh.points.len();
    if settings.samples_of(vertices) < vertices {
        let whole = dot(roots.entries(), roots.entries());
        roots.add_product(-1.0, images.basis.view(), map.view());
        let mut state = in_template_order(template, map);
        let is_alike = dot(roots.entries(), roots.entries()) < MOST_RESIDUAL * whole
            && state.share_that_would_move(&images, model.universe(template, settings))
                <= MOST_MOVED;
        return match is_alike {
            true => (images, state),
            false => of_template(model, template, settings),
        };
    }
    let sampled = Sampled::at_vertices(scan, settings.basis);
    let universe = on_root(model, &template.universe, settings);
    let state = State::nearest_to(&sampled.basis, map, &universe);
    (sampled, state)
}

/// For a part, or a shape of another topology, whose own eigenfunctions are not the template's.
///
/// Algorithm 1 assumes that all bases are one, up to a rotation. So such a shape takes the
/// template's, and its samples are wherever the last registration puts the template's. A part keeps
/// those that it lacks: were their universe points free, its other samples would drift to them.
pub(crate) fn of_template(
    model: &Model,
    template: &Template,
    settings: &Settings,
) -> (Sampled, State) {
    let interpolation = Interpolation {
        is_of_template: true,
        ..Interpolation::at(&template.samples)
    };
    let sampling = Sampling {
        are_vertices: false,
        interpolation,
    };
    let sampled = sampling.of_basis(&model.root().basis, settings.basis);
    let map = Matrix::identity(settings.basis, settings.universe_basis());
    (sampled, in_template_order(template, map))
}

fn on_root(model: &Model, vertices: &[WorkingVertex], settings: &Settings) -> Matrix {
    (model.root().basis).gather(vertices, settings.universe_basis())
}

/// Each image of a template's sample is at that sample's universe point.
fn in_template_order(template: &Template, map: Matrix) -> State {
    // Both sets are first samples of the template, so the smaller lies within the larger.
    let (samples, universe) = (&template.samples, &template.universe);
    let is_transposed = samples.len() > universe.len();
    let (few, many) = if is_transposed {
        (universe, samples)
    } else {
        (samples, universe)
    };
    let place: BTreeMap<_, u32> = many.iter().zip(0..).collect();
    State::new(few.iter().map(|it| place[it]).collect(), map, is_transposed)
}

/// The images of the template's samples.
fn images(fit: &Fit<'_>, model: &Model, template: &Template, functions: usize) -> Sampled {
    let (surface, owners) = (fit.surface, &model.data().pyramid.middle.owners);
    let image = |origin: &WorkingVertex| {
        let owner = owners[origin.at()];
        let point = fit.carry(owner, template.mesh.points[origin.at()]);
        let image = Oriented::new(point, fit.vertices[owner as usize].normal);
        (image, fit.forward[owner as usize])
    };
    let (images, starts): (Vec<_>, _) = template.samples.iter().map(image).unzip();
    let (mesh, mut interpolation) = (&surface.scan.mesh, Interpolation::default());
    let on_scan = (mesh, &surface.vertices[..], &surface.geometry.neighbours);
    for place in SurfacePoint::nearest_to_all(&images, starts, on_scan) {
        (interpolation.vertices).push(mesh.faces[place.face as usize].map(WorkingVertex));
        interpolation.weights.push(place.weights);
    }
    let sampling = Sampling {
        interpolation,
        are_vertices: false,
    };
    sampling.of_basis(&surface.scan.basis, functions)
}
