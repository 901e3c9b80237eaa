//! A glTF's vertex colours, UVs and base colour texture.

use std::collections::BTreeSet;
use std::ops::Range;

use gltf_json::mesh::{Primitive, Semantic};
use gltf_json::texture::Info;
use gltf_json::validation::Checked;
use nalgebra::{Rotation2, Vector2};

use super::document::{Document, decode_path};
use crate::error::{Result, malformed};
use crate::mesh::{Builder, texture};
use crate::raw_mesh::{Appearance, Texture};
use crate::srgb;

#[derive(Default)]
pub(super) struct Painter {
    /// The base colour images of the primitives, in order.
    images: Vec<usize>,
    warnings: BTreeSet<String>,
}

impl Painter {
    /// Paints a primitive's vertices. What cannot be read becomes a warning.
    pub(super) fn paint(
        &mut self,
        builder: &mut Builder,
        document: &Document,
        primitive: &Primitive,
        vertices: Range<usize>,
    ) {
        let mut attribute = |semantic, width| {
            let accessor = *primitive.attributes.get(&Checked::Valid(semantic))?;
            let values = document.values(accessor, width);
            self.warnings.extend(
                values
                    .as_ref()
                    .err()
                    .map(|error| format!("colours or UVs were left out: {error}")),
            );
            values.ok()
        };
        let colours = attribute(Semantic::Colors(0), 3).unwrap_or_default();
        for (vertex, colour) in vertices.clone().zip(colours.as_chunks::<3>().0) {
            builder.colour(vertex, colour.map(srgb::from_linear));
        }
        let info = base_colour(document, primitive).map(|(info, _)| info);
        if let Some(uvs) = attribute(
            Semantic::TexCoords(info.map_or(0, |info| info.tex_coord)),
            2,
        ) {
            builder.vertex_uvs.resize(vertices.start, [0.0; 2]);
            let uvs = uvs.as_chunks().0.iter().take(vertices.len());
            builder
                .vertex_uvs
                .extend(uvs.map(|&[u, v]| place_uv(Vector2::new(u as f32, v as f32), info)));
        }
    }

    /// Notes the image of the primitive whose triangles have just been added.
    pub(super) fn note_image(
        &mut self,
        builder: &mut Builder,
        document: &Document,
        primitive: &Primitive,
    ) {
        let image = base_colour(document, primitive).map(|(_, image)| image);
        builder.paint_with(image.map(|it| texture::number_of(&mut self.images, it)));
    }

    pub(super) fn attach_texture(self, appearance: &mut Appearance, document: &Document) {
        appearance.warnings.extend(self.warnings);
        let left_out = |error| format!("the texture was left out: {error}");
        texture::keep(
            appearance,
            self.images
                .iter()
                .map(|&it| image(document, it).map_err(left_out)),
        );
    }
}

/// How a primitive uses its base colour texture, and the number of the image.
fn base_colour<'a>(document: &'a Document, primitive: &Primitive) -> Option<(&'a Info, usize)> {
    let root = document.materials.as_ref()?;
    let info = root
        .get(primitive.material?)?
        .pbr_metallic_roughness
        .base_color_texture
        .as_ref()?;
    Some((info, root.get(info.index)?.source.value()))
}

/// Applies the texture's own transform, and moves the origin from the top row to the bottom.
fn place_uv(mut uv: Vector2<f32>, info: Option<&Info>) -> [f32; 2] {
    if let Some(transform) =
        info.and_then(|info| info.extensions.as_ref()?.texture_transform.as_ref())
    {
        let turned = Rotation2::new(-transform.rotation.0)
            * uv.component_mul(&Vector2::from(transform.scale.0));
        uv = turned + Vector2::from(transform.offset.0);
    }
    [uv.x, 1.0 - uv.y]
}

fn image(document: &Document, index: usize) -> Result<Texture> {
    let missing = || malformed(format!("image {index} has no data"));
    let image = document
        .materials
        .as_ref()
        .and_then(|root| root.images.get(index))
        .ok_or_else(missing)?;
    let bytes = match (&image.uri, image.buffer_view) {
        (Some(uri), _) if !uri.starts_with("data:") => {
            return Ok(Texture {
                bytes: document.fetch(uri)?,
                name: texture::file_name(&decode_path(uri)),
            });
        }
        (Some(uri), _) => document.fetch(uri)?,
        (None, Some(view)) => document.view(view)?.0.to_vec(),
        (None, None) => return Err(missing()),
    };
    let extension = match Texture::media_type(&bytes) {
        Some("image/png") => "png",
        Some(_) => "jpg",
        None => return Err(malformed("the image is neither PNG nor JPEG")),
    };
    Ok(Texture {
        name: format!("texture.{extension}"),
        bytes,
    })
}
