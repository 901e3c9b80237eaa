//! Every scan in the mesh of one of them.

use std::path::Path;

use isomush_formats::{Appearance, RawMesh};
use isomush_matching::Wrapper;
use isomush_store::ScanRecord;

use crate::error::Result;
use crate::stream::{Threads, wanted};
use crate::{Collection, Destination, MeshFormat, Output, original, some_of};

/// A scan that has no surface for a smaller share of the mesh only ends a little sooner.
const NOTABLE_SHARE: f32 = 0.01;

/// `NAME.ply`, with the vertices, polygons and paint of the scan named `from`, or of a `copy` of it.
pub fn export_wrapped(
    collection: &Collection,
    from: &str,
    copy: Option<&Path>,
    format: MeshFormat,
    out: &Destination,
) -> Result<()> {
    let record = collection.run.find(from)?;
    let (mesh, paint) = own_mesh(collection, record, copy, format)?;
    let files = out.claim_all(collection.file_names("", format.extension()))?;
    let beside = format.claim_beside(&paint, out)?;
    let (wrapper, is_mirrored) = {
        let source = collection.load(record)?;
        let frame = source.surface.frame;
        let points: Vec<_> = mesh
            .positions
            .iter()
            .map(|&it| frame.from_file(it))
            .collect();
        let matched = (&source.surface, &source.registration);
        (
            Wrapper::new(matched, &points, &collection.template),
            frame.mirrored,
        )
    };
    let write = |&(scan, file): &(&ScanRecord, &Output)| {
        if scan.number == record.number {
            return format.write(file, &mesh, &paint).map(|()| 0.0);
        }
        let space = collection.space_of(scan)?;
        let target = collection.load(scan)?;
        let (frame, wrapped) = (
            target.surface.frame,
            wrapper.onto((&target.surface, &target.registration)),
        );
        drop(target);
        let mut mesh = RawMesh {
            positions: wrapped.points.iter().map(|&it| frame.to_file(it)).collect(),
            triangles: mesh.triangles.clone(),
            space,
        };
        let turned = (frame.mirrored != is_mirrored).then(|| {
            let mut paint = paint.clone();
            paint.turn_over(&mut mesh);
            paint
        });
        format.write(file, &mesh, turned.as_ref().unwrap_or(&paint))?;
        Ok(wrapped.lacking)
    };
    let jobs = wanted(collection.scans(), &files);
    let (mut names, mut lacking) = (jobs.iter().map(|it| it.0.name()), Vec::new());
    Threads::writing(&collection.run, out).in_order(&jobs, write, |share| {
        lacking.extend(names.next().filter(|_| share > NOTABLE_SHARE));
        Ok(())
    })?;
    (beside.iter()).try_for_each(|(file, bytes)| file.write(bytes))?;
    if !lacking.is_empty() {
        let names = some_of(&lacking);
        tracing::warn!(
            "these scans lack some of {from}, whose vertices there only continue the fit: {names}"
        );
    }
    if record.is_in_doubt() {
        tracing::warn!("the match of {from} is doubtful, and every result depends on it");
    }
    Collection::warn_of_doubtful(collection.scans(), "");
    Ok(())
}

/// The scan as its file has it. If that is gone or has changed, the run still has its triangles.
fn own_mesh(
    collection: &Collection,
    scan: &ScanRecord,
    copy: Option<&Path>,
    format: MeshFormat,
) -> Result<(RawMesh, Appearance)> {
    let (stored, file) = (collection.file_mesh(scan)?, original::location(scan, copy)?);
    if copy.is_none() && original::is_image(&file) {
        return Ok((stored, Appearance::default()));
    }
    let (mut mesh, mut paint) = match original::read(collection, scan, &file) {
        Err(error) if copy.is_none() => {
            tracing::warn!(
                "{error}; the meshes get the triangles that the run has, without quads, UVs or a \
                 material, unless --mesh gives a copy of the file"
            );
            return Ok((stored, Appearance::default()));
        }
        found => found?,
    };
    if mesh.triangles.is_empty() {
        // A point cloud takes the triangles that it was matched with.
        (mesh.triangles, paint.uvs) = (stored.triangles, None);
    }
    (paint.warnings.iter()).for_each(|warning| tracing::warn!("{file}: {warning}"));
    if format == MeshFormat::Glb && !paint.polygons.is_empty() {
        tracing::warn!("{file}: GLB holds only triangles; --format obj keeps the polygons");
    }
    let has_more = !paint.polygons.is_empty() || paint.uvs.is_some();
    if matches!(format, MeshFormat::Vtp | MeshFormat::Stl) && has_more {
        tracing::warn!(
            "{file}: this format gets only triangles; --format obj keeps polygons and UVs"
        );
    }
    Ok((
        RawMesh {
            space: stored.space,
            ..mesh
        },
        paint,
    ))
}
