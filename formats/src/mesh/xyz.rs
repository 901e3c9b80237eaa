//! Points as text, one a line: x, y and z first, unless a header puts them elsewhere.

use super::Builder;
use crate::cursor::{Cursor, Words, uncommented};
use crate::error::{FormatError, Result, expected, malformed};
use crate::{number, table, text};

/// Enough lines to meet a number that is not ambiguous.
const LINES_SAMPLED: usize = 100;

pub(super) fn read(builder: &mut Builder, bytes: &[u8]) -> Result<()> {
    let bytes = text::without_padding(bytes);
    if bytes.contains(&0) {
        return Err(FormatError::WrongKind {
            expected: "a list of points",
            found: "it is a binary file".to_owned(),
        });
    }
    let mut cursor = Cursor::new(bytes);
    read_lines(builder, &mut cursor).map_err(|error| cursor.locate_in("last line", error))
}

fn read_lines(builder: &mut Builder, cursor: &mut Cursor) -> Result<()> {
    // A comma is decimal if any number shows it, which settles `1,234`.
    let mut ahead = cursor.clone();
    let has_decimal_commas = std::iter::from_fn(|| ahead.line())
        .take(LINES_SAMPLED)
        .any(|line| {
            let is_plain = |cell: &&[u8]| cell.contains(&b',') && number::real(cell).is_ok();
            split(line).iter().any(is_plain)
        });
    let value = |cell: &[u8]| match cell {
        b"NA" => Ok(f64::NAN),
        _ if has_decimal_commas => number::with_decimal_comma(cell),
        _ => number::real(cell),
    };
    let (mut header, mut layout) = (None, None);
    while let Some(line) = cursor.line() {
        let cells = split(line);
        if layout.is_none() {
            builder.comment(line);
            if !is_point(&cells, header.is_some()) && !is_error(line) {
                header = named_axes(line).or(header);
                continue;
            }
        }
        if is_error(line) {
            return Err(expected("a number", line));
        }
        if cells.is_empty() || line.trim_ascii_start().starts_with(b"//") {
            continue;
        }
        let (axes, width) = *layout.get_or_insert_with(|| match header {
            // R's row names have no heading.
            Some((axes, named)) if named + 1 == cells.len() && line.starts_with(b"\"") => {
                (axes.map(|axis| axis + 1), cells.len())
            }
            Some((axes, _)) => (axes, cells.len()),
            None => ([0, 1, 2], cells.len()),
        });
        if cells.len() != width {
            return Err(malformed(format!(
                "expected {width} values, as for the first point, found {}",
                cells.len()
            )));
        }
        let [x, y, z] = axes.map(|axis| value(cells.get(axis).copied().unwrap_or_default()));
        builder.vertex([x?, y?, z?])?;
    }
    Ok(())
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

/// The columns of x, y and z, and the number of columns. CloudCompare writes `//X Y Z`.
fn named_axes(line: &[u8]) -> Option<([usize; 3], usize)> {
    let start = line.iter().position(|byte| !b"/# ".contains(byte))?;
    let mut cells = split(&line[start..]);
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
