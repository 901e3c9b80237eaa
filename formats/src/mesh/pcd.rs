//! The Point Cloud Library's PCD: ASCII, binary and compressed.

use super::Builder;
use crate::binary::{ByteOrder, Scalar};
use crate::cursor::{Cursor, Words};
use crate::error::{FormatError, Result, expected, malformed};
use crate::limits::{check_bytes, check_vertices};
use crate::number;

struct Header {
    points: usize,
    axes: [Field; 3],
    /// The values and the bytes of one point.
    values: usize,
    bytes: usize,
    encoding: Vec<u8>,
}

/// Where a coordinate lies among the values and among the bytes of a point.
#[derive(Clone, Copy)]
struct Field {
    value: usize,
    byte: usize,
    /// Its own bytes: those of a scalar, unless the field has several.
    width: usize,
    scalar: Scalar,
}

pub(super) fn read(builder: &mut Builder, bytes: &[u8]) -> Result<()> {
    let mut cursor = Cursor::new(bytes);
    let header = Header::read(&mut cursor).map_err(|error| cursor.locate_in("header", error))?;
    let mut add_all = |data: &[u8], offset: &dyn Fn(Field, usize) -> usize| {
        builder.reserve(header.points, 0);
        (0..header.points).try_for_each(|point| {
            let value = |it: Field| {
                it.scalar
                    .decode(&data[offset(it, point)..], ByteOrder::Little)
            };
            builder.vertex(header.axes.map(value))
        })
    };
    match header.encoding.as_slice() {
        b"ascii" => read_text(builder, &header, &mut cursor)
            .map_err(|error| cursor.locate_in("points", error)),
        b"binary" => {
            let data = cursor.take(header.length()?, "points")?;
            add_all(data, &|field, point| point * header.bytes + field.byte)
        }
        b"binary_compressed" => {
            let sizes = Scalar::U32.decode_all(cursor.take(8, "points")?, ByteOrder::Little);
            let data = unpack_lzf(cursor.take(sizes[0] as usize, "points")?, header.length()?)?;
            // Here all values of one field lie together.
            add_all(&data, &|field, point| {
                field.byte * header.points + point * field.width
            })
        }
        other => Err(expected("ascii, binary or binary_compressed", other)),
    }
}

/// The number of points, and the bytes that they unpack to.
pub(super) fn measure(bytes: &[u8]) -> Result<(usize, usize)> {
    let header = Header::read(&mut Cursor::new(bytes))?;
    let is_packed = header.encoding == b"binary_compressed";
    Ok((header.points, if is_packed { header.length()? } else { 0 }))
}

impl Header {
    fn read(cursor: &mut Cursor) -> Result<Self> {
        let [mut names, mut sizes, mut types, mut counts] = [(); 4].map(|()| Words::default());
        let (mut points, mut width, mut height) = (None, None, 1);
        let encoding = loop {
            let mut words = (cursor.uncommented_words()).ok_or(FormatError::Truncated("header"))?;
            let keyword = words.word();
            match keyword.to_ascii_uppercase().as_slice() {
                b"FIELDS" | b"COLUMNS" => names = words,
                b"SIZE" => sizes = words,
                b"TYPE" => types = words,
                b"COUNT" => counts = words,
                b"WIDTH" => width = Some(number::count(words.word())?),
                b"HEIGHT" => height = number::count(words.word())?,
                b"POINTS" => points = Some(number::count(words.word())?),
                b"VERSION" | b"VIEWPOINT" => {}
                b"DATA" => break words.word().to_ascii_lowercase(),
                _ => return Err(expected("a keyword of a PCD header", keyword)),
            }
        };
        let (mut axes, mut value, mut byte) = ([None; 3], 0, 0);
        for name in names {
            let size = check_bytes(sizes.next().map_or(Ok(4), number::count)?)?;
            let count = check_bytes(counts.next().map_or(Ok(1), number::count)?)?;
            let (kind, width) = (
                types.next().unwrap_or(b"F"),
                check_bytes((size * count) as u64)?,
            );
            if let [axis @ b'x'..=b'z'] = name.to_ascii_lowercase()[..]
                && count > 0
            {
                let scalar = scalar(kind, size)?;
                axes[usize::from(axis - b'x')] = Some(Field {
                    value,
                    byte,
                    width,
                    scalar,
                });
            }
            (value, byte) = (value + count, byte + width);
        }
        let [Some(x), Some(y), Some(z)] = axes else {
            return Err(malformed("the points have no x, y and z"));
        };
        let points = points.or(width.map(|width| width.saturating_mul(height)));
        Ok(Self {
            points: check_vertices(points.ok_or_else(|| malformed("the header has no POINTS"))?)?,
            axes: [x, y, z],
            values: value,
            bytes: byte,
            encoding,
        })
    }

    fn length(&self) -> Result<usize> {
        check_bytes((self.points as u64).saturating_mul(self.bytes as u64))
    }
}

fn scalar(kind: &[u8], size: usize) -> Result<Scalar> {
    let name = match kind {
        b"F" => "float",
        b"I" => "int",
        b"U" => "uint",
        _ => return Err(expected("the type F, I or U", kind)),
    };
    Scalar::named(format!("{name}{}", 8 * size).as_bytes())
        .ok_or_else(|| malformed(format!("a coordinate has {size} bytes")))
}

fn read_text(builder: &mut Builder, header: &Header, cursor: &mut Cursor) -> Result<()> {
    for _ in 0..header.points {
        let words = (cursor.uncommented_words()).ok_or(FormatError::Truncated("points"))?;
        let words: Vec<&[u8]> = words.collect();
        if words.len() != header.values {
            let (values, found) = (header.values, words.len());
            return Err(malformed(format!(
                "expected {values} values, found {found}"
            )));
        }
        let [x, y, z] = header.axes.map(|axis| number::real(words[axis.value]));
        builder.vertex([x?, y?, z?])?;
    }
    match cursor.uncommented_words() {
        Some(_) => Err(malformed("there are more points than the header declares")),
        None => Ok(()),
    }
}

/// LZF: runs of literal bytes, and copies from up to 8 KiB back. It must give `length` bytes.
fn unpack_lzf(mut packed: &[u8], length: usize) -> Result<Vec<u8>> {
    let damaged = || malformed("the compressed points are damaged");
    let mut unpacked: Vec<u8> = Vec::new();
    while unpacked.len() <= length {
        let (count, high, low, rest) = match *packed {
            [] => break,
            [run @ 0..=31, ref rest @ ..] => {
                let run = rest
                    .split_at_checked(usize::from(run) + 1)
                    .ok_or_else(damaged)?;
                unpacked.extend(run.0);
                packed = run.1;
                continue;
            }
            [high @ 0xe0..=0xff, more, low, ref rest @ ..] => {
                (9 + usize::from(more), high, low, rest)
            }
            [high @ 32..=0xdf, low, ref rest @ ..] => (2 + usize::from(high >> 5), high, low, rest),
            _ => return Err(damaged()),
        };
        let back = usize::from(u16::from_be_bytes([high & 0x1f, low])) + 1;
        let start = unpacked.len().checked_sub(back).ok_or_else(damaged)?;
        (start..start + count).for_each(|at| unpacked.push(unpacked[at]));
        packed = rest;
    }
    (unpacked.len() == length)
        .then_some(unpacked)
        .ok_or_else(damaged)
}
