//! A dense single-precision matrix, stored by rows.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par, Side};
use rand::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};

use crate::AlgebraError;

/// A dense matrix. Rows are points and columns are coordinates, wherever that applies.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Matrix {
    rows: usize,
    cols: usize,
    #[serde(with = "crate::packed")]
    entries: Vec<f32>,
}

/// A borrowed block of a matrix, possibly transposed.
#[derive(Clone, Copy)]
pub struct View<'a>(MatRef<'a, f32>);

impl Matrix {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self::from_entries(rows, cols, vec![0.0; rows * cols])
    }

    /// Ones on the diagonal.
    pub fn identity(rows: usize, cols: usize) -> Self {
        Self::from_fn(rows, cols, |row, col| f32::from(row == col))
    }

    /// Entries drawn evenly from −1 to 1.
    pub fn random(rows: usize, cols: usize, seed: u64) -> Self {
        let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
        Self::from_fn(rows, cols, |_, _| random.random_range(-1.0..1.0))
    }

    /// Wraps entries that are given row by row.
    pub fn from_entries(rows: usize, cols: usize, entries: Vec<f32>) -> Self {
        assert_eq!(entries.len(), rows * cols);
        Self {
            rows,
            cols,
            entries,
        }
    }

    /// Calls `entry(row, col)` for each entry, row by row.
    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> f32) -> Self {
        let mut entries = Vec::with_capacity(rows * cols);
        for row in 0..rows {
            entries.extend((0..cols).map(|col| entry(row, col)));
        }
        Self {
            rows,
            cols,
            entries,
        }
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    #[inline]
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// All entries, row by row.
    #[inline]
    pub fn entries(&self) -> &[f32] {
        &self.entries
    }

    /// All entries, row by row, for writing.
    #[inline]
    pub fn entries_mut(&mut self) -> &mut [f32] {
        &mut self.entries
    }

    /// One row.
    #[inline]
    pub fn row(&self, row: usize) -> &[f32] {
        &self.entries[row * self.cols..][..self.cols]
    }

    /// One row, for writing.
    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        &mut self.entries[row * self.cols..][..self.cols]
    }

    /// The first `cols` columns of the given rows.
    pub fn gather(&self, rows: &[impl Copy + Into<u32>], cols: usize) -> Self {
        let mut entries = Vec::with_capacity(rows.len() * cols);
        for &row in rows {
            entries.extend_from_slice(&self.row(row.into() as usize)[..cols]);
        }
        Self::from_entries(rows.len(), cols, entries)
    }

    /// Adds the rows of another matrix below these.
    pub fn append(&mut self, other: &Self) {
        assert_eq!(self.cols, other.cols);
        self.entries.extend_from_slice(&other.entries);
        self.rows += other.rows;
    }

    /// The whole matrix.
    pub fn view(&self) -> View<'_> {
        View(MatRef::from_row_major_slice(
            &self.entries,
            self.rows,
            self.cols,
        ))
    }

    /// The transpose.
    pub fn t(&self) -> View<'_> {
        self.view().t()
    }

    /// The first `cols` columns.
    pub fn left(&self, cols: usize) -> View<'_> {
        View(self.view().0.subcols(0, cols))
    }

    /// The first `cols` columns of the first `rows` rows.
    pub fn corner(&self, rows: usize, cols: usize) -> View<'_> {
        View(self.view().0.submatrix(0, 0, rows, cols))
    }

    /// The rows in a range.
    pub fn band(&self, rows: std::ops::Range<usize>) -> View<'_> {
        View(self.view().0.subrows(rows.start, rows.len()))
    }

    /// Adds `factor · a · b`.
    pub fn add_product(&mut self, factor: f32, a: View<'_>, b: View<'_>) {
        let sum = MatMut::from_row_major_slice_mut(&mut self.entries, self.rows, self.cols);
        matmul(
            sum.transpose_mut(),
            Accum::Add,
            b.t().0,
            a.t().0,
            factor,
            Par::Seq,
        );
    }

    /// The eigenvalues of a symmetric matrix, largest first, and an eigenvector in each row.
    ///
    /// Only the lower triangle is read.
    pub fn symmetric_eigen(&self) -> Result<(Vec<f32>, Self), AlgebraError> {
        let finite = self.entries.iter().all(|entry| entry.is_finite());
        let eigen = finite.then(|| self.view().0.self_adjoint_eigen(Side::Lower).ok());
        let eigen = eigen.flatten().ok_or(AlgebraError::NoConvergence)?;
        let (size, values, vectors) = (self.rows, eigen.S(), eigen.U());
        Ok((
            (0..size).rev().map(|at| values[at]).collect(),
            Self::from_fn(size, size, |row, col| vectors[(col, size - 1 - row)]),
        ))
    }
}

impl View<'_> {
    /// The transpose.
    pub fn t(self) -> Self {
        View(self.0.transpose())
    }

    /// The product with another block.
    pub fn times(self, other: View<'_>) -> Matrix {
        let mut product = Matrix::zeros(self.0.nrows(), other.0.ncols());
        product.add_product(1.0, self, other);
        product
    }

    /// A copy.
    pub fn to_matrix(self) -> Matrix {
        let mut copy = Matrix::zeros(self.0.nrows(), self.0.ncols());
        MatMut::from_row_major_slice_mut(&mut copy.entries, copy.rows, copy.cols).copy_from(self.0);
        copy
    }
}

/// The inner product, summed in sixteen lanes so that it vectorises.
#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    debug_assert_eq!(a.len(), b.len());
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut lanes = [0.0f32; 16];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..16 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    let quarter = |at: usize| (lanes[at] + lanes[at + 4]) + (lanes[at + 8] + lanes[at + 12]);
    let rest: f32 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3)) + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nan_does_not_reach_the_eigensolver() {
        let broken = Matrix::from_fn(3, 3, |_, _| f32::NAN);
        assert!(broken.symmetric_eigen().is_err());
    }
}
