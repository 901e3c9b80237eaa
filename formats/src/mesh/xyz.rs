//! Points as text, one a line: x, y and z first, unless a header or a column of row numbers puts them
//! elsewhere. A scanner's `.pts` has a count before each block of them.

use foldhash::HashSet;

use super::Builder;
use crate::cursor::{Cursor, Words, uncommented};
use crate::error::{FormatError, Result, expected, malformed};
use crate::{number, table, text};

/// Enough lines to meet a number that is not ambiguous.
const LINES_SAMPLED: usize = 100;
/// Fewer whole numbers may be different by chance.
const FEWEST_COUNTED: usize = 20;

/// The columns of x, y and z, and the number of columns.
type Layout = ([usize; 3], usize);

/// If it `is_counted`, a lone number above the points says how many there are.
pub(super) fn read(builder: &mut Builder, bytes: &[u8], is_counted: bool) -> Result<()> {
    let bytes = text::without_padding(bytes);
    if bytes.contains(&0) {
        return Err(FormatError::WrongKind {
            expected: "a list of points",
            found: "it is a binary file".to_owned(),
        });
    }
    if bytes.starts_with(b"Version 1.0") {
        return Err(FormatError::WrongKind {
            expected: "a point cloud",
            found: "it is a file of landmarks".to_owned(),
        });
    }
    let mut cursor = Cursor::new(bytes);
    read_lines(builder, &mut cursor, is_counted)
        .map_err(|error| cursor.locate_in("last line", error))
}

fn read_lines(builder: &mut Builder, cursor: &mut Cursor, is_counted: bool) -> Result<()> {
    // A comma is decimal if any number shows it, or if semicolons part numbers without points.
    let mut ahead = cursor.clone();
    let lines: Vec<&[u8]> = std::iter::from_fn(|| ahead.line())
        .take(LINES_SAMPLED)
        .collect();
    let cells = || lines.iter().flat_map(|line| split(line));
    let has_any = |mark: u8| cells().any(|cell| cell.contains(&mark) && number::real(cell).is_ok());
    let has_semicolons = lines.last().is_some_and(|line| line.contains(&b';'));
    let has_decimal_commas = has_any(b',') || has_semicolons && !has_any(b'.');
    let value = |cell: &[u8]| match cell {
        b"NA" => Ok(f64::NAN),
        _ if has_decimal_commas => number::with_decimal_comma(cell),
        _ => number::real(cell),
    };
    let (mut header, mut layout, mut declared) = (None, None, None);
    while let Some(line) = cursor.line() {
        let cells = split(line);
        let count = (cells.len() == 1)
            .then(|| number::count(cells[0]).ok())
            .flatten();
        if layout.is_none() {
            builder.comment(line);
            if !is_point(&cells, header.is_some()) && !is_error(line) {
                header = named_axes(line, None).map(|_| line).or(header);
                declared = count.or(declared);
                continue;
            }
        }
        if is_error(line) {
            return Err(expected("a number", line));
        }
        if cells.is_empty() || line.trim_ascii_start().starts_with(b"//") {
            continue;
        }
        if let Some(more) = count.filter(|_| declared == Some(builder.vertex_count() as u64)) {
            declared = Some((builder.vertex_count() as u64).saturating_add(more));
            continue;
        }
        let (axes, width) = match layout {
            Some(layout) => layout,
            None => *layout.insert(find_layout(header, line, cursor.clone())?),
        };
        if cells.len() != width {
            return Err(malformed(format!(
                "expected {width} values, as for the first point, found {}",
                cells.len()
            )));
        }
        let [x, y, z] = axes.map(|axis| value(cells.get(axis).copied().unwrap_or_default()));
        builder.vertex([x?, y?, z?])?;
    }
    match is_counted && declared > Some(builder.vertex_count() as u64) {
        true => Err(FormatError::Truncated("points")),
        false => Ok(()),
    }
}

/// From the header, the line of the `first` point and the `rest`.
fn find_layout(header: Option<&[u8]>, first: &[u8], rest: Cursor) -> Result<Layout> {
    let width = split(first).len();
    let is_numbered = || {
        first.starts_with(b"\"") && width > 3 && header.is_some()
            || counts_rows(first, rest.clone())
    };
    let named = header.and_then(|line| {
        let mut readings = [Some("\t"), Some("  "), None]
            .into_iter()
            .filter_map(|it| named_axes(line, it));
        readings.find(|it| it.1 == width).or(named_axes(line, None))
    });
    let axes = match named {
        Some((axes, named)) if named == width => axes,
        // R's row names have no heading.
        Some((axes, named)) if named < width => axes.map(|axis| {
            axis + usize::from(
                axes.contains(&0) && is_numbered()
                    || first.starts_with(b"\"") && named + 1 == width,
            )
        }),
        // Some heading is of several words. That is harmless after the axes.
        Some((axes, _)) if axes.iter().all(|&axis| axis < 3) => axes,
        Some((axes, named)) if axes.iter().all(|&axis| axis + 3 >= named) && width >= 3 => {
            axes.map(|axis| axis + width - named)
        }
        Some((_, named)) => {
            return Err(malformed(format!(
                "the header has {named} words for {width} columns; part the columns with tabs or commas"
            )));
        }
        None if !is_numbered() => [0, 1, 2],
        None if width > 3 => [1, 2, 3],
        None => {
            return Err(malformed(
                "the first column counts the rows, which leaves no three coordinates",
            ));
        }
    };
    Ok((axes, width))
}

