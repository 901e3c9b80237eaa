//! Left and right: whether the thing has two forms, and which of them a scan is.
//!
//! The yardstick is how badly the root's own mirror image fits it. For a symmetric thing that is
//! better than any other specimen fits, and for a handed one worse than those of the same side.
//! All misfits here are geometric, since heat and tears are the same in a mirror.

use isomush_reduce::Extent;

use crate::fit::ScanSurface;
use crate::starts::Effort;
use crate::{Atlas, Placement, Route, Scan, reseed, seed};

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

/// The misfit of the root's mirror image, if the thing is handed. `others` are a few typical
/// scans of either side, as they are placed.
pub(crate) fn handedness(atlas: &Atlas, others: &[(&Scan, &Placement)]) -> Option<f32> {
    let root = atlas.root_anchor();
    let image = root.scan.reflected();
    let surface = ScanSurface::new(&image, None);
    let [posed, rigid] = [Route::Spectral, Route::Rigid].map(|route| {
        let mut search = atlas.placement_search(&surface, 0);
        search.try_guide(&[route], &root.scan, &root.placement, Effort::Quick);
        search.into_best().misfit.geometric
    });
    let mirrored = posed.min(rigid);
    let is_posed = atlas.limbs.len() >= LIMBS_OF_A_BODY || POSED * posed < rigid;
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
/// For a `retry`, the image gets the same neighbours and round as [`reseed`] gave the scan.
pub fn is_opposite(
    scan: &Scan,
    atlas: &Atlas,
    placed: &Placement,
    retry: Option<(&[(&Scan, &Placement)], u32)>,
) -> bool {
    let misfit = placed.misfit.geometric;
    let Some(mirrored) = atlas.mirrored.filter(|it| misfit > SURELY_THE_SAME * it) else {
        return false;
    };
    let image = scan.reflected();
    let mut other = seed(&image, atlas);
    // No anchor has shown that parts are handed, so theirs must also come near the root's image.
    let limit = match atlas.extent {
        Extent::Whole => misfit / CLEARLY,
        Extent::Partial => (misfit / CLEARLY).min(CLEARLY * mirrored),
    };
    let is_better = |it: &Placement| it.misfit.geometric < limit;
    if let Some((neighbours, round)) = retry.filter(|_| !is_better(&other)) {
        other = reseed(&image, atlas, &other, neighbours, round);
    }
    is_better(&other)
}
