//! What an image's values say about its kind: labels, grey values, or a mask that was interpolated.

use std::collections::BTreeMap;

use crate::error::{FormatError, Result};

/// The finest atlases have about a thousand labels.
const MOST_LABELS: usize = 2000;
/// With this many values at most, an image is of labels however finely they are mixed.
const FEW_LABELS: usize = 16;
/// Labels come in regions, so the next voxel seldom has another. A grey value changes more often
/// than this.
const MOST_CHANGES: f64 = 0.3;
/// Masks are 1, 100 or 255 high. Below this height, values between are likelier to be labels.
const LEAST_HEIGHT: i64 = 10;
/// Values along an interpolated edge come in shorter runs than this, and regions in longer ones.
const LONGEST_EDGE_RUN: f64 = 4.0;
/// An interpolated mask still has its full height in this share of its voxels.
const LEAST_FULL: f64 = 0.3;

/// Runs of equal values, in the order of the file.
#[derive(Default)]
pub(super) struct Census {
    /// By layer and value, without the background.
    pub(super) labels: BTreeMap<(usize, i64), Tally>,
    /// How often one label followed another.
    changes: u64,
    current: (usize, i64),
    run: u64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    voxels: u64,
    runs: u64,
}

impl Census {
    #[inline]
    pub(super) fn count(&mut self, layer: usize, value: i64) -> Result<()> {
        let next = if value == 0 { (0, 0) } else { (layer, value) };
        if next == self.current {
            self.run += 1;
            return Ok(());
        }
        if self.current.1 != 0 {
            self.changes += u64::from(value != 0);
            let tally = self.labels.entry(self.current).or_default();
            (tally.voxels, tally.runs) = (tally.voxels + self.run, tally.runs + 1);
            if self.labels.len() > MOST_LABELS {
                return Err(grey(format!("over {MOST_LABELS} different values")));
            }
        }
        (self.current, self.run) = (next, 1);
        Ok(())
    }

    /// The voxels that are not zero.
    pub(super) fn labelled(&self) -> u64 {
        self.labels.values().map(|it| it.voxels).sum()
    }

    pub(super) fn refuse_grey_values(&self) -> Result<()> {
        let is_mixed = self.changes as f64 > MOST_CHANGES * self.labelled() as f64;
        match self.labels.len() > FEW_LABELS && is_mixed {
            true => Err(grey(format!("{} different values", self.labels.len()))),
            false => Ok(()),
        }
    }

    /// The height of a mask whose other values lie in a thin band, and are half of it on average.
    pub(super) fn height_if_interpolated(&self) -> Option<i64> {
        let (&(0, height), full) = self.labels.last_key_value()? else {
            return None;
        };
        let between = || self.labels.iter().filter(|(key, _)| key.1 != height);
        let sum = |of: &dyn Fn(i64, &Tally) -> f64| -> f64 {
            between().map(|(key, tally)| of(key.1, tally)).sum()
        };
        let (voxels, runs) = (sum(&|_, it| it.voxels as f64), sum(&|_, it| it.runs as f64));
        let mean = sum(&|value, it| value as f64 * it.voxels as f64) / voxels / height as f64;
        let is_edge = voxels < LONGEST_EDGE_RUN * runs && (0.25..0.75).contains(&mean);
        let is_mostly_full = full.voxels as f64 > LEAST_FULL * self.labelled() as f64
            && between().all(|(key, tally)| key.1 > 0 && tally.voxels < full.voxels);
        (height >= LEAST_HEIGHT && is_edge && is_mostly_full).then_some(height)
    }
}

#[cold]
pub(super) fn grey(sign: String) -> FormatError {
    FormatError::WrongKind {
        expected: "a segmentation",
        found: format!("it is a grey-value image, with {sign}; segment or threshold it first"),
    }
}
