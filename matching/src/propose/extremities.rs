//! Starts for whole shapes, from the best ways to pair their extremities.

use isomush_algebra::{Matrix, nearest_both_ways};

use super::descriptors::{self, unlikeness};
use super::embedding::{Embedding, Embeddings};
use super::tournament::{self, FIRST_SIZE, LAST_SIZE};
use crate::Scan;
use crate::fit::ScanSurface;
use crate::scan::TIPS;

/// The guide's extremities that are paired: four limbs, head and tail.
const PAIRED: usize = 6;
/// The pairings that are searched, and the distinct starts that are taken from them.
const BEAM: (usize, usize) = (60, 24);
/// The samples that turn a pairing into a functional map.
const SAMPLES: usize = 128;
/// A pair of extremities that disagrees by more than this distance is simply wrong.
const WORST_STRETCH: f32 = 0.3;
/// The weight of unlike descriptors against unlike distances.
const DESCRIPTOR_WEIGHT: f32 = 0.6;

/// Distinct small functional maps from `guide` to `scan`, the most plausible first.
pub(super) fn starts(guide: &Scan, surface: &ScanSurface<'_>) -> (Embeddings, Vec<Matrix>) {
    let scan = surface.scan;
    let (ours, theirs): (Vec<_>, Vec<_>) = guide.shared_landmarks(scan).unzip();
    let embedded = |scan, geometry, marks| {
        Embedding::new(scan, geometry, LAST_SIZE, descriptors::of(scan, marks))
    };
    let of_guide = guide.geometry();
    let both = Embeddings {
        guide: embedded(guide, &of_guide, &ours),
        scan: embedded(scan, &surface.geometry, &theirs),
    };
    let count = SAMPLES.min(guide.samples.len()).min(scan.samples.len());
    let coordinates = |scan: &Scan, tips: &[usize], marks: &[&crate::scan::Landmark]| {
        Matrix::from_fn(count, PAIRED + marks.len(), |row, col| {
            match tips.get(col) {
                Some(&tip) => scan.from_tips.row(tip)[row],
                None => marks[col - PAIRED].distances[row],
            }
        })
    };
    let here = coordinates(guide, &(0..PAIRED).collect::<Vec<_>>(), &ours);
    let maps = pairings(guide, scan, &both, BEAM.0)
        .into_iter()
        .map(|tips| {
            let found = nearest_both_ways(&here, &coordinates(scan, &tips, &theirs));
            both.fitted_map(&found, FIRST_SIZE)
        });
    let starts = tournament::distinct(maps, 0.5, BEAM.1);
    (both, starts)
}

/// A beam search for the scan's extremities that match the guide's first ones.
fn pairings(guide: &Scan, scan: &Scan, both: &Embeddings, width: usize) -> Vec<Vec<usize>> {
    let mut beam = vec![(0.0, Vec::new())];
    for tip in 0..PAIRED {
        let mut grown = Vec::new();
        for (cost, taken) in &beam {
            for next in (0..TIPS).filter(|next| !taken.contains(next)) {
                let unlike = unlikeness(
                    both.guide.descriptors.row(tip),
                    both.scan.descriptors.row(next),
                );
                let stretches = taken
                    .iter()
                    .zip(guide.from_tips.row(tip))
                    .map(|(&other, far)| {
                        (far - scan.from_tips.row(next)[other])
                            .abs()
                            .min(WORST_STRETCH)
                    });
                let cost = cost + DESCRIPTOR_WEIGHT * unlike + stretches.sum::<f32>();
                grown.push((cost, taken, next));
            }
        }
        grown.sort_by(|a, b| a.0.total_cmp(&b.0));
        let extend = |&(cost, taken, next): &(f32, &Vec<usize>, usize)| {
            (cost, [taken, &[next][..]].concat())
        };
        beam = grown.iter().take(width).map(extend).collect();
    }
    beam.into_iter().map(|(_, tips)| tips).collect()
}
