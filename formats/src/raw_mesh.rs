//! A mesh as its file has it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// A file's vertices in the file's order, and its faces cut into triangles.
///
/// A reader returns no index out of range. Only a point cloud has no triangles.
/// Positions may be NaN.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RawMesh {
    /// In the file's units.
    pub positions: Vec<[f64; 3]>,
    /// Indices into `positions`.
    pub triangles: Vec<[u32; 3]>,
    /// Which way the axes point; only landmarks from 3D Slicer depend on it.
    pub space: Space,
}

impl RawMesh {
    /// A mesh that does not say which way its axes point.
    pub fn new(positions: Vec<[f64; 3]>, triangles: Vec<[u32; 3]>) -> Self {
        Self {
            positions,
            triangles,
            space: Space::default(),
        }
    }
}

/// The anatomical directions of x, y and z.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Space {
    /// Left, posterior, superior: what 3D Slicer assumes of a mesh that does not say.
    #[default]
    Lps,
    /// Right, anterior, superior.
    Ras,
}

/// How a mesh is painted. The default is unpainted.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Appearance {
    /// An sRGB colour for each vertex.
    pub colours: Option<Vec<[u8; 3]>>,
    /// Texture coordinates for each corner of each triangle; v = 0 is the image's bottom row.
    pub uvs: Option<Vec<[[f32; 2]; 3]>>,
    /// The images that `uvs` index, with different names.
    pub textures: Vec<Texture>,
    /// For each triangle, the one of the `textures` that paints it, if any. Empty if the first paints all.
    pub texture_numbers: Vec<Option<u32>>,
    /// The corners of each of the file's faces, whose triangles follow each other as a fan around the
    /// first corner. Empty if all are triangles.
    pub polygons: Vec<u32>,
    /// An OBJ file's own groups and materials. Another OBJ file takes them in place of `textures`.
    pub materials: Materials,
    /// What a reader had to leave out, such as a missing image, in words for the user.
    pub warnings: Vec<String>,
}

/// What an OBJ file says of its faces beside their corners.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Materials {
    /// Its `o`, `g`, `s` and `usemtl` lines, each with the number of triangles before it.
    pub statements: Vec<(usize, String)>,
    /// Its material libraries as one. That refers to `images` by their names.
    pub library: String,
    /// Of every kind: colours, normals, bumps and more.
    pub images: Vec<Texture>,
}

impl Appearance {
    /// Which of the `textures` paints a triangle.
    pub fn texture_of(&self, triangle: usize) -> Option<u32> {
        let only = (!self.textures.is_empty()).then_some(0);
        self.texture_numbers.get(triangle).copied().unwrap_or(only)
    }

    /// Each face of the file, as a range of a mesh's triangles.
    pub(crate) fn faces(&self, mesh: &RawMesh) -> impl Iterator<Item = Range<usize>> + use<'_> {
        let (mut corners, mut start, all) = (self.polygons.iter(), 0, mesh.triangles.len());
        std::iter::from_fn(move || {
            let end = start + corners.next().map_or(1, |&count| count as usize - 2);
            (end <= all).then(|| std::mem::replace(&mut start, end)..end)
        })
    }

    /// Reverses the winding of each face, which keeps its first corner.
    pub fn turn_over(&mut self, mesh: &mut RawMesh) {
        for face in self.faces(mesh).collect::<Vec<_>>() {
            turn_fan(&mut mesh.triangles[face.clone()]);
            if let Some(uvs) = &mut self.uvs {
                turn_fan(&mut uvs[face]);
            }
        }
    }
}

fn turn_fan<T>(fan: &mut [[T; 3]]) {
    fan.reverse();
    fan.iter_mut().for_each(|corners| corners.swap(1, 2));
}

/// What the corners of a fan's polygon have, given what those of its triangles have.
pub(crate) fn outline<T: Copy>(fan: &[[T; 3]]) -> impl Iterator<Item = T> {
    fan[0][..2]
        .iter()
        .copied()
        .chain(fan.iter().map(|it| it[2]))
}

/// An image file, not decoded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Texture {
    /// A file name with its extension. From a reader it has no folder and is safe to write.
    pub name: String,
    /// The file's contents.
    pub bytes: Vec<u8>,
}

impl Texture {
    /// The type of an image, if it is one of the two that glTF holds.
    pub(crate) fn media_type(bytes: &[u8]) -> Option<&'static str> {
        match bytes {
            [0x89, b'P', b'N', b'G', ..] => Some("image/png"),
            [0xff, 0xd8, ..] => Some("image/jpeg"),
            _ => None,
        }
    }
}
