//! Vertex colours and textures.

use std::path::Path;

use isomush_formats::{Appearance, RawMesh};
use isomush_matching::SurfacePoint;

use super::place::Skin;
use super::seams::Charts;
use super::{Paint, Place, checker};
use crate::error::{Result, ResultsError};
use crate::palette::{UNMATCHED, blend_colours};
use crate::stream::Threads;
use crate::{Destination, MeshFormat, original};

/// Writes every scan's own mesh, with the source's paint.
pub(super) fn carry(
    source: &Place<'_>,
    paint: Paint,
    copy: Option<&Path>,
    format: MeshFormat,
    out: &Destination,
) -> Result<()> {
    let collection = source.collection;
    let (mesh, own) = match paint {
        Paint::Checker => (source.file.clone(), checker::projected_on(source)),
        _ => read_painted(source, paint, copy)?,
    };
    let files = out.claim_all(collection.file_names("", format.extension()))?;
    let beside = format.claim_beside(&own, out)?;
    let skin = Skin::new(&mesh, &source.scan.surface);
    let charts = own
        .uvs
        .as_ref()
        .map(|uvs| Charts::new(&skin, uvs, &own.texture_numbers));
    Threads::writing(&collection.run, out).each_file(
        &collection.scans(),
        &files,
        |scan, file| {
            if source.is(scan) {
                return format.write(file, &mesh, &own);
            }
            let (mesh, matches) = (collection.file_mesh(scan)?, source.matches(&skin, scan)?);
            let colours = own.colours.as_ref().map(|colours| {
                let corners = |surface_point| {
                    skin.corners(surface_point)
                        .map(|vertex| colours[vertex as usize])
                };
                let colour = |surface_point: SurfacePoint| {
                    blend_colours(corners(surface_point), surface_point.weights)
                };
                matches
                    .iter()
                    .map(|it| it.map_or(UNMATCHED, colour))
                    .collect()
            });
            let mut paint = Appearance {
                colours,
                textures: own.textures.clone(),
                ..Appearance::default()
            };
            if let Some(charts) = &charts {
                let find = |corners: &[u32; 3]| charts.find(corners.map(|at| matches[at as usize]));
                let (uvs, numbers): (_, Vec<_>) = mesh.triangles.iter().map(find).unzip();
                paint.uvs = Some(uvs);
                if !own.texture_numbers.is_empty() {
                    paint.texture_numbers = numbers;
                }
            }
            format.write(file, &mesh, &paint)
        },
    )?;
    (beside.iter()).try_for_each(|(file, bytes)| file.write(bytes))?;
    Ok(())
}

/// The source with only the paint that was asked for. A run stores no paint, so this reads a file.
fn read_painted(
    source: &Place<'_>,
    paint: Paint,
    copy: Option<&Path>,
) -> Result<(RawMesh, Appearance)> {
    let location = original::location(source.record, copy)?;
    let refused = |cause: String| ResultsError::BadInput {
        file: location.to_string(),
        cause,
    };
    if original::is_image(&location) {
        return Err(refused(
            "an image has no paint; give a painted copy of its surface with --mesh, or try --checker"
                .to_owned(),
        ));
    }
    let (mut mesh, mut found) = original::read(source.collection, source.record, &location)?;
    (found.polygons, found.materials) = Default::default();
    if mesh.triangles.is_empty() {
        // A point cloud takes the triangles that it was matched with.
        (mesh.triangles, found.uvs) = (source.file.triangles.clone(), None);
    }
    let lacking = if paint == Paint::Colours {
        (found.uvs, found.textures, found.texture_numbers) = Default::default();
        found.colours.is_none().then_some("vertex colours")
    } else {
        found.colours = None;
        (found.warnings.iter()).for_each(|warning| tracing::warn!("{location}: {warning}"));
        found.uvs.is_none().then_some("texture coordinates")
    };
    match lacking {
        Some(what) => Err(refused(format!(
            "it has no {what}; give a painted copy with --mesh, or try --checker"
        ))),
        None => Ok((mesh, found)),
    }
}
