//! From a scan's file of any kind to the mesh that results refer to.

mod footprint;

pub use footprint::Footprint;

use std::borrow::Cow;

use isomush_formats::{Contents, FormatError, RawMesh, Segmentation, read_scan};
use isomush_geometry::{Defect, DefectKind, NoSurface, Voxels, isosurface, reconstruct};
use isomush_store::schema::Reading;
use nalgebra::Vector3;
use serde::Serialize;

/// An image's surface has at most about this many vertices, which fit in the default memory.
const MOST_EXTRACTED_VERTICES: usize = 1_000_000;

/// A scan as its file gives it.
#[derive(Clone, Debug)]
pub struct InputMesh {
    /// What results refer to.
    pub mesh: RawMesh,
    /// What kind of file it was.
    pub origin: Origin,
    /// What else was learnt of it.
    pub reading: Reading,
    denoised: Vec<(u32, [f64; 3])>,
}

/// Where a scan's triangles come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    /// They are the file's own.
    Mesh,
    /// They were made between the file's points, which keep their numbers.
    PointCloud,
    /// They and their vertices were extracted from an image.
    Segmentation,
}

/// Why a file gives no mesh.
#[derive(Clone, Debug, thiserror::Error)]
pub enum InputError {
    /// It cannot be read.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// It is a cloud that shows no surface.
    #[error(transparent)]
    Cloud(#[from] NoSurface),
}

impl InputMesh {
    /// The positions to match: the mesh's, but for the noise of a cloud.
    pub fn positions_to_match(&self) -> Cow<'_, [[f64; 3]]> {
        let mut positions = Cow::Borrowed(&self.mesh.positions[..]);
        for &(point, position) in &self.denoised {
            positions.to_mut()[point as usize] = position;
        }
        positions
    }
}

impl Origin {
    /// Whether the user should hear of a defect: it is not a mere trait of triangles made here.
    pub fn is_fault_of_file(self, defect: &Defect) -> bool {
        use DefectKind::{InnerWall, Islands, NonFiniteVertices, OpenBoundaries};
        self == Self::Mesh
            || matches!(
                defect.kind,
                NonFiniteVertices | Islands | InnerWall | OpenBoundaries
            )
    }
}

/// Reads a mesh, triangulates a cloud, or extracts the surface of an image's `label`.
pub fn read_input(
    file_name: &str,
    bytes: &[u8],
    sibling: &dyn Fn(&str) -> Option<Vec<u8>>,
    label: Option<&str>,
) -> Result<InputMesh, InputError> {
    let mut reading = Reading::default();
    let (mesh, origin, denoised) = match read_scan(file_name, bytes, sibling, label)? {
        Contents::Mesh(mesh) => (mesh, Origin::Mesh, Vec::new()),
        Contents::Cloud(cloud) => {
            let made = reconstruct(&cloud.positions)?;
            let triangles = made.triangles;
            (
                RawMesh { triangles, ..cloud },
                Origin::PointCloud,
                made.denoised,
            )
        }
        Contents::Segmentation(mut image) => {
            reading.warnings = std::mem::take(&mut image.warnings);
            reading.segments = std::mem::take(&mut image.segments);
            reading.spacing = image.axes.column_iter().map(|axis| axis.norm()).collect();
            reading.is_at_origin = image.origin == Vector3::zeros();
            (surface_of(image), Origin::Segmentation, Vec::new())
        }
    };
    Ok(InputMesh {
        mesh,
        origin,
        reading,
        denoised,
    })
}

/// In LPS, and facing outward whatever the handedness of the image's axes.
fn surface_of(image: Segmentation) -> RawMesh {
    let voxels = Voxels::new(image.size, image.bits);
    let mut mesh = isosurface(&voxels, MOST_EXTRACTED_VERTICES);
    if image.axes.determinant() < 0.0 {
        mesh.faces.iter_mut().for_each(|face| face.swap(1, 2));
    }
    let place = |index: &Vector3<f32>| (image.origin + image.axes * index.cast::<f64>()).into();
    RawMesh::new(mesh.points.iter().map(place).collect(), mesh.faces)
}
