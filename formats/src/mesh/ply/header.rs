//! The header of a PLY file.

use crate::binary::{ByteOrder, Scalar};
use crate::cursor::{Cursor, Words};
use crate::error::{FormatError, Result, expected, malformed};
use crate::limits::{check_triangles, check_vertices};
use crate::number;

pub(super) struct Header<'a> {
    /// `None` for ASCII.
    pub(super) order: Option<ByteOrder>,
    pub(super) elements: Vec<Element>,
    pub(super) comments: Vec<Words<'a>>,
}

pub(super) struct Element {
    pub(super) kind: ElementKind,
    pub(super) count: u64,
    pub(super) properties: Vec<Property>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ElementKind {
    Vertex,
    Face,
    Strips,
    Other,
}

pub(super) struct Property {
    pub(super) role: Role,
    pub(super) scalar: Scalar,
    /// The type of a list's length.
    pub(super) length: Option<Scalar>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Position(usize),
    Colour(usize),
    Uv(usize),
    Corners,
    CornerUvs,
    TextureNumber,
    Other,
}

impl<'a> Header<'a> {
    /// Reads the header, and leaves the cursor on the first byte of the data.
    pub(super) fn read(cursor: &mut Cursor<'a>) -> Result<Self> {
        let file = cursor.rest();
        let magic = cursor.words().unwrap_or_default().word();
        if !magic.eq_ignore_ascii_case(b"ply") {
            return Err(expected("\"ply\"", magic));
        }
        let has_line_feeds = file[..file.len() - cursor.rest().len()].ends_with(b"\n");
        let mut header = Self {
            order: None,
            elements: Vec::new(),
            comments: Vec::new(),
        };
        loop {
            let mut before = cursor.clone();
            let line = cursor.line().ok_or(FormatError::Truncated("header"))?;
            let mut words = Words::of(line);
            match words.word().to_ascii_lowercase().as_slice() {
                b"format" => header.order = byte_order(words.word())?,
                b"element" => header.elements.push(Element::declared(words)?),
                b"property" => match header.elements.last_mut() {
                    Some(element) => element.declare(words)?,
                    None => return Err(malformed("a property comes before any element")),
                },
                b"end_header" => {
                    // After a lone CR, binary data may itself start with the byte of an LF.
                    if !has_line_feeds && before.take(line.len() + 1, "header").is_ok() {
                        *cursor = before;
                    }
                    header.elements.iter().try_for_each(Element::check)?;
                    return Ok(header);
                }
                [b'0'..=b'9' | b'-', ..] if words.all(|word| number::real(word).is_ok()) => {
                    return Err(expected("\"end_header\"", line));
                }
                // Some exporters write remarks without the keyword `comment`.
                _ => header.comments.push(Words::of(line)),
            }
        }
    }
}

fn byte_order(format: &[u8]) -> Result<Option<ByteOrder>> {
    match format.to_ascii_lowercase().as_slice() {
        b"ascii" => Ok(None),
        b"binary_little_endian" => Ok(Some(ByteOrder::Little)),
        b"binary_big_endian" => Ok(Some(ByteOrder::Big)),
        _ => Err(expected(
            "ascii, binary_little_endian or binary_big_endian",
            format,
        )),
    }
}

impl Element {
    fn declared(mut words: Words) -> Result<Self> {
        let kind = match words.word().to_ascii_lowercase().as_slice() {
            b"vertex" | b"vertices" => ElementKind::Vertex,
            b"face" | b"faces" | b"polygon" => ElementKind::Face,
            b"tristrips" => ElementKind::Strips,
            _ => ElementKind::Other,
        };
        let count = number::count(words.word())?;
        match kind {
            ElementKind::Vertex => check_vertices(count)?,
            ElementKind::Face | ElementKind::Strips => check_triangles(count)?,
            ElementKind::Other => 0,
        };
        Ok(Self {
            kind,
            count,
            properties: Vec::new(),
        })
    }

    fn declare(&mut self, mut words: Words) -> Result<()> {
        let scalar = |name| Scalar::named(name).ok_or_else(|| expected("a property type", name));
        let first = words.word();
        let (length, scalar) = if first.eq_ignore_ascii_case(b"list") {
            (Some(scalar(words.word())?), scalar(words.word())?)
        } else {
            (None, scalar(first)?)
        };
        let name = words.word().to_ascii_lowercase();
        let role = match (self.kind, length) {
            (ElementKind::Vertex, None) => match name.as_slice() {
                b"x" => Role::Position(0),
                b"y" => Role::Position(1),
                b"z" => Role::Position(2),
                b"red" | b"r" | b"diffuse_red" => Role::Colour(0),
                b"green" | b"g" | b"diffuse_green" => Role::Colour(1),
                b"blue" | b"b" | b"diffuse_blue" => Role::Colour(2),
                b"s" | b"u" | b"texture_s" | b"texture_u" => Role::Uv(0),
                b"t" | b"v" | b"texture_t" | b"texture_v" => Role::Uv(1),
                _ => Role::Other,
            },
            (ElementKind::Face, None) if name == b"texnumber" => Role::TextureNumber,
            (ElementKind::Face | ElementKind::Strips, Some(_)) => match name.as_slice() {
                b"texcoord" => Role::CornerUvs,
                name if (name.starts_with(b"vert") || name == b"indices")
                    && !self.has(Role::Corners) =>
                {
                    Role::Corners
                }
                _ => Role::Other,
            },
            _ => Role::Other,
        };
        self.properties.push(Property {
            role,
            scalar,
            length,
        });
        Ok(())
    }

    fn check(&self) -> Result<()> {
        match self.kind {
            _ if self.count == 0 => Ok(()),
            ElementKind::Vertex if !(0..3).all(|axis| self.has(Role::Position(axis))) => {
                Err(malformed("the vertices have no x, y and z"))
            }
            ElementKind::Face | ElementKind::Strips if !self.has(Role::Corners) => {
                Err(malformed("the faces have no list called vertex_indices"))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn has(&self, role: Role) -> bool {
        self.properties.iter().any(|property| property.role == role)
    }

    /// What messages call this part of the file.
    pub(super) fn part(&self) -> &'static str {
        match self.kind {
            ElementKind::Vertex => "vertices",
            ElementKind::Face | ElementKind::Strips => "faces",
            ElementKind::Other => "data",
        }
    }
}
