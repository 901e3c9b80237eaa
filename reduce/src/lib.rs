//! The small reduces between the stages of a run.
//!
//! This is all the mathematics that a coordinator does itself: an exact sum and the stopping rule.
//! It also has the few numbers that are kept about each shape, and the one quantile. Nothing here sees a mesh or a basis.

mod doubt;
mod fixed_sum;
mod quantile;
mod summary;

pub use doubt::Doubt;
pub use fixed_sum::{FixedSum, SumError};
pub use quantile::{quantile, upper_quantile};
pub use summary::ShapeSummary;

/// How much of the thing the scans of a run show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Extent {
    /// The match of each scan finds that out.
    #[default]
    Unknown,
    /// Each may be any part of the template.
    Partial,
    /// None is a part of another, so rim meets rim.
    Whole,
}

impl Extent {
    /// What the flags `--partial` and `--whole` say.
    pub fn of_flags(partial: bool, whole: bool) -> Self {
        match (partial, whole) {
            (true, _) => Self::Partial,
            (false, true) => Self::Whole,
            (false, false) => Self::Unknown,
        }
    }
}

/// Algorithm 1's stopping rule: `previous / current ≥ 1 − tolerance`.
pub fn has_converged(previous: f64, current: f64, tolerance: f64) -> bool {
    previous >= current * (1.0 - tolerance)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tolerance_zero_stops_only_without_improvement() {
        assert!(has_converged(5.0, 5.0, 0.0));
        assert!(!has_converged(5.0, 5.000_001, 0.0));
        assert!(has_converged(5.0, 5.000_001, 1e-4));
    }
}
