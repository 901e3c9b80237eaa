//! Tables with a row for each vertex.

mod cells;
mod header;
mod order;

use crate::error::{FormatError, Result, malformed, quote};
use crate::number;
use crate::table::{self, Row};
use crate::text::decode_text;
pub(crate) use order::VERTEX_HEADINGS;

/// Labels or numbers for each vertex. Cells stay text, so carrying them changes no digit.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ValueTable {
    /// The columns' names, if the file has a header.
    pub names: Option<Vec<String>>,
    /// Every row has a cell for each column.
    pub rows: Vec<Vec<String>>,
}

/// Reads a table whose cells are parted by tabs, semicolons, commas or spaces.
///
/// There must be a row for each of the mesh's `vertices`, and there may be titles and a header above
/// them. A column of vertex numbers or row names orders the rows, and is not returned.
pub fn read_values(bytes: &[u8], vertices: usize) -> Result<ValueTable> {
    read_values_noting(bytes, vertices, &mut Vec::new())
}

/// As [`read_values`]. Where a file could be read in another way, it says so among the `notes`.
pub fn read_values_noting(
    bytes: &[u8],
    vertices: usize,
    notes: &mut Vec<String>,
) -> Result<ValueTable> {
    let rows = cells::split(&decode_text(bytes)?, vertices, notes)?;
    let (mut header, mut rows) = header::separate(rows, vertices, notes)?;
    let first = header.as_ref().or(rows.first()).ok_or(FormatError::Empty)?;
    // A delimiter at the end of each line makes no column.
    let filled = header.iter().chain(&rows).map(|row| row.cells.len()).max();
    let width = first.width.min(filled.unwrap_or(0).max(1));
    header.iter_mut().for_each(|header| header.width = width);
    if let Some(row) = rows
        .iter()
        .find(|row| row.cells.len() > width || row.width < width)
    {
        return Err(row.fault(format!(
            "expected {width} columns, as in the first row, found {}",
            row.width
        )));
    }
    let used_up = match &header {
        Some(header) => order::sort(header, &mut rows, notes)?,
        None => Vec::new(),
    };
    let cells = |mut row: Row| {
        row.cells.resize(width, String::new());
        let cells = row.cells.into_iter().enumerate();
        cells
            .filter(|(column, _)| !used_up.contains(column))
            .map(|it| it.1)
            .collect()
    };
    Ok(ValueTable {
        names: header.map(cells),
        rows: rows.into_iter().map(cells).collect(),
    })
}

/// The table as CSV.
pub fn write_values(values: &ValueTable) -> Vec<u8> {
    let rows = values.names.iter().chain(&values.rows);
    table::write(rows.map(|row| row.iter().map(|cell| table::as_text(cell))))
}

impl ValueTable {
    /// Each row's point, if three columns are headed as coordinates: `x`, `y` and `z`, or as ParaView does.
    pub fn points(&self) -> Option<Vec<[f64; 3]>> {
        const HEADINGS: [[&str; 3]; 4] = [
            ["x", "y", "z"],
            ["points0", "points1", "points2"],
            ["pointsx", "pointsy", "pointsz"],
            ["xmm", "ymm", "zmm"],
        ];
        let names: Vec<String> = self
            .names
            .iter()
            .flatten()
            .map(|it| table::plain(it))
            .collect();
        let columns = HEADINGS.iter().find_map(|headings| {
            let [x, y, z] = headings.map(|heading| names.iter().position(|it| it == heading));
            Some([x?, y?, z?])
        })?;
        let value = |cell: &String| number::with_decimal_comma(cell.as_bytes()).unwrap_or(f64::NAN);
        Some(
            (self
                .rows
                .iter()
                .map(|row| columns.map(|it| value(&row[it]))))
            .collect(),
        )
    }

    /// The numbers, row by row, with NaN for those that are missing.
    ///
    /// Columns of words beside them are removed, with a note, and decimal commas become points.
    pub fn keep_numbers(&mut self, notes: &mut Vec<String>) -> Result<Vec<f64>> {
        let is_word = |cell: &str| !table::is_missing(cell) && !cells::is_number(cell);
        let is_text = |&column: &usize| {
            let mut cells = self.rows.iter().map(|row| row[column].as_str());
            cells.clone().any(is_word) && cells.all(|it| is_word(it) || table::is_missing(it))
        };
        let width = self.rows.first().map_or(0, Vec::len);
        let texts: Vec<usize> = (0..width).filter(is_text).collect();
        for &column in texts.iter().rev().filter(|_| texts.len() < width) {
            let name = self.names.as_mut().map(|names| quote(names.remove(column)));
            let name = name.unwrap_or_else(|| (column + 1).to_string());
            notes.push(format!(
                "column {name} is not of numbers, and is left out; --labels carries any text"
            ));
            self.rows
                .iter_mut()
                .for_each(|row| drop(row.remove(column)));
        }
        let has_decimal_commas =
            number::has_decimal_commas(self.rows.iter().flatten().map(String::as_str));
        let mut numbers = Vec::new();
        for (vertex, row) in self.rows.iter_mut().enumerate() {
            for cell in row {
                if is_word(cell) {
                    return Err(malformed(format!(
                        "{}, of vertex {vertex}, is not a number; --labels carries any text",
                        quote(&*cell)
                    )));
                }
                if table::is_missing(cell) {
                    numbers.push(f64::NAN);
                    continue;
                }
                numbers.push(number::in_table(cell, has_decimal_commas)?);
                if cell.contains(',') {
                    *cell = cell.replace(',', ".");
                }
            }
        }
        Ok(numbers)
    }
}
