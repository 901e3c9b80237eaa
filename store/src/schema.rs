//! The messages of `schema.proto`, in which results are stored.

mod generated {
    #![allow(missing_docs)]
    include!("../generated/isomush.stored.rs");
}

pub use generated::*;
use isomush_reduce::FixedSum;
pub use prost::Message;

/// The names of the kinds of result, as keys have them.
pub mod kind {
    /// A scan's [`super::Source`].
    pub const SOURCE: &str = "source";
    /// A scan's [`super::Surface`].
    pub const SURFACE: &str = "surface";
    /// A scan's [`super::Basis`].
    pub const BASIS: &str = "basis";
    /// A scan's [`super::Assignment`].
    pub const ASSIGNMENT: &str = "assignment";
    /// A scan's [`super::Fit`].
    pub const FIT: &str = "fit";
    /// The run's [`super::Template`].
    pub const TEMPLATE: &str = "template";
    /// The run's [`super::Model`].
    pub const MODEL: &str = "model";
    /// The run's M, a [`super::Sum`].
    pub const UNIVERSE: &str = "universe";
}

impl Matrix {
    /// Packs entries that are given row by row, without loss.
    pub fn pack(rows: usize, cols: usize, entries: &[f32]) -> Self {
        let words = entries.iter().map(|entry| entry.to_le_bytes());
        let bytes = match words.clone().all(|[lowest, ..]| lowest == 0) {
            true => (words.map(|[_, rest @ ..]| rest).collect::<Vec<_>>()).into_flattened(),
            false => words.collect::<Vec<_>>().into_flattened(),
        };
        Self {
            rows: rows as u32,
            cols: cols as u32,
            entries: bytes.into(),
        }
    }

    /// The entries, if there are as many as the size says.
    pub fn unpack(&self) -> Option<Vec<f32>> {
        let count = self.rows as usize * self.cols as usize;
        if self.entries.len() == 4 * count {
            let words = self.entries.as_chunks().0.iter();
            return Some(words.map(|&word| f32::from_le_bytes(word)).collect());
        }
        let widened = |&[a, b, c]: &[u8; 3]| f32::from_le_bytes([0, a, b, c]);
        (self.entries.len() == 3 * count)
            .then(|| self.entries.as_chunks().0.iter().map(widened).collect())
    }
}

impl From<&FixedSum> for Sum {
    fn from(sum: &FixedSum) -> Self {
        Self {
            rows: sum.rows() as u32,
            cols: sum.cols() as u32,
            entries: sum.raw().to_vec(),
        }
    }
}

impl Sum {
    /// The sum, if it has as many entries as its size says.
    pub fn unpack(self) -> Option<FixedSum> {
        FixedSum::from_raw(self.rows as usize, self.cols as usize, self.entries).ok()
    }
}

/// An index that may be absent, as the schema has it.
pub fn signed(index: Option<u32>) -> i32 {
    index.map_or(-1, |index| index as i32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_matrix_takes_three_bytes_an_entry_only_if_that_loses_nothing() {
        for (entries, bytes) in [([1.5, -2.0], 6), ([1.5, 0.1], 8)] {
            let packed = Matrix::pack(1, 2, &entries);
            assert_eq!(packed.entries.len(), bytes);
            assert_eq!(packed.unpack().unwrap(), entries);
            assert_eq!(Matrix { rows: 2, ..packed }.unpack(), None);
        }
    }
}
