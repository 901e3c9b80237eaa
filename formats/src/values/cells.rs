//! Parts the text of a table of values into rows and cells.

use super::order::VERTEX_HEADINGS;
use crate::error::Result;
use crate::number;
use crate::table::{self, Row, SPACES};

/// Stands for no delimiter at all: each line is one cell.
const WHOLE_LINES: u8 = b'\t';

pub(super) fn split(text: &str, vertices: usize, notes: &mut Vec<String>) -> Result<Vec<Row>> {
    let text = table::without_comments(&with_header_uncommented(text), is_comment);
    let delimiter = match table::find_delimiter(&text, |row| row.width > 1) {
        Some(b',') if are_commas_decimal(&text, notes) => WHOLE_LINES,
        Some(delimiter) => delimiter,
        None if is_parted_by_spaces(&text) => SPACES,
        None => WHOLE_LINES,
    };
    let rows = table::rows(&text, delimiter)?;
    // pandas writes a row of missing values as `""` or `,`. So does a spreadsheet a spare row.
    let is_short = |rows: &[Row]| {
        let has_header = rows
            .first()
            .is_some_and(|row| !row.cells.iter().all(|it| is_number(it)));
        rows.len() < vertices + usize::from(has_header)
    };
    if is_short(&rows) {
        let with_gaps = table::rows_with_gaps(&text, delimiter)?;
        if (vertices..=vertices + 1).contains(&with_gaps.len()) && !is_short(&with_gaps) {
            return Ok(with_gaps);
        }
    }
    Ok(rows)
}

/// NumPy writes its header as a comment. It must not be lost if it names the vertex column.
fn with_header_uncommented(text: &str) -> String {
    let comments = text
        .lines()
        .take_while(|line| line.starts_with('#'))
        .count();
    let mut lines: Vec<&str> = text.lines().collect();
    if let (Some(last), Some(first)) = (comments.checked_sub(1), lines.get(comments)) {
        let cells = |line: &'_ str| -> Vec<String> {
            let cells = line.split([',', ';', '\t', ' ']).map(table::plain);
            cells.filter(|cell| !cell.is_empty()).collect()
        };
        let (header, is_data) = (cells(lines[last]), !first.starts_with(char::is_alphabetic));
        let is_named = header
            .iter()
            .any(|it| VERTEX_HEADINGS.contains(&it.as_str()));
        if is_named && is_data && header.len() > 1 && header.len() == cells(first).len() {
            lines[last] = lines[last].trim_start_matches(['#', ' ']);
        }
    }
    lines.join("\n")
}

/// Whether lines such as `1,25` are one number each. Notes it if they may be.
fn are_commas_decimal(text: &str, notes: &mut Vec<String>) -> bool {
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let is_heading = |line: &&str| !line.starts_with(|it: char| it.is_ascii_digit() || it == '-');
    let header = lines.clone().take_while(is_heading).last();
    let mut body = lines
        .skip_while(is_heading)
        .filter(|line| !table::is_missing(line));
    let is_digits = |part: &str| {
        part.bytes()
            .all(|it| it.is_ascii_digit() || b"eE+-".contains(&it))
    };
    let is_decimal =
        |line: &str| line.split(',').all(is_digits) && is_number(line) && !line.ends_with(',');
    if header.is_some_and(|line| line.contains(',')) || !body.clone().all(is_decimal) {
        return false;
    }
    // No whole number is spelt `05`, and a table has as many cells in each row.
    let shows_it = |line: &str| {
        line.split_once(',')
            .is_none_or(|(_, it)| it.len() > 1 && it.starts_with('0'))
    };
    let counts_rows =
        (body.clone().zip(1u64..)).all(|(line, row)| line.starts_with(&format!("{row},")));
    let is_certain = header.is_some() && !counts_rows || body.any(shows_it);
    if is_certain {
        notes.push("its commas are read as decimal commas, so it has one column".to_owned());
    } else if header.is_none() {
        notes.push(
            "it is read as two columns; if its commas are decimal, give it a header or use points"
                .to_owned(),
        );
    }
    is_certain
}

/// Spaces part numbers and quoted cells, but belong to a label such as "left arm".
fn is_parted_by_spaces(text: &str) -> bool {
    let rows = table::first_rows(text, SPACES);
    let is_numeric = |row: &Row| {
        row.cells
            .iter()
            .all(|it| is_number(it) || table::is_missing(it))
    };
    let body: Vec<&Row> = rows.iter().skip_while(|row| !is_numeric(row)).collect();
    let is_of_numbers = 2 * body.len() >= rows.len() && body.iter().all(|row| is_numeric(row));
    let is_named = |row: &Row| {
        let is_as_wide = rows.last().is_some_and(|last| last.width == row.width);
        row.width > 1 && is_as_wide && row.column_named(&VERTEX_HEADINGS).is_some()
    };
    let starts_quoted = text
        .trim_end()
        .lines()
        .last()
        .is_some_and(table::starts_with_quoted_word);
    is_of_numbers && body.iter().any(|row| row.width > 1)
        || starts_quoted
        || rows.iter().take(rows.len() / 2 + 1).any(is_named)
            && rows
                .last()
                .is_some_and(|it| it.cells.iter().any(|it| is_number(it)))
}

/// A colour such as `#ff8800` is a value, and so is a spreadsheet's `#N/A`.
fn is_comment(line: &str) -> bool {
    line.strip_prefix('#').is_some_and(|rest| {
        let word = rest
            .split(|letter: char| !letter.is_alphanumeric())
            .next()
            .unwrap_or_default();
        let is_colour =
            [6, 8].contains(&word.len()) && word.bytes().all(|byte| byte.is_ascii_hexdigit());
        !is_colour && !table::is_error(line)
    })
}

pub(super) fn is_number(cell: &str) -> bool {
    number::real(cell.as_bytes()).is_ok() || number::is_grouped(cell, ',')
}
