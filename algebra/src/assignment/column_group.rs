//! A few neighbouring columns of a patch, which one test can rule out together.
//!
//! Let s be a row's coordinates in the patch and t a column's. The profit is at most ½‖s‖² −
//! ½‖s − t‖² plus the column's discount, and t lies in a ball with centre c and radius r.

use std::ops::Range;

use pulp::Simd;

use super::projected::{PADDED, Projected, ROUNDING};
use crate::halving::equal_runs;
use crate::tiles::{self, NEVER};

/// The most columns in a group. Enough to hide the latency of their sums.
pub(super) const GROUP_COLUMNS: usize = 8;

pub(super) struct ColumnGroup {
    /// Its columns, counted within the patch.
    pub(super) members: Range<usize>,
    centre: [f32; PADDED],
    /// r².
    spread: f32,
    /// ½(‖c‖² − r²), less some room for rounding.
    power: f32,
    /// ½‖t‖² for each column, with room for rounding.
    neutral: [f32; GROUP_COLUMNS],
}

/// A group's prices in one problem.
pub(super) struct Costs {
    /// The prices, negated; [`NEVER`] where the group has no column.
    pub(super) each: [f32; GROUP_COLUMNS],
    /// The most by which a price is below the neutral one.
    discount: f32,
}

impl ColumnGroup {
    /// Cuts a patch into a power of two of groups, so that they are parts that halving made.
    #[inline(always)]
    pub(super) fn cut<S: Simd>(simd: S, patch: &[[f32; PADDED]]) -> Vec<Self> {
        let count = patch.len().div_ceil(GROUP_COLUMNS).next_power_of_two();
        let mut groups = Vec::with_capacity(count);
        for members in equal_runs(patch.len(), count) {
            groups.push(Self::of(simd, patch, members));
        }
        groups
    }

    #[inline(always)]
    fn of<S: Simd>(simd: S, patch: &[[f32; PADDED]], members: Range<usize>) -> Self {
        let columns = &patch[members.clone()];
        let mut centre = [0.0; PADDED];
        for column in columns {
            tiles::add_multiple(simd, &mut centre, (columns.len() as f32).recip(), column);
        }
        let (mut spread, mut neutral) = (0.0f32, [0.0; GROUP_COLUMNS]);
        for (column, neutral) in columns.iter().zip(&mut neutral) {
            let mut step = *column;
            tiles::add_multiple(simd, &mut step, -1.0, &centre);
            spread = spread.max(tiles::dot(simd, &step, &step) * (1.0 + ROUNDING));
            *neutral = tiles::dot(simd, column, column) * (0.5 + ROUNDING);
        }
        Self {
            members,
            centre,
            spread,
            power: (tiles::dot(simd, &centre, &centre) * (1.0 - ROUNDING) - spread) / 2.0,
            neutral,
        }
    }

    /// From its patch's prices, negated.
    #[inline(always)]
    pub(super) fn costs(&self, costs: &[f32]) -> Costs {
        let mut each = [NEVER; GROUP_COLUMNS];
        each[..self.members.len()].copy_from_slice(&costs[self.members.clone()]);
        let discounts = each.iter().zip(&self.neutral).map(|(a, b)| a + b);
        let discount = discounts.fold(NEVER, |most, it| if it > most { it } else { most });
        Costs { each, discount }
    }

    /// Whether a column may be above the bar of some lane. It must then lie within some R of the
    /// row, so ‖s − c‖ ≤ R + r. Squaring that twice spares the roots.
    #[inline(always)]
    pub(super) fn may_pass<S: Simd>(
        &self,
        simd: S,
        projected: &Projected<S>,
        costs: &Costs,
        bar: S::f32s,
    ) -> bool {
        let [score] = projected.most_of(simd, std::array::from_ref(&self.centre), &[0.0]);
        let bar = simd.sub_f32s(bar, simd.splat_f32s(costs.discount));
        let range_square = simd.mul_add_e_f32s(bar, simd.splat_f32s(-2.0), projected.square);
        // ½(‖s − c‖² − R² − r²), which must not exceed Rr.
        let gap = simd.sub_f32s(simd.add_f32s(bar, simd.splat_f32s(self.power)), score);
        let gap = simd.mul_f32s(gap, simd.abs_f32s(gap));
        let most = simd.mul_f32s(range_square, simd.splat_f32s(self.spread));
        tiles::bits::<S>(simd.less_than_or_equal_f32s(gap, most)) != 0
    }
}

#[cfg(test)]
mod tests {
    use pulp::Scalar;

    use super::super::sketch::Sketch;
    use super::super::sketch::tests::problem;
    use super::*;
    use crate::dot;

    #[test]
    fn a_group_passes_a_bar_just_below_its_best_column_and_mostly_not_one_well_above() {
        let (rows, columns, _) = problem();
        let sketch = Sketch::of(&columns);
        let cost = |at: usize| (at % 3) as f32 * 0.1 - sketch.squares[at] / 2.0;
        let (mut tests, mut needless) = (0, 0);
        for patch in &sketch.patches {
            let costs: Vec<f32> = patch.columns.clone().map(cost).collect();
            let covered = patch.groups.iter().flat_map(|it| it.members.clone());
            assert!(covered.eq(0..costs.len()));
            for row in (0..rows.rows()).map(|at| rows.row(at)) {
                let along = std::array::from_fn(|axis| dot(patch.basis.row(axis), row));
                let projected = Projected::new(Scalar, along, dot(row, row));
                let profit = |at| dot(row, columns.row(patch.columns.start + at)) + costs[at];
                for group in &patch.groups {
                    let best = group.members.clone().map(profit).fold(NEVER, f32::max);
                    let passes =
                        |bar| group.may_pass(Scalar, &projected, &group.costs(&costs), bar);
                    assert!(passes(best - 1e-4));
                    tests += 1;
                    needless += usize::from(passes(best.midpoint(dot(row, row) / 2.0) + 1.0));
                }
            }
        }
        assert!(2 * needless < tests, "{needless} of {tests}");
    }
}
