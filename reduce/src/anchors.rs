//! The few shapes that all others are first matched to.

use std::cmp::Reverse;

use crate::summary::{MOST_HANDLES, ShapeSummary, is_more_open, usable};
use crate::{Extent, quantile};

/// Enough for a majority to outvote an odd pose; linking them costs the square of this.
const ANCHORS: usize = 4;
/// Anchors come from this most typical share, which keeps out objects of another kind.
const TYPICAL_SHARE: f32 = 0.6;
/// The template has as many pieces as this share of the scans reach. What fewer have is taken for
/// a stand, or for a bone that has broken.
const COMMON_SHARE: f32 = 0.2;
/// A shape this many times as long as the usual one is in other units.
const OTHER_UNITS: f32 = 5.0;

/// Chooses typical shapes that differ from each other. The first is the `reference`, or the most
/// typical of the complete ones or, where all may be parts, the largest.
///
/// `None` stands for an unusable scan. Parts can only be matched to the template, so they have
/// one anchor.
pub fn choose_anchors(
    summaries: &[Option<ShapeSummary>],
    reference: Option<usize>,
    extent: Extent,
) -> Vec<usize> {
    let typical = median_summary(summaries);
    let mut pool: Vec<(usize, &ShapeSummary)> = usable(summaries).collect();
    let is_complete = completeness(summaries, extent);
    pool.sort_by(|a, b| {
        a.1.spectral_gap(&typical)
            .total_cmp(&b.1.spectral_gap(&typical))
    });
    // Fused limbs cannot be parted again, so the template should have the fewest handles.
    let handles = |summary: &ShapeSummary| summary.handles.min(MOST_HANDLES + 1);
    pool.sort_by_key(|(_, summary)| handles(summary));
    let fewest = pool.partition_point(|(_, it)| handles(it) == handles(pool[0].1));
    let complete: Vec<_> = pool
        .iter()
        .copied()
        .filter(|it| is_complete(it.1))
        .collect();
    let favourite = match complete.first() {
        Some(&first) if extent == Extent::Whole => Some(first),
        Some(_) => largest(&complete),
        None => largest(&pool),
    };
    // The template must carry the landmarks, or nothing could be compared with them.
    let best_marked = (favourite.iter().chain(&complete).chain(&pool))
        .min_by_key(|(_, summary)| Reverse(summary.landmarks));
    let first = pool
        .iter()
        .find(|(shape, _)| Some(*shape) == reference)
        .or(best_marked);
    let mut chosen: Vec<(usize, &ShapeSummary)> = first.into_iter().copied().collect();
    pool.truncate(((fewest as f32 * TYPICAL_SHARE) as usize).max(ANCHORS));
    while extent == Extent::Whole && chosen.len() < ANCHORS {
        pool.retain(|(shape, _)| chosen.iter().all(|(anchor, _)| anchor != shape));
        let novelty = |summary: &ShapeSummary| {
            chosen
                .iter()
                .map(|(_, anchor)| anchor.gap(summary))
                .fold(f32::INFINITY, f32::min)
        };
        match pool
            .iter()
            .max_by(|a, b| novelty(a.1).total_cmp(&novelty(b.1)))
        {
            Some(&next) => chosen.push(next),
            None => break,
        }
    }
    chosen.into_iter().map(|(shape, _)| shape).collect()
}

/// Tells the shapes that are neither cut nor torn, and have the pieces that the collection has.
fn completeness(
    summaries: &[Option<ShapeSummary>],
    extent: Extent,
) -> impl Fn(&ShapeSummary) -> bool {
    let all = || usable(summaries).map(|(_, summary)| summary);
    let pieces = quantile(all().map(|it| it.further_pieces as f32), 1.0 - COMMON_SHARE);
    // Whole teeth and faces are open too. Among parts, not even the least open need be whole.
    let rim = quantile(all().map(|it| it.rim), 0.05).filter(|_| extent == Extent::Whole);
    move |it| {
        let is_torn = is_more_open(it.rim, rim.unwrap_or(0.0));
        !it.is_cut && !is_torn && Some(it.further_pieces as f32) == pieces
    }
}

/// The shape with the most area, among those that seem to be in the usual units.
fn largest<'a>(shapes: &[(usize, &'a ShapeSummary)]) -> Option<(usize, &'a ShapeSummary)> {
    let usual = quantile(shapes.iter().map(|it| it.1.scale), 0.5)?;
    let plausible = shapes.iter().filter(|it| it.1.scale <= OTHER_UNITS * usual);
    plausible.copied().max_by_key(|it| it.1.scale.to_bits())
}

fn median_summary(summaries: &[Option<ShapeSummary>]) -> ShapeSummary {
    let length = usable(summaries)
        .map(|(_, summary)| summary.spectrum.len())
        .min()
        .unwrap_or(0);
    let median = |at: usize| quantile(usable(summaries).map(|(_, s)| s.spectrum[at]), 0.5);
    ShapeSummary {
        spectrum: (0..length).filter_map(median).collect(),
        ..ShapeSummary::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summaries() -> Vec<Option<ShapeSummary>> {
        let summary = |value| {
            Some(ShapeSummary {
                spectrum: vec![value],
                ..ShapeSummary::default()
            })
        };
        let mut summaries = [9.0, 1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.05]
            .map(summary)
            .to_vec();
        summaries.push(None);
        summaries
    }

    #[test]
    fn the_odd_and_the_unusable_are_no_anchors() {
        let anchors = choose_anchors(&summaries(), None, Extent::Whole);
        assert_eq!((anchors[0], anchors.len()), (3, ANCHORS));
        assert!(!anchors.contains(&0) && !anchors.contains(&8));
    }

    #[test]
    fn a_reference_comes_first_and_stands_alone_for_parts() {
        assert_eq!(choose_anchors(&summaries(), Some(0), Extent::Whole)[0], 0);
        assert_eq!(choose_anchors(&summaries(), Some(6), Extent::Partial), [6]);
    }
}
