//! The permutation of residuals, after Freedman and Lane, with the F statistic.
//!
//! Moving the design's rows is the same as moving the residuals. So each column of an arrangement is a
//! contrast, and its squared product with the residuals is the sum of squares that it explains.

use isomush_algebra::{Matrix, dot};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

use super::Design;
use super::fit::Fit;
use crate::error::Result;
use crate::model::Spool;

/// The true arrangement and 9,999 random ones, as in SciPy: p is within 0.005 of the exact one near
/// 0.05. With no more arrangements than this, each is taken once.
pub(crate) const ARRANGEMENTS: usize = 10_000;
/// Contrasts, and rows, that are multiplied at once: each is 60 kB on a template of 5,000 vertices.
const CONTRASTS_AT_ONCE: usize = 500;
const ROWS_AT_ONCE: usize = 256;
/// Up to this many rows, their inner products serve every arrangement, and take 36 MB. More are read
/// again for each block of contrasts, which takes time in proportion to their number.
const MOST_PRODUCTS: usize = 3000;
/// Statistics that differ by less than this share of a usual one are a tie: far more than the
/// rounding of single precision, and far less than the steps between arrangements.
const TIE: f64 = 1e-5;

/// The same `seed` gives the same p.
pub(super) fn p_value(design: &Design, fit: &mut Fit, seed: u64) -> Result<f64> {
    let most_products = MOST_PRODUCTS.min(fit.slope.len());
    let found = statistics(design, fit, seed, most_products)?;
    let usual = found.iter().sum::<f64>() / found.len() as f64;
    let least = found[0] - TIE * (found[0] + usual);
    Ok(found.iter().filter(|&&it| it >= least).count() as f64 / found.len() as f64)
}

/// For each arrangement, the true one first: the tested variable's share of what the covariates
/// leave. It rises with F.
pub(super) fn statistics(
    design: &Design,
    fit: &mut Fit,
    seed: u64,
    most_products: usize,
) -> Result<Vec<f64>> {
    let (count, columns) = (design.rows.len(), design.columns.len());
    let mut rows = Rows {
        spool: &mut fit.residuals,
        count,
        width: fit.slope.len(),
    };
    let products = (count <= most_products).then(|| rows.inner_products());
    let products = products.transpose()?;
    let (mut arrangements, mut found) = (arrangements(design, seed).peekable(), Vec::new());
    while arrangements.peek().is_some() {
        let mut entries = Vec::new();
        for order in arrangements
            .by_ref()
            .take(CONTRASTS_AT_ONCE.div_ceil(columns))
        {
            for column in &design.columns {
                entries.extend(order.iter().map(|&row| column[row] as f32));
            }
        }
        let contrasts = Matrix::from_entries(entries.len() / count, count, entries);
        let product = match &products {
            Some(products) => contrasts.view().times(products.view()),
            None => rows.weighted(&contrasts)?,
        };
        let other = products.as_ref().map_or(&product, |_| &contrasts);
        let explained = |row: usize| f64::from(dot(product.row(row), other.row(row)));
        for first in (0..contrasts.rows()).step_by(columns) {
            let tested = first + columns - 1;
            let left = fit.squares - (first..tested).map(explained).sum::<f64>();
            let left = left.max(TIE * fit.squares).max(f64::MIN_POSITIVE);
            found.push((explained(tested) / left).min(1.0));
        }
    }
    Ok(found)
}

struct Rows<'a> {
    spool: &'a mut Spool,
    count: usize,
    width: usize,
}

impl Rows<'_> {
    fn block(&mut self, first: usize) -> Result<Matrix> {
        let rows = first..self.count.min(first + ROWS_AT_ONCE);
        let mut entries = Vec::with_capacity(rows.len() * self.width);
        for row in rows.clone() {
            entries.extend(self.spool.read(row)?);
        }
        Ok(Matrix::from_entries(rows.len(), self.width, entries))
    }

    fn inner_products(&mut self) -> Result<Matrix> {
        let mut all = Matrix::zeros(self.count, self.count);
        for top in (0..self.count).step_by(ROWS_AT_ONCE) {
            let own = self.block(top)?;
            for left in (0..=top).step_by(ROWS_AT_ONCE) {
                let some = own.view().times(self.block(left)?.t());
                for row in 0..some.rows() {
                    for (col, &product) in some.row(row).iter().enumerate() {
                        all.row_mut(top + row)[left + col] = product;
                        all.row_mut(left + col)[top + row] = product;
                    }
                }
            }
        }
        Ok(all)
    }

    fn weighted(&mut self, contrasts: &Matrix) -> Result<Matrix> {
        let by_row = contrasts.t().to_matrix();
        let mut sums = Matrix::zeros(contrasts.rows(), self.width);
        for first in (0..self.count).step_by(ROWS_AT_ONCE) {
            let block = self.block(first)?;
            sums.add_product(
                1.0,
                by_row.band(first..first + block.rows()).t(),
                block.view(),
            );
        }
        Ok(sums)
    }
}

/// For each row, the row whose values it gets. The true arrangement comes first.
pub(super) fn arrangements(design: &Design, seed: u64) -> impl Iterator<Item = Vec<usize>> {
    let are_few = design.arrangements().round() <= ARRANGEMENTS as f64;
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let next = move |last: &Vec<usize>| {
        let mut next = last.clone();
        for block in &design.blocks {
            let own = &mut next[block.clone()];
            if !are_few {
                own.shuffle(&mut random);
                continue;
            }
            // As on a counter, a block that has come round moves the next one on.
            advance(own);
            if *own != design.classes[block.clone()] {
                return Some(next);
            }
        }
        (!are_few).then_some(next)
    };
    std::iter::successors(Some(design.classes.clone()), next).take(ARRANGEMENTS)
}

/// To the next in lexicographic order, and from the last to the first.
fn advance(order: &mut [usize]) {
    let Some(rise) = order.windows(2).rposition(|two| two[0] < two[1]) else {
        return order.reverse();
    };
    let larger = order.iter().rposition(|&it| it > order[rise]);
    order.swap(rise, larger.unwrap_or(rise + 1));
    order[rise + 1..].reverse();
}
