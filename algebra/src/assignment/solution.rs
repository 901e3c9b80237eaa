//! The answer to an assignment problem.

use serde::{Deserialize, Serialize};

use crate::Matrix;

/// A distinct column for each row, with the prices that prove it optimal.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Assignment {
    /// The column of each row.
    pub columns: Vec<u32>,
    /// The dual variable of each column, or nothing if they are not known.
    #[serde(with = "crate::packed")]
    pub prices: Vec<f32>,
}

impl Assignment {
    /// Σ ⟨row, its column⟩, in double precision.
    pub fn score(&self, rows: &Matrix, columns: &Matrix) -> f64 {
        let term = |(row, &column): (usize, &u32)| -> f64 {
            let pairs = rows.row(row).iter().zip(columns.row(column as usize));
            pairs.map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
        };
        self.columns.iter().enumerate().map(term).sum()
    }
}
