//! 3D Slicer's `.fcsv`.

use super::columns::Columns;
use super::csv::{find_delimiter, lists};
use super::point_list::{PointList, named_space};
use crate::error::{Result, expected};
use crate::raw_mesh::Space;
use crate::table::{self, Row};

/// What the file holds unless it says otherwise.
const COLUMNS: &str = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID";
/// The statuses of a point that is undefined, still under the mouse, or skipped.
const UNPLACED: [&str; 3] = ["0", "1", "3"];

pub(super) fn read(text: &str) -> Result<Vec<PointList>> {
    let setting = |key: &str| {
        let mut settings = text.lines().filter_map(|line| {
            line.trim_start_matches([' ', '"'])
                .strip_prefix('#')?
                .split_once('=')
        });
        let (_, value) = settings.find(|(name, _)| name.trim().eq_ignore_ascii_case(key))?;
        Some(value.trim_matches([' ', '\t', ',', ';', '"']))
    };
    let names = setting("columns").unwrap_or(COLUMNS);
    let cells: Vec<String> = names
        .split([',', ';', '\t'])
        .map(|name| name.trim().to_owned())
        .collect();
    let header = Row {
        line: 1,
        width: cells.len(),
        cells,
    };
    let mut columns = Columns::named(&header)
        .ok_or_else(|| expected("columns x, y and z", names.as_bytes()))??;
    // Slicer wrote RAS before 4.11, and reads later files as LPS.
    let version = setting("Markups fiducial file version")
        .unwrap_or_default()
        .split('.');
    let version: Vec<u32> = version.map_while(|it| it.trim().parse().ok()).collect();
    let usual = if version[..] >= [4, 11][..] {
        Space::Lps
    } else {
        Space::Ras
    };
    columns.space = Some(setting("CoordinateSystem").map_or(Ok(usual), named_space)?);
    let text = table::without_comments(text, |line| line.trim_start_matches('"').starts_with('#'));
    let rows = table::rows(&text, find_delimiter(&text))?;
    // Since version 5 each row ends with two cells that have no heading. The first is the status.
    let is_unplaced = |row: &Row| match row.cells.get(columns.count..) {
        Some([.., status, _] | [status]) => UNPLACED.contains(&status.as_str()),
        _ => false,
    };
    lists(&columns, &rows.iter().collect::<Vec<_>>(), is_unplaced)
}
