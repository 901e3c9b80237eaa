//! The formats in which meshes are written.

use isomush_formats::{
    Appearance, RawMesh, write_glb, write_mtl, write_obj, write_ply, write_stl, write_vtp,
};

use crate::error::{Result, ResultsError};
use crate::{Destination, Output};

/// The material library that every textured OBJ file of a folder shares.
const MATERIALS: &str = "texture.mtl";

/// A mesh file's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeshFormat {
    /// Binary PLY.
    Ply,
    /// Wavefront OBJ.
    Obj,
    /// Binary glTF.
    Glb,
    /// VTK's XML PolyData, with colours and no texture.
    Vtp,
    /// Binary STL, with no paint.
    Stl,
}

impl MeshFormat {
    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Ply => "ply",
            Self::Obj => "obj",
            Self::Glb => "glb",
            Self::Vtp => "vtp",
            Self::Stl => "stl",
        }
    }

    /// The images and the material library that meshes with this paint refer to, with their contents.
    pub(crate) fn claim_beside(
        self,
        paint: &Appearance,
        out: &Destination,
    ) -> Result<Vec<(Output, Vec<u8>)>> {
        let (own, texture) = (&paint.materials, &paint.textures[..]);
        let (library, images) = match self {
            Self::Glb | Self::Vtp | Self::Stl => (None, &[][..]),
            Self::Ply => (None, texture),
            Self::Obj if own.library.is_empty() => {
                (texture.first().map(|_| write_mtl(texture)), texture)
            }
            Self::Obj => (Some(own.library.clone().into_bytes()), &own.images[..]),
        };
        let images = images.iter().map(|it| (&*it.name, it.bytes.clone()));
        let files = images.chain(library.map(|bytes| (MATERIALS, bytes)));
        files
            .map(|(name, bytes)| Ok((out.claim(name)?, bytes)))
            .collect()
    }

    pub(crate) fn write(self, file: &Output, mesh: &RawMesh, paint: &Appearance) -> Result<()> {
        file.write(match self {
            Self::Ply => write_ply(mesh, paint),
            Self::Obj => write_obj(mesh, paint, MATERIALS),
            Self::Vtp => write_vtp(mesh, paint.colours.as_deref(), &[]),
            Self::Stl => write_stl(mesh),
            Self::Glb => write_glb(mesh, paint).map_err(|cause| ResultsError::BadInput {
                file: (paint.textures.first()).map_or("the mesh".into(), |it| it.name.clone()),
                cause: cause.to_string(),
            })?,
        })
    }
}

/// Only a colour for each vertex.
pub(crate) fn coloured(colours: Vec<[u8; 3]>) -> Appearance {
    Appearance {
        colours: Some(colours),
        ..Appearance::default()
    }
}
