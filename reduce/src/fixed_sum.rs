//! A matrix sum that comes out the same in any order.

/// One, in fixed point. A step of 2⁻²⁸ is below the rounding of the `f32` terms.
const ONE: f64 = (1u64 << 28) as f64;
/// Terms are clamped to this size, so that 2²³ (eight million) of them cannot overflow.
const LARGEST_TERM: f32 = 4096.0;
/// Added to a far smaller number, this leaves the nearest integer in the low bits. Unlike a cast, that
/// is done for several terms at once.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// A sum of real matrices in fixed-point integers, such as the d × b universe product M.
///
/// Each term is rounded once, as it is added. Integer addition is associative, so the result
/// does not depend on how the terms were grouped into partitions or when they arrived.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FixedSum {
    rows: usize,
    cols: usize,
    raw: Vec<i64>,
}

/// Two sums, or a sum and its entries, disagree in size.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a {rows} × {cols} sum cannot take these {entries} entries")]
pub struct SumError {
    rows: usize,
    cols: usize,
    entries: usize,
}

impl FixedSum {
    /// The empty sum.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self {
            rows,
            cols,
            raw: vec![0; rows * cols],
        }
    }

    /// Rebuilds a sum from [`FixedSum::raw`].
    pub fn from_raw(rows: usize, cols: usize, raw: Vec<i64>) -> Result<Self, SumError> {
        if rows.checked_mul(cols) != Some(raw.len()) {
            return Err(SumError {
                rows,
                cols,
                entries: raw.len(),
            });
        }
        Ok(Self { rows, cols, raw })
    }

    /// The integers, row by row.
    pub fn raw(&self) -> &[i64] {
        &self.raw
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// Adds `terms` to one row. NaN counts as zero.
    #[inline(always)]
    pub fn add_row(&mut self, row: usize, terms: &[f32]) {
        assert_eq!(terms.len(), self.cols);
        for (sum, term) in self.raw[row * self.cols..].iter_mut().zip(terms) {
            let term = if term.is_nan() { 0.0 } else { *term };
            let term = if term < LARGEST_TERM {
                term
            } else {
                LARGEST_TERM
            };
            let term = f64::from(if term > -LARGEST_TERM {
                term
            } else {
                -LARGEST_TERM
            });
            let steps = (term * ONE + ROUNDER)
                .to_bits()
                .wrapping_sub(ROUNDER.to_bits());
            *sum = sum.wrapping_add(steps as i64);
        }
    }

    /// Adds another sum of the same size.
    pub fn merge(&mut self, other: &Self) -> Result<(), SumError> {
        if (self.rows, self.cols) != (other.rows, other.cols) {
            return Err(SumError {
                rows: self.rows,
                cols: self.cols,
                entries: other.raw.len(),
            });
        }
        for (sum, term) in self.raw.iter_mut().zip(&other.raw) {
            *sum = sum.wrapping_add(*term);
        }
        Ok(())
    }

    /// The entries as real numbers, row by row.
    pub fn values(&self) -> impl ExactSizeIterator<Item = f64> + '_ {
        self.raw.iter().map(|&entry| entry as f64 / ONE)
    }

    /// The squared Frobenius norm; for M, the objective f.
    pub fn squared_norm(&self) -> f64 {
        self.values().map(|value| value * value).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum_of(terms: &[f32]) -> FixedSum {
        let mut sum = FixedSum::zeros(1, 1);
        terms.iter().for_each(|&term| sum.add_row(0, &[term]));
        sum
    }

    #[test]
    fn grouping_and_order_do_not_matter() {
        let terms = [1000.1, 1e-5, -1000.1, 0.3, 7e-4];
        let mut grouped = sum_of(&[terms[4], terms[2]]);
        grouped
            .merge(&sum_of(&[terms[3], terms[1], terms[0]]))
            .unwrap();
        assert_eq!(grouped, sum_of(&terms));
        assert!((grouped.squared_norm().sqrt() - 0.30071).abs() < 1e-7);
    }

    #[test]
    fn a_term_is_rounded_to_the_nearest_step_and_one_that_is_not_finite_does_no_harm() {
        let step = (1.0 / ONE) as f32;
        let terms = [
            0.4 * step,
            -0.6 * step,
            2.7 * step,
            -1.5,
            f32::NAN,
            f32::INFINITY,
            -1e30,
        ];
        let mut sum = FixedSum::zeros(1, terms.len());
        sum.add_row(0, &terms);
        assert_eq!(sum.raw, [0, -1, 3, -3 << 27, 0, 1 << 40, -1 << 40]);
    }

    #[test]
    fn sizes_must_agree() {
        assert!(FixedSum::zeros(2, 3).merge(&FixedSum::zeros(3, 2)).is_err());
        assert!(FixedSum::from_raw(2, 3, vec![0; 5]).is_err());
    }
}
