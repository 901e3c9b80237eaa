//! A model's shapes and changes of shape, in the files' units.

use isomush_formats::{PointData, RawMesh, Space, write_vtp};

use crate::error::Result;
use crate::mesh_format::coloured;
use crate::model::Model;
use crate::palette::template_colours;
use crate::{Collection, MeshFormat, Output};

pub(super) struct ModelMeshes<'a> {
    pub(super) faces: &'a [[u32; 3]],
    pub(super) colours: Vec<[u8; 3]>,
    unit: f64,
    space: Space,
}

impl<'a> ModelMeshes<'a> {
    pub(super) fn of(collection: &'a Collection, model: &Model) -> Result<Self> {
        Ok(Self {
            faces: &collection.template.faces,
            colours: template_colours(&collection.template),
            unit: model.unit,
            space: collection.space()?,
        })
    }

    pub(super) fn scaled(&self, lengths: &[f32]) -> Vec<f32> {
        (lengths.iter().map(|&it| (f64::from(it) * self.unit) as f32)).collect()
    }

    /// In the template's colours, unless others are given.
    pub(super) fn write_ply(
        &self,
        file: &Output,
        shape: &[f32],
        colours: Option<Vec<[u8; 3]>>,
    ) -> Result<()> {
        let paint = coloured(colours.unwrap_or_else(|| self.colours.clone()));
        MeshFormat::Ply.write(file, &self.mesh(shape), &paint)
    }

    pub(super) fn write_vtp(
        &self,
        file: &Output,
        shape: &[f32],
        data: &[(&'static str, &[f32])],
    ) -> Result<()> {
        let data = Vec::from_iter(
            data.iter()
                .map(|&(name, values)| PointData { name, values }),
        );
        file.write(write_vtp(&self.mesh(shape), None, &data))
    }

    fn mesh(&self, shape: &[f32]) -> RawMesh {
        let point = |at: &[f32]| [0, 1, 2].map(|axis| f64::from(at[axis]) * self.unit);
        RawMesh {
            positions: shape.chunks_exact(3).map(point).collect(),
            triangles: self.faces.to_vec(),
            space: self.space,
        }
    }
}
