//! The methods that the IsoMuSh paper compares, on our bases and kernels.
//!
//! They match all pairs, so a [`Comparison`] holds a small collection in memory and works on one
//! thread. No matrix over all the collection's vertices is ever formed: similarities stay factored
//! as ΨΨᵀ, with b columns. A run depends on nothing here.

mod algorithm;
mod clock;
mod comparison;
mod consistent_zoomout;
mod cycle_weights;
mod descriptors;
mod hippi;
mod matches;
mod pairs;
mod shape;
mod shot;
mod synchronise;
#[cfg(test)]
mod tests;
mod zoomout;

pub use comparison::{Comparison, MOST_SCANS, Method, Row, Start};
pub use isomush_stages::Stopping;
pub use shape::{Shape, SidesError};

use isomush_algebra::AlgebraError;

/// Why a method could not be scored.
#[derive(Clone, Debug, thiserror::Error)]
pub enum CompareError {
    /// An eigenvalue problem had no answer.
    #[error(transparent)]
    Algebra(#[from] AlgebraError),
    /// No pair of scans has a true point that the method matches.
    #[error("it matches none of the points that the truth gives on two scans")]
    NothingToScore,
}
