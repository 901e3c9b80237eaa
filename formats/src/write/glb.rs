//! Writes GLB.

use std::collections::BTreeMap;

use foldhash::HashMap;
use serde_json::{Value, json};

use super::{bounds, needs_doubles};
use crate::error::{FormatError, Result};
use crate::limits::check_bytes;
use crate::raw_mesh::{Appearance, RawMesh, Texture};
use crate::srgb;

// glTF takes these numbers from OpenGL.
const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;

/// A GLB file, with the textures inside it, and a primitive for each.
///
/// The mesh's vertices keep their numbers. glTF has one UV for each vertex, so a vertex on a
/// seam is repeated after them. glTF forbids NaN, so such a coordinate is put at the lowest one.
///
/// Fails if there are no triangles, or if the texture is neither PNG nor JPEG.
pub fn write_glb(mesh: &RawMesh, appearance: &Appearance) -> Result<Vec<u8>> {
    if mesh.triangles.is_empty() {
        return Err(FormatError::Unsupported(
            "a GLB file without triangles".to_owned(),
        ));
    }
    let split = Split::at_seams(mesh, appearance.uvs.as_deref());
    let mut buffer = Buffer::default();
    let [low, high] = bounds(&mesh.positions);
    let origin = if needs_doubles(mesh) {
        low.map(|value| f64::from(value as f32))
    } else {
        [0.0; 3]
    };
    let shifted = |position: [f64; 3]| {
        [0, 1, 2].map(|axis| {
            (if position[axis].is_finite() {
                position[axis]
            } else {
                low[axis]
            } - origin[axis]) as f32
        })
    };
    let positions = buffer.attribute(
        split
            .sources
            .iter()
            .map(|&vertex| shifted(mesh.positions[vertex])),
    );
    buffer.accessors[positions]["min"] = json!(shifted(low));
    buffer.accessors[positions]["max"] = json!(shifted(high));
    let mut attributes = json!({ "POSITION": positions });
    if let Some(colours) = &appearance.colours {
        let linear = |&vertex: &usize| {
            colours[vertex].map(|channel| srgb::to_linear(f64::from(channel) / 255.0) as f32)
        };
        attributes["COLOR_0"] = json!(buffer.attribute(split.sources.iter().map(linear)));
    }
    if appearance.uvs.is_some() {
        let top_down = |uv: &Option<[f32; 2]>| uv.map_or([0.0; 2], |[u, v]| [u, 1.0 - v]);
        attributes["TEXCOORD_0"] = json!(buffer.attribute(split.uvs.iter().map(top_down)));
    }
    let mut by_texture: BTreeMap<Option<u32>, Vec<u32>> = BTreeMap::new();
    for (triangle, corners) in split.corners.chunks_exact(3).enumerate() {
        let texture = appearance
            .texture_of(triangle)
            .filter(|_| appearance.uvs.is_some());
        by_texture.entry(texture).or_default().extend(corners);
    }
    let (mut primitives, mut materials, mut images) = (Vec::new(), Vec::new(), Vec::new());
    for (texture, corners) in by_texture {
        let indices = buffer.indices(&corners);
        primitives.push(
            json!({ "attributes": attributes, "indices": indices, "material": materials.len() }),
        );
        // The default material is a metal, which viewers draw almost black.
        let mut material =
            json!({ "doubleSided": true, "pbrMetallicRoughness": { "metallicFactor": 0 } });
        if let Some(texture) = texture {
            material["pbrMetallicRoughness"]["baseColorTexture"] = json!({ "index": images.len() });
            images.push(buffer.image(&appearance.textures[texture as usize])?);
        }
        materials.push(material);
    }
    let mut document = json!({
        "asset": { "version": "2.0", "generator": "isomush" },
        "scene": 0,
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "mesh": 0, "translation": origin }],
        "meshes": [{ "primitives": primitives }],
        "materials": materials,
    });
    if !images.is_empty() {
        document["textures"] = (0..images.len())
            .map(|it| json!({ "source": it }))
            .collect();
        document["images"] = images.into();
    }
    buffer.pack(document)
}

