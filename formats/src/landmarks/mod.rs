//! Named points on scans, in tables and in the formats of the programs that place them.

mod amira;
mod columns;
mod csv;
mod fiducials;
mod landmark_editor;
mod markups;
mod ntsys;
mod picked_points;
mod point_list;
mod scalismo;
mod tps;
mod vertices;

pub use self::csv::write_landmarks_csv;
pub use markups::write_markups;
pub use point_list::{Landmark, ListedPoint, Owner, PointList, landmark_at};
pub use tps::write_tps;

use crate::error::{FormatError, Result, malformed};
use crate::text::decode_text;

/// Reads the lists in a file of landmarks, with the points that were never placed.
///
/// What the text starts with counts for more than the extension. At least one point is placed.
pub fn read_point_lists(file_name: &str, bytes: &[u8]) -> Result<Vec<PointList>> {
    amira::refuse_binary(bytes)?;
    let text = decode_text(bytes)?;
    let (name, start) = (file_name.to_ascii_lowercase(), text.trim_start());
    let is_named = |extension: &str| name.trim_end_matches(".gz").ends_with(extension);
    let lists = if start.is_empty() {
        return Err(FormatError::Empty);
    } else if scalismo::starts(start) {
        vec![scalismo::read(&text)?]
    } else if start.starts_with('{') || is_named(".json") {
        markups::read(&text)?
    } else if start.starts_with("<!") || start.starts_with("<?") || is_named(".pp") {
        vec![picked_points::read(&text)?]
    } else if amira::starts(start) || is_named(".landmarkascii") {
        vec![amira::read(&text)?]
    } else if tps::starts(start) || is_named(".tps") {
        tps::read(&text)?
    } else if start.starts_with("# Markups fiducial file") || is_named(".fcsv") {
        fiducials::read(&text)?
    } else if start.starts_with("Version 1.0") || is_named(".pts") {
        landmark_editor::read(&text)?
    } else if is_named(".nts") || is_named(".dta") || ntsys::starts(start) {
        ntsys::read(&text)?
    } else if let Some(lists) = vertices::read(&text) {
        lists?
    } else {
        csv::read(&text)?
    };
    let mut points = lists.iter().flat_map(|list| &list.points);
    match points.any(|point| point.position.is_some() || point.vertex.is_some()) {
        true => Ok(lists),
        false => Err(malformed("no landmark with a position was found")),
    }
}

/// The placed points of [`read_point_lists`].
pub fn read_landmarks(file_name: &str, bytes: &[u8]) -> Result<Vec<Landmark>> {
    let lists = read_point_lists(file_name, bytes)?;
    Ok(lists.iter().flat_map(PointList::landmarks).collect())
}
