//! A repaired scan, and the way back to its file's numbering and units.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use crate::{Defect, Mesh};

/// A vertex number of the user's file, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FileVertex(pub u32);

/// What [`repair`](crate::repair()) makes of a file, at full resolution.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Surface {
    /// One or more manifold pieces, facing outward, centred and of unit area. Every vertex is a vertex of
    /// the file, and vertices that are close in space tend to be close in number.
    pub mesh: Mesh,
    /// Converts positions to and from the file's.
    pub frame: Frame,
    /// For each mesh vertex, the lowest file vertex welded into it. A file vertex at which the
    /// surface touches itself appears once for each side: see [`Surface::is_copy`].
    pub file_vertex: Vec<FileVertex>,
    /// For each file vertex, its mesh vertex: the nearest one if it is not on the main surface,
    /// and `None` if it is not finite.
    pub surface_vertex: Vec<Option<u32>>,
    /// How far the surface is from a sphere.
    pub topology: Topology,
    /// What was wrong with the file.
    pub defects: Vec<Defect>,
}

impl Surface {
    /// Its mirror image, which leads back to the same file.
    pub fn reflected(&self) -> Self {
        let mut image = self.clone();
        (image.mesh, image.frame.mirrored) = (self.mesh.reflected(), !self.frame.mirrored);
        image
    }

    /// Whether another mesh vertex stands for this one's file vertex. Without the copies,
    /// distinct mesh vertices are distinct file vertices.
    pub fn is_copy(&self, vertex: u32) -> bool {
        self.surface_vertex[self.file_vertex[vertex as usize].0 as usize] != Some(vertex)
    }
}

/// The shift, scale and reflection between a file and its [`Surface`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// The surface's centroid, in the file's coordinates.
    pub centre: [f64; 3],
    /// The square root of the surface's area, in the file's units.
    pub scale: f64,
    /// Whether x is negated.
    pub mirrored: bool,
}

impl Frame {
    /// A position on the surface, in the file's coordinates.
    pub fn to_file(&self, point: Vector3<f32>) -> [f64; 3] {
        (point.cast::<f64>().component_mul(&self.signs()) * self.scale + Vector3::from(self.centre))
            .into()
    }

    /// A position of the file, in the surface's coordinates.
    pub fn from_file(&self, position: [f64; 3]) -> Vector3<f32> {
        let scaled = (Vector3::from(position) - Vector3::from(self.centre)) / self.scale;
        scaled.component_mul(&self.signs()).cast()
    }

    fn signs(&self) -> Vector3<f64> {
        Vector3::new(if self.mirrored { -1.0 } else { 1.0 }, 1.0, 1.0)
    }
}

/// Counts that tell raw and partial scans from clean, whole ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Topology {
    /// The sum of the pieces' genera.
    pub handles: u32,
    /// The separate pieces that were left out.
    pub islands: u32,
    /// The length of all boundaries that remain after filling, at unit area.
    pub boundary_length: f32,
}
