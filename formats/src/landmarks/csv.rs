//! Landmarks in tables, as spreadsheets, R, pandas and 3D Slicer write them.

use std::collections::{BTreeMap, BTreeSet};

use super::columns::{Columns, is_coordinate};
use super::point_list::{Landmark, PointList, position};
use crate::error::{Result, expected, malformed, quote};
use crate::number;
use crate::table::{self, Row, SPACES};

/// CSV with the header `label,x,y,z`, and `scan` before it if any landmark has one.
///
/// Positions are written as they are, which should be in their mesh's own coordinates.
pub fn write_landmarks_csv(landmarks: &[Landmark]) -> Vec<u8> {
    let unused = usize::from(landmarks.iter().all(|landmark| landmark.scan.is_none()));
    let rows = landmarks.iter().map(|landmark| {
        let [x, y, z] = landmark.position.map(|value| value.to_string());
        [
            table::as_text(landmark.scan.as_deref().unwrap_or_default()),
            table::as_text(&landmark.label),
            x,
            y,
            z,
        ]
    });
    let header = ["scan", "label", "x", "y", "z"].map(str::to_owned);
    table::write(
        [header]
            .into_iter()
            .chain(rows)
            .map(|row| row.into_iter().skip(unused)),
    )
}

/// A list for each scan, in the order in which they first appear.
pub(super) fn read(text: &str) -> Result<Vec<PointList>> {
    // "#1" is a label.
    let is_comment = |line: &str| {
        !table::is_error(line)
            && line
                .strip_prefix('#')
                .is_some_and(|rest| !rest.starts_with(|letter: char| letter.is_ascii_digit()))
    };
    let text = table::without_comments(text, is_comment);
    let mut rows = table::rows_with_gaps(&text, find_delimiter(&text))?;
    while rows.pop_if(|row| row.cells.is_empty()).is_some() {}
    rows.pop_if(|row| row.is_total());
    // pandas writes a missing point as `,,`. Where rows have names, an empty one is only a spacer.
    let is_of_numbers = |row: &Row| {
        row.width == 3 && !row.cells.is_empty() && row.cells.iter().all(|it| is_coordinate(it))
    };
    let first_point = rows
        .iter()
        .find(|row| is_of_numbers(row))
        .map(|row| row.line);
    rows.retain(|row| !row.cells.is_empty() || first_point.is_some_and(|it| it < row.line));
    let (columns, body) = header_and_body(&rows)?;
    if let Some(row) = body.iter().find(|row| row.cells.len() > columns.count) {
        return Err(row.fault(format!(
            "expected {} columns, found {}",
            columns.count,
            row.cells.len()
        )));
    }
    let lists = lists(&columns, &body, |row| columns.says_unplaced(row))?;
    for list in &lists {
        let mut seen = BTreeSet::new();
        if let Some(twin) = list.landmarks().find(|it| !seen.insert(it.label.clone())) {
            let fault = malformed(format!(
                "the label {} is there twice; for several scans, add a column headed \"scan\"",
                quote(&twin.label)
            ));
            let is_twin = |row: &&&Row| {
                columns.label_of(row) == twin.label && columns.scan_of(row) == twin.scan
            };
            let second = body.iter().filter(is_twin).nth(1);
            return Err(second
                .into_iter()
                .fold(fault, |it, row| it.on_line(row.line)));
        }
    }
    Ok(lists)
}

/// Titles, a count and the header are what comes before the first row with coordinates.
fn header_and_body(rows: &[Row]) -> Result<(Columns, Vec<&Row>)> {
    let has_number = |row: &Row| row.cells.iter().any(|cell| is_coordinate(cell));
    // Among whole numbers, `0,1,2` may be a point.
    let has_fractions = (rows.iter().flat_map(|row| &row.cells))
        .any(|it| is_coordinate(it) && it.contains(['.', ',']));
    let is_data = |row: &Row| {
        row.cells.len() >= 3 && has_number(row) && !(has_fractions && row.counts_columns())
    };
    let above = rows.iter().take_while(|row| !is_data(row)).enumerate();
    let named = above
        .clone()
        .filter_map(|(at, row)| Some((at, Columns::named(row)?)));
    let numbered = above.filter_map(|(at, row)| Some((at, Ok(Columns::numbered(row)?))));
    if let Some((at, columns)) = named.last().or(numbered.last()) {
        let is_repeat = |row: &&Row| row.cells == rows[at].cells;
        let body: Vec<&Row> = rows[at + 1..]
            .iter()
            .filter(|row| !is_repeat(row))
            .collect();
        return Ok((columns?.with_row_names(&rows[at], &body), body));
    }
    let is_title = |row: &&Row| {
        let is_gap = row.cells.len() >= 3
            && row
                .cells
                .iter()
                .rev()
                .take(3)
                .all(|it| table::is_missing(it));
        !has_number(row) && !is_gap && !row.cells.iter().skip(1).any(|it| table::is_missing(it))
    };
    let mut body: Vec<&Row> = rows.iter().skip_while(is_title).collect();
    if let [first, points @ ..] = &body[..]
        && let [count] = &first.cells[..]
        && let Ok(count) = count.parse::<usize>()
    {
        if count != points.len() {
            return Err(first.fault(format!(
                "it declares {count} points, but has {}",
                points.len()
            )));
        }
        body.remove(0);
    }
    let first = (body.iter().find(|row| has_number(row)))
        .ok_or_else(|| malformed("no row has x, y and z; the header should be label,x,y,z"))?;
    Ok((Columns::guessed(first)?, body))
}

pub(super) fn find_delimiter(text: &str) -> u8 {
    table::find_delimiter(text, |row| row.cells.len() >= 3).unwrap_or(SPACES)
}

/// The rows as a list for each scan.
pub(super) fn lists(
    columns: &Columns,
    rows: &[&Row],
    is_unplaced: impl Fn(&Row) -> bool,
) -> Result<Vec<PointList>> {
    let coordinates = rows
        .iter()
        .flat_map(|row| columns.axes.map(|axis| row.cell(axis)));
    let has_decimal_commas = number::has_decimal_commas(coordinates);
    let (mut lists, mut places) = (Vec::<PointList>::new(), BTreeMap::new());
    for &row in rows {
        let scan = columns.scan_of(row);
        if scan.as_deref() == Some("") {
            return Err(row.fault("the scan's name is missing"));
        }
        // A row that lost its delimiters has everything in its first cell, and is no unplaced point.
        if row.width == 1 && row.cell(0).contains([',', ';', '\t', ' ']) {
            return Err(
                expected("a number in each of x, y and z", row.cell(0).as_bytes())
                    .on_line(row.line),
            );
        }
        let cells = columns.axes.map(|axis| row.cell(axis));
        let placed = match is_unplaced(row) {
            true => None,
            false => position(cells, has_decimal_commas).map_err(|it| it.on_line(row.line))?,
        };
        let place = *places.entry(scan.clone()).or_insert_with(|| {
            let mut list = PointList::default();
            (list.owner.names, list.space) = (scan.into_iter().collect(), columns.space);
            lists.push(list);
            lists.len() - 1
        });
        let description = columns.description.map_or("", |column| row.cell(column));
        lists[place]
            .push(0, columns.label_of(row), placed)
            .description = description.to_owned();
    }
    Ok(lists)
}
