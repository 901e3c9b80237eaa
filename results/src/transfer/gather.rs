//! Each scan's own measurements, at the points that all share.

use std::collections::HashMap;
use std::path::is_separator;

use isomush_formats::{MAX_FILE_BYTES, write_values};
use isomush_geometry::Mesh;
use isomush_matching::SurfacePoint;
use isomush_store::{Location, ScanRecord};

use super::Place;
use super::values::Values;
use crate::error::{Result, ResultsError};
use crate::stream::Threads;
use crate::{Collection, Destination, some_of};

/// Of a scan's table, the likeliest first.
const EXTENSIONS: [&str; 3] = ["csv", "tsv", "txt"];

/// For each scan that has a table in the `folder`, `NAME.csv` with a row for each vertex of the template.
pub fn export_values(collection: &Collection, folder: &Location, out: &Destination) -> Result<()> {
    let tables = tables(collection, folder)?;
    let out = out
        .clone()
        .sparing(tables.iter().map(|it| it.1.to_string()));
    let files = out.claim_all(tables.iter().map(|it| format!("{}.csv", it.0.name())))?;
    let points = at_vertices(&collection.template);
    Threads::writing(&collection.run, &out).each_file(
        &tables,
        &files,
        |(record, table), file| {
            let scan = Place::of(collection, record)?;
            let bytes = collection.run.read_file(table, MAX_FILE_BYTES)?;
            let values = Values::read(&scan, &table.to_string(), &bytes, true)?;
            let on_scan = points.iter().map(|&it| scan.on_skin(&scan.skin, it?));
            file.write(write_values(&values.at(&scan, on_scan)))
        },
    )?;
    Collection::warn_of_doubtful(tables.iter().map(|it| it.0), "");
    Ok(())
}

/// A table is named after its scan. `s0/molar.csv` is for `s0_molar`.
fn tables<'a>(
    collection: &'a Collection,
    folder: &Location,
) -> Result<Vec<(&'a ScanRecord, Location)>> {
    let (run, mut found) = (&collection.run, HashMap::new());
    let listed = run.list_files(folder)?;
    for extension in EXTENSIONS.iter().rev() {
        for file in &listed {
            let stem = file.relative.trim_end_matches(".gz").rsplit_once('.');
            let Some((path, _)) = stem.filter(|it| it.1.eq_ignore_ascii_case(extension)) else {
                continue;
            };
            let bare = path.rsplit(is_separator).next().unwrap_or(path);
            let scan = run
                .named(&path.replace(is_separator, "_"))
                .or(run.named(bare));
            let earlier = scan.and_then(|it| found.insert(it.number, (extension, &file.location)));
            if let Some((_, other)) = earlier.filter(|it| it.0 == extension) {
                return Err(ResultsError::BadInput {
                    file: file.location.to_string(),
                    cause: format!("{other} is for the same scan"),
                });
            }
        }
    }
    let (with, without): (Vec<_>, Vec<_>) =
        run.matched().partition(|it| found.contains_key(&it.number));
    let without = some_of(&Vec::from_iter(without.iter().map(|it| it.name())));
    if with.is_empty() {
        return Err(ResultsError::BadInput {
            file: folder.to_string(),
            cause: format!("it has no NAME.csv for any of the scans, which are {without}"),
        });
    } else if !without.is_empty() {
        tracing::warn!("{folder} has no values for {without}");
    }
    Ok((with.into_iter().map(|it| (it, found[&it.number].1.clone()))).collect())
}

/// Each vertex as a point of one of its faces.
pub(super) fn at_vertices(mesh: &Mesh) -> Vec<Option<SurfacePoint>> {
    let mut points = vec![None; mesh.points.len()];
    for (corners, face) in mesh.faces.iter().zip(0..) {
        for (at, &vertex) in corners.iter().enumerate() {
            let weights = [0, 1, 2].map(|it| f32::from(it == at));
            points[vertex as usize] = Some(SurfacePoint { face, weights });
        }
    }
    points
}
