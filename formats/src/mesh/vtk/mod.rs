//! VTK's polygonal data and unstructured grids, in the legacy and the XML format.

mod cells;
mod legacy;
mod xml;
mod xml_data;

pub(super) use legacy::read as read_legacy;
pub(super) use xml::read as read_xml;

use crate::error::{FormatError, quote};

fn unsupported_dataset(name: &[u8]) -> FormatError {
    FormatError::Unsupported(format!(
        "the VTK data set {}; extract its surface as polygonal data",
        quote(name)
    ))
}

/// The points that the pieces of an XML file claim, whose arrays may be compressed.
pub(super) fn claimed_points(bytes: &[u8]) -> usize {
    const KEY: &[u8] = b"NumberOfPoints=";
    let starts = (0..bytes.len()).filter(|&at| bytes[at] == KEY[0]);
    let counts = starts.filter_map(|at| {
        let quoted = bytes[at..].strip_prefix(KEY)?.get(1..)?.trim_ascii_start();
        let digits = quoted.iter().take_while(|it| it.is_ascii_digit()).count();
        crate::number::count(&quoted[..digits]).ok()
    });
    counts.fold(0, |sum, count| sum.saturating_add(count as usize))
}
