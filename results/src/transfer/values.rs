//! A table with a row for each vertex of a scan.

use isomush_formats::{FormatError, RawMesh, ValueTable, read_values_noting};
use isomush_geometry::PointIndex;
use isomush_matching::SurfacePoint;

use super::Place;
use crate::error::{Result, ResultsError};
use crate::walker::heaviest;

/// The cell of a vertex without a match. NumPy, R and MATLAB all read it.
const MISSING: &str = "NaN";
/// A row's x, y and z are a vertex's if they lie this near, at unit area: tables round coarsely.
const NEAR: f32 = 0.01;

pub(super) struct Values {
    pub(super) table: ValueTable,
    /// Row by row, unless the cells are labels.
    numbers: Option<Vec<f64>>,
}

impl Values {
    /// From the `bytes` of a `file`. Numbers are interpolated, and labels are not.
    pub(super) fn read(
        scan: &Place<'_>,
        file: &str,
        bytes: &[u8],
        are_numbers: bool,
    ) -> Result<Self> {
        let mut notes = Vec::new();
        let mut read = || {
            let mut table = read_values_noting(bytes, scan.file.positions.len(), &mut notes)?;
            notes.extend(order_by_position(&mut table, scan));
            let numbers = are_numbers
                .then(|| table.keep_numbers(&mut notes))
                .transpose()?;
            Ok(Self { table, numbers })
        };
        let values = read().map_err(|cause: FormatError| ResultsError::BadInput {
            file: file.to_owned(),
            cause: cause.to_string(),
        });
        notes
            .iter()
            .for_each(|note| tracing::warn!("{file}: {note}"));
        values
    }

    /// The table with a row for each of these points of the scan's skin.
    pub(super) fn at(
        &self,
        scan: &Place<'_>,
        points: impl Iterator<Item = Option<SurfacePoint>>,
    ) -> ValueTable {
        let missing = || vec![MISSING.to_owned(); self.table.rows[0].len()];
        ValueTable {
            names: self.table.names.clone(),
            rows: (points
                .map(|it| it.map_or_else(missing, |it| self.row(scan.skin.corners(it), it))))
            .collect(),
        }
    }

    fn row(&self, corners: [u32; 3], point: SurfacePoint) -> Vec<String> {
        let (nearest, width) = (heaviest(corners, point), self.table.rows[0].len());
        let Some(numbers) = &self.numbers else {
            return self.table.rows[nearest as usize].clone();
        };
        let cell = |column: usize| {
            let at = |vertex: u32| numbers[vertex as usize * width + column];
            // From the nearest corner, so that a constant stays exact and a gap does not spread.
            let steps = corners.iter().zip(point.weights);
            let steps =
                steps.map(|(&corner, weight)| (at(corner) - at(nearest)) * f64::from(weight));
            (at(nearest) + steps.filter(|step| step.is_finite()).sum::<f64>()).to_string()
        };
        (0..width).map(cell).collect()
    }
}

/// Many programs renumber vertices. If the rows have coordinates, those say which vertex each is for.
/// Gives a note, unless they agree with the rows' order.
fn order_by_position(table: &mut ValueTable, scan: &Place<'_>) -> Option<String> {
    let (given, RawMesh { positions, .. }) = (table.points()?, &scan.file);
    let point = |&it: &[f64; 3]| scan.scan.surface.frame.from_file(it);
    let vertices: Vec<_> = positions.iter().map(point).collect();
    // As they are, and then between LPS and RAS.
    for sign in [1.0, -1.0] {
        let rows: Vec<_> = given
            .iter()
            .map(|&[x, y, z]| point(&[sign * x, sign * y, z]))
            .collect();
        let is_near = |vertex: usize, row: usize| {
            let is_finite = vertices[vertex].iter().all(|x| x.is_finite());
            !is_finite || vertices[vertex].metric_distance(&rows[row]) < NEAR
        };
        if (0..rows.len()).all(|at| is_near(at, at)) {
            return None;
        }
        let index = PointIndex::new(&Vec::from_iter(rows.iter().map(|&it| <[f32; 3]>::from(it))));
        let nearest: Vec<usize> = vertices
            .iter()
            .map(|&it| index.nearest(&it.into()).0 as usize)
            .collect();
        if nearest
            .iter()
            .enumerate()
            .all(|(vertex, &row)| is_near(vertex, row))
        {
            table.rows = nearest
                .into_iter()
                .map(|row| table.rows[row].clone())
                .collect();
            return Some(
                "its rows are not in the vertices' order, and were sorted by their x, y and z"
                    .to_owned(),
            );
        }
    }
    let name = scan.record.name();
    Some(format!(
        "its x, y and z are not the vertices of {name}; the rows are taken in their order"
    ))
}
