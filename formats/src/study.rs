//! A study's table: a row for each scan, under headings of the user's choice.

use crate::error::{FormatError, Result, malformed, quote};
use crate::number;
use crate::table::{self, Row, SPACES, plain};
use crate::text::decode_text;

/// It has at least one row.
pub struct StudyTable {
    header: Row,
    rows: Vec<Row>,
    /// The column of the scans.
    scans: usize,
}

/// The scans are in the column `scan`, or else in the first.
pub fn read_study(bytes: &[u8]) -> Result<StudyTable> {
    let is_comment = |line: &str| line.starts_with('#') && !table::is_error(line);
    let text = table::without_comments(&decode_text(bytes)?, is_comment);
    let delimiter = table::find_delimiter(&text, |row| row.width > 1);
    let mut rows = table::rows(&text, delimiter.unwrap_or(SPACES))?;
    // Titles and notes have fewer cells than most rows.
    let usual = (rows.get(rows.len() / 2)).map_or(0, |row| row.cells.len());
    let is_header = |row: &Row| row.cells.len() + 1 >= usual && row.cells.len() >= usual.min(2);
    rows.drain(..rows.iter().position(is_header).unwrap_or(0));
    if rows.len() < 2 {
        return Err(FormatError::Empty);
    }
    let mut header = rows.remove(0);
    header.align_with(&rows);
    let is_unnamed = |row: &Row| row.cell(0).is_empty() || row.cell(0).starts_with(['(', '[']);
    if rows.len() > 1 && is_unnamed(&rows[0]) && rows[0].is_of_units() {
        rows.remove(0);
    }
    rows.retain(|row| row.cells != header.cells);
    // R and pandas number the rows, unless those have names. Rows that were filtered keep their numbers.
    let is_numbered = rows.iter().all(|row| row.cell(0).parse::<u32>().is_ok());
    let is_used = |&column: &usize| rows.iter().any(|row| !row.cell(column).is_empty());
    let first = usize::from(header.heads_row_names() && is_numbered);
    let first = (first..header.width).find(is_used).unwrap_or(first);
    let scans = header.column_named(&["scan"]).unwrap_or(first);
    for row in &rows {
        if row.cells.len() > header.width {
            return Err(row.fault(format!(
                "it has {} cells under {} headings; put a cell that holds the separator in quotes",
                row.cells.len(),
                header.width
            )));
        } else if row.cell(scans).is_empty() {
            return Err(row.fault("the scan's name is missing"));
        }
    }
    match rows.is_empty() {
        true => Err(FormatError::Empty),
        false => Ok(StudyTable {
            header,
            rows,
            scans,
        }),
    }
}

/// Whether a cell says that its value is not known. "none" and "null" are values, as among treatments.
pub fn is_absent(cell: &str) -> bool {
    let is_word = |word: &&str| cell.eq_ignore_ascii_case(word);
    ["", "NA", "na", "<NA>", ".", "?"].contains(&cell)
        || ["n/a", "n.a.", "nan"].iter().any(is_word)
        || table::is_error(cell)
}

impl StudyTable {
    /// What each row calls its scan.
    pub fn scans(&self) -> impl Iterator<Item = &str> {
        self.rows.iter().map(|row| row.cell(self.scans))
    }

    /// Whether this is the heading of those names.
    pub fn heads_the_scans(&self, heading: &str) -> bool {
        self.column(heading)
            .is_ok_and(|column| column == self.scans)
    }

    /// Whether some column has this heading.
    pub fn has(&self, heading: &str) -> bool {
        !self.columns(heading).is_empty()
    }

    /// Each row's cell, as it is written.
    pub fn cells(&self, heading: &str) -> Result<Vec<&str>> {
        let column = self.column(heading)?;
        Ok(self.rows.iter().map(|row| row.cell(column)).collect())
    }

    /// Whether most of a column's cells that are not [absent](is_absent) are numbers.
    pub fn is_numeric(&self, heading: &str) -> Result<bool> {
        let cells = self.cells(heading)?.into_iter().filter(|it| !is_absent(it));
        let is_number = |cell: &&str| number::with_decimal_comma(cell.as_bytes()).is_ok();
        let (numbers, words): (Vec<_>, Vec<_>) = cells.partition(is_number);
        Ok(numbers.len() > words.len())
    }

    /// Each row's finite number, unless it is [absent](is_absent).
    pub fn numbers(&self, heading: &str) -> Result<Vec<Option<f64>>> {
        let cells = self.cells(heading)?;
        let has_decimal_commas = number::has_decimal_commas(cells.iter().copied());
        let number = |(row, cell): (&Row, &str)| match number::in_table(cell, has_decimal_commas) {
            _ if is_absent(cell) => Ok(None),
            Ok(number) if number.is_finite() => Ok(Some(number)),
            _ => Err(row.fault(format!(
                "{} in the column {} is not plainly a number; write NA if it is not known",
                quote(cell),
                quote(heading)
            ))),
        };
        self.rows.iter().zip(cells).map(number).collect()
    }

    fn column(&self, heading: &str) -> Result<usize> {
        match self.columns(heading)[..] {
            [column] => Ok(column),
            [] => {
                let known = self.header.cells.iter().filter(|it| !it.is_empty());
                let known = Vec::from_iter(known.map(quote)).join(", ");
                Err(malformed(format!(
                    "it has no column {}, only {known}",
                    quote(heading)
                )))
            }
            _ => Err(malformed(format!(
                "several columns are headed {}",
                quote(heading)
            ))),
        }
    }

    /// Case and punctuation count only where they tell two headings apart.
    fn columns(&self, heading: &str) -> Vec<usize> {
        let find = |is_same: &dyn Fn(&str) -> bool| {
            Vec::from_iter((0..self.header.cells.len()).filter(|&it| is_same(self.header.cell(it))))
        };
        let (exact, loose) = (find(&|it| it == heading), plain(&crate::composed(heading)));
        match exact.is_empty() && !loose.is_empty() {
            true => find(&|it| plain(it) == loose),
            false => exact,
        }
    }
}
