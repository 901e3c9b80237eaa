//! Labels and numbers at every vertex.

use std::path::Path;

use isomush_formats::write_values;

use super::Place;
use super::values::Values;
use crate::Destination;
use crate::error::{Result, ResultsError};
use crate::stream::Threads;

/// Writes `NAME.csv`, with the row of the point that each vertex matches.
pub(super) fn carry(
    source: &Place<'_>,
    file: &Path,
    are_numbers: bool,
    out: &Destination,
) -> Result<()> {
    let bytes = std::fs::read(file).map_err(|cause| ResultsError::bad_file(file, cause))?;
    let values = Values::read(source, &file.to_string_lossy(), &bytes, are_numbers)?;
    let files = out.claim_all(source.collection.file_names("", "csv"))?;
    Threads::writing(&source.collection.run, out).each_file(
        &source.collection.scans(),
        &files,
        |scan, file| {
            if source.is(scan) {
                return file.write(write_values(&values.table));
            }
            let matches = source.matches(&source.skin, scan)?;
            file.write(write_values(&values.at(source, matches.into_iter())))
        },
    )?;
    Ok(())
}
