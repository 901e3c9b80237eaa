//! Rows in the basis of a [`Patch`], and the bounds on their profits that follow.

use pulp::Simd;

use super::sketch::{PADDED, Patch, RANK, ROUNDING};
use crate::tiles::{self, HEIGHT};

/// One vector of rows, as one patch's basis sees them.
#[derive(Clone, Copy)]
pub(super) struct Projected<S: Simd> {
    /// a, and then the length that the basis misses.
    pub(super) coordinates: [S::f32s; RANK + 1],
    /// ‖a‖.
    pub(super) inside: S::f32s,
    /// ‖x‖², with room for rounding.
    pub(super) square: S::f32s,
}

impl<S: Simd> Projected<S> {
    #[inline(always)]
    pub(super) fn new(simd: S, along: [S::f32s; RANK], square: S::f32s) -> Self {
        let zero = simd.splat_f32s(0.0);
        let (mut coordinates, mut inside) = ([zero; RANK + 1], zero);
        for axis in 0..RANK {
            coordinates[axis] = along[axis];
            inside = simd.mul_add_e_f32s(along[axis], along[axis], inside);
        }
        let square = simd.mul_f32s(square, simd.splat_f32s(1.0 + ROUNDING));
        coordinates[RANK] = simd.sqrt_f32s(simd.max_f32s(simd.sub_f32s(square, inside), zero));
        Self {
            coordinates,
            inside: simd.sqrt_f32s(inside),
            square,
        }
    }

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

    /// One column's profit, as far as the basis sees it. `cost` is its price, negated.
    #[inline(always)]
    pub(super) fn estimate(&self, simd: S, column: &[f32; PADDED], cost: f32) -> S::f32s {
        // Two sums, since one would wait for each step.
        let mut sums = [simd.splat_f32s(cost), simd.splat_f32s(0.0)];
        for pair in 0..RANK / 2 {
            for (axis, sum) in (2 * pair..).zip(&mut sums) {
                let theirs = simd.splat_f32s(column[axis]);
                *sum = simd.mul_add_e_f32s(self.coordinates[axis], theirs, *sum);
            }
        }
        simd.add_f32s(sums[0], sums[1])
    }

    /// A bound on the profit of each of some columns.
    #[inline(always)]
    pub(super) fn most_of<const N: usize>(
        &self,
        simd: S,
        columns: &[[f32; PADDED]; N],
        costs: &[f32; N],
    ) -> [S::f32s; N] {
        let mut sums = [simd.splat_f32s(0.0); N];
        for at in 0..N {
            sums[at] = simd.splat_f32s(costs[at]);
        }
        for (axis, &ours) in self.coordinates.iter().enumerate() {
            for at in 0..N {
                sums[at] = simd.mul_add_e_f32s(ours, simd.splat_f32s(columns[at][axis]), sums[at]);
            }
        }
        sums
    }
}
