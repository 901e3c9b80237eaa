//! Confidence without ground truth: how well the template fits, and whether a second start agrees.

use crate::quantile;

/// A misfit above this is doubtful, whatever the rest of the collection has. Right fits of bodies
/// and bones stay below it; other species and objects of another kind do not.
const MOST_MISFIT: f32 = 4.0;
/// The usual misfit is taken to be at least this, or near copies would make all others doubtful.
const LEAST_USUAL: f32 = 0.35;
/// A body that is matched back to front stays far below [`MOST_MISFIT`], but has this many times
/// its collection's usual misfit.
const DOUBTFUL: f32 = 2.0;
/// A misfit of this many times the usual one earns a first retry.
const SUSPECT: f32 = 1.5;

/// The misfit that is usual in one collection. It can only make the absolute limit stricter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UsualMisfit {
    usual: f32,
}

impl UsualMisfit {
    /// From a misfit that is known to be usual.
    pub fn new(usual: f32) -> Self {
        Self {
            usual: usual.clamp(LEAST_USUAL, MOST_MISFIT / DOUBTFUL),
        }
    }

    /// Measures a collection's seeds; `None` stands for a shape that dropped out. Right seeds
    /// differ widely, with their distance from the root's pose, so the usual one is the median.
    pub fn of_seeds(misfits: &[Option<f32>]) -> Self {
        Self::at(0.5, misfits)
    }

    /// Measures the final registrations, by a misfit that half of them being wrong hardly moves.
    pub fn of_results(misfits: &[Option<f32>]) -> Self {
        Self::at(0.4, misfits)
    }

    fn at(share: f32, misfits: &[Option<f32>]) -> Self {
        let misfits = || misfits.iter().flatten().copied();
        // The root fits itself perfectly, which is no measure for the only other scan.
        let least = quantile(misfits().filter(|&misfit| misfit > 0.0), 0.0).unwrap_or(0.0);
        Self::new(quantile(misfits(), share).map_or(MOST_MISFIT, |usual| usual.max(least)))
    }

    /// A score from 0 to 1 that is below ½ for a doubtful shape. It is not a probability.
    ///
    /// A shape `is_confirmed` if an independent start has found the same placement. It may then
    /// fit worse than the others, as an extreme pose does, up to the absolute limit.
    pub fn confidence(&self, misfit: f32, is_confirmed: bool) -> f32 {
        let limit = match is_confirmed {
            true => MOST_MISFIT,
            false => DOUBTFUL * self.usual,
        };
        let confidence = 1.0 / (1.0 + (misfit / limit).powi(6));
        if confidence.is_nan() { 0.0 } else { confidence }
    }

    /// Whether a fit is not to be believed without a second opinion.
    pub fn is_poor(&self, misfit: f32) -> bool {
        self.confidence(misfit, false) < 0.5
    }

    pub(crate) fn deserves_retry(&self, misfit: f32, round: u32) -> bool {
        let is_suspect = round == 0 && misfit > SUSPECT * self.usual;
        is_suspect || self.is_poor(misfit) || misfit > MOST_MISFIT / DOUBTFUL
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outlier_is_doubtful_unless_it_is_confirmed() {
        let usual = UsualMisfit::of_results(&[Some(0.1), Some(0.12), None, Some(0.11), Some(2.0)]);
        assert!(usual.confidence(0.12, false) > 0.8);
        assert!(usual.is_poor(2.0) && usual.is_poor(f32::NAN));
        assert!(usual.confidence(2.0, true) > 0.8);
    }

    #[test]
    fn a_bad_fit_is_doubtful_however_usual_and_however_often_it_is_found() {
        let usual = UsualMisfit::of_results(&[Some(5.0); 4]);
        assert!(usual.confidence(5.0, false) < 0.5 && usual.confidence(5.0, true) < 0.5);
    }

    #[test]
    fn the_second_of_two_scans_is_not_measured_against_the_root_alone() {
        assert!(!UsualMisfit::of_seeds(&[Some(0.0), Some(1.5)]).is_poor(1.5));
        assert!(UsualMisfit::of_seeds(&[Some(0.0), Some(9.0)]).is_poor(9.0));
    }
}
