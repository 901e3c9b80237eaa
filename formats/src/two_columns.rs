//! Tables of which two columns of names matter: pairs of scans, and scans with their groups.

use std::collections::BTreeMap;

use crate::error::{FormatError, Result, quote};
use crate::names::scan_name;
use crate::table::{self, Row, SCAN_HEADINGS, SPACES};
use crate::text::decode_text;

/// Headings, the likeliest first.
const SOURCE_HEADINGS: [&str; 6] = [
    "source",
    "from",
    "src",
    "sourcescan",
    "sourcename",
    "sourceid",
];
const TARGET_HEADINGS: [&str; 7] = [
    "target",
    "to",
    "tgt",
    "dst",
    "targetscan",
    "targetname",
    "targetid",
];
const NAME_HEADINGS: [&str; 6] = [
    "name",
    "scanname",
    "scanid",
    "specimenid",
    "subjectid",
    "id",
];
const GROUP_HEADINGS: [&str; 7] = [
    "group",
    "groups",
    "groupname",
    "cohort",
    "class",
    "condition",
    "category",
];

/// Titles and notes above a header are no more rows than this.
const MOST_TITLES: usize = 20;

/// The pairs of scan names in a file with one pair a line.
///
/// Spaces, a tab, a comma or a semicolon part the names, which may be quoted. `#` starts a comment.
/// Under a header that names `source` and `target`, they may be in any order and among others.
pub fn read_pairs(bytes: &[u8]) -> Result<Vec<(String, String)>> {
    let columns = |header: &Row| {
        Some(Ok([
            header.column_named(&SOURCE_HEADINGS)?,
            header.column_named(&TARGET_HEADINGS)?,
        ]))
    };
    let pair = |(row, [from, to]): (Row, [String; 2])| match from.is_empty() || to.is_empty() {
        true => Err(not_two(&row, "source,target")),
        false => Ok((from, to)),
    };
    read(bytes, "source,target", &columns)?
        .into_iter()
        .map(pair)
        .collect()
}

/// Each scan's name and group, in the file's order, from a table such as [`read_pairs`] takes.
///
/// A scan may be given as its file. One that is repeated is returned once, and one whose group is
/// empty or `NA` not at all.
pub fn read_groups(bytes: &[u8]) -> Result<Vec<(String, String)>> {
    let (mut groups, mut known) = (Vec::new(), BTreeMap::new());
    for (row, [scan, group]) in read(bytes, "scan,group", &group_columns)? {
        if scan.is_empty() {
            return Err(row.fault("the scan's name is missing"));
        }
        if crate::is_absent(&group) {
            continue;
        }
        let scan = scan_name(&scan).unwrap_or(scan);
        match known.insert(scan.clone(), group.clone()) {
            None => groups.push((scan, group)),
            Some(other) if other == group => {}
            Some(other) => {
                let [scan, other, group] = [scan, other, group].map(quote);
                return Err(row.fault(format!("{scan} is in both {other} and {group}")));
            }
        }
    }
    if groups.is_empty() {
        Err(FormatError::Empty)
    } else {
        Ok(groups)
    }
}

/// One known heading is enough where only one other column has any.
fn group_columns(header: &Row) -> Option<Result<[usize; 2]>> {
    let scan = header
        .column_named(&SCAN_HEADINGS)
        .or(header.column_named(&NAME_HEADINGS));
    let group = header.column_named(&GROUP_HEADINGS);
    let first = usize::from(header.heads_row_names());
    let others: Vec<usize> = (first..header.cells.len())
        .filter(|&it| ![scan, group].contains(&Some(it)))
        .collect();
    Some(match (scan, group, &others[..]) {
        (None, None, _) | (Some(_), None, []) => return None,
        (Some(scan), Some(group), _)
        | (Some(scan), None, &[group])
        | (None, Some(group), &[scan]) => Ok([scan, group]),
        // The row names are the scans.
        (None, Some(group), _) if first == 1 => Ok([0, group]),
        (None, Some(_), []) => return None,
        _ => {
            Err(header
                .fault("it is not clear which columns to take; head them \"scan\" and \"group\""))
        }
    })
}

