//! A glTF file's JSON, and the buffers that it refers to.

use std::borrow::Cow;
use std::cell::OnceCell;

use base64::Engine;
use base64::alphabet::STANDARD;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use gltf_json::buffer::View;
use gltf_json::root::Get;
use gltf_json::{Index, Root};
use serde_json::{Map, Value};

use crate::cursor::Cursor;
use crate::error::{FormatError, Result, from_json, malformed};
use crate::mesh::{Sibling, texture};
use crate::{code_page, text};

const GEOMETRY_KEYS: [&str; 7] = [
    "accessors",
    "buffers",
    "bufferViews",
    "meshes",
    "nodes",
    "scene",
    "scenes",
];
const MATERIAL_KEYS: [&str; 3] = ["images", "materials", "textures"];

/// Extensions without which the geometry cannot be read.
const GEOMETRY_EXTENSIONS: [&str; 4] = [
    "KHR_draco_mesh_compression",
    "EXT_meshopt_compression",
    "KHR_meshopt_compression",
    "EXT_mesh_gpu_instancing",
];

pub(super) struct Document<'a> {
    pub(super) root: Root,
    /// Parsed apart, so that a fault in them cannot cost the geometry.
    pub(super) materials: Option<Root>,
    pub(super) sibling: Sibling<'a>,
    /// A GLB's own buffer.
    binary: &'a [u8],
    /// Fetched when first needed.
    buffers: Vec<OnceCell<Result<Cow<'a, [u8]>>>>,
}

impl<'a> Document<'a> {
    pub(super) fn parse(bytes: &'a [u8], sibling: Sibling<'a>) -> Result<Self> {
        let (json, binary) = if bytes.starts_with(b"glTF") {
            split_glb(bytes)?
        } else {
            (bytes, &[][..])
        };
        let mut json: Map<String, Value> =
            serde_json::from_str(&code_page::to_str(text::without_padding(json)))
                .map_err(from_json)?;
        refuse_unsupported(&json)?;
        // An empty scene is valid, but the library wants its list.
        for scene in json
            .get_mut("scenes")
            .and_then(Value::as_array_mut)
            .into_iter()
            .flatten()
        {
            if let Some(scene) = scene.as_object_mut() {
                scene.entry("nodes").or_insert(Value::Array(Vec::new()));
            }
        }
        let root = take_part(&mut json, &GEOMETRY_KEYS)?;
        let materials = take_part(&mut json, &MATERIAL_KEYS).ok();
        let buffers = vec![OnceCell::new(); root.buffers.len()];
        Ok(Self {
            root,
            materials,
            sibling,
            binary,
            buffers,
        })
    }

    pub(super) fn get<T>(&self, index: Index<T>, what: &str) -> Result<&T>
    where
        Root: Get<T>,
    {
        let number = index.value();
        self.root
            .get(index)
            .ok_or_else(|| malformed(format!("{what} {number} does not exist")))
    }

    /// The bytes of a buffer view, and its stride if it has one.
    pub(super) fn view(&self, index: Index<View>) -> Result<(&[u8], Option<usize>)> {
        let view = self.get(index, "buffer view")?;
        let buffer = self.get(view.buffer, "buffer")?;
        let load = || match &buffer.uri {
            Some(uri) => self.fetch(uri).map(Cow::Owned),
            None => Ok(Cow::Borrowed(self.binary)),
        };
        let bytes = self.buffers[view.buffer.value()]
            .get_or_init(load)
            .as_ref()
            .map_err(Clone::clone)?;
        let start = view.byte_offset.map_or(0, |offset| offset.0 as usize);
        let bytes = bytes.get(start..start.saturating_add(view.byte_length.0 as usize));
        Ok((
            bytes.ok_or(FormatError::Truncated("buffer"))?,
            view.byte_stride.map(|stride| stride.0),
        ))
    }

    /// The contents of a data URI, or of a file beside this one. Nothing is downloaded.
    pub(super) fn fetch(&self, uri: &str) -> Result<Vec<u8>> {
        const BASE64: GeneralPurpose = GeneralPurpose::new(
            &STANDARD,
            GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
        );
        if uri.starts_with("data:") {
            let (_, data) = uri
                .split_once(";base64,")
                .ok_or_else(|| malformed("a data URI is not base64"))?;
            return BASE64
                .decode(data)
                .map_err(|error| malformed(format!("a data URI is damaged: {error}")));
        }
        let path = decode_path(uri);
        let bytes = texture::fetch(&path, self.sibling)
            .ok_or_else(|| FormatError::MissingFile(path.into_owned()))?;
        text::refuse_lfs_pointer(&bytes)?;
        Ok(bytes)
    }
}

pub(super) fn decode_path(uri: &str) -> Cow<'_, str> {
    percent_encoding::percent_decode_str(uri).decode_utf8_lossy()
}

/// The JSON and the binary chunk.
fn split_glb(bytes: &[u8]) -> Result<(&[u8], &[u8])> {
    let number = |cursor: &mut Cursor, part| {
        cursor
            .take(4, part)
            .map(|bytes| u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]) as usize)
    };
    let mut cursor = Cursor::new(&bytes[4..]);
    let version = number(&mut cursor, "header")?;
    if version != 2 {
        return Err(FormatError::Unsupported(format!(
            "glTF {version}; convert it to glTF 2"
        )));
    }
    let _length = number(&mut cursor, "header")?;
    let mut chunk = |part| {
        let (length, _kind) = (number(&mut cursor, part)?, number(&mut cursor, part)?);
        Ok::<_, FormatError>((cursor.take(length, part)?, cursor.rest().is_empty()))
    };
    match chunk("JSON")? {
        (json, true) => Ok((json, &[])),
        (json, false) => Ok((json, chunk("buffer")?.0)),
    }
}

fn refuse_unsupported(json: &Map<String, Value>) -> Result<()> {
    if json.get("meshes").is_some_and(Value::is_object) {
        return Err(FormatError::Unsupported(
            "glTF 1; convert it to glTF 2".to_owned(),
        ));
    }
    let required = json.get("extensionsRequired").and_then(Value::as_array);
    match required
        .into_iter()
        .flatten()
        .filter_map(Value::as_str)
        .find(|name| GEOMETRY_EXTENSIONS.contains(name))
    {
        Some(name) => Err(FormatError::Unsupported(format!(
            "the extension {name}; export the mesh without it"
        ))),
        None => Ok(()),
    }
}

/// A document with only these keys.
fn take_part(json: &mut Map<String, Value>, keys: &[&str]) -> Result<Root> {
    let mut part: Map<String, Value> = keys
        .iter()
        .filter_map(|&key| json.remove_entry(key))
        .collect();
    part.insert("asset".to_owned(), serde_json::json!({ "version": "2.0" }));
    serde_json::from_value(Value::Object(part)).map_err(from_json)
}
