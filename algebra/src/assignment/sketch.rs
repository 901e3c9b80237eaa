//! A few coordinates for each column, from which its score with any row can be bounded.
//!
//! Neighbouring points of a smooth embedding lie close to a subspace of low rank. So the columns
//! are cut into patches, each with its own orthonormal basis U. With a = Ux and b = Uy,
//! ⟨x, y⟩ ≤ ⟨a, b⟩ + ‖x − Uᵀa‖·‖y − Uᵀb‖. That holds for any U; a good one makes it tight.

use std::borrow::Cow;

use pulp::Simd;

use super::distances::Distances;
use super::patch::Patch;
use super::projected::{RANK, ROUNDING};
use crate::Matrix;
use crate::halving::equal_runs;
use crate::tiles::{self, Kernel, NEVER};

/// A patch with this many eigenfunctions' share of a surface, and its rim, nearly fits [`RANK`].
const COORDINATES_PER_PATCH: usize = 7;

/// One side of a problem, ready to be searched at any prices.
pub(super) struct Sketch<'a> {
    pub(super) columns: Cow<'a, Matrix>,
    /// ‖y‖² for each.
    pub(super) squares: Vec<f32>,
    pub(super) patches: Vec<Patch>,
    /// They cost as much as they save one problem, so only a sketch for many has them.
    pub(super) distances: Option<Distances>,
}

impl<'a> Sketch<'a> {
    /// # Panics
    /// If an entry is not finite.
    pub(super) fn of(columns: &'a Matrix) -> Self {
        Self::keeping(Cow::Borrowed(columns))
    }

    /// The same, for columns that it may have to keep.
    pub(super) fn keeping(columns: Cow<'a, Matrix>) -> Self {
        let (squares, patches) = tiles::dispatch(Measurement(&columns));
        Self {
            columns,
            squares,
            patches,
            distances: None,
        }
    }

    /// The prices at which each row likes its nearest column best.
    pub(super) fn neutral_prices(&self) -> Vec<f64> {
        self.squares.iter().map(|&it| f64::from(it) / 2.0).collect()
    }

    /// For each patch, the most by which a price is below the neutral one.
    pub(super) fn discounts(&self, prices: &[f64]) -> Vec<f32> {
        let discount = |patch: &Patch| {
            let each = self.squares[patch.columns.clone()]
                .iter()
                .zip(&prices[patch.columns.clone()]);
            let each = each.map(|(square, &price)| square * (0.5 + ROUNDING) - price as f32);
            each.fold(NEVER, |most, it| if it > most { it } else { most })
        };
        self.patches.iter().map(discount).collect()
    }

    /// The scale of profits: what a row at a usual column loses by passing over its neighbours.
    pub(super) fn spacing(&self) -> f64 {
        isomush_reduce::upper_quantile(self.patches.iter().map(|patch| patch.spacing), 0.5)
            .filter(|it| it.is_normal())
            .map_or(1.0, f64::from)
    }
}

struct Measurement<'a>(&'a Matrix);

impl Kernel for Measurement<'_> {
    type Output = (Vec<f32>, Vec<Patch>);

    #[inline(always)]
    fn run<S: Simd, const V: usize>(self, simd: S) -> Self::Output {
        let (columns, size) = (self.0, self.0.rows());
        // A power of two, so that the patches are the parts that `order_by_halving` made.
        let count = columns
            .cols()
            .div_ceil(COORDINATES_PER_PATCH)
            .next_power_of_two();
        let count = count
            .min(size.div_ceil(4 * RANK).next_power_of_two())
            .min(size);
        let (mut squares, mut patches) = (vec![0.0; size], Vec::new());
        for run in equal_runs(size, count) {
            for column in run.clone() {
                squares[column] = tiles::dot(simd, columns.row(column), columns.row(column));
                assert!(squares[column].is_finite());
            }
            patches.push(Patch::of(simd, columns, &squares, run));
        }
        (squares, patches)
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::super::priced_columns::PricedColumns;
    use super::super::shortlist::{Entry, profit};
    use super::*;
    use crate::dot;

    /// Rows, columns and prices on a smooth, noisy curve, where every bound has work to do.
    pub(in crate::assignment) fn problem() -> (Matrix, Matrix, Vec<f64>) {
        let [rows, columns] = [71, 403].map(|count| {
            let noise = Matrix::random(count, 37, count as u64);
            Matrix::from_fn(count, 37, |row, col| {
                (3.0 * ((col + 1) * row) as f32 / count as f32).cos() + 0.1 * noise.row(row)[col]
            })
        });
        let prices = (0..403).map(|at| f64::from(at % 5) * 0.3 + if at == 77 { 1.0 } else { 8.0 });
        (rows, columns, prices.collect())
    }

    pub(in crate::assignment) fn assert_lists_all_above(
        listed: &[Entry],
        bar: f64,
        row: &[f32],
        priced: &PricedColumns<'_>,
    ) {
        let columns = &priced.sketch.columns;
        for column in 0..columns.rows() as u32 {
            let score = dot(row, columns.row(column as usize));
            let lead = profit((column, score), priced.prices()) - bar;
            match listed.iter().find(|entry| entry.0 == column) {
                Some(entry) => assert!(lead > -1e-4 && (entry.1 - score).abs() < 1e-4),
                None => assert!(lead < 1e-4, "{column} is {lead} above the bar"),
            }
        }
    }
}
