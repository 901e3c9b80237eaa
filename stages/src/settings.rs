//! A run's parameters, as the mathematics and the stopping rule take them.

use isomush_matching::{Samples, Settings};
use isomush_store::Parameters;

/// When Algorithm 1 ends.
#[derive(Clone, Copy, Debug)]
pub struct Stopping {
    /// ε, the share of the objective that an iteration must gain.
    pub tolerance: f64,
    /// The most iterations.
    pub iterations: u32,
}

impl Stopping {
    /// What a run uses unless it is told otherwise.
    pub const DEFAULT: Self = Self {
        tolerance: 1e-3,
        iterations: 100,
    };
}

/// The parameters that steps see.
pub fn settings(parameters: &Parameters) -> Settings {
    Settings {
        basis: parameters.basis,
        samples: parameters.samples.map_or(Samples::All, Samples::Count),
        universe: parameters.universe,
        extent: parameters.extent,
        is_prealigned: parameters.is_prealigned,
        has_reference: parameters.reference.is_some(),
        seed: parameters.seed,
    }
}

/// The inverse of [`settings`], given the name that a reference would have.
pub(crate) fn parameters(settings: &Settings, stopping: Stopping, reference: &str) -> Parameters {
    Parameters {
        basis: settings.basis,
        samples: match settings.samples {
            Samples::Count(count) => Some(count),
            Samples::All => None,
        },
        universe: settings.universe,
        reference: settings.has_reference.then(|| reference.to_owned()),
        extent: settings.extent,
        is_prealigned: settings.is_prealigned,
        tolerance: stopping.tolerance,
        max_iterations: stopping.iterations,
        seed: settings.seed,
    }
}
