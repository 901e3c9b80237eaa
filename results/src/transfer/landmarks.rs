//! Writes the source's landmarks as they lie on each scan.

use std::path::Path;

use isomush_formats::{Landmark, PointList, write_landmarks_csv, write_markups, write_tps};
use isomush_store::ScanRecord;

use super::Place;
use super::pins::Pins;
use crate::Destination;
use crate::collection::csv_row;
use crate::error::Result;
use crate::stream::{Threads, wanted};

/// Writes a file for each scan, in Slicer's format if that was read and else as CSV; or one file
/// for all if `out` ends in `.csv` or `.tps`.
pub(super) fn carry(source: &Place<'_>, file: &Path, out: &Destination) -> Result<()> {
    let (collection, scans) = (source.collection, source.collection.scans());
    let pins = Pins::read(source, file)?;
    let mut incomplete = 0;
    let mut each = |scans: &[&ScanRecord],
                    write: &mut dyn FnMut(&str, &[PointList]) -> Result<()>| {
        let work = |scan: &&ScanRecord| lists_on(source, &pins, scan);
        let mut names = scans.iter().map(|scan| scan.name());
        Threads::writing(&collection.run, out).in_order(scans, work, |lists| {
            incomplete += usize::from(placed(&lists).len() < pins.on_template.len());
            write(names.next().unwrap_or_default(), &lists)
        })
    };
    if has_extension(out.path(), "csv") {
        let mut table = out.file()?.open()?;
        table.append(&csv_row(["scan", "label", "x", "y", "z"].map(String::from)))?;
        each(&scans, &mut |name, lists| {
            placed(lists).into_iter().try_for_each(|landmark| {
                let numbers = landmark.position.map(|number| number.to_string());
                table.append(&csv_row(
                    [name.to_owned(), landmark.label].into_iter().chain(numbers),
                ))
            })
        })?;
        table.finish()?;
    } else if has_extension(out.path(), "tps") {
        let mut specimens = out.file()?.open()?;
        each(&scans, &mut |name, lists| {
            specimens.append(&write_tps(name, lists))
        })?;
        specimens.finish()?;
    } else {
        let is_slicer =
            pins.names_its_axes && (has_extension(file, "json") || has_extension(file, "fcsv"));
        let extension = if is_slicer { "mrk.json" } else { "csv" };
        let files = out.claim_all(collection.file_names("", extension))?;
        let (scans, files): (Vec<_>, Vec<_>) = wanted(scans, &files).into_iter().unzip();
        let mut files = files.into_iter();
        each(&scans, &mut |_, lists| {
            let bytes = match is_slicer {
                true => write_markups(lists),
                false => write_landmarks_csv(&placed(lists)),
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

/// The source's lists, with a gap wherever the scan lacks a point's region.
fn lists_on(source: &Place<'_>, pins: &Pins, scan: &ScanRecord) -> Result<Vec<PointList>> {
    let mut lists = pins.lists.clone();
    if source.is(scan) {
        return Ok(lists);
    }
    let to = Place::of(source.collection, scan)?;
    (lists.iter_mut()).for_each(|list| list.space = Some(to.file.space));
    let points = lists.iter_mut().flat_map(|list| &mut list.points);
    for (point, &pin) in points
        .filter(|it| it.position.is_some())
        .zip(&pins.on_template)
    {
        let found = pin
            .and_then(|pin| to.on_skin(&to.skin, pin))
            .map(|at| to.skin.walker.position(at));
        point.position = found.map(|at| to.scan.surface.frame.to_file(at));
    }
    Ok(lists)
}

fn placed(lists: &[PointList]) -> Vec<Landmark> {
    lists.iter().flat_map(PointList::landmarks).collect()
}

fn has_extension(path: &Path, extension: &str) -> bool {
    (path.extension()).is_some_and(|own| own.eq_ignore_ascii_case(extension))
}
