//! How the mathematics' types are stored.

mod assignment;
mod caches;
mod results;

pub use assignment::{Assignment, SampleBasis};
pub(crate) use caches::{DraftSum, FirstDraft};
use isomush_matching::Matrix;
use isomush_store::schema::{self, Message};

use crate::Encoded;

impl Encoded {
    /// A result that needs no cache.
    fn of_result(message: &impl Message) -> Self {
        Self {
            result: Some(message.encode_to_vec().into()),
            cache: None,
        }
    }

    /// The result's message.
    fn message<T: Message + Default>(&self) -> Option<T> {
        T::decode(self.result.clone()?).ok()
    }
}

fn packed(matrix: &Matrix) -> schema::Matrix {
    schema::Matrix::pack(matrix.rows(), matrix.cols(), matrix.entries())
}

fn unpacked(matrix: schema::Matrix) -> Option<Matrix> {
    let (rows, cols) = (matrix.rows as usize, matrix.cols as usize);
    Some(Matrix::from_entries(rows, cols, matrix.unpack()?))
}

fn triples<T: Copy>(values: &[T]) -> Option<Vec<[T; 3]>> {
    let (triples, rest) = values.as_chunks();
    rest.is_empty().then(|| triples.to_vec())
}
