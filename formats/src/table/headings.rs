//! Finds columns by their headings, among titles, row names and columns of no interest.

use super::Row;

impl Row {
    /// The column with the first of the `headings` that is there. They are in lower case and without
    /// spaces or punctuation, and are compared so.
    pub(crate) fn column_named(&self, headings: &[&str]) -> Option<usize> {
        let own: Vec<String> = self.cells.iter().map(|cell| plain(cell)).collect();
        headings
            .iter()
            .find_map(|name| own.iter().position(|it| it == name))
    }

    /// Whether this header's first column holds the names that R or pandas gave the rows.
    pub(crate) fn heads_row_names(&self) -> bool {
        self.width > 1 && ["", "Unnamed: 0", "...1"].contains(&self.cell(0))
    }

    /// Whether it is pandas' header for columns without names: `0,1,2`, perhaps after an empty cell.
    pub(crate) fn counts_columns(&self) -> bool {
        let cells = self.cells.iter().skip(usize::from(self.heads_row_names()));
        cells
            .zip(0u32..)
            .all(|(cell, number)| *cell == number.to_string())
    }

    /// Whether it is a row of units, as lies below some headers.
    pub(crate) fn is_of_units(&self) -> bool {
        const UNITS: [&str; 33] = [
            "", "m", "cm", "mm", "um", "\u{b5}m", "\u{3bc}m", "nm", "in", "px", "deg", "degree",
            "rad", "hu", "pa", "kpa", "mpa", "gpa", "n", "g", "mg", "kg", "ml", "cc", "s", "ms",
            "mv", "v", "au", "percent", "unit", "micron", "year",
        ];
        let is_unit = |cell: &String| {
            let is_known = |part: &str| {
                let part = plain(part);
                let part = part.trim_end_matches(char::is_numeric);
                UNITS.contains(&part) || UNITS.contains(&part.trim_end_matches('s'))
            };
            cell.starts_with(['(', '[', '\u{b0}']) || cell.split('/').all(is_known)
        };
        self.cells.iter().all(is_unit)
    }

    /// Whether it is a spreadsheet's row of sums.
    pub(crate) fn is_total(&self) -> bool {
        self.cell(0).eq_ignore_ascii_case("total")
    }

    /// R's `write.table` gives the row names no heading at all. This puts in an empty one.
    pub(crate) fn align_with(&mut self, body: &[Row]) {
        if are_row_names_unheaded(self, body.iter()) {
            self.cells.insert(0, String::new());
            self.width += 1;
        }
    }
}

/// Whether each row has one cell more than the header, and starts with a name of its own.
pub(crate) fn are_row_names_unheaded<'a>(
    header: &Row,
    body: impl Iterator<Item = &'a Row>,
) -> bool {
    let (mut names, mut body) = (std::collections::HashSet::new(), body.peekable());
    body.peek().is_some()
        && body.all(|row| {
            let is_one_longer = row.width == header.width + 1 && row.cells.len() == row.width;
            is_one_longer && names.insert(row.cell(0))
        })
}

pub(crate) fn plain(heading: &str) -> String {
    let letters = heading.chars().filter(|letter| letter.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

/// Headings of a column of scans, the likeliest first.
pub(crate) const SCAN_HEADINGS: [&str; 9] = [
    "scan", "shape", "mesh", "specimen", "subject", "sample", "model", "file", "filename",
];