/// A mesh with one UV for each vertex.
struct Split {
    /// The original of each vertex.
    sources: Vec<usize>,
    uvs: Vec<Option<[f32; 2]>>,
    corners: Vec<u32>,
}

impl Split {
    fn at_seams(mesh: &RawMesh, uvs: Option<&[[[f32; 2]; 3]]>) -> Self {
        let count = mesh.positions.len();
        let mut split = Self {
            sources: (0..count).collect(),
            uvs: vec![None; count],
            corners: mesh.triangles.as_flattened().to_vec(),
        };
        let mut copies: HashMap<(u32, [u32; 2]), u32> = HashMap::default();
        for (corner, &uv) in split
            .corners
            .iter_mut()
            .zip(uvs.unwrap_or_default().as_flattened())
        {
            let vertex = *corner;
            if *split.uvs[vertex as usize].get_or_insert(uv) != uv {
                *corner = *copies
                    .entry((vertex, uv.map(f32::to_bits)))
                    .or_insert_with(|| {
                        split.sources.push(vertex as usize);
                        split.uvs.push(Some(uv));
                        split.sources.len() as u32 - 1
                    });
            }
        }
        split
    }
}

#[derive(Default)]
struct Buffer {
    bytes: Vec<u8>,
    views: Vec<Value>,
    accessors: Vec<Value>,
}

impl Buffer {
    fn view(&mut self, bytes: impl Iterator<Item = u8>) -> usize {
        let start = self.bytes.len();
        self.bytes.extend(bytes);
        self.views.push(
            json!({ "buffer": 0, "byteOffset": start, "byteLength": self.bytes.len() - start }),
        );
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
        self.views.len() - 1
    }

    fn attribute<const N: usize>(
        &mut self,
        values: impl ExactSizeIterator<Item = [f32; N]>,
    ) -> usize {
        let count = values.len();
        let view = self.view(values.flatten().flat_map(f32::to_le_bytes));
        self.views[view]["target"] = json!(ARRAY_BUFFER);
        self.accessors.push(json!({ "bufferView": view, "count": count, "componentType": FLOAT, "type": format!("VEC{N}") }));
        self.accessors.len() - 1
    }

    fn image(&mut self, texture: &Texture) -> Result<Value> {
        let media_type = Texture::media_type(&texture.bytes).ok_or_else(|| {
            FormatError::Unsupported(format!(
                "the texture {:?} in GLB, which holds only PNG and JPEG",
                texture.name
            ))
        })?;
        Ok(
            json!({ "bufferView": self.view(texture.bytes.iter().copied()), "mimeType": media_type }),
        )
    }

    fn indices(&mut self, corners: &[u32]) -> usize {
        let view = self.view(corners.iter().flat_map(|corner| corner.to_le_bytes()));
        self.views[view]["target"] = json!(ELEMENT_ARRAY_BUFFER);
        self.accessors.push(json!({ "bufferView": view, "count": corners.len(), "componentType": UNSIGNED_INT, "type": "SCALAR" }));
        self.accessors.len() - 1
    }

    fn pack(self, mut document: Value) -> Result<Vec<u8>> {
        /// The file's header, and those of its two chunks.
        const HEADER_BYTES: usize = 12 + 8 + 8;
        document["buffers"] = json!([{ "byteLength": self.bytes.len() }]);
        document["bufferViews"] = Value::Array(self.views);
        document["accessors"] = Value::Array(self.accessors);
        let mut text = document.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let length = check_bytes((HEADER_BYTES + text.len() + self.bytes.len()) as u64)?;
        let word = |number: usize| (number as u32).to_le_bytes();
        let parts: [&[u8]; 9] = [
            b"glTF",
            &word(2),
            &word(length),
            &word(text.len()),
            b"JSON",
            &text,
            &word(self.bytes.len()),
            b"BIN\0",
            &self.bytes,
        ];
        Ok(parts.concat())
    }
}
