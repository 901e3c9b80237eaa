//! Dense and sparse linear algebra, and the SIMD kernels.
//!
//! Everything is single-threaded, so a result depends on its inputs and the processor's
//! instruction set alone. This is the only crate that names `faer` and `pulp`: their generic code
//! is compiled once, here.

mod assignment;
mod cholesky;
mod halving;
mod instruction_set;
mod lanczos;
mod lanes;
mod matrix;
mod nearest;
mod overlap;
mod packed;
mod polar;
mod tiles;

pub use assignment::{Assigner, Assignment, maximise_assignment};
pub use cholesky::{Cholesky, SparseSymmetric};
pub use halving::order_by_halving;
pub use instruction_set::{INSTRUCTION_SETS, instruction_set, on_each_instruction_set, vectorised};
pub use lanczos::{Eigenpairs, smallest_eigenpairs};
pub use lanes::{LANES, LaneKernel, Lanes, Rank, Register, each_lane};
pub use matrix::{Matrix, View, dot};
pub use nearest::{Pairing, nearest, nearest_both_ways};

/// A factorisation failed, which means that its input was not finite or not definite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AlgebraError {
    /// The sparse Cholesky factorisation broke down.
    #[error("the matrix is not positive definite")]
    NotDefinite,
    /// An eigenvalue iteration ran out of steps.
    #[error("the eigenvalues did not converge")]
    NoConvergence,
}
