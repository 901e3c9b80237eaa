//! What should be equal at matching points: heat (Sun et al., 2009), and distances from landmarks.

use isomush_algebra::Matrix;

use crate::Scan;
use crate::scan::{HEAT_TIMES, Landmark, SEED_SAMPLES};

/// A landmark's distance counts this many times a logarithm of heat.
const LANDMARK_WEIGHT: f32 = 3.0;

/// For each seed sample: the logarithm of the heat kernel less its mean, then the distance from
/// each landmark.
pub(super) fn of(scan: &Scan, landmarks: &[&Landmark]) -> Matrix {
    let samples = scan.first_samples(SEED_SAMPLES);
    let weight = LANDMARK_WEIGHT / (landmarks.len() as f32).sqrt();
    Matrix::from_fn(
        samples.len(),
        HEAT_TIMES.len() + landmarks.len(),
        |row, col| match col.checked_sub(HEAT_TIMES.len()) {
            None => scan.heat[row][col],
            Some(landmark) => landmarks[landmark].distances[row] * weight,
        },
    )
}

/// The mean absolute difference of two rows.
pub(super) fn unlikeness(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f32>() / a.len() as f32
}
