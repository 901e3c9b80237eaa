//! The size of a part.
//!
//! A part's own area says nothing, since an unknown share is missing. The files' units are the
//! first guess, and the registration's stretch corrects it.

use super::{Hypothesis, Proposals};
use crate::fit::ScanSurface;
use crate::{Placement, Scan};

/// Shares of the root's area to try when the units are of no use. Each covers sizes within about
/// 7%, which the search tolerates.
const AREA_SHARES: [f32; 5] = [0.95, 0.75, 0.58, 0.44, 0.33];
/// The units are believed if they give the part a share of the root's area in this range,
const PLAUSIBLE_SHARES: std::ops::Range<f32> = 0.05..1.3;
/// or up to this where the root is open, and may be a part itself.
const MOST_OF_A_PART: f32 = 5.0;
/// A correction must lower the cost to this share; less is noise.
const LEAST_GAIN: f32 = 0.98;
/// A smaller correction does not gain that much.
const LEAST_STRETCH: f32 = 0.005;
/// Each correction removes only some of the error, because rigidity hides the rest.
const CORRECTIONS: usize = 5;

/// The sizes at which to try a scan as a part, the likeliest first.
pub(super) fn sizes(scan: &Scan, root: &Scan) -> Vec<f32> {
    let by_units = (scan.scale / root.scale) as f32;
    let largest = largest_pieces_share(scan, root.pieces.count as usize);
    let share = by_units * by_units * largest;
    let is_larger = root.is_open() && (1.0..MOST_OF_A_PART).contains(&share);
    match PLAUSIBLE_SHARES.contains(&share) || is_larger {
        true => vec![by_units],
        false => AREA_SHARES.map(|share| (share / largest).sqrt()).to_vec(),
    }
}

/// The share of a scan's area that so many of its pieces have. Further ones may be of other things.
fn largest_pieces_share(scan: &Scan, count: usize) -> f32 {
    if scan.pieces.count as usize <= count {
        return 1.0;
    }
    let mut areas = vec![0.0; scan.pieces.count as usize];
    for (&piece, area) in scan.pieces.of.iter().zip(scan.mesh.vertex_areas()) {
        areas[piece as usize] += area;
    }
    areas.sort_by(|a, b| b.total_cmp(a));
    areas.iter().take(count).sum::<f32>() / areas.iter().sum::<f32>()
}

impl Proposals<'_> {
    /// Scales a part by the template's stretch, for as long as that helps.
    pub(super) fn resized(&self, mut best: Hypothesis, whole: &ScanSurface<'_>) -> Hypothesis {
        for _ in 0..CORRECTIONS {
            let stretch = self
                .template
                .stretch(&best.placement.points, &best.placement.present);
            if (stretch - 1.0).abs() < LEAST_STRETCH {
                break;
            }
            let next = self.at_size(&best, whole, best.placement.size.map(|size| size / stretch));
            if next.cost >= LEAST_GAIN * best.cost {
                break;
            }
            best = next;
        }
        best
    }

    /// Where a part's hypothesis settles at another size or, without one, as a whole.
    pub(super) fn at_size(
        &self,
        old: &Hypothesis,
        whole: &ScanSurface<'_>,
        size: Option<f32>,
    ) -> Hypothesis {
        let surface = whole.at_size(size);
        let factor = surface.size() / old.placement.size.unwrap_or(1.0);
        let start = Placement {
            points: old
                .placement
                .points
                .iter()
                .map(|point| point * factor)
                .collect(),
            present: old
                .placement
                .present
                .iter()
                .map(|&it| it || size.is_none())
                .collect(),
            ..old.placement.clone()
        };
        self.judge(start.resume(self.template, &surface), old.start, old.path)
    }
}
