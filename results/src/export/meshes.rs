//! Every scan in the template's triangulation.

use isomush_formats::RawMesh;
use isomush_matching::Registration;

use crate::error::Result;
use crate::mesh_format::coloured;
use crate::palette::{UNMATCHED, template_colours};
use crate::stream::Threads;
use crate::{Collection, Destination, MeshFormat};

/// `NAME.ply`, in the scan's own position and units. Vertex i has one colour on all of them.
pub fn export_meshes(collection: &Collection, format: MeshFormat, out: &Destination) -> Result<()> {
    let files = out.claim_all(collection.file_names("", format.extension()))?;
    let colours = template_colours(&collection.template);
    Threads::writing(&collection.run, out).each_file(
        &collection.scans(),
        &files,
        |record, file| {
            let (frame, result) = (
                collection.frame(record)?,
                collection.result::<Registration>(record)?,
            );
            let outward =
                |&[a, b, c]: &[u32; 3]| if frame.mirrored { [a, c, b] } else { [a, b, c] };
            let mesh = RawMesh {
                positions: result.fitted.iter().map(|&at| frame.to_file(at)).collect(),
                triangles: collection.template.faces.iter().map(outward).collect(),
                space: collection.space_of(record)?,
            };
            let shown = |(&colour, &present)| if present { colour } else { UNMATCHED };
            let colours = colours.iter().zip(&result.present).map(shown).collect();
            format.write(file, &mesh, &coloured(colours))
        },
    )?;
    Collection::warn_of_doubtful(collection.scans(), "");
    Ok(())
}
