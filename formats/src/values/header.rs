//! Tells the titles and the header of a table of values from its data.

use std::collections::HashMap;

use super::cells::is_number;
use super::order::VERTEX_HEADINGS;
use crate::error::{FormatError, Result, malformed, quote};
use crate::table::{self, Row};

/// Words that head a column of labels, and that nobody gives one vertex as its label.
const LABEL_HEADINGS: [&str; 12] = [
    "label", "labels", "region", "regions", "part", "segment", "class", "name", "value",
    "category", "group", "colour",
];
/// Titles and notes above a header are no more rows than this.
const MOST_TITLES: usize = 20;

/// The header, if there is one, and a row for each vertex.
pub(super) fn separate(
    mut rows: Vec<Row>,
    vertices: usize,
    notes: &mut Vec<String>,
) -> Result<(Option<Row>, Vec<Row>)> {
    if rows.len() > vertices + 1 {
        rows.pop_if(|row| row.is_total());
    }
    if rows.is_empty() {
        return Err(FormatError::Empty);
    }
    let spare = rows.len().saturating_sub(vertices);
    let numbers_start = rows_above_numbers(&rows);
    let above = match numbers_start.iter().copied().max() {
        // A word among the numbers of another column is then a faulty cell, and no heading.
        _ if spare > 0 && numbers_start.contains(&spare) => spare,
        Some(above) if above >= spare => above,
        // Above words, only the number of rows tells a header from a label.
        _ if spare == 1 && !rows[0].cells.iter().all(|cell| is_number(cell)) => 1,
        _ if spare == 1 && rows[0].counts_columns() && has_fractions(&rows[1..]) => 1,
        _ if (2..=MOST_TITLES).contains(&spare) && are_set_apart(&rows, spare) => spare,
        above => above.unwrap_or(0),
    };
    let mut body = rows.split_off(above);
    if body.len() == vertices + 1 {
        body.pop_if(|row| row.is_total());
    }
    if body.len() != vertices {
        return Err(malformed(format!(
            "there are {} rows of values, but the mesh has {vertices} vertices",
            body.len()
        )));
    }
    // A row of units may lie below the header.
    let names_vertices =
        |row: &Row| row.cells.len() > 1 && row.column_named(&VERTEX_HEADINGS).is_some();
    let above = match &rows[..] {
        [.., header, units] if header.width == units.width && units.is_of_units() => Some(header),
        [.., header, _] if names_vertices(header) => Some(header),
        _ => None,
    };
    let last = rows.last();
    let mut header = last
        .filter(|row| names_vertices(row))
        .or(above)
        .or(last)
        .cloned();
    match &mut header {
        Some(header) => header.align_with(&body),
        None => check_first_label(&body, notes)?,
    }
    // One cell above several columns is a title.
    let is_title = |row: &Row| row.cells.len() == 1 && body.iter().all(|it| it.cells.len() > 1);
    Ok((header.filter(|row| !is_title(row)), body))
}

/// For each column that is of numbers from some row on, how many rows come before that.
fn rows_above_numbers(rows: &[Row]) -> Vec<usize> {
    let above = |column: usize| {
        let has_word = |row: &Row| {
            let cell = row.cell(column);
            !table::is_missing(cell) && !is_number(cell) && !table::is_error(cell)
        };
        let above = rows.iter().rposition(has_word).map_or(0, |last| last + 1);
        let has_number = |row: &Row| is_number(row.cell(column));
        let is_numeric =
            rows[above..].iter().any(has_number) && !rows[..above].iter().any(has_number);
        (is_numeric && above <= MOST_TITLES).then_some(above)
    };
    (0..rows.last().map_or(0, |row| row.width))
        .filter_map(above)
        .collect()
}

fn has_fractions(rows: &[Row]) -> bool {
    rows.iter()
        .flat_map(|row| &row.cells)
        .any(|cell| cell.contains('.'))
}

/// Whether the first rows differ from the rest: by a blank line among them, by their shape, or by
/// words that never recur.
fn are_set_apart(rows: &[Row], count: usize) -> bool {
    let (above, body) = rows.split_at(count);
    let has_blank = above.windows(2).any(|pair| pair[0].line + 1 < pair[1].line);
    let is_shorter = |row: &Row| {
        body.first()
            .is_some_and(|it| row.cells.len() < it.cells.len())
    };
    let is_worded =
        |row: &Row| !row.cells.iter().all(|cell| is_number(cell)) || row.heads_row_names();
    let is_new = |row: &Row| body.iter().all(|other| other.cells != row.cells);
    above.iter().all(|row| is_worded(row) && is_new(row))
        && (has_blank || above[..count - 1].iter().all(is_shorter) || labels_recur(body))
}

/// A header above one row too few would pass for the first vertex's label, and shift all the rest.
fn check_first_label(body: &[Row], notes: &mut Vec<String>) -> Result<()> {
    let Some((first, rest)) = body.split_first() else {
        return Ok(());
    };
    let is_word = |cell: &String| !is_number(cell) && !table::is_missing(cell);
    if !first.cells.iter().any(is_word) || rest.iter().any(|row| row.cells == first.cells) {
        return Ok(());
    }
    let (label, rows) = (quote(first.cells.join(",")), rest.len());
    if first.column_named(&LABEL_HEADINGS).is_some() {
        return Err(first.fault(format!(
            "below the header {label} there are {rows} rows of values, but the mesh has {} vertices",
            rows + 1
        )));
    }
    if labels_recur(rest) {
        notes.push(format!(
            "only the first vertex has the label {label}; if that is a header, a row is missing"
        ));
    }
    Ok(())
}

/// Whether most rows are the same as some other.
fn labels_recur(rows: &[Row]) -> bool {
    let mut counts: HashMap<&[String], usize> = HashMap::new();
    rows.iter()
        .for_each(|row| *counts.entry(&row.cells).or_default() += 1);
    2 * counts.values().filter(|&&count| count == 1).count() < rows.len()
}
