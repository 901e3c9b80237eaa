//! A scan's own file, read again for what a run does not store: its polygons and its paint.

use std::path::Path;

use isomush_formats::{
    Appearance, MAX_FILE_BYTES, RawMesh, ScanKind, read_mesh_with_appearance, scan_kind,
};
use isomush_store::{Location, ScanRecord};

use crate::Collection;
use crate::error::{Result, ResultsError};

/// A copy's vertices may be this far from the scan's, at unit area: text formats round.
const ROUNDING: f32 = 1e-3;

/// That of the scan's file, unless a `copy` is given.
pub(crate) fn location(scan: &ScanRecord, copy: Option<&Path>) -> Result<Location> {
    match copy {
        Some(path) => Location::of_path(path).map_err(|cause| ResultsError::bad_file(path, cause)),
        None => Ok(scan.input.location.clone()),
    }
}

pub(crate) fn is_image(file: &Location) -> bool {
    matches!(
        scan_kind(file.file_name()),
        Some(ScanKind::Image | ScanKind::Segments)
    )
}

/// Refuses a file that does not have the vertices that the scan was matched with.
pub(crate) fn read(
    collection: &Collection,
    scan: &ScanRecord,
    file: &Location,
) -> Result<(RawMesh, Appearance)> {
    let refused = |cause: String| ResultsError::BadInput {
        file: file.to_string(),
        cause,
    };
    let read = |file: &Location| collection.run.read_file(file, MAX_FILE_BYTES);
    let sibling = |name: &str| read(&file.sibling(name)).ok().map(Vec::from);
    let (mesh, appearance) = read_mesh_with_appearance(file.file_name(), &read(file)?, &sibling)
        .map_err(|cause| refused(cause.to_string()))?;
    let (known, frame) = (
        collection.file_mesh(scan)?.positions,
        collection.frame(scan)?,
    );
    let is_same = |(&position, &known): (&[f64; 3], &[f64; 3])| {
        let [position, known] = [position, known].map(|it| frame.from_file(it));
        !known.iter().all(|x| x.is_finite()) || position.metric_distance(&known) < ROUNDING
    };
    if mesh.positions.len() != known.len() || !mesh.positions.iter().zip(&known).all(is_same) {
        return Err(refused(format!(
            "its {} vertices are not the {} that {:?} had when it was matched, in their order",
            mesh.positions.len(),
            known.len(),
            scan.name(),
        )));
    }
    Ok((mesh, appearance))
}