/// Whether the first column is of whole numbers that all differ, and either ascend or lie close
/// together. No coordinate of a surface does that.
fn counts_rows(first: &[u8], mut rest: Cursor) -> bool {
    let (mut numbers, mut seen) = (Vec::new(), HashSet::default());
    for line in [first]
        .into_iter()
        .chain(std::iter::from_fn(|| rest.line()))
    {
        let cells = split(line);
        if cells.len() < 3 {
            continue;
        }
        match str::from_utf8(cells[0])
            .ok()
            .and_then(|it| it.parse::<f64>().ok())
        {
            Some(it) if it.fract() == 0.0 && seen.insert(it as i64) => numbers.push(it),
            _ => return false,
        }
    }
    let [low, high] =
        [f64::min, f64::max].map(|extreme| numbers.iter().copied().reduce(extreme).unwrap_or(0.0));
    numbers.len() >= FEWEST_COUNTED
        && (numbers.is_sorted() || high - low < 2.0 * numbers.len() as f64)
}

/// Titles, a count and the header come before the first point. One with a faulty cell must not pass
/// for a title, or all the others would be renumbered.
fn is_point(cells: &[&[u8]], is_below_header: bool) -> bool {
    let is_number = |cell: &&&[u8]| **cell == b"NA" || number::with_decimal_comma(cell).is_ok();
    let numbers = cells.iter().filter(is_number).count();
    numbers >= 3 || cells.len() >= 3 && numbers == 2 && (is_below_header || cells.len() == 3)
}

/// A spreadsheet's error starts as a comment does.
fn is_error(line: &[u8]) -> bool {
    line.starts_with(b"#") && str::from_utf8(line).is_ok_and(table::is_error)
}

/// What a header says, if a `delimiter` or else the usual one parts it. CloudCompare writes `//X Y Z`.
fn named_axes(line: &[u8], delimiter: Option<&str>) -> Option<Layout> {
    let start = line.iter().position(|byte| !b"/# ".contains(byte))?;
    let text = String::from_utf8_lossy(&line[start..]);
    let mut cells = match delimiter {
        Some(delimiter) => {
            let cells = text
                .trim_end()
                .split(delimiter)
                .map(|it| it.trim().trim_matches('"').as_bytes());
            cells
                .filter(|it| delimiter == "\t" || !it.is_empty())
                .collect()
        }
        None => split(&line[start..]),
    };
    // A remark such as "points as x y z" names no columns, and a unit is none.
    cells.retain(|cell| !cell.starts_with(b"(") && !cell.starts_with(b"["));
    let is_remark = line.starts_with(b"#") && cells.first()?.len() > 2;
    let column = |axis: u8| {
        cells.iter().position(|cell| match cell {
            [first, rest @ ..] => {
                first.eq_ignore_ascii_case(&axis)
                    && !rest.first().is_some_and(u8::is_ascii_alphabetic)
            }
            [] => false,
        })
    };
    let axes = [column(b'x')?, column(b'y')?, column(b'z')?];
    (!is_remark).then_some((axes, cells.len()))
}

/// The cells of a line, without quotes and without empty ones at the end.
fn split(line: &[u8]) -> Vec<&[u8]> {
    let line = uncommented(line);
    let words: Vec<&[u8]> = Words::of(line).collect();
    let is_spaced = |word: &&[u8]| word.ends_with(b",") || word.starts_with(b",");
    let has_parting_commas = line.contains(&b',')
        && (words.len() < 3
            || words.iter().any(is_spaced)
            || words
                .iter()
                .any(|word| word.iter().filter(|&&byte| byte == b',').count() > 1));
    let delimiter = [b';', b'|'].into_iter().find(|it| line.contains(it));
    let mut cells = match delimiter.or(has_parting_commas.then_some(b',')) {
        Some(delimiter) => line.split(|&byte| byte == delimiter).collect(),
        None => words,
    };
    for cell in &mut cells {
        *cell = match Words::of(cell).rest() {
            [b'"', inside @ .., b'"'] => inside,
            bare => bare,
        };
    }
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}
