//! A scan's file of any kind: a mesh, a point cloud or a label image.

use crate::error::Result;
use crate::image::{self, Segmentation};
use crate::names::{self, Format};
use crate::raw_mesh::RawMesh;
use crate::{gzip, mesh};

/// What a scan's file holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Contents {
    /// At least one triangle.
    Mesh(RawMesh),
    /// At least one point, and no triangles.
    Cloud(RawMesh),
    /// At least one voxel.
    Segmentation(Segmentation),
}

/// What a file grows to when it is read, as far as that can be told without holding it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Expansion {
    /// The bytes that are held beside the file's own: what it unpacks to, or a file of voxels.
    pub bytes: u64,
    /// The vertices that the header of a compressed format claims.
    pub vertices: u64,
    /// The voxels of an image.
    pub voxels: u64,
}

/// Reads a scan. Of an image it takes the voxels that `label` asks for, or all that are not zero.
/// That is a value, a segment's name, or several with commas between them.
///
/// `sibling` is as for [`read_mesh`](crate::read_mesh), and is also asked for a header's voxels.
pub fn read_scan(
    file_name: &str,
    bytes: &[u8],
    sibling: &dyn Fn(&str) -> Option<Vec<u8>>,
    label: Option<&str>,
) -> Result<Contents> {
    if let Some((_, Format::Image(kind))) = names::split(file_name) {
        return image::read(kind, file_name, bytes, sibling, label).map(Contents::Segmentation);
    }
    let mesh = mesh::read_mesh_or_cloud(file_name, bytes, sibling)?;
    Ok(match mesh.triangles.is_empty() {
        true => Contents::Cloud(mesh),
        false => Contents::Mesh(mesh),
    })
}

/// Measures a file in a few megabytes of memory. If this fails, so would [`read_scan`].
pub fn expansion(file_name: &str, bytes: &[u8]) -> Result<Expansion> {
    let mut expansion = Expansion::default();
    match names::split(file_name) {
        Some((_, Format::Image(kind))) => {
            (expansion.voxels, expansion.bytes) = image::measure(kind, file_name, bytes)?;
        }
        _ if gzip::is_packed(bytes) => expansion.bytes = gzip::unpacked_length(bytes)?,
        Some((_, Format::Mesh(kind))) => {
            (expansion.vertices, expansion.bytes) = mesh::measure(kind, bytes);
        }
        None => {}
    }
    Ok(expansion)
}
