//! The start without labels: where the coarse template lies on each scan.
//!
//! This chooses the guides and, for a part, the sizes with which [`crate::starts`] are tried.

mod scale;

use isomush_reduce::Extent;

use crate::fit::ScanSurface;
use crate::starts::Effort;
use crate::{Atlas, Placement, Route, Scan};

/// Places one scan: against the template's own scan and, until that is settled, the other anchors.
pub fn seed(scan: &Scan, atlas: &Atlas) -> Placement {
    if let Some(anchor) = atlas.anchors.iter().find(|anchor| anchor.scan == *scan) {
        return anchor.placement.clone();
    }
    if atlas.extent == Extent::Partial {
        return scale::place_part(scan, atlas, None);
    }
    let surface = ScanSurface::new(scan, None);
    let mut search = atlas.placement_search(&surface);
    for anchor in &atlas.anchors {
        if search.try_guide(
            &[atlas.route()],
            &anchor.scan,
            &anchor.placement,
            Effort::Quick,
        ) {
            break;
        }
    }
    search.into_best()
}

/// Places a doubtful scan again, with every kind of start and the help of well-placed
/// `neighbours`. The result is no worse than `current`.
pub fn reseed(
    scan: &Scan,
    atlas: &Atlas,
    current: &Placement,
    neighbours: &[(&Scan, &Placement)],
) -> Placement {
    if atlas.extent == Extent::Partial {
        return scale::place_part(scan, atlas, Some(current));
    }
    let (surface, root) = (ScanSurface::new(scan, None), atlas.root_anchor());
    let mut search = atlas
        .placement_search(&surface)
        .starting_from(current.clone());
    for &(guide, placement) in neighbours.iter().chain([&(&root.scan, &root.placement)]) {
        if search.try_guide(
            &[Route::Spectral, Route::Rigid],
            guide,
            placement,
            Effort::Thorough,
        ) {
            break;
        }
    }
    search.into_best()
}

/// Every placement that a first attempt judges, the best first. The others are the most plausible
/// wrong ones, with which the confidence can be tested.
pub fn candidates(scan: &Scan, atlas: &Atlas) -> Vec<Placement> {
    let (surface, root) = (ScanSurface::new(scan, None), atlas.root_anchor());
    let mut found = atlas.placement_search(&surface).attempt(
        atlas.route(),
        &root.scan,
        &root.placement,
        Effort::Quick,
    );
    found.sort_by(|a, b| a.misfit.total_cmp(&b.misfit));
    found
}