/// The two columns that a header names, or why it is ambiguous. `None` if the row is no header.
type FindColumns<'a> = &'a dyn Fn(&Row) -> Option<Result<[usize; 2]>>;

/// Each row of data, with its two cells. There is at least one.
fn read(bytes: &[u8], usual: &str, columns: FindColumns) -> Result<Vec<(Row, [String; 2])>> {
    let text = table::without_comments(&decode_text(bytes)?, |line| line.starts_with('#'));
    let with = |delimiter| select(table::rows(&text, delimiter)?, usual, columns);
    let has_header = |&delimiter: &u8| {
        let rows = table::first_rows(&text, delimiter);
        rows.iter()
            .any(|row| row.width > 1 && columns(row).is_some())
    };
    let by_header = table::DELIMITERS.into_iter().find(has_header);
    let rows = match by_header.or(table::find_delimiter(&text, |row| row.cells.len() >= 2)) {
        // A list typed by hand may mix tabs and spaces.
        Some(b'\t') => with(b'\t').or_else(|_| with(SPACES)),
        delimiter => with(delimiter.unwrap_or(SPACES)),
    }?;
    if rows.is_empty() {
        Err(FormatError::Empty)
    } else {
        Ok(rows)
    }
}

fn select(
    mut rows: Vec<Row>,
    usual: &str,
    columns: FindColumns,
) -> Result<Vec<(Row, [String; 2])>> {
    for row in &mut rows {
        if let Some(comment) = row.cells.iter().position(|cell| cell == "#") {
            row.cells.truncate(comment);
            row.width = comment;
        }
    }
    let (header, chosen) = match take_header(&mut rows, columns)? {
        Some((header, chosen)) => (Some(header), chosen),
        None => (None, [0, 1]),
    };
    rows.retain(|row| {
        header
            .as_ref()
            .is_none_or(|header| header.cells != row.cells)
    });
    let width = header.map_or(2, |header| header.width);
    let cells = |row: Row| {
        let is_whole = row.cells.len() <= width && chosen.iter().all(|&it| it < row.width);
        if !is_whole || chosen.iter().any(|&it| row.cell(it).contains('\n')) {
            return Err(not_two(&row, usual));
        }
        let cells = chosen.map(|column| row.cell(column).to_owned());
        Ok((row, cells))
    };
    rows.into_iter().map(cells).collect()
}

/// Removes the header and the titles above it, and gives it with the columns to take.
fn take_header(rows: &mut Vec<Row>, columns: FindColumns) -> Result<Option<(Row, [usize; 2])>> {
    let mut ambiguity = None;
    for at in 0..rows.len().saturating_sub(1).min(MOST_TITLES) {
        let mut header = rows[at].clone();
        header.align_with(&rows[at + 1..]);
        // R's and pandas' row names, before two columns that are called anything.
        let is_indexed = at == 0 && header.heads_row_names() && header.width == 3;
        let is_numbered = || {
            rows[1..]
                .iter()
                .all(|row| row.cell(0).parse::<u64>().is_ok())
        };
        match columns(&header).or((is_indexed && is_numbered()).then_some(Ok([1, 2]))) {
            // A scan may be called "subject", so further down one known heading is not enough.
            Some(Ok(_))
                if !is_set_apart(rows, at) && header.column_named(&TARGET_HEADINGS).is_none() => {}
            Some(Ok(chosen)) => {
                rows.drain(..=at);
                return Ok(Some((header, chosen)));
            }
            Some(Err(error)) => ambiguity = ambiguity.or(Some(error)),
            _ => {}
        }
    }
    ambiguity.map_or(Ok(None), Err)
}

/// Whether a row is the first, or follows a blank line or a row of another shape.
fn is_set_apart(rows: &[Row], at: usize) -> bool {
    let (row, above) = (&rows[at], rows[..at].last());
    above.is_none_or(|above| above.line + 1 < row.line || above.cells.len() != row.cells.len())
}

fn not_two(row: &Row, usual: &str) -> FormatError {
    row.fault(format!(
        "expected two names, found {}; put a name with spaces in quotes, and further columns under \
         a header with {usual}",
        quote(row.cells.join(" "))
    ))
}
