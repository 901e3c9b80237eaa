//! Writes the sources' landmarks as they lie on each scan.

use std::path::Path;

use isomush_formats::{PointList, write_markups, write_tps};
use isomush_store::ScanRecord;

use super::Place;
use super::consensus::{Carried, Sources};
use crate::collection::csv_row;
use crate::error::Result;
use crate::stream::{Threads, wanted};
use crate::{Collection, Destination};

/// Carries the points at `path` from the scans named `from`. Writes a file for each scan, in Slicer's
/// format if that was read and else as CSV; or one file for all if `out` ends in `.csv` or `.tps`.
pub fn transfer_landmarks(
    collection: &Collection,
    from: &[String],
    path: &Path,
    out: &Destination,
) -> Result<()> {
    let (sources, scans) = (Sources::read(collection, from, path)?, collection.scans());
    let (has_spread, mut incomplete) = (sources.count > 1, 0);
    let mut each = |scans: &[&ScanRecord], write: &mut dyn FnMut(&str, Carried) -> Result<()>| {
        let work = |scan: &&ScanRecord| Ok(sources.on(&Place::of(collection, scan)?));
        let mut names = scans.iter().map(|scan| scan.name());
        Threads::writing(&collection.run, out).in_order(scans, work, |carried| {
            incomplete += usize::from(!carried.is_complete);
            write(names.next().unwrap_or_default(), carried)
        })
    };
    let columns = ["scan", "label", "x", "y", "z", "spread"].map(String::from);
    let columns = &columns[..5 + usize::from(has_spread)];
    if has_extension(out.path(), "csv") {
        let mut table = out.file()?.open()?;
        table.append(&csv_row(columns.to_vec()))?;
        each(&scans, &mut |name, carried| {
            table.append(&rows(Some(name), &carried, has_spread))
        })?;
        table.finish()?;
    } else if has_extension(out.path(), "tps") {
        let mut specimens = out.file()?.open()?;
        each(&scans, &mut |name, carried| {
            specimens.append(&write_tps(name, &carried.lists))
        })?;
        specimens.finish()?;
    } else {
        let is_slicer = sources.names_its_axes
            && ["json", "fcsv"]
                .iter()
                .any(|it| has_extension(&sources.file, it));
        let extension = if is_slicer { "mrk.json" } else { "csv" };
        let files = out.claim_all(collection.file_names("", extension))?;
        let (scans, files): (Vec<_>, Vec<_>) = wanted(scans, &files).into_iter().unzip();
        let mut files = files.into_iter();
        each(&scans, &mut |_, carried| {
            let bytes = match is_slicer {
                true if has_spread => write_markups(&with_spreads_described(carried)),
                true => write_markups(&carried.lists),
                false => [
                    csv_row(columns[1..].to_vec()),
                    rows(None, &carried, has_spread),
                ]
                .concat(),
            };
            files.next().map_or(Ok(()), |file| file.write(bytes))
        })?;
    }
    if incomplete > 0 {
        tracing::warn!(
            "{incomplete} of the scans lack the region of some landmark, which is left out there"
        );
    }
    Ok(())
}

fn rows(scan: Option<&str>, carried: &Carried, has_spread: bool) -> Vec<u8> {
    let placed = carried.lists.iter().flat_map(PointList::landmarks);
    let rows = placed
        .zip(&carried.spreads)
        .flat_map(|(landmark, &spread)| {
            let numbers = landmark.position.map(|number| number.to_string());
            let spread = has_spread.then(|| (spread as f32).to_string());
            csv_row(
                (scan.map(String::from).into_iter())
                    .chain([landmark.label])
                    .chain(numbers)
                    .chain(spread),
            )
        });
    rows.collect()
}

fn with_spreads_described(
    Carried {
        mut lists, spreads, ..
    }: Carried,
) -> Vec<PointList> {
    let points = lists.iter_mut().flat_map(|it| &mut it.points);
    for (point, spread) in points.filter(|it| it.position.is_some()).zip(spreads) {
        point.description = format!("{} spread {}", point.description, spread as f32)
            .trim()
            .to_owned();
    }
    lists
}

fn has_extension(path: &Path, extension: &str) -> bool {
    (path.extension()).is_some_and(|own| own.eq_ignore_ascii_case(extension))
}
