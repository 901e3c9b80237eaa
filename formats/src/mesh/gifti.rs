//! GIFTI surfaces: an array of points and one of triangles, in any encoding. Their axes are RAS.

use std::collections::HashSet;
use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use flate2::bufread::{GzDecoder, ZlibDecoder};
use quick_xml::Reader;
use quick_xml::events::Event;

use super::xml::{Attributes, attributes, syntax};
use super::{Builder, Sibling, fetch};
use crate::binary::{ByteOrder, Scalar};
use crate::cursor::Words;
use crate::error::{FormatError, Result, expected, malformed, quote};
use crate::limits::{check_triangles, check_vertices};
use crate::{code_page, gzip, number};

const POINTS: &str = "NIFTI_INTENT_POINTSET";
const TRIANGLES: &str = "NIFTI_INTENT_TRIANGLE";

struct Array {
    attributes: Attributes,
    text: String,
}

pub(super) fn read(builder: &mut Builder, bytes: &[u8], sibling: Sibling) -> Result<()> {
    let arrays = arrays(bytes)?;
    let find = |intent: &str| {
        arrays
            .iter()
            .find(|it| it.attributes.get("Intent") == intent)
    };
    let points = find(POINTS).ok_or(FormatError::WrongKind {
        expected: "a surface",
        found: "this GIFTI file has no points, only values for some surface".to_owned(),
    })?;
    let (mut triangles, mut has_rows_as_text) = (Vec::new(), false);
    if let Some(array) = find(TRIANGLES) {
        let count = check_triangles(array.count()?)?;
        triangles = array.rows(count, false, sibling)?;
        // nibabel writes text row by row, whatever order it states. Misread triangles share no edges.
        if array.is_text() && array.states_columns() {
            let by_rows = array.rows(count, true, sibling)?;
            if shared_edges(&by_rows) > shared_edges(&triangles) {
                (triangles, has_rows_as_text) = (by_rows, true);
            }
        }
    }
    for position in points.rows(check_vertices(points.count()?)?, has_rows_as_text, sibling)? {
        builder.vertex(position)?;
    }
    for corners in triangles {
        let [a, b, c] = corners.map(number::index);
        builder.polygon(&[a?, b?, c?])?;
    }
    builder.is_in_ras();
    Ok(())
}

/// Those that one triangle runs along, and another the other way.
fn shared_edges(triangles: &[[f64; 3]]) -> usize {
    let proper = triangles
        .iter()
        .filter(|[a, b, c]| a != b && b != c && c != a);
    let sides = proper.flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
    let sides: HashSet<[u64; 2]> = sides.map(|side| side.map(f64::to_bits)).collect();
    sides
        .iter()
        .filter(|&&[a, b]| sides.contains(&[b, a]))
        .count()
}

pub(super) fn claimed_points(bytes: &[u8]) -> usize {
    let arrays = arrays(bytes).unwrap_or_default();
    let points = arrays
        .iter()
        .find(|it| it.attributes.get("Intent") == POINTS);
    points
        .and_then(|it| check_vertices(it.count().ok()?).ok())
        .unwrap_or(0)
}

fn arrays(bytes: &[u8]) -> Result<Vec<Array>> {
    let markup = code_page::to_str(bytes);
    let mut reader = Reader::from_str(&markup);
    reader.config_mut().expand_empty_elements = true;
    let (mut arrays, mut path) = (Vec::<Array>::new(), Vec::new());
    loop {
        let text = match reader.read_event().map_err(syntax)? {
            Event::Start(tag) => {
                let name = tag.name().0;
                if path.is_empty() && name != "GIFTI" {
                    return Err(expected("<GIFTI>", name.as_bytes()));
                }
                if name == "DataArray" {
                    let (attributes, text) = (attributes(&tag), String::new());
                    arrays.push(Array { attributes, text });
                }
                path.push(name == "Data");
                continue;
            }
            Event::End(_) if path.len() <= 1 => return Ok(arrays),
            Event::End(_) => {
                path.pop();
                continue;
            }
            Event::Text(text) => text,
            Event::Eof => return Err(FormatError::Truncated("XML")),
            _ => continue,
        };
        if let Some(array) = arrays.last_mut().filter(|_| path.last() == Some(&true)) {
            array.text.push_str(&text);
        }
    }
}

