//! Every scan as it was read.

use isomush_formats::Appearance;

use crate::error::Result;
use crate::stream::Threads;
use crate::{Collection, Destination, MeshFormat};

/// `NAME.ply`, unrepaired, with the coordinates and the vertex numbers that all results refer to.
pub fn export_surfaces(collection: &Collection, out: &Destination) -> Result<()> {
    let files = out.claim_all(collection.file_names("", "ply"))?;
    Threads::writing(&collection.run, out).each_file(
        &collection.scans(),
        &files,
        |scan, file| {
            MeshFormat::Ply.write(file, &collection.file_mesh(scan)?, &Appearance::default())
        },
    )?;
    Ok(())
}
