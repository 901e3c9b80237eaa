//! Labels and numbers at every vertex.

use std::path::Path;

use isomush_formats::{ValueTable, read_values_noting, write_values};
use isomush_matching::SurfacePoint;

use super::Place;
use crate::Destination;
use crate::error::{Result, ResultsError, read_with};
use crate::stream::each_with;
use crate::walker::heaviest;

/// The cell of a vertex without a match. NumPy, R and MATLAB all read it.
const MISSING: &str = "NaN";

pub(super) fn carry_labels(source: &Place<'_>, file: &Path, out: &Destination) -> Result<usize> {
    let table = read(source, file)?;
    let row = |surface_point| {
        table.rows[heaviest(source.skin.corners(surface_point), surface_point) as usize].clone()
    };
    carry(source, &table, row, out)
}

pub(super) fn carry_values(source: &Place<'_>, file: &Path, out: &Destination) -> Result<usize> {
    let (mut table, mut notes) = (read(source, file)?, Vec::new());
    let numbers = table.keep_numbers(&mut notes);
    let numbers = numbers.map_err(|cause| ResultsError::bad_file(file, cause))?;
    warn_of(file, &notes);
    let width = table.rows[0].len();
    let row = |surface_point: SurfacePoint| {
        let corners = source.skin.corners(surface_point);
        let cell = |column: usize| {
            let at = |vertex: u32| numbers[vertex as usize * width + column];
            // From the nearest corner, so that a constant stays exact and a gap does not spread.
            let nearest = at(heaviest(corners, surface_point));
            let steps = corners.iter().zip(surface_point.weights);
            let steps = steps.map(|(&corner, weight)| (at(corner) - nearest) * f64::from(weight));
            (nearest + steps.filter(|step| step.is_finite()).sum::<f64>()).to_string()
        };
        (0..width).map(cell).collect()
    };
    carry(source, &table, row, out)
}

fn read(source: &Place<'_>, file: &Path) -> Result<ValueTable> {
    let (vertices, mut notes) = (source.file.positions.len(), Vec::new());
    let table = read_with(file, |bytes| {
        read_values_noting(bytes, vertices, &mut notes)
    });
    warn_of(file, &notes);
    table
}

fn warn_of(file: &Path, notes: &[String]) {
    (notes.iter()).for_each(|note| tracing::warn!("{}: {note}", file.display()));
}

/// Writes `NAME.csv`, with the `row` of the point that each vertex matches.
fn carry(
    source: &Place<'_>,
    table: &ValueTable,
    row: impl Fn(SurfacePoint) -> Vec<String> + Sync,
    out: &Destination,
) -> Result<usize> {
    let files = out.claim_all(source.collection.file_names("", "csv"))?;
    let missing = || vec![MISSING.to_owned(); table.rows[0].len()];
    each_with(&source.collection.scans(), &files, |scan, file| {
        if source.is(scan) {
            return file.write(write_values(table));
        }
        let matches = source.matches(&source.skin, scan)?.into_iter();
        file.write(write_values(&ValueTable {
            names: table.names.clone(),
            rows: matches
                .map(|surface_point| surface_point.map_or_else(missing, &row))
                .collect(),
        }))
    })?;
    Ok(files.len())
}
