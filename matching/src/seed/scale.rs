//! The size of a part.
//!
//! A part's own area says nothing, since an unknown share is missing. The files' units are the
//! first guess, and the registration's stretch corrects it.

use crate::fit::{ScanSurface, Search};
use crate::starts::Effort;
use crate::{Atlas, Placement, Route, Scan};

/// Shares of the reference's area to try when the units give no good fit. Each covers sizes within
/// about 7%, which the search tolerates.
const AREA_SHARES: [f32; 5] = [0.75, 0.95, 0.58, 0.44, 0.33];
/// The units are believed if they give the part a share of the reference's area in this range.
const PLAUSIBLE_SHARES: std::ops::Range<f32> = 0.05..1.3;
/// A correction must lower the misfit to this share; less is noise.
const LEAST_GAIN: f32 = 0.96;
/// Each correction removes only some of the error, because rigidity hides the rest.
const CORRECTIONS: usize = 5;
/// After a correction of this much the starts are worth finding again.
const RESTART_STRETCH: f32 = 0.05;

/// Places a part at the size at which it fits best. With a `current` placement every size is tried.
pub(super) fn place_part(scan: &Scan, atlas: &Atlas, current: Option<&Placement>) -> Placement {
    let by_units = (scan.scale / atlas.root_anchor().scan.scale) as f32;
    let mut sizes = AREA_SHARES.map(f32::sqrt).to_vec();
    if current.is_none() && PLAUSIBLE_SHARES.contains(&(by_units * by_units)) {
        sizes = vec![by_units];
    }
    let placements = sizes.into_iter().map(|size| {
        let first = resized(at_size(scan, atlas, size), scan, atlas);
        match first
            .size
            .filter(|found| (found / size - 1.0).abs() > RESTART_STRETCH)
        {
            Some(found) => first.or_better(resized(at_size(scan, atlas, found), scan, atlas)),
            None => first,
        }
    });
    current
        .cloned()
        .into_iter()
        .chain(placements)
        .reduce(Placement::or_better)
        .expect("there are sizes to try")
}

fn at_size(scan: &Scan, atlas: &Atlas, size: f32) -> Placement {
    let (surface, root) = (ScanSurface::new(scan, Some(size)), atlas.root_anchor());
    let mut search = atlas.placement_search(&surface);
    search.try_guide(
        &[Route::Partial, Route::Rigid],
        &root.scan,
        &root.placement,
        Effort::Thorough,
    );
    search.into_best()
}

/// Scales the part by the template's stretch, for as long as that helps.
fn resized(mut best: Placement, scan: &Scan, atlas: &Atlas) -> Placement {
    for _ in 0..CORRECTIONS {
        let stretch = atlas.coarse().stretch(&best.points, &best.present);
        let surface = ScanSurface::new(scan, best.size.map(|size| size / stretch));
        let points = best.points.iter().map(|point| point / stretch).collect();
        let fit = Placement {
            points,
            ..best.clone()
        }
        .resume(atlas.coarse(), &surface);
        match atlas.placement_search(&surface).judge(fit, Search::Near) {
            next if next.misfit < LEAST_GAIN * best.misfit => best = next,
            _ => break,
        }
    }
    best
}
