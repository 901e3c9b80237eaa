//! Shift-invert block Lanczos for the smallest eigenpairs of Kφ = λMφ, with M diagonal.
//!
//! The factor and its solves are in double precision, because thin triangles make K badly
//! conditioned. The inverted operator is benign, so the Krylov basis is in single precision.

use pulp::Simd;

use crate::overlap::overlap;
use crate::tiles::{self, Kernel};
use crate::{AlgebraError, Cholesky, Matrix, SparseSymmetric, dot};

/// Vectors per step: one AVX-512 register of doubles, and more than the largest multiplicity (5)
/// that a symmetry of a mesh can force. A single vector would miss repeated eigenvalues.
const BLOCK: usize = 8;
/// A block is transposed in runs of this many entries, which stay in the first-level cache.
const RUN: usize = 128;

/// Eigenvalues in ascending order, with their vectors.
pub struct Eigenpairs {
    /// The eigenvalues λ.
    pub values: Vec<f32>,
    /// One eigenvector in each column, orthonormal under M.
    pub vectors: Matrix,
}

/// The `count` smallest eigenpairs of a Laplacian `stiffness` with positive `mass`.
///
/// With θ = 1 / (λ + shift), each pair's residual under the inverted operator is at most
/// `tolerance` · θ, as in ARPACK. Single precision allows tolerances down to about 1e-5.
pub fn smallest_eigenpairs(
    stiffness: &SparseSymmetric,
    mass: &[f64],
    count: usize,
    tolerance: f32,
) -> Result<Eigenpairs, AlgebraError> {
    assert!(count <= mass.len());
    // By Weyl's law this is a twentieth of the last eigenvalue: small enough not to slow
    // convergence, and large enough to keep the operator's range within single precision.
    let shift = 0.6 * count as f64 / mass.iter().sum::<f64>();
    let operator = Inverted {
        factor: stiffness.factorise(|at| shift * mass[at])?,
        root_mass: mass.iter().map(|mass| mass.sqrt()).collect(),
        shift,
    };
    let (thetas, mut vectors) = match iterate(&operator, count, tolerance)? {
        Some(converged) => converged,
        None if mass.len() <= 12 * (count + 4 * BLOCK) => dense(&operator, count)?,
        None => return Err(AlgebraError::NoConvergence),
    };
    for (row, root_mass) in operator.root_mass.iter().enumerate() {
        let scale = root_mass.recip() as f32;
        vectors
            .row_mut(row)
            .iter_mut()
            .for_each(|entry| *entry *= scale);
    }
    let value = |theta: &f32| (shift / f64::from(*theta) - shift).max(0.0) as f32;
    Ok(Eigenpairs {
        values: thetas[..count].iter().map(value).collect(),
        vectors,
    })
}

/// The symmetric operator shift · √M (K + shift · M)⁻¹ √M, whose largest eigenvalue is 1.
struct Inverted {
    factor: Cholesky,
    root_mass: Vec<f64>,
    shift: f64,
}

impl Inverted {
    /// Applies the operator to at most `BLOCK` rows.
    fn apply(&self, block: &Matrix) -> Matrix {
        let mut sides = vec![[0.0; BLOCK]; block.cols()];
        for (first, sides) in (0..).step_by(RUN).zip(sides.chunks_mut(RUN)) {
            for lane in 0..block.rows() {
                let entries = block.row(lane)[first..]
                    .iter()
                    .zip(&self.root_mass[first..]);
                for (side, (&entry, root)) in sides.iter_mut().zip(entries) {
                    side[lane] = f64::from(entry) * root;
                }
            }
        }
        self.factor.solve(&mut sides);
        let mut image = Matrix::zeros(block.rows(), block.cols());
        for (first, sides) in (0..).step_by(RUN).zip(sides.chunks(RUN)) {
            for lane in 0..block.rows() {
                let entries = image.row_mut(lane)[first..]
                    .iter_mut()
                    .zip(&self.root_mass[first..]);
                for (side, (entry, root)) in sides.iter().zip(entries) {
                    *entry = (side[lane] * root * self.shift) as f32;
                }
            }
        }
        image
    }
}

