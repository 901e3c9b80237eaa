//! Whether a scan is a part, and its size.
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
/// A reference that is cut may itself be as little as a fifth of a scan.
const MOST_OF_A_CUT: f32 = 5.0;
/// A correction must lower the misfit to this share; less is noise.
const LEAST_GAIN: f32 = 0.96;
/// Each correction removes only some of the error, because rigidity hides the rest.
const CORRECTIONS: usize = 5;
/// Two assemblies nearly always agree. If four do not, the next round of seeding goes on.
const MORE_ATTEMPTS: usize = 3;

/// A scan that lacks, or has over, a smaller share than this is whole. A hand is 3% of a body.
const LEAST_UNSHARED: f32 = 0.025;
/// A geometric misfit below this is that of a close likeness.
const CLOSE: f32 = 0.5;
/// Such a part need only fit about as well as the whole: a shaft that is stretched a little fits
/// as well as ever.
const AS_GOOD: f32 = 1.15;
/// Any other must fit this much better, since leaving out what fits worst always gains a little.
const BETTER: f32 = 0.7;
/// A fit as poor as this, like that of another species, cannot tell what a scan lacks.
const POOR: f32 = 2.0;

/// The scan's placement as a part, if it shows signs of being one and its fit bears them out.
pub(super) fn instead_of(whole: Placement, scan: &Scan, atlas: &Atlas, round: u32) -> Placement {
    let root = &atlas.root_anchor().scan;
    if !scan.may_lack_some_of(root) && !root.cuts.is_cut {
        return whole;
    }
    let part = place(scan, atlas, None, round);
    let (as_part, as_whole) = (part.misfit.geometric, whole.misfit.geometric);
    let is_believed = match as_part < CLOSE {
        true => as_part < AS_GOOD * as_whole,
        false => as_part < (BETTER * as_whole).min(POOR) && part.is_confirmed,
    };
    match part.unshared > LEAST_UNSHARED && is_believed {
        true => part,
        false => whole,
    }
}

/// Places a part at the size at which it fits best, until two assemblies agree or the attempts of
/// this `round` are used up. Each attempt cuts other patches.
pub(super) fn place(
    scan: &Scan,
    atlas: &Atlas,
    current: Option<&Placement>,
    round: u32,
) -> Placement {
    let mut attempts = 16 * round..;
    let mut place = |size: f32| {
        resized(
            at_size(scan, atlas, size, attempts.next().unwrap_or(0)),
            scan,
            atlas,
        )
    };
    let root = &atlas.root_anchor().scan;
    let by_units = (scan.scale / root.scale) as f32;
    let largest = largest_pieces_share(scan, root.pieces.count as usize);
    let share = by_units * by_units * largest;
    let is_longer = root.cuts.is_cut && (1.0..MOST_OF_A_CUT).contains(&share);
    let sizes = match PLAUSIBLE_SHARES.contains(&share) || is_longer {
        true if round < 2 => vec![by_units],
        true => vec![0.9 * by_units, 1.1 * by_units],
        false => AREA_SHARES.map(|share| (share / largest).sqrt()).to_vec(),
    };
    let first = current
        .cloned()
        .into_iter()
        .chain(sizes.into_iter().map(&mut place));
    let mut best = first
        .reduce(Placement::or_better)
        .expect("there are sizes to try");
    for _ in 0..MORE_ATTEMPTS {
        match best.size {
            Some(size) if !best.is_confirmed => best = best.or_better(place(size)),
            _ => break,
        }
    }
    best
}

/// The share of a scan's area that so many of its pieces have. Further ones may be of other things.
fn largest_pieces_share(scan: &Scan, count: usize) -> f32 {
    let mut areas = vec![0.0; scan.pieces.count as usize];
    for (&piece, area) in scan.pieces.of.iter().zip(scan.mesh.vertex_areas()) {
        areas[piece as usize] += area;
    }
    areas.sort_by(|a, b| b.total_cmp(a));
    areas.iter().take(count).sum::<f32>() / areas.iter().sum::<f32>()
}

fn at_size(scan: &Scan, atlas: &Atlas, size: f32, attempt: u32) -> Placement {
    let (surface, root) = (ScanSurface::new(scan, Some(size)), atlas.root_anchor());
    let mut search = atlas.placement_search(&surface, attempt);
    search.try_guide(
        &[Route::Patches],
        &root.scan,
        &root.placement,
        Effort::Quick,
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
        match atlas.placement_search(&surface, 0).judge(fit, Search::Near) {
            next if next.misfit() < LEAST_GAIN * best.misfit() => {
                best = Placement {
                    is_from_patches: true,
                    ..next
                }
            }
            _ => break,
        }
    }
    best
}
