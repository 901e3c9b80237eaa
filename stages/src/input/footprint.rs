//! How much memory a scan takes at full resolution, so that a worker can wait for room.

use isomush_formats::{FormatError, expansion};
use isomush_geometry::Surface;

use super::MOST_EXTRACTED_VERTICES;
use crate::{InputFile, Values, kind};

/// A large scan's peak memory against the size of its file, if that is binary.
const BYTES_PER_FILE_BYTE: u64 = 16;
/// The same against its vertices, of which each takes 38 bytes of a binary PLY.
const BYTES_PER_VERTEX: u64 = 600;
/// What a point of a cloud takes if it is not on the surface.
const BYTES_PER_POINT: u64 = 64;
/// The vertices of a bone or an organ, against the voxels on one side of its image.
const VERTICES_PER_PIXEL: f64 = 2.0;

/// The memory that one step needs, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Footprint {
    /// What decompression certainly takes.
    pub unpacked: u64,
    /// An estimate of the most that the step holds.
    pub peak: u64,
}

impl Footprint {
    /// The peak for a file of which only the size is known.
    pub fn peak_by_size(file_bytes: u64) -> u64 {
        file_bytes.saturating_mul(BYTES_PER_FILE_BYTE)
    }

    /// The peak for a scan that has been prepared, if its surface is among the `values`.
    pub fn peak_by_surface(values: &Values) -> Option<u64> {
        let surface: &Surface = values.of(kind::<Surface>())?.downcast_ref()?;
        let (vertices, points) = (surface.mesh.points.len(), surface.surface_vertex.len());
        Some((vertices as u64 * BYTES_PER_VERTEX).max(points as u64 * BYTES_PER_POINT))
    }

    /// For a file that is in memory and still packed.
    pub fn of_file(file: &InputFile) -> Result<Self, FormatError> {
        let grown = expansion(file.input.location.file_name(), &file.bytes)?;
        let (held, bits) = (file.bytes.len() as u64 + grown.bytes, grown.voxels / 8);
        let peak = if grown.voxels > 0 {
            let vertices = VERTICES_PER_PIXEL * (grown.voxels as f64).cbrt().powi(2);
            let vertices = (vertices as u64).min(MOST_EXTRACTED_VERTICES as u64);
            held + bits + vertices * BYTES_PER_VERTEX
        } else {
            Self::peak_by_size(held).max(grown.vertices.saturating_mul(BYTES_PER_VERTEX))
        };
        let unpacked = grown.bytes + bits;
        Ok(Self { unpacked, peak })
    }
}
