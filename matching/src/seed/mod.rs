//! The start without labels: where the coarse template lies on each scan.
//!
//! This chooses the guides and, for a part, the sizes with which [`crate::starts`] are tried.

mod part;

use isomush_reduce::Extent;

use crate::fit::ScanSurface;
use crate::starts::Effort;
use crate::{Atlas, Placement, Route, Scan};

/// A round of re-seeding lays the patches of this many guides. With one, an elephant stayed wrong.
const PATCH_GUIDES: usize = 2;

/// Places one scan: against the template's own scan and, until that is settled, the other anchors.
/// If that leaves it badly placed, or its topology is another, it gets the patch start. One that
/// may lack something is also placed as a part.
pub fn seed(scan: &Scan, atlas: &Atlas) -> Placement {
    if let Some(anchor) = atlas.anchors.iter().find(|anchor| anchor.scan == *scan) {
        return anchor.placement.clone();
    }
    if atlas.extent == Extent::Partial {
        return part::place(scan, atlas, None, 0);
    }
    part::instead_of(place_whole(scan, atlas), scan, atlas, 0)
}

fn place_whole(scan: &Scan, atlas: &Atlas) -> Placement {
    let (surface, root) = (ScanSurface::new(scan, None), atlas.root_anchor());
    let mut search = atlas.placement_search(&surface, 0);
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
    if search.needs_patches(atlas.route(), f32::INFINITY) {
        search.try_guide(
            &[Route::Patches],
            &root.scan,
            &root.placement,
            Effort::Quick,
        );
    }
    search.into_best()
}

/// Places a doubtful scan again, with every kind of start and the help of well-placed
/// `neighbours`. Each `round`, from 0, makes other random choices. The result is no worse than
/// `current`.
pub fn reseed(
    scan: &Scan,
    atlas: &Atlas,
    current: &Placement,
    neighbours: &[(&Scan, &Placement)],
    round: u32,
) -> Placement {
    if current.is_part() {
        return part::place(scan, atlas, Some(current), round + 1);
    }
    let (surface, root) = (ScanSurface::new(scan, None), atlas.root_anchor());
    let mut search = (atlas.placement_search(&surface, round + 1)).starting_from(current.clone());
    let root = (&root.scan, &root.placement);
    let guides = || neighbours.iter().chain([&root]);
    let routes = [Route::Spectral, Route::Rigid];
    for &(guide, placement) in guides() {
        if search.try_guide(&routes, guide, placement, Effort::Thorough) {
            break;
        }
    }
    // The neighbours were chosen for fitting well, so the worst of them is about usual.
    let misfits = neighbours.iter().map(|(_, it)| it.misfit());
    let usual = misfits.reduce(f32::max).unwrap_or(atlas.usual);
    // A guide is cut into patches, so it must not be more fused than the root.
    let sound = guides().filter(|(it, _)| it.handles <= root.0.handles);
    for &(guide, placement) in sound.take(PATCH_GUIDES) {
        if !search.needs_patches(atlas.route(), usual) {
            break;
        }
        search.try_guide(&[Route::Patches], guide, placement, Effort::Quick);
    }
    part::instead_of(search.into_best(), scan, atlas, round + 1)
}

/// Every placement that a first attempt judges, the best first. The others are the most plausible
/// wrong ones, with which the confidence can be tested.
pub fn candidates(scan: &Scan, atlas: &Atlas) -> Vec<Placement> {
    let (surface, root) = (ScanSurface::new(scan, None), atlas.root_anchor());
    let mut search = atlas.placement_search(&surface, 0);
    let mut found = search.attempt(atlas.route(), &root.scan, &root.placement, Effort::Quick);
    found.sort_by(|a, b| a.misfit().total_cmp(&b.misfit()));
    found
}
