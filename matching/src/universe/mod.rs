//! One shape's share of Algorithm 1.
//!
//! With M = Σᵢ PᵢᵀΦᵢCᵢ, the objective is f = ‖M‖². An iteration is [`assign`] on every shape, a
//! new M by [`add_to_universe`], [`project`] on every shape, and a new M again. Neither step can
//! lower ⟨PᵢᵀΦᵢCᵢ, M⟩, and so, by the paper's proof, neither lowers f.

mod sampled;
pub(crate) mod sampling;

use std::sync::OnceLock;

use isomush_algebra::{Assigner, Assignment, Matrix, dot, maximise_assignment, vectorised};
use isomush_reduce::FixedSum;
use serde::{Deserialize, Serialize};

pub use self::sampled::{Interpolation, Sampled, Sampling};
use crate::{Sample, UniversePoint};

/// A step must gain this share of the shape's score. Smaller gains are rounding, and taking them
/// could lower f in its last digits or keep a run with tolerance 0 from ending.
const LEAST_GAIN: f64 = 1e-7;

/// The U-update: Pᵢ ← the partial permutation that maximises ⟨ΦᵢCᵢMᵀ, Pᵢ⟩.
pub fn assign(sampled: &Sampled, state: &mut State, universe: &Universe) {
    (universe.assigned).apply(sampled, state, |state| {
        update_assignment(sampled, state, universe)
    });
}

fn update_assignment(sampled: &Sampled, state: &mut State, universe: &Universe) {
    let embedding = sampled.basis.view().times(state.map.view());
    let (rows, columns) = state.oriented(&embedding, &universe.points);
    let found = match state.transposed {
        true => maximise_assignment(rows, columns, &state.assignment),
        false => universe.assigner().maximise(rows, &state.assignment),
    };
    if gains(
        state.assignment.score(rows, columns),
        found.score(rows, columns),
    ) {
        state.assignment.columns = found.columns;
    }
    state.assignment.prices = found.prices;
}

/// The Q-update: Cᵢ ← the polar factor of ΦᵢᵀPᵢM.
pub fn project(sampled: &Sampled, state: &mut State, universe: &Universe) {
    (universe.projected).apply(sampled, state, |state| update_map(sampled, state, universe));
}

fn update_map(sampled: &Sampled, state: &mut State, universe: &Universe) {
    let (samples, points): (Vec<_>, Vec<_>) = state.assignment().unzip();
    let basis = sampled.basis.gather(&samples, sampled.basis.cols());
    let universe = &universe.points;
    let product = basis
        .t()
        .times(universe.gather(&points, universe.cols()).view());
    let score = |map: &Matrix| {
        (0..map.rows())
            .map(|row| f64::from(dot(map.row(row), product.row(row))))
            .sum()
    };
    // Its singular values fall short of 1 if anything, so its error is never taken for a gain.
    let found = product.quick_polar();
    if gains(score(&state.map), score(&found)) {
        state.map = found;
    }
}

/// Adds the shape's term PᵢᵀΦᵢCᵢ to M.
pub fn add_to_universe(sampled: &Sampled, state: &State, sum: &mut FixedSum) {
    let embedding = sampled.basis.view().times(state.map.view());
    vectorised(
        #[inline(always)]
        || {
            for (sample, point) in state.assignment() {
                sum.add_row(point.at(), embedding.row(sample.at()));
            }
        },
    );
}

fn gains(old: f64, new: f64) -> bool {
    new > old + LEAST_GAIN * old.abs()
}

/// M, d × b′, scaled so that its rows are as long as one shape's. Neither update depends on the
/// scale, but the assignment's prices then carry over from one iteration to the next.
pub struct Universe {
    points: Matrix,
    /// Made on first use, since a Q-update has no need of it.
    assigner: OnceLock<Assigner>,
    assigned: SharedUpdate,
    projected: SharedUpdate,
}

/// All shapes that have the template's basis start from one state, so one update serves them all.
/// This holds the state before it and after it.
#[derive(Default)]
struct SharedUpdate(OnceLock<[State; 2]>);

