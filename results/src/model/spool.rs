//! Rows of numbers in a temporary file, which has no name and so cannot be left behind.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::error::{Result, ResultsError};

pub(crate) struct Spool {
    file: File,
    row: Vec<u8>,
}

impl Spool {
    pub(crate) fn new(width: usize) -> Result<Self> {
        Ok(Self {
            file: tempfile::tempfile().map_err(failed)?,
            row: vec![0; width * size_of::<f32>()],
        })
    }

    pub(crate) fn write(&mut self, at: usize, values: &[f32]) -> Result<()> {
        for (bytes, value) in self.row.as_chunks_mut().0.iter_mut().zip(values) {
            *bytes = value.to_ne_bytes();
        }
        self.seek(at)?;
        self.file.write_all(&self.row).map_err(failed)
    }

    pub(crate) fn read(&mut self, at: usize) -> Result<Vec<f32>> {
        self.seek(at)?;
        self.file.read_exact(&mut self.row).map_err(failed)?;
        let words = self.row.as_chunks().0.iter();
        Ok(words.map(|&bytes| f32::from_ne_bytes(bytes)).collect())
    }

    fn seek(&mut self, at: usize) -> Result<u64> {
        let offset = at as u64 * self.row.len() as u64;
        self.file.seek(SeekFrom::Start(offset)).map_err(failed)
    }
}

fn failed(cause: io::Error) -> ResultsError {
    ResultsError::Write {
        path: std::env::temp_dir(),
        cause,
    }
}
