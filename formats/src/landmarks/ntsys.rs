//! Rohlf's NTSYS: a header with the size of a matrix, its labels, and then its numbers.
//!
//! A row is a specimen, as MorphoJ and Landmark Editor have it. With three columns, it is a landmark
//! of the only specimen.

use super::point_list::{PointList, marks_a_gap, position};
use crate::error::{FormatError, Result, expected, malformed};
use crate::names::scan_name;
use crate::number;

/// The rows or the columns.
#[derive(Clone, Copy)]
struct Side {
    count: usize,
    /// `L` if labels come before the numbers; `B` or `E` if one begins or ends each row.
    labels: Option<char>,
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    lines.skip_while(|line| line.starts_with(['"', '\'', '#']))
}

pub(super) fn starts(text: &str) -> bool {
    let is_header = |line: &str| line.starts_with("1 ") && line.to_lowercase().contains("dim=");
    lines(text).next().is_some_and(is_header)
}

pub(super) fn read(text: &str) -> Result<Vec<PointList>> {
    let mut lines = lines(text);
    let (rows, columns, gap) = header(lines.next().unwrap_or_default())?;
    let lines: Vec<&str> = lines
        .filter(|line| !line.starts_with(['"', '\'']))
        .collect();
    let mut words: Vec<&str> = lines
        .iter()
        .flat_map(|line| line.split_whitespace())
        .collect();
    let listed = |side: Side| {
        if side.labels == Some('L') {
            side.count
        } else {
            0
        }
    };
    let width = columns.count + usize::from(matches!(rows.labels, Some('B' | 'E')));
    let (cells, labels) = (
        rows.count.saturating_mul(width),
        listed(rows) + listed(columns),
    );
    let spare = words.len().checked_sub(cells).filter(|&it| it >= labels);
    let body = words.split_off(spare.ok_or(FormatError::Truncated("numbers"))?);
    if words.len() > labels {
        // Names with spaces in them stand on lines of their own.
        let own = lines.get(..labels).unwrap_or_default();
        if own.iter().flat_map(|line| line.split_whitespace()).count() != words.len() {
            return Err(malformed(
                "there are more numbers or names than the header declares",
            ));
        }
        words = own.to_vec();
    }
    let has_decimal_commas = number::has_decimal_commas(body.iter().copied());
    let mut lists = Vec::from_iter((columns.count == 3).then(PointList::default));
    for (at, row) in body.chunks(width).enumerate() {
        let (name, numbers) = match rows.labels {
            Some('B') => (row[0], &row[1..]),
            Some('E') => (row[width - 1], &row[..width - 1]),
            Some(_) => (words[at], row),
            None => ("", row),
        };
        if columns.count > 3 {
            lists.push(specimen(name, rows.count == 1)?);
        }
        let list = lists.last_mut().expect("one was pushed");
        for &cells in numbers.as_chunks().0 {
            let is_gap =
                |it: &[f64; 3]| gap.is_some_and(|gap| it.contains(&gap)) || marks_a_gap(*it);
            let placed = position(cells, has_decimal_commas)?.filter(|it| !is_gap(it));
            list.push(0, if columns.count == 3 { name } else { "" }, placed);
        }
    }
    Ok(lists)
}

fn specimen(name: &str, is_alone: bool) -> Result<PointList> {
    if name.is_empty() && !is_alone {
        return Err(malformed(
            "the specimens have no names; list them, and put L after their count",
        ));
    }
    let mut list = PointList::default();
    let names = [
        scan_name(name),
        Some(name.to_owned()).filter(|it| !it.is_empty()),
    ];
    (list.owner.names, list.owner.is_tentative) = (names.into_iter().flatten().collect(), is_alone);
    Ok(list)
}

/// `1 12L 30 1 9999 DIM=3`: the kind of matrix, its rows and columns, and the code for a missing number.
fn header(line: &str) -> Result<(Side, Side, Option<f64>)> {
    let fault = || expected("a header such as \"1 12L 30 0 DIM=3\"", line.as_bytes());
    let line = line.to_ascii_uppercase();
    let (sizes, dimensions) = line.split_once("DIM").unwrap_or((&line, "3"));
    if dimensions.trim_matches([' ', '=']) != "3" {
        return Err(malformed("the landmarks are not in three dimensions"));
    }
    let side = |word: &str| {
        let digits = word.trim_end_matches(['L', 'B', 'E']);
        Some(Side {
            count: digits.parse::<u32>().ok().filter(|&it| it > 0)? as usize,
            labels: word[digits.len()..].chars().next(),
        })
    };
    let words: Vec<&str> = sizes.split_whitespace().collect();
    let ["1", rows, columns, gap @ ..] = &words[..] else {
        return Err(fault());
    };
    let (rows, columns) = side(rows).zip(side(columns)).ok_or_else(fault)?;
    if !columns.count.is_multiple_of(3) {
        return Err(malformed("the landmarks are not in three dimensions"));
    }
    let gap = match gap {
        ["1", code, ..] => Some(number::real(code.as_bytes())?),
        _ => None,
    };
    Ok((rows, columns, gap))
}