impl SharedUpdate {
    fn apply(&self, sampled: &Sampled, state: &mut State, update: impl Fn(&mut State)) {
        let first = || {
            let mut after = state.clone();
            update(&mut after);
            [state.clone(), after]
        };
        match (sampled.sampling.interpolation.is_of_template).then(|| self.0.get_or_init(first)) {
            Some([before, after]) if before == state => state.clone_from(after),
            _ => update(state),
        }
    }
}

impl Universe {
    /// Reads M from its exact sum.
    pub fn from_sum(sum: &FixedSum) -> Self {
        let scale = (sum.values().len() as f64 / sum.squared_norm().max(1e-30)).sqrt();
        let entries = sum.values().map(|value| (value * scale) as f32).collect();
        Self::new(Matrix::from_entries(sum.rows(), sum.cols(), entries))
    }

    pub(crate) fn new(points: Matrix) -> Self {
        Self {
            points,
            assigner: OnceLock::new(),
            assigned: SharedUpdate::default(),
            projected: SharedUpdate::default(),
        }
    }

    fn assigner(&self) -> &Assigner {
        self.assigner
            .get_or_init(|| Assigner::new(self.points.clone()))
    }
}

/// One shape's unknowns, Pᵢ and Cᵢ.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// From the samples to the universe points, unless `transposed`.
    assignment: Assignment,
    /// Whether there are more samples than universe points, so that each point picks a sample.
    transposed: bool,
    map: Matrix,
}

impl State {
    /// A start: `partners` has the universe point of each sample or, if `transposed`, the sample
    /// of each universe point.
    pub fn new(partners: Vec<u32>, map: Matrix, transposed: bool) -> Self {
        Self {
            assignment: Assignment {
                columns: partners,
                prices: Vec::new(),
            },
            transposed,
            map,
        }
    }

    /// The best assignment to a given universe, under a given map.
    pub(crate) fn nearest_to(basis: &Matrix, map: Matrix, universe: &Matrix) -> Self {
        let embedding = basis.view().times(map.view());
        let mut state = Self::new(Vec::new(), map, basis.rows() > universe.rows());
        let (rows, columns) = state.oriented(&embedding, universe);
        state.assignment = maximise_assignment(rows, columns, &Assignment::default());
        state
    }

    /// The share of the assignment that one U-update changes. Its prices are kept, which spares
    /// the first iteration much of its work.
    pub(crate) fn share_that_would_move(&mut self, sampled: &Sampled, universe: &Universe) -> f32 {
        let before = self.assignment.columns.clone();
        assign(sampled, self, universe);
        let after = std::mem::replace(&mut self.assignment.columns, before);
        let moved = after
            .iter()
            .zip(&self.assignment.columns)
            .filter(|(a, b)| a != b);
        moved.count() as f32 / after.len() as f32
    }

    /// Cᵢ, b × b′, with orthonormal rows.
    pub fn functional_map(&self) -> &Matrix {
        &self.map
    }

    /// The ones of Pᵢ.
    pub fn assignment(&self) -> impl Iterator<Item = (Sample, UniversePoint)> + '_ {
        (0..)
            .zip(&self.assignment.columns)
            .map(|(row, &column)| self.oriented(row, column))
            .map(|(sample, point)| (Sample(sample), UniversePoint(point)))
    }

    fn oriented<T>(&self, samples: T, points: T) -> (T, T) {
        if self.transposed {
            (points, samples)
        } else {
            (samples, points)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_adds_the_terms_of_a_plain_loop() {
        let mut basis = Matrix::random(3, 37, 0);
        basis.row_mut(1)[20] = 1e9;
        let sampling = Sampling {
            interpolation: Interpolation::default(),
            are_vertices: true,
        };
        let state = State::new(vec![2, 0, 1], Matrix::identity(37, 37), false);
        let sampled = Sampled { basis, sampling };
        isomush_algebra::on_each_instruction_set(|| {
            let mut sum = FixedSum::zeros(3, 37);
            add_to_universe(&sampled, &state, &mut sum);
            let plain = [1, 2, 0].into_iter().flat_map(|row| sampled.basis.row(row));
            for (found, &wanted) in sum.values().zip(plain) {
                assert!((found - f64::from(wanted.min(4096.0))).abs() < 1e-8);
            }
        });
    }
}
