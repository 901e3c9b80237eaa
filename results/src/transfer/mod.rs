//! Carrying what is known about one scan to all the others.

mod annotations;
mod checker;
mod consensus;
mod gather;
mod landmarks;
mod other_ends;
mod paint;
mod pins;
mod place;
mod seams;
mod tables;
mod values;

use std::path::Path;

use crate::error::Result;
use crate::{Collection, Destination, MeshFormat};
pub use annotations::AnnotationFiles;
pub(crate) use annotations::Annotations;
pub use gather::export_values;
pub use landmarks::transfer_landmarks;
pub use other_ends::on_template;
use place::Place;

/// What is carried for each vertex.
#[derive(Clone, Copy, Debug)]
pub enum Cargo<'a> {
    /// A table with a row for each vertex. Each vertex takes the row of its match.
    Labels(&'a Path),
    /// The same with numbers, which are interpolated.
    Values(&'a Path),
    /// Each scan's own mesh is written with the source's paint.
    Paint {
        /// Which of the source's paint.
        paint: Paint,
        /// A painted copy of the source, with the same vertices, in place of its input file.
        mesh: Option<&'a Path>,
        /// Of the painted meshes.
        format: MeshFormat,
    },
}

/// The kinds of paint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Paint {
    /// The source's vertex colours.
    Colours,
    /// The source's UVs and image.
    Texture,
    /// A chequered image, projected on the source's broadest side.
    Checker,
}

/// Writes the cargo of the scan named `from` for every scan.
pub fn transfer(
    collection: &Collection,
    from: &str,
    cargo: Cargo<'_>,
    out: &Destination,
) -> Result<()> {
    let source = Place::of(collection, collection.run.find(from)?)?;
    match cargo {
        Cargo::Labels(file) => tables::carry(&source, file, false, out),
        Cargo::Values(file) => tables::carry(&source, file, true, out),
        Cargo::Paint {
            paint,
            mesh,
            format,
        } => paint::carry(&source, paint, mesh, format, out),
    }
}
