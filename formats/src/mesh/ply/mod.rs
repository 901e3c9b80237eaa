//! Stanford PLY: ASCII, and binary in both byte orders.

mod header;
mod values;

use super::{Builder, Sibling, texture};
use crate::binary::Scalar;
use crate::cursor::{Cursor, Words};
use crate::error::{FormatError, Result, malformed};
use crate::{code_page, number};
use header::{Element, ElementKind, Header, Role};
use values::{Binary, Lines, Values};

pub(super) fn read(builder: &mut Builder, bytes: &[u8], sibling: Sibling) -> Result<()> {
    let mut cursor = Cursor::new(bytes);
    let header = Header::read(&mut cursor).map_err(|error| cursor.locate_in("header", error))?;
    match header.order {
        Some(order) => {
            reserve(builder, &header.elements, cursor.rest().len())?;
            read_elements(builder, &header.elements, &mut Binary { cursor, order })?;
        }
        None => read_ascii(builder, &header.elements, cursor)?,
    }
    let mut textures = Vec::new();
    for mut comment in header.comments {
        builder.comment(comment.rest());
        if builder.is_painting
            && comment
                .nth(1)
                .is_some_and(|word| word.eq_ignore_ascii_case(b"TextureFile"))
        {
            textures.push(code_page::to_str(comment.rest()).into_owned());
        }
    }
    texture::attach(&mut builder.appearance, &textures, sibling);
    Ok(())
}

/// Makes room for binary elements, once it is clear that the file can hold them.
fn reserve(builder: &mut Builder, elements: &[Element], mut bytes_left: usize) -> Result<()> {
    for element in elements {
        let sizes = element
            .properties
            .iter()
            .map(|property| property.length.unwrap_or(property.scalar).size());
        let count = usize::try_from(element.count).unwrap_or(usize::MAX);
        bytes_left = bytes_left
            .checked_sub(count.saturating_mul(sizes.sum()))
            .ok_or(FormatError::Truncated(element.part()))?;
        match element.kind {
            ElementKind::Vertex => builder.reserve(count, 0),
            ElementKind::Face => builder.reserve(0, count),
            ElementKind::Strips | ElementKind::Other => {}
        }
    }
    Ok(())
}

fn read_ascii(builder: &mut Builder, elements: &[Element], cursor: Cursor) -> Result<()> {
    let mut words = Words::of(cursor.rest());
    let mut lines = Lines {
        cursor,
        record: Words::default(),
    };
    let Err(error) = read_elements(builder, elements, &mut lines).and_then(|()| lines.end()) else {
        return Ok(());
    };
    // Records that are wrapped or share lines are believed only if the values come out even.
    *builder = Builder::new(builder.is_painting);
    match read_elements(builder, elements, &mut words) {
        Ok(()) if words.is_empty() => Ok(()),
        _ => Err(lines.cursor.locate_in("data", error)),
    }
}

fn read_elements(
    builder: &mut Builder,
    elements: &[Element],
    values: &mut impl Values,
) -> Result<()> {
    let mut record = Record::default();
    for element in elements
        .iter()
        .filter(|element| !element.properties.is_empty())
    {
        let has_colours =
            builder.is_painting && (0..3).all(|channel| element.has(Role::Colour(channel)));
        let has_uvs = builder.is_painting && (0..2).all(|axis| element.has(Role::Uv(axis)));
        for _ in 0..element.count {
            record.read(element, values)?;
            match element.kind {
                ElementKind::Vertex => {
                    builder.vertex(record.position)?;
                    if has_colours {
                        builder.colour(builder.vertex_count() - 1, record.colour);
                    }
                    if has_uvs {
                        builder.vertex_uvs.push(record.uv);
                    }
                }
                ElementKind::Face if builder.is_painting => {
                    builder.textured_polygon(&record.corners, record.corner_uvs.as_chunks().0)?;
                    if element.has(Role::TextureNumber) {
                        builder.paint_with(record.texture);
                    }
                }
                ElementKind::Face => builder.polygon(&record.corners)?,
                ElementKind::Strips => {
                    record
                        .corners
                        .split(|&corner| corner == -1)
                        .try_for_each(|strip| builder.strip(strip))?;
                }
                ElementKind::Other => {}
            }
        }
    }
    Ok(())
}

/// What is used of one vertex or face.
#[derive(Default)]
struct Record {
    position: [f64; 3],
    colour: [f64; 3],
    uv: [f32; 2],
    corners: Vec<i64>,
    corner_uvs: Vec<f32>,
    texture: Option<u32>,
}

impl Record {
    #[inline]
    fn read(&mut self, element: &Element, values: &mut impl Values) -> Result<()> {
        let part = element.part();
        self.corners.clear();
        self.corner_uvs.clear();
        values.begin_record(part)?;
        for property in &element.properties {
            let Some(length) = property.length else {
                let value = values.next(property.scalar, part)?;
                match property.role {
                    Role::Position(axis) => self.position[axis] = value,
                    Role::Colour(channel) => {
                        self.colour[channel] = value / full_scale(property.scalar)
                    }
                    Role::Uv(axis) => self.uv[axis] = value as f32,
                    Role::TextureNumber => self.texture = (value >= 0.0).then_some(value as u32),
                    _ => {}
                }
                continue;
            };
            // Some writers leave an empty list out, length and all.
            if property.role != Role::Corners && values.is_spent() {
                break;
            }
            let length = number::index(values.next(length, part)?)?;
            if length < 0 {
                return Err(malformed(format!("a list has the length {length}")));
            }
            for _ in 0..length {
                let value = values.next(property.scalar, part)?;
                match property.role {
                    Role::Corners => self.corners.push(number::index(value)?),
                    Role::CornerUvs => self.corner_uvs.push(value as f32),
                    _ => {}
                }
            }
        }
        values.end_record()
    }
}

/// The value of a colour channel at its brightest.
fn full_scale(scalar: Scalar) -> f64 {
    match scalar {
        Scalar::F32 | Scalar::F64 => 1.0,
        Scalar::U16 => 65535.0,
        _ => 255.0,
    }
}
