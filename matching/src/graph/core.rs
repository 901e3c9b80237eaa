//! The core: a bounded number of varied scans, from which the model is made.

use std::cmp::Reverse;

use isomush_reduce::{Extent, ShapeSummary, quantile};

use crate::scan::{MOST_HANDLES, is_more_open, unlikeness};

/// The mean hardly changes with more, and each costs about as much as two other scans.
const CORE: usize = 16;
/// The core of a larger collection comes from this most typical share, which keeps out objects of
/// another kind.
const TYPICAL_SHARE: f32 = 0.85;
/// The template has as many pieces as this share of the scans reach. What fewer have is taken for
/// a stand, or for a bone that has broken.
const COMMON_SHARE: f32 = 0.2;
/// A shape this many times as long as the usual one is in other units.
const OTHER_UNITS: f32 = 5.0;

/// Chooses the core among some shapes, and gives their positions.
///
/// The `reference` comes first. The complete shapes follow, the soundest and most typical first,
/// and then the others by size, so that each can be matched to those before it. The `wanted` shape,
/// and the one with the most landmarks, are among them.
pub fn choose_core(
    shapes: &[&ShapeSummary],
    reference: Option<usize>,
    wanted: Option<usize>,
    extent: Extent,
) -> Vec<usize> {
    let Some(first) = shapes.first() else {
        return Vec::new();
    };
    let median = |of: &dyn Fn(&ShapeSummary) -> f32| {
        quantile(shapes.iter().map(|it| of(it)), 0.5).unwrap_or(0.0)
    };
    let spectrum = (0..first.spectrum.len()).map(|at| median(&|it| it.spectrum[at]));
    let typical = ShapeSummary {
        spectrum: spectrum.collect(),
        extents: [0, 1, 2].map(|at| median(&|it| it.extents[at])),
        scale: median(&|it| it.scale),
        ..ShapeSummary::default()
    };
    let is_complete = completeness(shapes, extent);
    let rank = |at: &usize| {
        let shape = shapes[*at];
        // Fused limbs cannot be parted again, so the template should have the fewest handles.
        let handles = shape.handles.min(MOST_HANDLES + 1) * u32::from(is_complete(shape));
        let by_size = !is_complete(shape) || extent == Extent::Partial;
        let size = shape.scale * f32::from(by_size && shape.scale <= OTHER_UNITS * typical.scale);
        let oddness = unlikeness(shape, &typical).to_bits();
        (
            Some(*at) != reference,
            !is_complete(shape),
            handles,
            Reverse(size.to_bits()),
            oddness,
            *at,
        )
    };
    let mut pool: Vec<usize> = (0..shapes.len()).collect();
    pool.sort_by_cached_key(rank);
    let best_marked = pool
        .iter()
        .copied()
        .min_by_key(|&at| Reverse(shapes[at].landmarks));
    let mut core: Vec<usize> = [Some(pool[0]), best_marked, wanted]
        .into_iter()
        .flatten()
        .collect();
    core.sort_unstable();
    core.dedup();

    let complete = shapes.iter().filter(|it| is_complete(it)).count();
    let candidates = if complete < CORE / 2 {
        shapes.len()
    } else {
        complete
    };
    pool.truncate(CORE.max((candidates as f32 * TYPICAL_SHARE) as usize));
    pool.retain(|at| !core.contains(at));
    while core.len() < CORE && !pool.is_empty() {
        let novelty = |at: usize| {
            core.iter()
                .map(|&it| unlikeness(shapes[it], shapes[at]).to_bits())
                .min()
        };
        let next =
            (0..pool.len()).max_by_key(|&at| (is_complete(shapes[pool[at]]), novelty(pool[at])));
        core.extend(next.map(|next| pool.remove(next)));
    }
    core.sort_by_cached_key(rank);
    core
}

/// Tells the shapes that are neither cut nor torn, and have the pieces that the collection has.
pub(super) fn completeness(
    shapes: &[&ShapeSummary],
    extent: Extent,
) -> impl Fn(&ShapeSummary) -> bool + use<> {
    let pieces = quantile(
        shapes.iter().map(|it| it.further_pieces as f32),
        1.0 - COMMON_SHARE,
    );
    // Whole teeth and faces are open too. Among parts, not even the least open need be whole.
    let rim = quantile(shapes.iter().map(|it| it.rim), 0.05).filter(|_| extent != Extent::Partial);
    move |it| {
        let is_torn = is_more_open(it.rim, rim.unwrap_or(0.0));
        !it.is_cut && !is_torn && Some(it.further_pieces as f32) == pieces
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_core_is_bounded_and_varied_and_has_those_asked_for_but_no_other_oddity() {
        let shape = |at: usize| ShapeSummary {
            spectrum: vec![if at < 3 { 90.0 } else { at as f32 / 100.0 }],
            is_cut: at == 50,
            ..ShapeSummary::default()
        };
        let shapes: Vec<ShapeSummary> = (0..100).map(shape).collect();
        let core = choose_core(&Vec::from_iter(&shapes), Some(1), Some(50), Extent::Unknown);
        assert_eq!((core.len(), core[0], core[CORE - 1]), (CORE, 1, 50));
        assert!(!core.contains(&0) && !core.contains(&2));
        assert!(core[1..].iter().any(|&at| at < 20) && core.iter().any(|&at| at > 80));
    }
}
