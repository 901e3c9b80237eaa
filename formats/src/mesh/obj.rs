//! Wavefront OBJ. Vertex i is the i-th `v` line, whatever UVs and normals its faces give it.

use super::{Builder, Sibling, mtl};
use crate::cursor::{Cursor, Words, uncommented};
use crate::error::{FormatError, Result, expected, malformed};
use crate::{code_page, number, text};

pub(super) fn read(builder: &mut Builder, bytes: &[u8], sibling: Sibling) -> Result<()> {
    builder.index_base = 1;
    let mut cursor = Cursor::new(text::without_padding(bytes));
    let mut reader = Reader::default();
    reader
        .read(builder, &mut cursor)
        .map_err(|error| cursor.locate_in("last line", error))?;
    if builder.vertex_count() == 0 && bytes.contains(&0) {
        return Err(FormatError::WrongKind {
            expected: "an OBJ mesh",
            found: "it is a binary file".to_owned(),
        });
    }
    // Only a face fills `corners`.
    if reader.has_free_form && reader.corners.is_empty() {
        return Err(FormatError::Unsupported(
            "free-form surfaces; export a polygon mesh".to_owned(),
        ));
    }
    let libraries = mtl::fetch_libraries(&mut builder.appearance, &reader.libraries, sibling);
    if !reader.uvs.is_empty() {
        mtl::attach_textures(builder, &libraries, &reader.materials, sibling);
    }
    mtl::attach_library(&mut builder.appearance, &libraries, sibling);
    Ok(())
}

#[derive(Default)]
struct Reader {
    uvs: Vec<[f32; 2]>,
    libraries: Vec<String>,
    /// Each with the number of triangles before it.
    materials: Vec<(usize, String)>,
    has_free_form: bool,
    /// The face being read.
    corners: Vec<i64>,
    corner_uvs: Vec<[f32; 2]>,
}

impl Reader {
    fn read(&mut self, builder: &mut Builder, cursor: &mut Cursor) -> Result<()> {
        let mut joined = Vec::new();
        while let Some(line) = cursor.line() {
            let mut words = Words::of(line);
            let keyword = words.word();
            let name = || code_page::to_str(words.rest()).into_owned();
            match keyword {
                b"v" | b"V" => vertex(builder, statement(words, cursor, &mut joined))?,
                b"f" | b"F" | b"fo" => {
                    self.face(builder, statement(words, cursor, &mut joined))?;
                    if self.corners.len() < 3 && cursor.is_cut() {
                        return Err(malformed("a face has fewer than three corners"));
                    }
                }
                b"vt" if builder.is_painting => {
                    // Never joined to the next line, or paint would decide which vertices there are.
                    let mut words = Words::of(uncommented(words.rest()));
                    self.uvs
                        .push([(); 2].map(|()| number::real(words.word()).unwrap_or(0.0) as f32));
                }
                b"mtllib" if builder.is_painting => self.libraries.push(name()),
                b"usemtl" | b"o" | b"g" | b"s" if builder.is_painting => {
                    self.materials
                        .extend((keyword == b"usemtl").then(|| (builder.triangle_count(), name())));
                    let statement = (
                        builder.triangle_count(),
                        code_page::to_str(line.trim_ascii()).into_owned(),
                    );
                    builder.appearance.materials.statements.push(statement);
                }
                b"surf" => self.has_free_form = true,
                [b'#', ..] => builder.comment(line),
                // To pass over a damaged vertex would renumber the rest.
                [b'v' | b'f', next, ..] if !next.is_ascii_alphabetic() && *next != b'_' => {
                    return Err(expected("a space after the keyword", line));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn face(&mut self, builder: &mut Builder, words: Words) -> Result<()> {
        self.corners.clear();
        self.corner_uvs.clear();
        for word in words {
            let mut parts = word.split(|&byte| byte == b'/');
            let index = number::integer(parts.next().unwrap_or_default())?;
            let vertices = builder.vertex_count();
            self.corners.push(
                resolve(index, vertices).ok_or(FormatError::IndexOutOfRange { index, vertices })?,
            );
            if !self.uvs.is_empty() {
                self.corner_uvs
                    .extend(parts.next().and_then(|index| uv(&self.uvs, index)));
            }
        }
        builder.textured_polygon(&self.corners, &self.corner_uvs)
    }
}

/// The rest of a line without its comment, joined to the next lines while it ends in a backslash.
fn statement<'a: 'b, 'b>(
    words: Words<'a>,
    cursor: &mut Cursor<'a>,
    joined: &'b mut Vec<u8>,
) -> Words<'b> {
    let mut line = uncommented(words.rest());
    if !line.ends_with(b"\\") {
        return Words::of(line);
    }
    joined.clear();
    while let Some(part) = line.trim_ascii_end().strip_suffix(b"\\") {
        joined.extend(part);
        joined.push(b' ');
        line = uncommented(cursor.line().unwrap_or_default());
    }
    joined.extend(line);
    Words::of(joined)
}

/// `x y z`, and then a weight, which only curves use, or a colour.
fn vertex(builder: &mut Builder, mut words: Words) -> Result<()> {
    builder.vertex(words.point()?)?;
    let mut colour = [0.0; 3];
    for (channel, word) in words.enumerate() {
        colour[channel % 3] = number::real(word)?;
        if channel == 2 {
            builder.colour(builder.vertex_count() - 1, colour);
        }
    }
    Ok(())
}

/// From 0, an index that counts from 1 or back from the last of `count` so far.
fn resolve(index: i64, count: usize) -> Option<i64> {
    match index {
        0.. => Some(index - 1),
        _ => Some(count as i64 + index).filter(|&index| index >= 0),
    }
}

fn uv(uvs: &[[f32; 2]], word: &[u8]) -> Option<[f32; 2]> {
    let index = resolve(number::integer(word).ok()?, uvs.len())?;
    uvs.get(usize::try_from(index).ok()?).copied()
}
