//! Landmarks as vertex numbers: a table with a column `vertex` in place of x, y and z.

use super::columns::Columns;
use super::csv::lists;
use super::point_list::PointList;
use crate::error::{Result, expected, malformed, quote};
use crate::table::{self, DELIMITERS, Row, SPACES};

/// `None` if the text is not such a table.
pub(super) fn read(text: &str) -> Option<Result<Vec<PointList>>> {
    let text = table::without_comments(text, |line| line.starts_with("# "));
    let headers = DELIMITERS
        .into_iter()
        .chain([SPACES])
        .filter_map(|delimiter| {
            let rows = table::first_rows(&text, delimiter);
            let at = rows
                .iter()
                .position(|row| Columns::of_vertices(row).is_some())?;
            // Under a column `vertex` that only labels them, points may still have coordinates.
            let has_axes = rows[at..]
                .iter()
                .flat_map(|row| &row.cells)
                .filter(|it| is_fraction(it))
                .count()
                >= 3;
            (!has_axes).then(|| (rows[at].width, delimiter, at))
        });
    // The first of the widest.
    let (_, delimiter, at) = headers.rev().max_by_key(|it| it.0)?;
    Some(table::rows(&text, delimiter).and_then(|rows| points(&rows[at..])))
}

fn is_fraction(cell: &str) -> bool {
    cell.parse::<f64>()
        .is_ok_and(|it| it.is_finite() && it.fract() != 0.0)
}

/// The header comes first.
fn points(rows: &[Row]) -> Result<Vec<PointList>> {
    let columns = rows.first().and_then(Columns::of_vertices);
    let columns = columns.ok_or_else(|| malformed("the header is broken by a quote"))?;
    let mut body: Vec<&Row> = rows[1..].iter().collect();
    body.pop_if(|row| row.is_total());
    let columns = columns.with_row_names(&rows[0], &body);
    if let Some(row) = body.iter().find(|row| row.cells.len() > columns.count) {
        return Err(row.fault(format!(
            "expected {} columns, found {}",
            columns.count,
            row.cells.len()
        )));
    }
    // Each number is read as all three coordinates.
    let mut lists = lists(&columns, &body, |row| columns.says_unplaced(row))?;
    for point in lists.iter_mut().flat_map(|list| &mut list.points) {
        point.vertex = match point.position.take() {
            None | Some([-1.0, ..]) => None,
            Some([number, ..]) if f64::from(number as u32) == number => Some(number as u32),
            Some([number, ..]) => {
                let what = format!("a vertex number for {}", quote(&point.label));
                return Err(expected(&what, number.to_string().as_bytes()));
            }
        };
    }
    Ok(lists)
}