/// The operator's leading eigenpairs, or `None` if the Krylov space outgrows its limit first.
fn iterate(
    operator: &Inverted,
    count: usize,
    tolerance: f32,
) -> Result<Option<(Vec<f32>, Matrix)>, AlgebraError> {
    let size = operator.root_mass.len();
    let limit = (8 * count + 40 * BLOCK).min(size * 2 / 3);
    // A check costs as much as ten steps, so the first waits until meshes usually have converged.
    let digits = -tolerance.log10();
    let mut next_check = (count as f32 * (1.7 + 0.1 * digits) + 30.0 * (digits + 1.0)) as usize;
    let mut block = Matrix::random(BLOCK, size, 0);
    orthonormalise(&mut block, 1);
    let mut krylov = block.clone();
    let mut couplings = Vec::new();
    while next_check <= limit {
        let known = krylov.rows();
        let image = operator.apply(&block);
        block = image.clone();
        // The recurrence, then a full pass that removes what rounding let back in.
        for from in [known.saturating_sub(2 * BLOCK), 0] {
            let overlap = overlap(&krylov, from..known, &block);
            block.add_product(-1.0, overlap.t(), krylov.band(from..known));
            orthonormalise(&mut block, (known + from) as u64);
        }
        krylov.append(&block);
        couplings.push(overlap(&krylov, known - BLOCK..known + BLOCK, &image));
        if known >= next_check {
            if let Some((thetas, weights)) = converged_ritz_pairs(&couplings, count, tolerance)? {
                let vectors = krylov.band(0..known).t().times(weights.band(0..count).t());
                return Ok(Some((thetas, vectors)));
            }
            next_check = known + known / 6;
        }
    }
    Ok(None)
}

/// Diagonalises the block tridiagonal projection. Each coupling holds a diagonal block above the
/// block beneath it; the last of those measures the residuals.
fn converged_ritz_pairs(
    couplings: &[Matrix],
    count: usize,
    tolerance: f32,
) -> Result<Option<(Vec<f32>, Matrix)>, AlgebraError> {
    let size = couplings.len() * BLOCK;
    let projected = Matrix::from_fn(size, size, |row, col| {
        match row.checked_sub(col / BLOCK * BLOCK) {
            Some(below) if below < 2 * BLOCK => couplings[col / BLOCK].row(below)[col % BLOCK],
            _ => 0.0,
        }
    });
    let (thetas, weights) = projected.symmetric_eigen()?;
    let last = &couplings[couplings.len() - 1];
    let converged = (0..count).all(|pair| {
        let tail = &weights.row(pair)[size - BLOCK..];
        let residual: f32 = (BLOCK..2 * BLOCK)
            .map(|row| dot(last.row(row), tail).powi(2))
            .sum();
        residual.sqrt() <= tolerance * thetas[pair]
    });
    Ok(converged.then_some((thetas, weights)))
}

/// The same pairs from the whole operator, for a matrix hardly larger than its Krylov space.
fn dense(operator: &Inverted, count: usize) -> Result<(Vec<f32>, Matrix), AlgebraError> {
    let size = operator.root_mass.len();
    let (identity, mut whole) = (Matrix::identity(size, size), Matrix::zeros(0, size));
    for first in (0..size).step_by(BLOCK) {
        whole.append(&operator.apply(&identity.band(first..size.min(first + BLOCK)).to_matrix()));
    }
    let (thetas, vectors) = whole.symmetric_eigen()?;
    Ok((thetas, vectors.band(0..count).t().to_matrix()))
}

/// Gram–Schmidt on the rows. A row that vanishes, as in an exhausted Krylov space, is redrawn.
fn orthonormalise(block: &mut Matrix, seed: u64) {
    tiles::dispatch(pulp::Arch::new(), GramSchmidt { block, seed });
}

struct GramSchmidt<'a> {
    block: &'a mut Matrix,
    seed: u64,
}

impl Kernel for GramSchmidt<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const V: usize>(self, simd: S) {
        let size = self.block.cols();
        for row in 0..self.block.rows() {
            let (done, rest) = self.block.entries_mut().split_at_mut(row * size);
            let vector = &mut rest[..size];
            for earlier in done.chunks_exact(size) {
                tiles::add_multiple(simd, vector, -tiles::dot(simd, earlier, vector), earlier);
            }
            if tiles::dot(simd, vector, vector) < 1e-20 {
                vector.copy_from_slice(Matrix::random(1, size, self.seed + row as u64).entries());
            }
            let scale = tiles::dot(simd, vector, vector).sqrt().recip();
            vector.iter_mut().for_each(|x| *x *= scale);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_has_its_double_eigenvalues_on_both_paths() {
        for size in [24, 900] {
            let edges: Vec<_> = (0..size).map(|at| (at, (at + 1) % size, 1.0)).collect();
            let ring = SparseSymmetric::laplacian(size as usize, &edges).unwrap();
            let found = smallest_eigenpairs(&ring, &vec![2.0; size as usize], 21, 1e-4).unwrap();
            for (at, value) in found.values.iter().enumerate() {
                let angle = std::f64::consts::TAU * at.div_ceil(2) as f64 / f64::from(size);
                let exact = (1.0 - angle.cos()) as f32;
                assert!(
                    (value - exact).abs() < 1e-3 * exact + 1e-6,
                    "{size}: {value} {exact}"
                );
            }
            let gram = found.vectors.t().times(found.vectors.view());
            assert!((4.0 * dot(gram.entries(), gram.entries()) - 21.0).abs() < 1e-3);
        }
    }
}
