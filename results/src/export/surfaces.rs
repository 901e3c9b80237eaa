//! Every scan as it was read.

use isomush_formats::Appearance;

use crate::error::Result;
use crate::stream::each_with;
use crate::{Collection, Destination, MeshFormat};

/// `NAME.ply`, unrepaired, with the coordinates and the vertex numbers that all results refer to.
pub fn export_surfaces(collection: &Collection, out: &Destination) -> Result<usize> {
    let files = out.claim_all(collection.file_names("", "ply"))?;
    each_with(&collection.scans(), &files, |scan, file| {
        MeshFormat::Ply.write(file, &collection.file_mesh(scan)?, &Appearance::default())
    })?;
    Ok(files.len())
}
