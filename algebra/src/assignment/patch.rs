//! A run of neighbouring columns with a basis of its own, and the bounds that it gives a row.

use std::ops::Range;

use pulp::Simd;

use super::column_group::{ColumnGroup, GROUP_COLUMNS};
use super::projected::{PADDED, Projected, RANK, ROUNDING};
use crate::Matrix;
use crate::halving::equal_runs;
use crate::tiles::{self, HEIGHT};

/// The spacing is what a row loses by passing over this many columns.
const NEIGHBOURS: usize = 12;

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
    /// See [`spacing_in`].
    pub(super) spacing: f32,
}

impl Patch {
    #[inline(always)]
    pub(super) fn of<S: Simd>(
        simd: S,
        all: &Matrix,
        squares: &[f32],
        columns: Range<usize>,
    ) -> Self {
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

impl<S: Simd> Projected<S> {
    /// How some patches see each vector of a panel.
    #[inline(always)]
    pub(super) fn panel<'a, const V: usize>(
        simd: S,
        panel: &[[S::f32s; V]],
        patches: impl Iterator<Item = &'a Patch>,
        views: &mut [Vec<Self>; V],
    ) {
        let zeros = [simd.splat_f32s(0.0); V];
        let mut squares = zeros;
        for axis in panel {
            for vector in 0..V {
                squares[vector] = simd.mul_add_e_f32s(axis[vector], axis[vector], squares[vector]);
            }
        }
        views.iter_mut().for_each(Vec::clear);
        let mut halves = [[zeros; HEIGHT]; RANK / HEIGHT];
        for patch in patches {
            for (half, strip) in halves.iter_mut().zip(patch.strips.chunks(panel.len())) {
                *half = tiles::accumulate(simd, [zeros; HEIGHT], panel, strip);
            }
            for vector in 0..V {
                let along = std::array::from_fn(|axis| halves.as_flattened()[axis][vector]);
                views[vector].push(Self::new(simd, along, squares[vector]));
            }
        }
    }

    /// The least ‖x − y‖² in the patch: a far row is short inside the basis and long outside it.
    #[inline(always)]
    pub(super) fn least_square_to(&self, simd: S, patch: &Patch) -> S::f32s {
        let mut least = simd.splat_f32s(0.0);
        for gap in [
            simd.sub_f32s(simd.splat_f32s(patch.least_inside), self.inside),
            simd.sub_f32s(self.coordinates[RANK], simd.splat_f32s(patch.most_outside)),
        ] {
            let gap = simd.max_f32s(gap, simd.splat_f32s(0.0));
            least = simd.mul_add_e_f32s(gap, gap, least);
        }
        least
    }

    /// A bound on the profits of the whole patch. A profit is ½‖x‖² − ½‖x − y‖² plus the column's
    /// discount.
    #[inline(always)]
    pub(super) fn most_of_patch(&self, simd: S, patch: &Patch, discount: f32) -> S::f32s {
        let most = simd.sub_f32s(self.square, self.least_square_to(simd, patch));
        simd.mul_add_e_f32s(most, simd.splat_f32s(0.5), simd.splat_f32s(discount))
    }
}
