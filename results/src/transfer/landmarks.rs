//! Named points.

use std::path::Path;

use isomush_formats::{Landmark, read_landmarks, write_landmarks_csv, write_landmarks_json};
use isomush_matching::SurfacePoint;
use isomush_store::ScanRecord;
use nalgebra::Vector3;

use super::Place;
use crate::Destination;
use crate::collection::csv_row;
use crate::error::{Result, ResultsError, read_with};
use crate::stream::in_order;

/// A point further than this from the surface, at unit area, was not placed on it: 4 cm on a person.
const OFF_SURFACE: f32 = 0.03;
/// Points that would be this many times nearer in the other axes were surely given in those.
const FAR_NEARER: f32 = 10.0;
/// Points this near are on the surface, however well the other axes fit.
const ON_SURFACE: f32 = 0.002;

/// A landmark of the source, in its file's axes, and its place on the template.
struct Pinned {
    landmark: Landmark,
    surface_point: SurfacePoint,
}

/// Writes a file for each scan in the format that was read, or one table if `out` ends in `.csv`.
pub(super) fn carry(source: &Place<'_>, file: &Path, out: &Destination) -> Result<usize> {
    let (collection, scans) = (source.collection, source.collection.scans());
    let pins = pin(source, file)?;
    let mut incomplete = 0;
    let mut count = |found: &[Landmark]| incomplete += usize::from(found.len() < pins.len());
    let work = |scan: &&ScanRecord| landmarks_on(source, &pins, scan);

    let written = if has_extension(out.path(), "csv") {
        let mut table = out.file()?.open()?;
        table.append(&csv_row(["scan", "label", "x", "y", "z"].map(String::from)))?;
        let mut names = scans.iter().map(|scan| scan.name());
        in_order(&scans, work, |found| {
            count(&found);
            let name = names.next().unwrap_or_default();
            found.into_iter().try_for_each(
                |Landmark {
                     label, position, ..
                 }| {
                    let numbers = position.map(|number| number.to_string());
                    table.append(&csv_row(
                        [name.to_owned(), label].into_iter().chain(numbers),
                    ))
                },
            )
        })?;
        table.finish()?;
        1
    } else {
        let is_slicer = has_extension(file, "json") || has_extension(file, "fcsv");
        let extension = if is_slicer { "mrk.json" } else { "csv" };
        let write = if is_slicer {
            write_landmarks_json
        } else {
            write_landmarks_csv
        };
        let mut files = out
            .claim_all(collection.file_names("", extension))?
            .into_iter();
        in_order(&scans, work, |found| {
            count(&found);
            files
                .next()
                .map_or(Ok(()), |file| file.write(write(&found)))
        })?;
        scans.len()
    };
    if incomplete > 0 {
        tracing::warn!(
            "{incomplete} of the scans lack the region of some landmark, which is left out there"
        );
    }
    Ok(written)
}

fn landmarks_on(source: &Place<'_>, pins: &[Pinned], scan: &ScanRecord) -> Result<Vec<Landmark>> {
    if source.is(scan) {
        return Ok(pins.iter().map(|pin| pin.landmark.clone()).collect());
    }
    let to = Place::of(source.collection, scan)?;
    let landmark = |pin: &Pinned| {
        let point = to
            .skin
            .walker
            .position(to.on_skin(&to.skin, pin.surface_point)?);
        Some(Landmark {
            position: to.scan.surface.frame.to_file(point),
            space: Some(to.file.space),
            ..pin.landmark.clone()
        })
    };
    Ok(pins.iter().filter_map(landmark).collect())
}

/// Reads the source's landmarks, and refuses them if they were made for some other mesh.
fn pin(source: &Place<'_>, file: &Path) -> Result<Vec<Pinned>> {
    let (name, space, frame) = (
        source.record.name(),
        source.file.space,
        source.scan.surface.frame,
    );
    let refused = |cause: String| Err(ResultsError::bad_file(file, cause));
    let mut landmarks = read_with(file, |bytes| read_landmarks(&file.to_string_lossy(), bytes))?;
    landmarks.retain(|landmark| landmark.scan.as_ref().is_none_or(|scan| scan == name));
    if landmarks.is_empty() {
        return refused(format!("none of its rows is for {name:?}"));
    }
    let skin = &source.skin.walker;
    let faces: Vec<u32> = (0..skin.mesh.faces.len() as u32).collect();
    let nearest = |position: [f64; 3]| {
        let point: Vector3<f32> = frame.from_file(position);
        let surface_point = SurfacePoint::nearest(point, &skin.mesh, &faces);
        (
            surface_point,
            skin.position(surface_point).metric_distance(&point),
        )
    };
    let positions: Vec<[f64; 3]> = landmarks.iter().map(|it| it.position_in(space)).collect();
    let found: Vec<(SurfacePoint, f32)> = positions.iter().map(|&at| nearest(at)).collect();
    let gap = median(found.iter().map(|(_, gap)| *gap));
    let gap_if_turned = || median(positions.iter().map(|&[x, y, z]| nearest([-x, -y, z]).1));
    if gap > ON_SURFACE && gap_if_turned() < (gap / FAR_NEARER).min(OFF_SURFACE) {
        return refused(format!(
            "the points lie on {name:?} only with x and y negated: one of the two files is in LPS \
             and the other in RAS, and does not say so"
        ));
    } else if gap > OFF_SURFACE {
        return refused(format!(
            "the points lie about {:.3} units off {name:?}; check that they were placed on this \
             scan, and in its units",
            f64::from(gap) * frame.scale
        ));
    }
    let pin = |((landmark, position), (surface_point, gap)): (
        (Landmark, [f64; 3]),
        (SurfacePoint, f32),
    )| {
        if gap > OFF_SURFACE {
            let (label, gap) = (&landmark.label, f64::from(gap) * frame.scale);
            tracing::warn!(
                "{label:?} lies {gap:.3} units off {name:?}; the nearest point on it is carried"
            );
        }
        Pinned {
            landmark: Landmark {
                scan: None,
                position,
                space: Some(space),
                ..landmark
            },
            surface_point: source.to_template(surface_point),
        }
    };
    Ok(landmarks
        .into_iter()
        .zip(positions)
        .zip(found)
        .map(pin)
        .collect())
}

fn median(values: impl Iterator<Item = f32>) -> f32 {
    let mut values: Vec<f32> = values.collect();
    values.sort_by(f32::total_cmp);
    values[(values.len() - 1) / 2]
}

fn has_extension(path: &Path, extension: &str) -> bool {
    (path.extension()).is_some_and(|own| own.eq_ignore_ascii_case(extension))
}
