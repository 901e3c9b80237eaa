//! A few coordinates for each column, from which its score with any row can be bounded.
//!
//! Neighbouring points of a smooth embedding lie close to a subspace of low rank. So the columns
//! are cut into patches, each with its own orthonormal basis U. With a = Ux and b = Uy,
//! ⟨x, y⟩ ≤ ⟨a, b⟩ + ‖x − Uᵀa‖·‖y − Uᵀb‖. That holds for any U; a good one makes it tight.

use std::borrow::Cow;
use std::ops::Range;

use pulp::Simd;

use super::column_group::{ColumnGroup, GROUP_COLUMNS};
use super::distances::Distances;
use crate::Matrix;
use crate::halving::equal_runs;
use crate::tiles::{self, HEIGHT, Kernel, NEVER};

/// The size of each patch's basis: two strips.
pub(super) const RANK: usize = 2 * HEIGHT;
/// A column's coordinates fill a whole number of vectors.
pub(super) const PADDED: usize = 16;
/// A patch with this many eigenfunctions' share of a surface, and its rim, nearly fits [`RANK`].
const COORDINATES_PER_PATCH: usize = 7;
/// This share of a squared length is added to what a basis misses. It covers all rounding.
pub(super) const ROUNDING: f32 = 1e-4;
/// The spacing is what a row loses by passing over this many columns.
const NEIGHBOURS: usize = 12;

/// One side of a problem, ready to be searched at any prices.
pub(super) struct Sketch<'a> {
    pub(super) columns: Cow<'a, Matrix>,
    /// ‖y‖² for each.
    pub(super) squares: Vec<f32>,
    pub(super) patches: Vec<Patch>,
    /// They cost as much as they save one problem, so only a sketch for many has them.
    pub(super) distances: Option<Distances>,
}

/// A run of columns.
pub(super) struct Patch {
    pub(super) columns: Range<usize>,
    /// U.
    pub(super) basis: Matrix,
    /// The same, as strips.
    pub(super) strips: Vec<[f32; HEIGHT]>,
    /// For each column: b, the length that U misses, and zeros. A group of zeros follows.
    pub(super) coordinates: Vec<[f32; PADDED]>,
    pub(super) groups: Vec<ColumnGroup>,
    /// The least ‖b‖.
    pub(super) least_inside: f32,
    /// The greatest length that U misses.
    pub(super) most_outside: f32,
    /// See [`Sketch::spacing`].
    spacing: f32,
}

impl<'a> Sketch<'a> {
    /// # Panics
    /// If an entry is not finite.
    pub(super) fn of(columns: &'a Matrix) -> Self {
        Self::keeping(Cow::Borrowed(columns))
    }

    /// The same, for columns that it may have to keep.
    pub(super) fn keeping(columns: Cow<'a, Matrix>) -> Self {
        let (squares, patches) = tiles::dispatch(pulp::Arch::new(), Survey(&columns));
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
        let mut drops: Vec<f32> = self.patches.iter().map(|patch| patch.spacing).collect();
        drops.sort_by(f32::total_cmp);
        Some(drops[drops.len() / 2])
            .filter(|it| it.is_normal())
            .map_or(1.0, f64::from)
    }
}

struct Survey<'a>(&'a Matrix);

impl Kernel for Survey<'_> {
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

impl Patch {
    #[inline(always)]
    fn of<S: Simd>(simd: S, all: &Matrix, squares: &[f32], columns: Range<usize>) -> Self {
        let basis = span_of_means(simd, all, columns.clone());
        let along = all.band(columns.clone()).times(basis.t());
        let (mut least_inside, mut most_outside) = (f32::INFINITY, 0.0f32);
        let mut coordinates = vec![[0.0; PADDED]; columns.len() + GROUP_COLUMNS];
        for (at, coordinates) in coordinates[..columns.len()].iter_mut().enumerate() {
            let along = &along.row(at)[..RANK];
            let inside = along.iter().map(|it| it * it).sum::<f32>();
            let outside = (squares[columns.start + at] * (1.0 + ROUNDING) - inside)
                .max(0.0)
                .sqrt();
            coordinates[..RANK].copy_from_slice(along);
            coordinates[RANK] = outside;
            least_inside = least_inside.min(inside);
            most_outside = most_outside.max(outside);
        }
        let groups = ColumnGroup::cut(simd, &coordinates[..columns.len()]);
        Self {
            spacing: spacing_in(simd, all, squares, columns.clone()),
            columns,
            strips: tiles::pack_strips(&basis),
            basis,
            coordinates,
            groups,
            least_inside: least_inside.sqrt(),
            most_outside,
        }
    }
}

/// What a row at the middle column loses by passing over its [`NEIGHBOURS`].
#[inline(always)]
fn spacing_in<S: Simd>(simd: S, all: &Matrix, squares: &[f32], columns: Range<usize>) -> f32 {
    let probe = columns.start.midpoint(columns.end);
    let mut losses = squares[columns.clone()].to_vec();
    for (column, loss) in columns.zip(&mut losses) {
        *loss = (*loss + squares[probe]) / 2.0 - tiles::dot(simd, all.row(probe), all.row(column));
    }
    let rank = NEIGHBOURS.min(losses.len() - 1);
    (losses.select_nth_unstable_by(rank, f32::total_cmp).1).max(ROUNDING * squares[probe])
}

/// An orthonormal basis for the means of [`RANK`] equal runs. Principal axes prune no better. A
/// mean that adds nothing new leaves a row of zeros.
#[inline(always)]
fn span_of_means<S: Simd>(simd: S, all: &Matrix, columns: Range<usize>) -> Matrix {
    let (mut basis, depth) = (Matrix::zeros(RANK, all.cols()), all.cols());
    for (axis, run) in equal_runs(columns.len(), RANK).enumerate() {
        let (done, rest) = basis.entries_mut().split_at_mut(axis * depth);
        let vector = &mut rest[..depth];
        for at in run {
            tiles::add_multiple(simd, vector, 1.0, all.row(columns.start + at));
        }
        let before = tiles::dot(simd, vector, vector);
        // Twice, because once leaves too much of a mean that is nearly in the span.
        for _ in 0..2 {
            let (earlier, mut shares) = (|at: usize| &done[at * depth..][..depth], [0.0; RANK]);
            for (at, share) in shares[..axis].iter_mut().enumerate() {
                *share = tiles::dot(simd, earlier(at), vector);
            }
            for (at, share) in shares[..axis].iter().enumerate() {
                tiles::add_multiple(simd, vector, -share, earlier(at));
            }
        }
        let after = tiles::dot(simd, vector, vector);
        if after.is_normal() && after > 1e-6 * before {
            let scale = after.sqrt().recip();
            vector.iter_mut().for_each(|x| *x *= scale);
        } else {
            vector.fill(0.0);
        }
    }
    basis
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
