//! The polar factor: the nearest matrix with orthonormal rows, or columns if those are fewer.

use faer::Mat;

use crate::{Matrix, dot};

/// The iteration is tuned for singular values down to this share of the largest. Smaller ones only
/// take more steps.
const USUAL_LEAST: f32 = 0.05;
/// Enough for singular values down to about 1e-4 of the largest; below that they are rounding.
const MOST_STEPS: usize = 24;
/// A step squares the error, so the one from this ‖XXᵀ − I‖ is the last.
const NEARLY_THERE: f32 = 3e-3;

impl Matrix {
    /// UVᵀ of the SVD, computed in double precision.
    ///
    /// A matrix that is not finite has no polar factor, and gives the identity.
    pub fn polar(&self) -> Self {
        let (rows, cols) = (self.rows(), self.cols());
        let finite = self.entries().iter().all(|entry| entry.is_finite());
        let double = || Mat::<f64>::from_fn(rows, cols, |row, col| self.row(row)[col].into());
        match finite.then(|| double().thin_svd()) {
            Some(Ok(svd)) => {
                let polar = svd.U() * svd.V().transpose();
                Self::from_fn(rows, cols, |row, col| polar[(row, col)] as f32)
            }
            _ => Self::identity(rows, cols),
        }
    }

    /// [`Self::polar`] to about five digits, from a few products.
    pub fn quick_polar(&self) -> Self {
        let found = match self.rows() <= self.cols() {
            true => newton_schulz(self.clone()),
            false => newton_schulz(self.t().to_matrix()).map(|wide| wide.t().to_matrix()),
        };
        found.unwrap_or_else(|| self.polar())
    }
}

/// X ← ½a(3 − a²XXᵀ)X, where the scale a lifts the `least` singular value as far as it can.
/// It fails if the rows are nearly dependent.
fn newton_schulz(mut wide: Matrix) -> Option<Matrix> {
    let (size, mut least) = (wide.rows(), USUAL_LEAST);
    for step in 0..MOST_STEPS {
        let mut gram = wide.view().times(wide.t());
        // At first the largest singular value is brought below 1.
        let shrink = match step {
            0 => Some(bound_on_norm(&gram).recip()).filter(|it| it.is_normal())?,
            _ => 1.0,
        };
        let mut error = 0.0;
        for row in 0..size {
            let entries = gram.row_mut(row);
            entries.iter_mut().for_each(|entry| *entry *= shrink);
            entries[row] -= 1.0;
            error += dot(entries, entries);
        }
        let is_last = error.sqrt() < NEARLY_THERE;
        let square = match is_last {
            true => 1.0,
            false => 3.0 / (1.0 + least + least * least),
        };
        least *= square.sqrt() * (3.0 - square * least * least) / 2.0;
        let factor = (square * shrink).sqrt() / 2.0;
        let mut next = wide.clone();
        (next.entries_mut().iter_mut()).for_each(|entry| *entry *= factor * (3.0 - square));
        next.add_product(-factor * square, gram.view(), wide.view());
        wide = next;
        if is_last {
            return Some(wide);
        }
    }
    None
}

/// The largest sum of a row's magnitudes, which no eigenvalue exceeds.
fn bound_on_norm(square: &Matrix) -> f32 {
    let sum = |row| square.row(row).iter().map(|entry| entry.abs()).sum();
    (0..square.rows()).map(sum).fold(0.0, f32::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stretched(turn: &Matrix, stretch: impl Fn(usize) -> f32) -> Matrix {
        Matrix::from_fn(turn.rows(), turn.cols(), |row, col| {
            stretch(row) * turn.row(row)[col]
        })
    }

    fn apart(a: &Matrix, b: &Matrix) -> f32 {
        let gaps = a.entries().iter().zip(b.entries());
        gaps.map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
    }

    #[test]
    fn the_polar_factor_undoes_a_stretch() {
        let turn = Matrix::random(5, 7, 1).polar();
        assert!(apart(&turn.view().times(turn.t()), &Matrix::identity(5, 5)) < 1e-6);
        assert!(apart(&stretched(&turn, |row| (row + 1) as f32).polar(), &turn) < 1e-6);
    }

    #[test]
    fn the_iteration_agrees_with_the_svd() {
        for (rows, cols, scale) in [(1, 1, 3.0), (8, 8, 1e-6), (20, 33, 1.0), (100, 100, 1e6)] {
            let turn = Matrix::random(rows, cols, 1).polar();
            for least in [1.0f32, 0.3, 1e-3] {
                let matrix = stretched(&turn, |row| scale * least.powf(row as f32 / rows as f32));
                assert!(apart(&newton_schulz(matrix.clone()).unwrap(), &turn) < 1e-4);
                let tall = matrix.t().to_matrix().quick_polar();
                assert!(apart(&tall.t().to_matrix(), &turn) < 1e-4);
            }
        }
    }

    #[test]
    fn a_singular_or_broken_matrix_still_gives_orthonormal_rows() {
        let turn = Matrix::random(6, 6, 1).polar();
        for first in [0.0, f32::NAN, f32::INFINITY, 1e30] {
            for rest in [0.0, 1.0] {
                let matrix = stretched(&turn, |row| if row == 0 { first } else { rest });
                let found = matrix.quick_polar();
                assert!(found.entries().iter().all(|entry| entry.is_finite()));
                assert!(apart(&found.view().times(found.t()), &Matrix::identity(6, 6)) < 1e-4);
            }
        }
    }
}
