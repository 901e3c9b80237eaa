//! Puts the rows of a table of values in the order of the vertices.

use crate::error::{Result, quote};
use crate::number;
use crate::table::Row;

/// Headings that can only mean the vertex number.
pub(crate) const VERTEX_HEADINGS: [&str; 13] = [
    "vertex",
    "vertices",
    "vertexid",
    "vertexindex",
    "vertexidx",
    "vertexnumber",
    "vertexno",
    "vert",
    "vid",
    "vtx",
    "pointid",
    "pointindex",
    "vtkoriginalpointids",
];
/// Headings that mean it if their column numbers every row once.
const INDEX_HEADINGS: [&str; 7] = ["index", "idx", "id", "point", "node", "nodeid", "row"];

/// Sorts by the vertex column, or else by the row names if they number the rows. Returns the columns
/// that are no values.
pub(super) fn sort(
    header: &Row,
    rows: &mut Vec<Row>,
    notes: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let mut used_up = Vec::from_iter(header.heads_row_names().then_some(0));
    // A table's only column is what the user wants carried, whatever it is called.
    let has_others = header.width > used_up.len() + 1;
    let named = |headings: &[&str]| header.column_named(headings).filter(|_| has_others);
    let vertices = if let Some(column) = named(&VERTEX_HEADINGS) {
        used_up.push(column);
        Some(vertices_in(rows, column)?)
    } else {
        let candidates = named(&INDEX_HEADINGS)
            .into_iter()
            .chain(used_up.first().copied());
        let found = candidates
            .filter_map(|column| Some((column, vertices_in(rows, column).ok()?)))
            .next();
        found.map(|(column, vertices)| {
            used_up.push(column);
            if !vertices.is_sorted() {
                notes.push(format!(
                    "the numbers in column {} are taken for the vertices, and the rows put in their order",
                    column + 1
                ));
            }
            vertices
        })
    };
    if let Some(vertices) = vertices {
        let mut numbered: Vec<(usize, Row)> = vertices.into_iter().zip(rows.drain(..)).collect();
        numbered.sort_unstable_by_key(|it| it.0);
        rows.extend(numbered.into_iter().map(|it| it.1));
    }
    Ok(used_up)
}

/// Each row's vertex, from a column that names every vertex once and counts from 0 or from 1.
fn vertices_in(rows: &[Row], column: usize) -> Result<Vec<usize>> {
    let number =
        |row: &Row| number::integer(row.cell(column).as_bytes()).map_err(|it| it.on_line(row.line));
    let numbers: Vec<i64> = rows.iter().map(number).collect::<Result<_>>()?;
    let (base, mut is_taken) = (i64::from(!numbers.contains(&0)), vec![false; rows.len()]);
    let vertex = |(number, row): (i64, &Row)| {
        let vertex = usize::try_from(number.saturating_sub(base)).unwrap_or(usize::MAX);
        match is_taken
            .get_mut(vertex)
            .map(|it| std::mem::replace(it, true))
        {
            Some(false) => Ok(vertex),
            Some(true) => Err(row.fault(format!("vertex {number} is there twice"))),
            None => Err(row.fault(format!(
                "there is no vertex {}; the mesh has {}, counted from {base}",
                quote(row.cell(column)),
                rows.len()
            ))),
        }
    };
    numbers.into_iter().zip(rows).map(vertex).collect()
}
