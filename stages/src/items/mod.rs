//! How the mathematics' types are stored.

mod assignment;
mod caches;
mod model;
mod results;

pub use assignment::{Assignment, SampleBasis};
pub(crate) use caches::CloseFit;
use isomush_matching::Matrix;
use isomush_store::schema::{self, Message};
pub(crate) use results::template_point;
pub use results::{stored_point, stored_quality};

use crate::{DecodeError, Encoded};

impl Encoded {
    /// A result that needs no cache.
    fn of_result(message: &impl Message) -> Self {
        Self {
            result: Some(message.encode_to_vec().into()),
            cache: None,
        }
    }

    /// The result's message.
    fn message<T: Message + Default>(&self) -> Result<T, DecodeError> {
        let decoded = T::decode(valid(self.result.clone(), "result")?);
        decoded.map_err(|error| DecodeError::Encoding(error.to_string()))
    }
}

fn packed(matrix: &Matrix) -> schema::Matrix {
    schema::Matrix::pack(matrix.rows(), matrix.cols(), matrix.entries())
}

fn unpacked(matrix: Option<schema::Matrix>) -> Result<Matrix, DecodeError> {
    let matrix = valid(matrix, "matrix")?;
    let (rows, cols) = (matrix.rows as usize, matrix.cols as usize);
    Ok(Matrix::from_entries(
        rows,
        cols,
        valid(matrix.unpack(), "matrix")?,
    ))
}

/// A list in groups of `N`, such as points' coordinates.
fn grouped<const N: usize, T: Copy, U: From<[T; N]>>(values: &[T]) -> Result<Vec<U>, DecodeError> {
    let (groups, rest) = values.as_chunks();
    valid(
        rest.is_empty()
            .then(|| groups.iter().map(|&it| it.into()).collect()),
        "list of numbers",
    )
}

/// A `part` that must be there.
fn valid<T>(part: Option<T>, name: &'static str) -> Result<T, DecodeError> {
    part.ok_or(DecodeError::Invalid(name))
}
