//! Confidence without ground truth: a shape's misfit, measured against its collection's.

use crate::quantile;

/// The usual misfit is taken to be at least this, or near copies would make all others doubtful.
const LEAST_USUAL: f32 = 0.35;
/// The usual misfit is taken to be at most this, or a collection could be all wrong unnoticed.
const MOST_USUAL: f32 = 2.0;
/// A misfit of this many times the usual one is doubtful.
const DOUBTFUL: f32 = 2.0;
/// A misfit of this many times the usual one earns a first retry.
const SUSPECT: f32 = 1.5;

/// The misfit that is usual in one collection.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UsualMisfit {
    usual: f32,
}

impl UsualMisfit {
    /// Measures a collection's seeds; `None` stands for a shape that dropped out. Right seeds
    /// differ widely, with their distance from the root's pose, so the usual one is the median.
    pub fn of_seeds(misfits: &[Option<f32>]) -> Self {
        Self::at(0.5, misfits)
    }

    /// Measures the final registrations, by a misfit that a third of them being wrong hardly moves.
    pub fn of_results(misfits: &[Option<f32>]) -> Self {
        Self::at(0.4, misfits)
    }

    fn at(share: f32, misfits: &[Option<f32>]) -> Self {
        let misfits = || misfits.iter().flatten().copied();
        // The root fits itself perfectly, which is no measure for the only other scan.
        let least = quantile(misfits().filter(|&misfit| misfit > 0.0), 0.0).unwrap_or(0.0);
        let usual = quantile(misfits(), share).map_or(MOST_USUAL, |usual| usual.max(least));
        Self {
            usual: usual.clamp(LEAST_USUAL, MOST_USUAL),
        }
    }

    /// A score from 0 to 1 that is below ½ for a doubtful shape. It is not a probability.
    pub fn confidence(&self, misfit: f32) -> f32 {
        let confidence = 1.0 / (1.0 + (misfit / (DOUBTFUL * self.usual)).powi(6));
        if confidence.is_nan() { 0.0 } else { confidence }
    }

    /// Whether a person should look at the shape.
    pub fn is_doubtful(&self, misfit: f32) -> bool {
        self.confidence(misfit) < 0.5
    }

    pub(crate) fn deserves_retry(&self, misfit: f32, round: u32) -> bool {
        self.is_doubtful(misfit) || (round == 0 && misfit > SUSPECT * self.usual)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn outliers_and_hopeless_collections_are_doubtful() {
        let usual = UsualMisfit::of_results(&[Some(0.1), Some(0.12), None, Some(0.11), Some(3.0)]);
        assert!(usual.confidence(0.12) > 0.8);
        assert!(usual.is_doubtful(3.0) && usual.is_doubtful(f32::NAN));
        assert!(UsualMisfit::of_results(&[Some(50.0); 4]).is_doubtful(50.0));
    }

    #[test]
    fn the_second_of_two_scans_is_not_measured_against_the_root_alone() {
        assert!(!UsualMisfit::of_seeds(&[Some(0.0), Some(1.5)]).is_doubtful(1.5));
        assert!(UsualMisfit::of_seeds(&[Some(0.0), Some(9.0)]).is_doubtful(9.0));
    }
}
