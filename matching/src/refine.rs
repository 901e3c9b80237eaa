//! From a first draft to Algorithm 1's start: a fit of the collection's mean template, and samples.

use crate::fit::{ScanSurface, Search, even_out_twist, untwist};
use crate::starts::landmark_pins;
use crate::{Atlas, Draft, MeanTemplate, Sampled, Scan, Settings, State, sampling};

/// What one shape brings to Algorithm 1 and to the last registration.
#[derive(Clone, Debug)]
pub struct Refined {
    /// The samples.
    pub sampled: Sampled,
    /// Their first assignment and functional map.
    pub state: State,
    /// The second registration.
    pub draft: Draft,
}

/// Fits the mean template, with every limb tried at several turns, and takes the shape's samples
/// where the template's then lie.
pub fn refine(
    scan: &Scan,
    atlas: &Atlas,
    template: &MeanTemplate,
    first: &Draft,
    settings: &Settings,
) -> Refined {
    let (surface, search) = (
        ScanSurface::new(scan, first.placement.size),
        atlas.route().search(),
    );
    let mut fit = first.placement.resume(&template.middle, &surface);
    fit.pins = landmark_pins(&template.middle, &template.root, &surface);
    // On a raw surface, more steps only let the template slide from one layer to the next.
    if search != Search::Everywhere {
        fit.take_step(0, search);
        fit = even_out_twist(untwist(fit, &atlas.limbs), &atlas.limbs);
        fit.run(search);
    }
    let (sampled, state) = match atlas.trusts_spectrum(scan, &first.placement) {
        true => sampling::own(&fit, atlas, settings),
        false => sampling::of_template(atlas, settings),
    };
    Refined {
        draft: Draft::of(fit, &first.placement),
        sampled,
        state,
    }
}
