//! Which column of a table of landmarks holds what.

use crate::error::Result;
use crate::names::scan_name;
use crate::number;
use crate::raw_mesh::Space;
use crate::table::{Row, SCAN_HEADINGS, are_row_names_unheaded, plain};
use crate::values::VERTEX_HEADINGS;

/// Headings, the likeliest first.
const LABEL_HEADINGS: [&str; 6] = ["label", "landmark", "lm", "point", "name", "id"];
const DESCRIPTION_HEADINGS: [&str; 2] = ["description", "desc"];
/// Of a column that says whether a point was placed, and what it holds if not.
const STATUS_HEADINGS: [&str; 4] = ["defined", "positionstatus", "active", "placed"];
const UNPLACED: [&str; 6] = ["0", "false", "no", "undefined", "missing", "preview"];

/// 3D Slicer's tables name their axes after the directions.
const AXIS_HEADINGS: [([&str; 3], Option<Space>); 3] = [
    (["x", "y", "z"], None),
    (["l", "p", "s"], Some(Space::Lps)),
    (["r", "a", "s"], Some(Space::Ras)),
];

#[derive(Default)]
pub(super) struct Columns {
    scan: Option<usize>,
    label: Option<usize>,
    status: Option<usize>,
    pub(super) description: Option<usize>,
    pub(super) axes: [usize; 3],
    pub(super) space: Option<Space>,
    /// How many there are.
    pub(super) count: usize,
}

impl Columns {
    /// From a header that names the axes, as `x`, `X (mm)` or `pos_x` do. `None` for any other row.
    pub(super) fn named(header: &Row) -> Option<Result<Self>> {
        let (candidates, space) = AXIS_HEADINGS
            .iter()
            .map(|&(names, space)| (names.map(|name| having(header, name)), space))
            .find(|([x, y, z], _)| {
                ![x, y, z].iter().any(|found| found.is_empty()) && x != y && y != z && x != z
            })?;
        if candidates.iter().any(|found| found.len() > 1) {
            return Some(Err(header.fault(
                "several columns stand for one axis; put each landmark on a row of its own",
            )));
        }
        let axes = candidates.map(|found| found[0]);
        Some(Ok(Self::around(axes, space, header)))
    }

    /// From a header with three columns that are only numbered: R's `V1,V2,V3`, or pandas' `0,1,2`.
    pub(super) fn numbered(header: &Row) -> Option<Self> {
        let mut stems = header
            .cells
            .iter()
            .filter_map(|cell| Some(plain(cell).strip_suffix('2')?.to_owned()));
        let stem = stems.next()?;
        let columns =
            [0, 1, 2, 3, 4, 5].map(|number| header.column_named(&[&format!("{stem}{number}")]));
        let axes = match columns {
            [Some(x), Some(y), Some(z), None, ..] | [None, Some(x), Some(y), Some(z), None, _] => {
                [x, y, z]
            }
            // The first of four is the label, and would be taken for a scan beside row names.
            [Some(_), Some(x), Some(y), Some(z), None, _]
            | [None, Some(_), Some(x), Some(y), Some(z), None]
                if header.heads_row_names() =>
            {
                [x, y, z]
            }
            _ => return None,
        };
        Some(Self::around(axes, None, header))
    }

    /// From a header with a column of vertex numbers and no axes. Each of `axes` is that column.
    pub(super) fn of_vertices(header: &Row) -> Option<Self> {
        let column = header.column_named(&VERTEX_HEADINGS)?;
        Self::named(header)
            .is_none()
            .then(|| Self::around([column; 3], None, header))
    }