impl Array {
    fn count(&self) -> Result<u64> {
        match self.attributes.get("Dim1") {
            "3" => number::count(self.attributes.get("Dim0").as_bytes()),
            other => Err(expected("an array with Dim1=\"3\"", other.as_bytes())),
        }
    }

    fn is_text(&self) -> bool {
        self.attributes.get("Encoding") == "ASCII"
    }

    fn states_columns(&self) -> bool {
        self.attributes.get("ArrayIndexingOrder") == "ColumnMajorOrder"
    }

    fn rows(
        &self,
        count: usize,
        has_rows_as_text: bool,
        sibling: Sibling,
    ) -> Result<Vec<[f64; 3]>> {
        let values = match self.attributes.get("Encoding") {
            "ASCII" => Words::of(self.text.as_bytes())
                .map(number::real)
                .collect::<Result<_>>()?,
            encoding => self.binary(encoding, 3 * count, sibling)?,
        };
        if values.len() != 3 * count {
            let found = values.len();
            return Err(malformed(format!(
                "an array of {count} rows has {found} values"
            )));
        }
        let by_columns = self.states_columns() && !(has_rows_as_text && self.is_text());
        let at = |row: usize, column: usize| {
            if by_columns {
                column * count + row
            } else {
                3 * row + column
            }
        };
        Ok((0..count)
            .map(|row| [0, 1, 2].map(|column| values[at(row, column)]))
            .collect())
    }

    fn binary(&self, encoding: &str, count: usize, sibling: Sibling) -> Result<Vec<f64>> {
        let kind = self.attributes.get("DataType");
        let scalar = Scalar::named(kind.trim_start_matches("NIFTI_TYPE_").as_bytes());
        let scalar = scalar.ok_or_else(|| expected("a DataType", kind.as_bytes()))?;
        let length = count * scalar.size();
        let decoded = || {
            let letters = self
                .text
                .bytes()
                .filter(|it| !it.is_ascii_whitespace() && *it != b'=');
            let bytes = STANDARD_NO_PAD.decode(letters.collect::<Vec<_>>());
            bytes.map_err(|_| malformed("an array is not valid base64"))
        };
        let bytes = match encoding {
            "Base64Binary" => decoded()?,
            "GZipBase64Binary" => {
                let (packed, mut bytes) = (decoded()?, Vec::new());
                let stream: Box<dyn Read> = match gzip::is_packed(&packed) {
                    true => Box::new(GzDecoder::new(&packed[..])),
                    false => Box::new(ZlibDecoder::new(&packed[..])),
                };
                let most = (length + scalar.size()) as u64;
                stream
                    .take(most)
                    .read_to_end(&mut bytes)
                    .map_err(gzip::damaged)?;
                bytes
            }
            "ExternalFileBinary" => {
                let path = self.attributes.get("ExternalFileName");
                let file = fetch(path, sibling)
                    .ok_or_else(|| FormatError::MissingFile(path.to_owned()))?;
                let offset = number::count(self.attributes.get("ExternalFileOffset").as_bytes());
                file.into_iter()
                    .skip(offset.unwrap_or(0) as usize)
                    .take(length)
                    .collect()
            }
            _ => {
                return Err(FormatError::Unsupported(format!(
                    "the encoding {}",
                    quote(encoding)
                )));
            }
        };
        let is_big = self.attributes.get("Endian") == "BigEndian";
        Ok(scalar.decode_all(
            &bytes,
            if is_big {
                ByteOrder::Big
            } else {
                ByteOrder::Little
            },
        ))
    }
}
