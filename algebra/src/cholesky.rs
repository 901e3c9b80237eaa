//! Sparse Cholesky: faer orders and factorises, and the solve here takes several columns at once.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Par, Side};
use std::sync::Arc;

use crate::{AlgebraError, vectorised};

/// A sparse symmetric matrix K, analysed so that K + diag(s) can be factorised for any s.
pub struct SparseSymmetric {
    /// The upper triangle by columns; each column ends with its diagonal entry.
    starts: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
    pattern: Arc<SymbolicCholesky<u32>>,
}

/// The factor L of K + diag(s) = LLᵀ.
pub struct Cholesky {
    pattern: Arc<SymbolicCholesky<u32>>,
    /// By columns; each column starts with the reciprocal of its diagonal entry.
    values: Vec<f64>,
}

impl SparseSymmetric {
    /// The Laplacian of a graph with edges `(from, to, weight)`. Repeated edges add up.
    pub fn laplacian(size: usize, edges: &[(u32, u32, f64)]) -> Result<Self, AlgebraError> {
        let mut columns = vec![Vec::with_capacity(8); size];
        let mut diagonal = vec![0.0; size];
        for &(from, to, weight) in edges.iter().filter(|(from, to, _)| from != to) {
            let column: &mut Vec<(u32, f64)> = &mut columns[from.max(to) as usize];
            column.push((from.min(to), -weight));
            diagonal[from as usize] += weight;
            diagonal[to as usize] += weight;
        }
        let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
        for ((column, at), diagonal) in columns.iter_mut().zip(0..).zip(diagonal) {
            column.sort_by_key(|entry| entry.0);
            column.push((at, diagonal));
            for repeats in column.chunk_by(|a, b| a.0 == b.0) {
                rows.push(repeats[0].0);
                values.push(repeats.iter().map(|entry| entry.1).sum());
            }
            starts.push(rows.len() as u32);
        }
        let options = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SIMPLICIAL,
            ..Default::default()
        };
        let upper = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &rows);
        let pattern =
            factorize_symbolic_cholesky(upper, Side::Upper, SymmetricOrdering::Amd, options)
                .map_err(|_| AlgebraError::NotDefinite)?;
        Ok(Self {
            starts,
            rows,
            values,
            pattern: Arc::new(pattern),
        })
    }

    /// Factorises K + diag(`shift`).
    pub fn factorise(&self, shift: impl Fn(usize) -> f64) -> Result<Cholesky, AlgebraError> {
        let mut shifted = self.values.clone();
        for (column, &end) in self.starts[1..].iter().enumerate() {
            shifted[end as usize - 1] += shift(column);
        }
        self.factorise_values(&shifted)
    }

    fn factorise_values(&self, shifted: &[f64]) -> Result<Cholesky, AlgebraError> {
        let size = self.starts.len() - 1;
        let upper =
            SymbolicSparseColMatRef::new_checked(size, size, &self.starts, None, &self.rows);
        let need = self
            .pattern
            .factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let mut values = vec![0.0; self.pattern.len_val()];
        self.pattern
            .factorize_numeric_llt(
                &mut values,
                SparseColMatRef::new(upper, shifted),
                Side::Upper,
                Default::default(),
                Par::Seq,
                MemStack::new(&mut MemBuffer::new(need)),
                Default::default(),
            )
            .map_err(|_| AlgebraError::NotDefinite)?;
        for &start in &layout(&self.pattern).0[..size] {
            values[start as usize] = values[start as usize].recip();
        }
        Ok(Cholesky {
            pattern: Arc::clone(&self.pattern),
            values,
        })
    }

    /// The product K·x for `W` columns x.
    pub fn apply<const W: usize>(&self, x: &[[f64; W]]) -> Vec<[f64; W]> {
        let mut product = vec![[0.0; W]; x.len()];
        for (column, span) in self.starts.windows(2).enumerate() {
            for at in span[0] as usize..span[1] as usize {
                let (row, value) = (self.rows[at] as usize, self.values[at]);
                for lane in 0..W {
                    product[row][lane] += value * x[column][lane];
                    product[column][lane] += f64::from(row != column) * value * x[row][lane];
                }
            }
        }
        product
    }
}

/// The factor's column starts and row numbers.
fn layout(pattern: &SymbolicCholesky<u32>) -> (&[u32], &[u32]) {
    match pattern.raw() {
        SymbolicCholeskyRaw::Simplicial(factor) => (factor.col_ptr(), factor.row_idx()),
        SymbolicCholeskyRaw::Supernodal(_) => unreachable!("a simplicial factor was asked for"),
    }
}

impl Cholesky {
    /// Solves for `W` right-hand sides in place. Each row is one SIMD vector, so that a pass over
    /// the factor serves all columns.
    pub fn solve<const W: usize>(&self, sides: &mut [[f64; W]]) {
        let Some(permutation) = self.pattern.perm() else {
            return self.solve_ordered(sides);
        };
        let order = permutation.arrays().0;
        let mut ordered: Vec<_> = order.iter().map(|&row| sides[row as usize]).collect();
        self.solve_ordered(&mut ordered);
        for (&row, solved) in order.iter().zip(ordered) {
            sides[row as usize] = solved;
        }
    }

    fn solve_ordered<const W: usize>(&self, x: &mut [[f64; W]]) {
        let (starts, rows) = layout(&self.pattern);
        let column = |at: usize| {
            let (start, end) = (starts[at] as usize, starts[at + 1] as usize);
            (
                self.values[start],
                &rows[start + 1..end],
                &self.values[start + 1..end],
            )
        };
        vectorised(
            #[inline(always)]
            || {
                for at in 0..x.len() {
                    let (reciprocal, rows, values) = column(at);
                    let solved = x[at].map(|entry| entry * reciprocal);
                    x[at] = solved;
                    for (&row, &value) in rows.iter().zip(values) {
                        x[row as usize] = minus(x[row as usize], value, solved);
                    }
                }
                for at in (0..x.len()).rev() {
                    let (reciprocal, rows, values) = column(at);
                    let mut rest = x[at];
                    for (&row, &value) in rows.iter().zip(values).rev() {
                        rest = minus(rest, value, x[row as usize]);
                    }
                    x[at] = rest.map(|entry| entry * reciprocal);
                }
            },
        );
    }
}

#[inline(always)]
fn minus<const W: usize>(mut from: [f64; W], factor: f64, term: [f64; W]) -> [f64; W] {
    for lane in 0..W {
        from[lane] -= factor * term[lane];
    }
    from
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solving_undoes_the_product() {
        let edges: Vec<_> = (0..300)
            .map(|at| (at % 50, at * 7 % 47, 1.0 + at as f64))
            .collect();
        let matrix = SparseSymmetric::laplacian(50, &edges).unwrap();
        let x: Vec<[f64; 2]> = (0..50).map(|at| [at as f64, (at as f64).sin()]).collect();
        let mut sides = matrix.apply(&x);
        for (side, x) in sides.iter_mut().zip(&x) {
            *side = minus(*side, -2.0, *x);
        }
        matrix.factorise(|_| 2.0).unwrap().solve(&mut sides);
        for (found, x) in sides.as_flattened().iter().zip(x.as_flattened()) {
            assert!((found - x).abs() < 1e-9);
        }
        assert!(matrix.factorise(|_| -1.0).is_err());
        assert!(matrix.factorise(|_| f64::NAN).is_err());
    }
}
