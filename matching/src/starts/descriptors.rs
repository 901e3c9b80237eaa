//! Heat and wave kernel signatures (Sun et al., 2009; Aubry et al., 2011).

use isomush_algebra::Matrix;

use crate::scan::{HEAT_TIMES, Landmark, SEED_SAMPLES, heat_kernel};
use crate::{Scan, WorkingVertex};

/// Eigenvalues at the centres of the wave kernel's bands. Lower ones feel a part's cut everywhere.
const WAVE_BANDS: [f32; 4] = [150.0, 240.0, 380.0, 600.0];
/// Parts are described by eigenvalues up to this, which any basis of the usual size reaches.
const HIGHEST_EIGENVALUE: f32 = 1200.0;
/// A landmark's distance counts this many times a logarithm of heat.
const LANDMARK_WEIGHT: f32 = 3.0;

/// For each seed sample of a whole shape: the logarithm of the heat kernel less its mean, then the
/// distance from each landmark.
pub(super) fn of_whole(scan: &Scan, landmarks: &[&Landmark]) -> Matrix {
    let samples = scan.first_samples(SEED_SAMPLES);
    let heat =
        (0..HEAT_TIMES.len()).map(|at| samples.iter().map(|&v| scan.heat[v.at()][at]).collect());
    with_landmarks(heat.collect(), landmarks, 1.0)
}

/// The same for a part of some `size`, or for its reference: the short heat times only, with the
/// heat that the rim reflects taken out. `from_rim` is for each working vertex.
pub(super) fn of_part(scan: &Scan, size: f32, from_rim: &[f32], landmarks: &[&Landmark]) -> Matrix {
    let area = size * size;
    let (samples, values) = (
        scan.first_samples(SEED_SAMPLES),
        &scan.eigenvalues[..known(scan, area)],
    );
    let kernel = heat_kernel(
        &scan.basis.gather(samples, values.len()),
        values,
        &HEAT_TIMES.map(|time| time / area),
    );
    let heat = HEAT_TIMES[..3].iter().enumerate().map(|(at, time)| {
        let value = |(row, &sample): (usize, &WorkingVertex)| {
            let reflected = (-from_rim[sample.at()].powi(2) / time).exp();
            (kernel.row(row)[at] / area / (1.0 + reflected)).ln()
        };
        samples.iter().enumerate().map(value).collect()
    });
    with_landmarks(heat.collect(), landmarks, size)
}

/// The logarithm of the wave kernel signature at some vertices of a shape of some `size`.
pub(super) fn wave(scan: &Scan, size: f32, vertices: &[WorkingVertex]) -> Matrix {
    let area = size * size;
    let filters = WAVE_BANDS.map(|band| -> Vec<f32> {
        let values = scan.eigenvalues[..known(scan, area)].iter();
        values
            .map(|value| (-4.0 * (value / area / band).ln().powi(2)).exp())
            .collect()
    });
    Matrix::from_fn(vertices.len(), filters.len(), |row, band| {
        let terms = scan
            .basis
            .row(vertices[row].at())
            .iter()
            .zip(&filters[band]);
        (terms.map(|(phi, filter)| phi * phi * filter).sum::<f32>() / area + 1.0).ln()
    })
}

fn known(scan: &Scan, area: f32) -> usize {
    scan.eigenvalues
        .partition_point(|value| value / area < HIGHEST_EIGENVALUE)
}

fn with_landmarks(mut columns: Vec<Vec<f32>>, landmarks: &[&Landmark], size: f32) -> Matrix {
    let weight = LANDMARK_WEIGHT * size / (landmarks.len() as f32).sqrt();
    let weighted =
        |landmark: &&Landmark| landmark.distances.iter().map(|far| far * weight).collect();
    columns.extend(landmarks.iter().map(weighted));
    Matrix::from_fn(columns[0].len(), columns.len(), |row, col| {
        columns[col][row]
    })
}

/// The mean absolute difference of two rows.
pub(super) fn unlikeness(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f32>() / a.len() as f32
}
