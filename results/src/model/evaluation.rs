//! A model's compactness, generalisation and specificity, for each number of modes.

use isomush_algebra::dot;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{Model, add_multiple, pca, points};
use crate::error::{Result, ResultsError};

/// The curves are flat by then, and each fold costs in proportion.
const MOST_MODES: usize = 50;
/// Up to this many scans are left out one at a time. More are left out in so many folds.
const LEFT_OUT_ALONE: usize = 50;
const FOLDS: usize = 10;
/// Random shapes. Their mean distance is then within about 2% of its expectation.
const SAMPLES: usize = 200;

/// Distances are means over the vertices, in the files' units.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub(crate) struct Worth {
    pub(crate) modes: usize,
    /// The share of the variance in those modes.
    pub(crate) compactness: f32,
    /// From a shape that was left out of the model to its reconstruction.
    pub(crate) generalisation: f32,
    /// From a random shape of the model to the nearest real one.
    pub(crate) specificity: f32,
}

impl Model {
    /// The same `seed` gives the same specificity.
    pub(crate) fn evaluate(&mut self, seed: u64) -> Result<Vec<Worth>> {
        if self.members.len() < 3 {
            return Err(ResultsError::NoModel(
                "it takes three scans to evaluate one",
            ));
        }
        let count = self.modes.rows().min(MOST_MODES);
        let (generalisation, specificity) =
            (self.generalisation(count)?, self.specificity(count, seed)?);
        let worth = |at: usize| Worth {
            modes: at + 1,
            compactness: (self.variances[..=at].iter().sum::<f32>() / self.total_variance).min(1.0),
            generalisation: (generalisation[at] * self.unit) as f32,
            specificity: (specificity[at] * self.unit) as f32,
        };
        Ok((0..count).map(worth).collect())
    }

    fn generalisation(&mut self, count: usize) -> Result<Vec<f64>> {
        let (members, mut errors) = (self.members.clone(), vec![0.0; count]);
        let folds = if members.len() <= LEFT_OUT_ALONE {
            members.len()
        } else {
            FOLDS
        };
        for fold in 0..folds {
            let (out, rest): (Vec<_>, Vec<_>) =
                (0..members.len()).partition(|it| it % folds == fold);
            let rest: Vec<usize> = rest.into_iter().map(|it| members[it]).collect();
            let mut mean = self.mean_offset(&rest)?;
            add_multiple(&mut mean, 1.0, &self.mean);
            let modes = pca::components(&mut self.aligned, &rest, &mean, count)?.modes;
            for at in out {
                let mut left = self.aligned.read(members[at])?;
                add_multiple(&mut left, -1.0, &mean);
                for (mode, error) in errors.iter_mut().enumerate() {
                    if mode < modes.rows() {
                        let score = dot(modes.row(mode), &left);
                        add_multiple(&mut left, -score, modes.row(mode));
                    }
                    *error += mean_length(&left) / members.len() as f64;
                }
            }
        }
        Ok(errors)
    }

    /// The nearest shape is that of least squares, which the scores give without reading any.
    fn specificity(&mut self, count: usize, seed: u64) -> Result<Vec<f64>> {
        let (members, mut errors) = (self.members.clone(), vec![0.0; count]);
        let (mut scores, mut squares) = (vec![Vec::new(); count], Vec::new());
        for &at in &members {
            let offset = self.offset(at)?;
            squares.push(dot(&offset, &offset));
            (0..count).for_each(|mode| scores[mode].push(dot(self.modes.row(mode), &offset)));
        }
        for sample in 0..SAMPLES as u64 {
            let mut random = Pcg64Mcg::seed_from_u64(seed ^ (sample << 32));
            let (mut shape, mut apart) = (self.mean.clone(), squares.clone());
            for (mode, error) in errors.iter_mut().enumerate() {
                let score = self.variances[mode].sqrt() * gaussian(&mut random);
                add_multiple(&mut shape, score, self.modes.row(mode));
                // The squared distances, less the sample's own squared length.
                add_multiple(&mut apart, -2.0 * score, &scores[mode]);
                let nearest = (0..apart.len()).min_by(|&a, &b| apart[a].total_cmp(&apart[b]));
                let mut step = self.aligned.read(members[nearest.unwrap_or(0)])?;
                add_multiple(&mut step, -1.0, &shape);
                *error += mean_length(&step) / SAMPLES as f64;
            }
        }
        Ok(errors)
    }
}

fn mean_length(steps: &[f32]) -> f64 {
    f64::from(points(steps).map(|it| it.norm()).sum::<f32>()) / (steps.len() / 3) as f64
}

/// By Box and Muller's transform.
fn gaussian(random: &mut impl Rng) -> f32 {
    let (radius, turn) = (1.0 - random.random::<f32>(), random.random::<f32>());
    (-2.0 * radius.ln()).sqrt() * (std::f32::consts::TAU * turn).cos()
}
