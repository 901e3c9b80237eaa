//! IDAV Landmark Editor's `.pts`: a version, a count, and then a table.

use super::csv;
use super::point_list::{PointList, marks_a_gap};
use crate::error::Result;
use crate::table::without_comments;

pub(super) fn read(text: &str) -> Result<Vec<PointList>> {
    let is_version = |line: &str| line.to_ascii_lowercase().starts_with("version");
    let mut lists = csv::read(&without_comments(text, is_version))?;
    for point in lists.iter_mut().flat_map(|list| &mut list.points) {
        point.position.take_if(|position| marks_a_gap(*position));
    }
    Ok(lists)
}
