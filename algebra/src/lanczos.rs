//! Shift-invert block Lanczos for the smallest eigenpairs of Kφ = λMφ, with M diagonal.
//!
//! Thin triangles make K badly conditioned, but its [`Cholesky`] factor is accurate all the same and
//! the inverted operator is benign, so all is in single precision.

use pulp::Simd;

use crate::overlap::overlap;
use crate::tiles::{self, Kernel};
use crate::{AlgebraError, Cholesky, Matrix, SparseSymmetric, dot};

/// Vectors per step: one AVX register, and more than the largest multiplicity (5)
/// that a symmetry of a mesh can force. A single vector would miss repeated eigenvalues.
const BLOCK: usize = 8;
/// The factor's own tolerance, as a share of the eigenpairs'. It moves them far less than that.
const ROUGHNESS: f32 = 0.003;
/// Once a block overlaps earlier ones by this share of the tolerance, no pass over them is skipped.
const MOST_OVERLAP: f32 = 0.3;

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
        factor: stiffness.factorise(ROUGHNESS * tolerance, |at| (shift * mass[at]) as f32)?,
        root_mass: mass.iter().map(|mass| mass.sqrt() as f32).collect(),
        shift: shift as f32,
    };
    let (thetas, mut vectors) = match iterate(&operator, count, tolerance)? {
        Some(converged) => converged,
        None if mass.len() <= 12 * (count + 4 * BLOCK) => dense(&operator, count)?,
        None => return Err(AlgebraError::NoConvergence),
    };
    for (row, root_mass) in operator.root_mass.iter().enumerate() {
        let scale = root_mass.recip();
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
    root_mass: Vec<f32>,
    shift: f32,
}

impl Inverted {
    /// Applies the operator to `BLOCK` rows.
    fn apply(&self, block: &Matrix) -> Matrix {
        let size = block.cols();
        let rows: [&[f32]; BLOCK] = std::array::from_fn(|lane| block.row(lane));
        let side = |(at, root): (usize, &f32)| std::array::from_fn(|lane| rows[lane][at] * root);
        let mut sides: Vec<[f32; BLOCK]> = self.root_mass.iter().enumerate().map(side).collect();
        self.factor.solve(&mut sides);
        let mut image = Vec::with_capacity(BLOCK * size);
        for lane in 0..BLOCK {
            let entries = sides.iter().zip(&self.root_mass);
            image.extend(entries.map(|(side, root)| side[lane] * root * self.shift));
        }
        Matrix::from_entries(BLOCK, size, image)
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
    let room = Vec::with_capacity((next_check + 2 * BLOCK).min(size) * size);
    let mut krylov = Matrix::from_entries(0, size, room);
    krylov.append(&block);
    let (mut couplings, mut may_skip) = (Vec::new(), false);
    while next_check <= limit {
        let known = krylov.rows();
        let image = operator.apply(&block);
        block = image.clone();
        remove_overlap(&mut block, &krylov, known.saturating_sub(2 * BLOCK));
        // Rounding lets earlier vectors back in, and each step multiplies what the last block holds
        // of them. So a pass over all of them at every second step keeps that from growing.
        may_skip = !may_skip && remove_overlap(&mut block, &krylov, 0) < MOST_OVERLAP * tolerance;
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

/// Makes a block orthonormal, and orthogonal to the rows `from` on. Gives its largest overlap with them.
fn remove_overlap(block: &mut Matrix, krylov: &Matrix, from: usize) -> f32 {
    let overlap = overlap(krylov, from..krylov.rows(), block);
    block.add_product(-1.0, overlap.t(), krylov.band(from..krylov.rows()));
    orthonormalise(block, (krylov.rows() + from) as u64);
    let sizes = overlap.entries().iter().map(|it| it.abs());
    sizes.fold(0.0, f32::max)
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
    let mut whole = Matrix::zeros(0, size);
    for first in (0..size).step_by(BLOCK) {
        let units = Matrix::from_fn(BLOCK, size, |row, col| f32::from(first + row == col));
        whole.append(&operator.apply(&units));
    }
    let (thetas, vectors) = whole.band(0..size).to_matrix().symmetric_eigen()?;
    Ok((thetas, vectors.band(0..count).t().to_matrix()))
}

/// Gram–Schmidt on the rows. A row that vanishes, as in an exhausted Krylov space, is redrawn.
fn orthonormalise(block: &mut Matrix, seed: u64) {
    tiles::dispatch(GramSchmidt { block, seed });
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
                tiles::add_multiple(
                    simd,
                    vector,
                    -tiles::long_dot(simd, earlier, vector),
                    earlier,
                );
            }
            if tiles::long_dot(simd, vector, vector) < 1e-20 {
                vector.copy_from_slice(Matrix::random(1, size, self.seed + row as u64).entries());
            }
            let scale = tiles::long_dot(simd, vector, vector).sqrt().recip();
            vector.iter_mut().for_each(|x| *x *= scale);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn a_torus_has_orthonormal_pairs_within_any_tolerance() {
        let (across, size) = (37, 37 * 71);
        let ends = |at: u32| [(at + 1) % size, (at + across) % size].map(|to| (at, to, 1.0));
        let edges: Vec<_> = (0..size).flat_map(ends).collect();
        let torus = SparseSymmetric::laplacian(size as usize, &edges).unwrap();
        let wave = |turns: u32| 2.0 - 2.0 * (TAU * f64::from(turns % size) / f64::from(size)).cos();
        let mut exact: Vec<f64> = (0..size).map(|it| wave(it) + wave(it * across)).collect();
        exact.sort_by(f64::total_cmp);
        for tolerance in [3e-2, 1e-5] {
            let found = smallest_eigenpairs(&torus, &vec![1.0; size as usize], 101, tolerance);
            let Eigenpairs { values, vectors } = found.unwrap();
            for (&value, exact) in values.iter().zip(&exact) {
                assert!((value - *exact as f32).abs() < (tolerance + 1e-4) * (value + 0.02));
            }
            let mut gram = Matrix::identity(101, 101);
            gram.add_product(-1.0, vectors.t(), vectors.view());
            let worst = gram
                .entries()
                .iter()
                .fold(0.0, |worst, it| it.abs().max(worst));
            assert!(worst < 1e-3, "{tolerance}: {worst}");
        }
    }

    #[test]
    fn a_ring_has_its_double_eigenvalues_on_both_paths_and_every_instruction_set() {
        crate::on_each_instruction_set(check_rings);
    }

    fn check_rings() {
        for size in [24, 900] {
            let edges: Vec<_> = (0..size).map(|at| (at, (at + 1) % size, 1.0)).collect();
            let ring = SparseSymmetric::laplacian(size as usize, &edges).unwrap();
            let found = smallest_eigenpairs(&ring, &vec![2.0; size as usize], 21, 1e-4).unwrap();
            for (at, value) in found.values.iter().enumerate() {
                let angle = TAU * at.div_ceil(2) as f64 / f64::from(size);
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
