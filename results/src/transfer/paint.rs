//! Vertex colours and textures.

use std::path::Path;

use isomush_formats::{
    Appearance, MAX_FILE_BYTES, RawMesh, ScanKind, read_mesh_with_appearance, scan_kind, write_mtl,
};
use isomush_matching::SurfacePoint;
use isomush_store::Location;
use nalgebra::Vector3;

use super::place::Skin;
use super::seams::Charts;
use super::{Paint, Place, checker};
use crate::error::{Result, ResultsError};
use crate::mesh_format::MATERIALS;
use crate::palette::{UNMATCHED, blend_colours};
use crate::stream::each_with;
use crate::{Destination, MeshFormat};

/// A painted copy's vertices may be this far from the scan's, at unit area: text formats round.
const ROUNDING: f32 = 1e-3;

/// Writes every scan's own mesh, with the source's paint.
pub(super) fn carry(
    source: &Place<'_>,
    paint: Paint,
    copy: Option<&Path>,
    format: MeshFormat,
    out: &Destination,
) -> Result<usize> {
    let collection = source.collection;
    let (mesh, own) = match paint {
        Paint::Checker => (source.file.clone(), checker::projected_on(source)),
        _ => read_painted(source, paint, copy)?,
    };
    let files = out.claim_all(collection.file_names("", format.extension()))?;
    let mut beside = Vec::new();
    if let Some(texture) = own.texture.as_ref().filter(|_| format != MeshFormat::Glb) {
        beside.push((out.claim(&texture.name)?, texture.bytes.clone()));
        if format == MeshFormat::Obj {
            beside.push((out.claim(MATERIALS)?, write_mtl(texture)));
        }
    }
    let skin = Skin::new(&mesh, &source.scan.surface);
    let charts = own.uvs.as_ref().map(|uvs| Charts::new(&skin, uvs));
    each_with(&collection.scans(), &files, |scan, file| {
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
        let uvs = charts.as_ref().map(|charts| {
            let uvs = |corners: &[u32; 3]| charts.uvs(corners.map(|at| matches[at as usize]));
            mesh.triangles.iter().map(uvs).collect()
        });
        let (texture, warnings) = (own.texture.clone(), Vec::new());
        format.write(
            file,
            &mesh,
            &Appearance {
                colours,
                uvs,
                texture,
                warnings,
            },
        )
    })?;
    (beside.iter()).try_for_each(|(file, bytes)| file.write(bytes))?;
    Ok(files.len() + beside.len())
}

/// The source with only the paint that was asked for. A run stores no paint, so this reads a file.
fn read_painted(
    source: &Place<'_>,
    paint: Paint,
    copy: Option<&Path>,
) -> Result<(RawMesh, Appearance)> {
    let location = match copy {
        Some(path) => {
            Location::of_path(path).map_err(|cause| ResultsError::bad_file(path, cause))?
        }
        None => source.record.input.location.clone(),
    };
    let refused = |cause: String| ResultsError::BadInput {
        file: location.to_string(),
        cause,
    };
    let read = |file: &Location| source.collection.run.read_file(file, MAX_FILE_BYTES);
    let sibling = |name: &str| read(&location.sibling(name)).ok().map(Vec::from);
    let is_image = matches!(
        scan_kind(location.file_name()),
        Some(ScanKind::Image | ScanKind::Segments)
    );
    if is_image {
        return Err(refused(
            "an image has no paint; give a painted copy of its surface with --mesh, or try --checker"
                .to_owned(),
        ));
    }
    let (mut mesh, mut found) =
        read_mesh_with_appearance(location.file_name(), &read(&location)?, &sibling)
            .map_err(|cause| refused(cause.to_string()))?;
    if !has_same_vertices(source, &mesh) {
        return Err(refused(format!(
            "its {} vertices are not the {} that {:?} had when it was matched, in their order",
            mesh.positions.len(),
            source.file.positions.len(),
            source.record.name(),
        )));
    }
    if mesh.triangles.is_empty() {
        // A point cloud takes the triangles that it was matched with.
        (mesh.triangles, found.uvs) = (source.file.triangles.clone(), None);
    }
    let lacking = if paint == Paint::Colours {
        (found.uvs, found.texture) = (None, None);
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

fn has_same_vertices(source: &Place<'_>, mesh: &RawMesh) -> bool {
    let (frame, known) = (source.scan.surface.frame, &source.skin.walker.mesh.points);
    let is_same = |(&position, known): (&[f64; 3], &Vector3<f32>)| {
        !known.iter().all(|x| x.is_finite())
            || frame.from_file(position).metric_distance(known) < ROUNDING
    };
    mesh.positions.len() == known.len() && mesh.positions.iter().zip(known).all(is_same)
}
