//! The structure of VTK's XML files: pieces, and the arrays in them.

use std::collections::BTreeMap;

use quick_xml::Reader;
use quick_xml::events::Event;

use super::cells::{Cells, POLYGON, STRIP};
use super::unsupported_dataset;
use super::xml_data::{Array, Storage};
use crate::error::{FormatError, Result, expected, malformed};
use crate::limits::{check_corners, check_vertices};
use crate::mesh::Builder;
use crate::mesh::xml::{Attributes, attributes, syntax};
use crate::{code_page, number};

pub(in crate::mesh) fn read(builder: &mut Builder, bytes: &[u8]) -> Result<()> {
    let (markup, appended) = split_appended(bytes)?;
    let document = Document::parse(&code_page::to_str(markup))?;
    let storage = Storage::new(
        &document.file,
        &document.appended,
        appended,
        document.offsets,
    )?;
    // 3D Slicer notes the axes in a field of strings.
    if let Some(space) = document.space
        && storage
            .values(&space, 3)
            .is_ok_and(|letters| letters == b"RAS".map(f64::from))
    {
        builder.is_in_ras();
    }
    document
        .pieces
        .iter()
        .try_for_each(|piece| piece.add(builder, &storage))
}

/// Parts the XML from the data after it, which is not XML and starts behind an underscore.
fn split_appended(bytes: &[u8]) -> Result<(&[u8], &[u8])> {
    const TAG: &[u8] = b"<AppendedData";
    let Some(tag) = bytes.windows(TAG.len()).position(|window| window == TAG) else {
        return Ok((bytes, &[]));
    };
    let length = bytes[tag..]
        .iter()
        .position(|&byte| byte == b'>')
        .ok_or(FormatError::Truncated("XML"))?;
    let (markup, data) = bytes.split_at(tag + length + 1);
    let data = data.trim_ascii_start();
    Ok((markup, data.strip_prefix(b"_").unwrap_or(data)))
}

#[derive(Default)]
struct Document {
    file: Attributes,
    appended: Attributes,
    /// Where each appended array starts, used or not.
    offsets: Vec<usize>,
    pieces: Vec<Piece>,
    space: Option<Array>,
}

struct Piece {
    attributes: Attributes,
    /// By section and name. The points' array is filed under no name, since it may have any.
    arrays: BTreeMap<(String, String), Array>,
}

impl Document {
    fn parse(markup: &str) -> Result<Self> {
        let mut reader = Reader::from_str(markup);
        reader.config_mut().expand_empty_elements = true;
        let mut document = Self::default();
        let mut path: Vec<String> = Vec::new();
        // The array that is open, and the depth of its own text.
        let mut open: Option<(Array, usize)> = None;
        loop {
            match reader.read_event().map_err(syntax)? {
                Event::Start(tag) => {
                    let name = tag.name().0;
                    let attributes = attributes(&tag);
                    if path.is_empty() && name != "VTKFile" {
                        return Err(expected("<VTKFile>", name.as_bytes()));
                    }
                    path.push(name.to_owned());
                    match name {
                        "VTKFile" => document.file = checked_file(attributes)?,
                        "Piece" => document.pieces.push(Piece {
                            attributes,
                            arrays: BTreeMap::new(),
                        }),
                        "DataArray" | "Array" => {
                            open = Some((
                                Array {
                                    attributes,
                                    text: String::new(),
                                },
                                path.len(),
                            ))
                        }
                        "AppendedData" => {
                            return Ok(Self {
                                appended: attributes,
                                ..document
                            });
                        }
                        _ => {}
                    }
                }
                Event::Text(text) => {
                    if let Some((array, _)) =
                        open.as_mut().filter(|(_, depth)| *depth == path.len())
                    {
                        array.text.push_str(&text);
                    }
                }
                Event::End(_) => {
                    let closed = open.take_if(|(_, depth)| *depth == path.len());
                    path.pop();
                    match (path.last(), closed) {
                        (None, _) => return Ok(document),
                        (Some(section), Some((array, _))) => document.keep(section, array),
                        (Some(_), None) => {}
                    }
                }
                Event::Eof => return Err(FormatError::Truncated("XML")),
                _ => {}
            }
        }
    }

    fn keep(&mut self, section: &str, array: Array) {
        self.offsets.extend(array.offset().ok());
        let name = array.attributes.get("Name").to_ascii_lowercase();
        match (section, self.pieces.last_mut()) {
            ("FieldData", _) if name == "space" => self.space = Some(array),
            ("Points", Some(piece)) => drop(
                piece
                    .arrays
                    .insert((section.to_owned(), String::new()), array),
            ),
            ("Polys" | "Strips" | "Cells", Some(piece)) => {
                drop(piece.arrays.insert((section.to_owned(), name), array))
            }
            _ => {}
        }
    }
}

impl Piece {
    fn add(&self, builder: &mut Builder, storage: &Storage) -> Result<()> {
        let start = builder.vertex_count();
        let count = check_vertices(self.count("NumberOfPoints")?)?;
        let points = self.values(storage, "Points", "", 3 * count)?;
        points
            .as_chunks()
            .0
            .iter()
            .try_for_each(|&point| builder.vertex(point))?;
        let vertices = start..builder.vertex_count();
        for (section, kind) in [
            ("Polys", Some(POLYGON)),
            ("Strips", Some(STRIP)),
            ("Cells", None),
        ] {
            let count = check_corners(self.count(&format!("NumberOf{section}"))?)?;
            let ends = self.values(storage, section, "offsets", count)?;
            let size = check_corners(ends.last().map_or(0, |&end| end as u64))?;
            let cells =
                Cells::ending_at(self.values(storage, section, "connectivity", size)?, &ends)?;
            match kind {
                Some(kind) => cells.add_all(builder, kind, vertices.clone())?,
                None => cells.add_typed(
                    builder,
                    &self.values(storage, section, "types", count)?,
                    vertices.clone(),
                )?,
            }
        }
        Ok(())
    }

    fn count(&self, attribute: &str) -> Result<u64> {
        match self.attributes.get(attribute) {
            "" => Ok(0),
            count => number::count(count.as_bytes()),
        }
    }

    fn values(
        &self,
        storage: &Storage,
        section: &str,
        name: &str,
        count: usize,
    ) -> Result<Vec<f64>> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let place = format!("{section} {name}");
        let in_place = |cause: &str| malformed(format!("in {}: {cause}", place.trim_end()));
        let array = self
            .arrays
            .get(&(section.to_owned(), name.to_owned()))
            .ok_or_else(|| in_place("the array is missing"))?;
        if section == "Points" && !["3", ""].contains(&array.attributes.get("NumberOfComponents")) {
            return Err(in_place("a point must have three components"));
        }
        storage.values(array, count).map_err(|error| match error {
            FormatError::Malformed { cause, .. } => in_place(&cause),
            other => other,
        })
    }
}

fn checked_file(attributes: Attributes) -> Result<Attributes> {
    match attributes.get("type") {
        "PolyData" | "UnstructuredGrid" => Ok(attributes),
        other => Err(unsupported_dataset(other.as_bytes())),
    }
}
