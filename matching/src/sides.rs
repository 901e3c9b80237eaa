//! Left and right: whether the thing has two forms, and which of them a scan is.
//!
//! The yardstick is how badly the root's own mirror image fits it. For a symmetric thing that is
//! better than any other specimen fits, and for a handed one worse than those of the same side.
//! All misfits here are geometric, since heat and tears are the same in a mirror.

use isomush_reduce::Extent;

use crate::fit::ScanSurface;
use crate::starts::Effort;
use crate::{Atlas, Placement, Route, Scan, seed};

/// One misfit is clearly worse than another at this factor. The wrong side of a bone or a tooth has
/// 1.4 to 5 times the right one's.
const CLEARLY: f32 = 1.3;
/// A mirror image that fits better than this is the thing itself. A femur's has 0.35.
const SYMMETRIC: f32 = 0.08;
/// A thing with so many limbs takes poses. A long bone's ends count as two.
const LIMBS_OF_A_BODY: usize = 4;
/// If a rigid start fits this many times worse than one that moves limbs, the root is posed too.
const POSED: f32 = 1.5;
/// A pose and its mirror image fit each other better than this.
const MOST_OF_A_POSE: f32 = 0.8;
/// No scan of the other side fits better than this share of the root's mirror image.
const SURELY_THE_SAME: f32 = 0.65;
/// A whole bone's image is tried from a further guide only if the last brought it within this factor.
const PROMISING: f32 = 1.1;

/// The misfit of the root's mirror image, if the thing is handed. `others` are a few typical
/// scans of either side, as they are placed.
pub(crate) fn handedness(atlas: &Atlas, others: &[(&Scan, &Placement)]) -> Option<f32> {
    let root = atlas.root_anchor();
    let image = root.scan.reflected();
    let surface = ScanSurface::new(&image, None);
    let [posed, rigid] = [Route::Spectral, Route::Rigid]
        .map(|route| first_misfit(&surface, atlas, route, (&root.scan, &root.placement)));
    let mirrored = posed.min(rigid);
    let is_posed = is_a_body(atlas) || POSED * posed < rigid;
    if mirrored < if is_posed { MOST_OF_A_POSE } else { SYMMETRIC } {
        return None;
    }
    let fits_better = |placed: &Placement| CLEARLY * placed.misfit.geometric < mirrored;
    let of_either_side = |(scan, placed): &&(&Scan, &Placement)| {
        fits_better(placed) || fits_better(&seed(&scan.reflected(), atlas))
    };
    let half = others.len().div_ceil(2);
    (others.iter().filter(of_either_side).take(half).count() == half).then_some(mirrored)
}

/// Whether a scan's mirror image fits the template clearly better than the scan does as `placed`.
/// It is tried from the anchors or, for a second look, from well-placed `neighbours`.
pub fn is_opposite(
    scan: &Scan,
    atlas: &Atlas,
    placed: &Placement,
    neighbours: &[(&Scan, &Placement)],
) -> bool {
    let misfit = placed.misfit.geometric;
    let Some(mirrored) = atlas.mirrored.filter(|it| misfit > SURELY_THE_SAME * it) else {
        return false;
    };
    let image = scan.reflected();
    let limit = limit_for_image(misfit, mirrored, atlas.extent);
    // A cut bone of the other side may have fitted no better as a part than as a whole.
    if placed.is_part() || scan.cuts.is_cut || is_a_body(atlas) {
        return seed(&image, atlas).misfit.geometric < limit;
    }
    // A whole bone lies rigidly on its like, which is far cheaper to try.
    let rigidly =
        |surface: &ScanSurface<'_>, guide| first_misfit(surface, atlas, Route::Rigid, guide);
    let image = ScanSurface::new(&image, None);
    let anchors = atlas.anchors.iter().map(|it| (&it.scan, &it.placement));
    let guides: Vec<_> = match neighbours {
        [] => anchors.collect(),
        _ => neighbours.to_vec(),
    };
    for guide in guides {
        let best = rigidly(&image, guide);
        if best < limit {
            // The scan's own start may have been a poor one, so it gets the same chance as its image.
            let own = rigidly(&ScanSurface::new(scan, None), guide);
            return best < limit_for_image(misfit.min(own), mirrored, atlas.extent);
        }
        if best > PROMISING * misfit {
            break;
        }
    }
    false
}

/// The misfit below which a scan's mirror image shows it to be of the other side, given the scan's own
/// `misfit` and that of the root's image.
fn limit_for_image(misfit: f32, mirrored: f32, extent: Extent) -> f32 {
    let of_a_good_fit = (misfit / CLEARLY).min(CLEARLY * mirrored);
    match extent {
        // Two poor fits, as of an odd specimen, differ more by chance.
        Extent::Whole => of_a_good_fit.max(misfit / CLEARLY.powi(2)),
        // No anchor has shown that parts are handed.
        Extent::Partial => of_a_good_fit,
    }
}

fn is_a_body(atlas: &Atlas) -> bool {
    atlas.limbs.len() >= LIMBS_OF_A_BODY
}

/// The misfit that one kind of start reaches from one guide, if it can be tried.
fn first_misfit(
    surface: &ScanSurface<'_>,
    atlas: &Atlas,
    route: Route,
    (guide, placement): (&Scan, &Placement),
) -> f32 {
    let mut search = atlas.placement_search(surface, 0);
    let found = search.attempt(route, guide, placement, Effort::Quick);
    (found.iter().map(|it| it.misfit.geometric)).fold(f32::INFINITY, f32::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scan_that_fits_neither_way_is_reflected_only_if_its_image_fits_far_better() {
        let is_reflected = |own, image, extent| image < limit_for_image(own, 1.0, extent);
        assert!(is_reflected(1.4, 1.0, Extent::Whole) && is_reflected(1.4, 1.0, Extent::Partial));
        assert!(!is_reflected(1.2, 1.0, Extent::Whole) && !is_reflected(4.2, 3.0, Extent::Whole));
        assert!(is_reflected(6.0, 3.0, Extent::Whole) && !is_reflected(6.0, 3.0, Extent::Partial));
    }
}
