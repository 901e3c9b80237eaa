//! Rows in the basis of a patch, and the bounds on their profits that follow.

use pulp::Simd;

use crate::tiles::HEIGHT;

/// The size of each patch's basis: two strips.
pub(super) const RANK: usize = 2 * HEIGHT;
/// A column's coordinates fill a whole number of vectors.
pub(super) const PADDED: usize = 16;
/// This share of a squared length is added to what a basis misses. It covers all rounding.
pub(super) const ROUNDING: f32 = 1e-4;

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
