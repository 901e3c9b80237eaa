//! From a coarse placement to a close fit of the mean template, and the start of Algorithm 1.

use crate::fit::{Fit, ScanSurface, best_limbs, even_out_twist, untwist};
use crate::propose::{landmark_pins, zoomout};
use crate::universe::sampling;
use crate::{Model, Placed, Placement, Sampling, Scan, Settings, State, Template, WorkingVertex};

/// What one shape brings to Algorithm 1 and to the last registration.
#[derive(Clone, Debug)]
pub struct Refined {
    /// The samples.
    pub sampling: Sampling,
    /// Their first assignment and functional map.
    pub state: State,
    /// The middle resolution on the scan.
    pub placed: Placed,
}

/// Fits the mean template, and takes the shape's samples where the template's then lie.
pub fn refine(
    scan: &Scan,
    placed: &Placed,
    model: &Model,
    template: &Template,
    settings: &Settings,
) -> Refined {
    let scan = scan.on_side(placed.placement.is_reflected);
    let surface = ScanSurface::new(&scan, placed.placement.size);
    let fit = fit_closely(model, &surface, &placed.placement, &placed.landmarks);
    let (sampled, state) = match has_spectrum_of_root(model, &surface) {
        true => sampling::own(&fit, model, template, settings),
        false => sampling::of_template(model, template, settings),
    };
    Refined {
        placed: Placed {
            placement: Placement::of(&fit),
            ..placed.clone()
        },
        sampling: sampled.sampling,
        state,
    }
}

/// The middle resolution's fit from a coarse placement, with every limb tried at several turns.
pub(crate) fn fit_closely<'a>(
    model: &'a Model,
    surface: &'a ScanSurface<'a>,
    placement: &Placement,
    landmarks: &[[WorkingVertex; 2]],
) -> Fit<'a> {
    let ((middle, limbs), pyramid) = (model.middle(), &model.data().pyramid);
    let pins = landmark_pins(middle, model.root(), landmarks, surface);
    let settled = |fit: Fit<'a>| {
        let mut fit = fit.pinned(&pins);
        if fit.is_raw() {
            fit.search();
        }
        fit.take_step(0);
        fit
    };
    let mut fit = settled(
        placement
            .resume(model.coarse(), surface)
            .refined(middle, &pyramid.coarse.owners),
    );
    if model.data().traits.starts_spectral && has_spectrum_of_root(model, surface) {
        // High frequencies place hands and feet better as a rule, but now and then ruin one.
        let found = zoomout::matches(surface.scan, model.root(), pyramid, placement);
        let mut other = settled(Fit::from_matches(middle, surface, &found));
        if other.cost() < fit.cost() {
            std::mem::swap(&mut fit, &mut other);
        }
        fit = settled(best_limbs(&fit, [other].into_iter(), limbs));
    }
    if model.data().traits.starts_spectral {
        fit = even_out_twist(untwist(fit, limbs), limbs);
        fit.take_step(0);
    }
    fit.take_step(1);
    fit
}

/// The same from a close fit to an earlier mean, whose limbs have had their turns.
pub(crate) fn fit_again<'a>(
    model: &'a Model,
    surface: &'a ScanSurface<'a>,
    placement: &Placement,
    landmarks: &[[WorkingVertex; 2]],
) -> Fit<'a> {
    let (middle, _) = model.middle();
    let pins = landmark_pins(middle, model.root(), landmarks, surface);
    let mut fit = placement.resume(middle, surface).pinned(&pins);
    fit.run();
    fit
}

/// Whether a scan's eigenfunctions can be like the root's: it is whole, and connected as that is.
fn has_spectrum_of_root(model: &Model, surface: &ScanSurface<'_>) -> bool {
    let connectivity = |scan: &Scan| (scan.handles, scan.pieces.count);
    surface.part.is_none()
        && !surface.scan.is_raw()
        && connectivity(surface.scan) == connectivity(model.root())
}