    fn around(axes: [usize; 3], space: Option<Space>, header: &Row) -> Self {
        let (status, description) = (
            header.column_named(&STATUS_HEADINGS),
            header.column_named(&DESCRIPTION_HEADINGS),
        );
        let find = |names: &[&str], taken: Option<usize>| {
            let is_free = |column: &usize| Some(*column) != taken && !axes.contains(column);
            names
                .iter()
                .find_map(|name| having(header, name).into_iter().find(is_free))
        };
        let scan = find(&SCAN_HEADINGS, None);
        // In another language, the label is the last named column before the coordinates.
        let unknown = (0..axes[0]).rfind(|&column| {
            let is_row_names = column == 0 && header.heads_row_names();
            let is_taken = [scan, status].contains(&Some(column)) || axes.contains(&column);
            !is_taken && !is_row_names && !header.cell(column).is_empty()
        });
        let label = find(&LABEL_HEADINGS, scan).or(unknown);
        Self {
            scan,
            label,
            status,
            description,
            axes,
            space,
            count: header.cells.len(),
        }
    }

    /// Makes room for row names that have no heading. They are the labels if nothing else is.
    pub(super) fn with_row_names(mut self, header: &Row, body: &[&Row]) -> Self {
        // Under `x,y,z`, the extra cell of `1.5,2,3,nose` is at the end.
        let is_name =
            |row: &&Row| !is_coordinate(row.cell(0)) || row.cell(0).parse::<u64>().is_ok();
        let is_unheaded =
            are_row_names_unheaded(header, body.iter().copied()) && body.iter().all(is_name);
        if is_unheaded {
            let others = [
                &mut self.scan,
                &mut self.label,
                &mut self.status,
                &mut self.description,
            ];
            let columns = others.into_iter().flatten().chain(&mut self.axes);
            columns
                .chain([&mut self.count])
                .for_each(|column| *column += 1);
        }
        // Numbers count the rows of all scans, or from 0; points are numbered on each scan from 1.
        let is_count = body.iter().all(|row| row.cell(0).parse::<u64>().is_ok())
            && (self.scan.is_some() || body.iter().any(|row| row.cell(0) == "0"));
        if (is_unheaded || header.heads_row_names()) && !is_count {
            self.label.get_or_insert(0);
        }
        self
    }

    pub(super) fn scan_of(&self, row: &Row) -> Option<String> {
        let name = row.cell(self.scan?);
        Some(scan_name(name).unwrap_or_else(|| name.to_owned()))
    }

    /// Empty if there is none.
    pub(super) fn label_of<'a>(&self, row: &'a Row) -> &'a str {
        self.label.map_or("", |column| row.cell(column))
    }

    pub(super) fn says_unplaced(&self, row: &Row) -> bool {
        let status = self.status.map_or("", |column| row.cell(column));
        UNPLACED
            .iter()
            .any(|it| it.eq_ignore_ascii_case(status.trim_end_matches(".0")))
    }

    /// From the first row of a table without a header: `[scan,] [label,] x, y, z`, or `x, y, z, label`.
    pub(super) fn guessed(row: &Row) -> Result<Self> {
        let count = row.cells.len();
        let (scan, label, first_axis) = match count {
            3 => (None, None, 0),
            4 if is_coordinate(row.cell(0)) && !is_coordinate(row.cell(3)) => (None, Some(3), 0),
            4 => (None, Some(0), 1),
            5 => (Some(0), Some(1), 2),
            _ => {
                return Err(row.fault(format!(
                    "expected x, y and z after an optional scan and label, found {count} columns; add a header such as scan,label,x,y,z"
                )));
            }
        };
        Ok(Self {
            scan,
            label,
            axes: [0, 1, 2].map(|axis| first_axis + axis),
            count,
            ..Self::default()
        })
    }
}

/// The columns that are headed `word`, or failing that those whose heading has it as one of several.
fn having(header: &Row, word: &str) -> Vec<usize> {
    let columns = 0..header.cells.len();
    let is_word = |part: &str| part.eq_ignore_ascii_case(word);
    let exact: Vec<usize> = columns
        .clone()
        .filter(|&it| is_word(header.cell(it)))
        .collect();
    let has_word = |&column: &usize| {
        header
            .cell(column)
            .split(|it: char| !it.is_alphabetic())
            .any(is_word)
    };
    if exact.is_empty() {
        columns.filter(has_word).collect()
    } else {
        exact
    }
}

pub(super) fn is_coordinate(cell: &str) -> bool {
    number::real(cell.replace(',', ".").as_bytes()).is_ok()
}
