//! Tables as spreadsheets, scripts and people write them: the one reader under values, pairs, groups
//! and landmarks.

mod headings;

pub(crate) use headings::{SCAN_HEADINGS, are_row_names_unheaded, plain};

use std::borrow::Cow;

use crate::error::{FormatError, Result, malformed};
use crate::number;

/// In order of preference: a comma inside a semicolon's table is a decimal comma.
pub(crate) const DELIMITERS: [u8; 4] = *b"\t;,|";

/// Stands for any run of white space.
pub(crate) const SPACES: u8 = b' ';

/// Enough rows to outvote a title and some notes.
const ROWS_SAMPLED: usize = 50;

/// What a spreadsheet takes for the start of a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

#[derive(Clone)]
pub(crate) struct Row {
    pub(crate) line: usize,
    /// Trimmed, and without empty ones at the end.
    pub(crate) cells: Vec<String>,
    /// How many cells were written, empty ones included.
    pub(crate) width: usize,
}

impl Row {
    /// The cell, which is empty past the end of the row.
    pub(crate) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub(crate) fn fault(&self, cause: impl Into<String>) -> FormatError {
        malformed(cause).on_line(self.line)
    }
}

/// The text with its comments, and Excel's `sep=` line, left blank so that lines keep their numbers.
pub(crate) fn without_comments(text: &str, is_comment: impl Fn(&str) -> bool) -> String {
    let mut kept = String::with_capacity(text.len());
    for line in text.lines().map(|line| line.trim_start_matches('\u{feff}')) {
        let names_delimiter = line
            .trim_matches('"')
            .strip_prefix("sep=")
            .is_some_and(|rest| rest.trim().len() <= 1);
        if !names_delimiter && !is_comment(line.trim_start()) {
            kept += line;
        }
        kept.push('\n');
    }
    kept
}

/// The first delimiter that gives most rows a shape that `fits`.
pub(crate) fn find_delimiter(text: &str, fits: impl Fn(&Row) -> bool) -> Option<u8> {
    let found = DELIMITERS.into_iter().find(|&delimiter| {
        let rows = first_rows(text, delimiter);
        let fitting = rows.iter().filter(|row| fits(row)).count();
        fitting > 0 && 2 * fitting >= rows.len()
    })?;
    // In `1,5 2,5` and in `"1" 2,5` the commas are decimal, and spaces part the cells.
    let is_spaced = |line: &str| {
        let is_number = |word: &&str| number::with_decimal_comma(word.as_bytes()).is_ok();
        let is_decimal =
            |word: &&str| word.contains(',') && !word.ends_with(',') && is_number(word);
        let decimals = line.split_whitespace().filter(is_decimal).count();
        decimals >= 2 || starts_with_quoted_word(line)
    };
    let is_spaced = found == b',' && text.lines().take(ROWS_SAMPLED).any(is_spaced);
    Some(if is_spaced { SPACES } else { found })
}

/// Whether a line starts with a quoted cell and goes on after a space, as in R's `write.table`.
pub(crate) fn starts_with_quoted_word(line: &str) -> bool {
    let rest = line.strip_prefix('"').and_then(|rest| rest.split_once('"'));
    let next = rest.and_then(|(_, rest)| rest.strip_prefix(' ')?.trim_start().chars().next());
    next.is_some_and(|letter| !",;|".contains(letter))
}

/// Enough rows to tell the table's shape by.
pub(crate) fn first_rows(text: &str, delimiter: u8) -> Vec<Row> {
    let lines = text.lines().filter(|line| !line.trim().is_empty());
    let sample: Vec<&str> = lines.take(ROWS_SAMPLED).collect();
    rows(&sample.join("\n"), delimiter).unwrap_or_default()
}

/// The rows that are not empty.
pub(crate) fn rows(text: &str, delimiter: u8) -> Result<Vec<Row>> {
    let mut rows = rows_with_gaps(text, delimiter)?;
    rows.retain(|row| !row.cells.is_empty());
    Ok(rows)
}

/// Also those whose cells are written but all empty, as in `,,` and `""`.
pub(crate) fn rows_with_gaps(text: &str, delimiter: u8) -> Result<Vec<Row>> {
    let text = match delimiter {
        SPACES => {
            Cow::Owned(text.replace(|letter: char| letter != '\n' && letter.is_whitespace(), " "))
        }
        _ => Cow::Borrowed(text),
    };
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record.map_err(|error| malformed(error.to_string()))?;
        let is_kept = |cell: &&str| delimiter != SPACES || !cell.is_empty();
        let mut cells: Vec<String> = record
            .iter()
            .map(clean)
            .filter(is_kept)
            .map(str::to_owned)
            .collect();
        let width = cells.len();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        if let Some(position) = record.position().filter(|_| width > 0) {
            // The reader's position is from before the blank lines that it skipped.
            let blanks = text.as_bytes()[position.byte() as usize..]
                .iter()
                .take_while(|&&byte| byte == b'\n');
            rows.push(Row {
                line: position.line() as usize + blanks.count(),
                cells,
                width,
            });
        }
    }
    if delimiter == b';' {
        settle_commas(&mut rows);
    }
    Ok(rows)
}

/// Between semicolons `1,234` has a decimal comma, as in R's `write.csv2`, unless some number has a
/// point. Where no other number shows that, it is given a point here.
fn settle_commas(rows: &mut [Row]) {
    let mut cells = rows.iter().flat_map(|row| &row.cells);
    if cells.any(|cell| cell.contains(['.', ',']) && number::real(cell.as_bytes()).is_ok()) {
        return;
    }
    let cells = rows.iter_mut().flat_map(|row| &mut row.cells);
    (cells.filter(|cell| number::is_grouped(cell, ',')))
        .for_each(|cell| *cell = cell.replace(',', "."));
}

/// Trims a cell, takes off quotes that followed a space, and undoes [`as_text`].
fn clean(cell: &str) -> &str {
    let trimmed = cell.trim();
    let unquoted = trimmed
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    let cell = unquoted
        .filter(|_| cell.starts_with(' '))
        .unwrap_or(trimmed);
    cell.strip_prefix('\'')
        .filter(|rest| rest.starts_with(FORMULA_STARTS))
        .unwrap_or(cell)
}

/// A cell that a spreadsheet will show, not run.
pub(crate) fn as_text(cell: &str) -> String {
    let is_formula = cell.starts_with(FORMULA_STARTS) && cell.parse::<f64>().is_err();
    if is_formula {
        format!("'{cell}")
    } else {
        cell.to_owned()
    }
}

/// Comma-separated rows. A cell is quoted if it could pass for several, or for a comment.
pub(crate) fn write<Cells: IntoIterator<Item = String>>(
    rows: impl IntoIterator<Item = Cells>,
) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new()
        .flexible(true)
        .comment(Some(b'#'))
        .from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).expect("memory accepts any row");
    }
    writer.into_inner().expect("memory accepts any row")
}

/// Whether text starts with a spreadsheet's error, which is a cell and no comment.
pub(crate) fn is_error(text: &str) -> bool {
    [
        "#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!",
    ]
    .iter()
    .any(|error| text.starts_with(error))
}

/// Whether a cell says that there is no value.
pub(crate) fn is_missing(cell: &str) -> bool {
    ["", "na", "n/a", "#n/a", "nan", "null", "none"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}
