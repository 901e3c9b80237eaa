//! FreeSurfer's surfaces of triangles, binary or as text. Their axes are RAS.

use super::Builder;
use crate::binary::ByteOrder::Big;
use crate::binary::Scalar::{F32, I32, U32};
use crate::cursor::{Cursor, Words};
use crate::error::{FormatError, Result};
use crate::limits::{check_triangles, check_vertices};
use crate::number;

pub(super) const TEXT_START: &[u8] = b"#!ascii";
const TRIANGLES: u8 = 0xfe;

pub(super) fn is_binary(bytes: &[u8]) -> bool {
    matches!(bytes, [0xff, 0xff, 0xfd..=0xff, ..])
}

pub(super) fn read_binary(builder: &mut Builder, bytes: &[u8]) -> Result<()> {
    if bytes[2] != TRIANGLES {
        return Err(FormatError::Unsupported(
            "FreeSurfer's values or quadrangles; give a surface of triangles".to_owned(),
        ));
    }
    // A line about its making follows, and then an empty one.
    let end = (bytes.iter().position(|&it| it == b'\n')).ok_or(FormatError::Truncated("header"))?;
    let rest = &bytes[end + 1..];
    let mut cursor = Cursor::new(rest.strip_prefix(b"\n").unwrap_or(rest));
    let counts = U32.decode_all(cursor.take(8, "header")?, Big);
    let vertices = check_vertices(counts[0] as u64)?;
    let triangles = check_triangles(counts[1] as u64)?;
    for &position in F32
        .decode_all(cursor.take(12 * vertices, "vertices")?, Big)
        .as_chunks()
        .0
    {
        builder.vertex(position)?;
    }
    for corners in I32
        .decode_all(cursor.take(12 * triangles, "faces")?, Big)
        .as_chunks::<3>()
        .0
    {
        builder.polygon(&corners.map(|it| it as i64))?;
    }
    builder.is_in_ras();
    Ok(())
}

pub(super) fn read_text(builder: &mut Builder, bytes: &[u8]) -> Result<()> {
    if !bytes.trim_ascii_start().starts_with(TEXT_START) {
        return Err(FormatError::WrongKind {
            expected: "a FreeSurfer surface",
            found: "it does not start as one".to_owned(),
        });
    }
    let mut cursor = Cursor::new(bytes);
    builder.is_in_ras();
    read_lines(builder, &mut cursor).map_err(|error| cursor.locate_in("last line", error))
}

fn read_lines<'a>(builder: &mut Builder, cursor: &mut Cursor<'a>) -> Result<()> {
    let mut line = |part| -> Result<Words<'a>> {
        cursor
            .uncommented_words()
            .ok_or(FormatError::Truncated(part))
    };
    let mut counts = line("header")?;
    let vertices = check_vertices(number::count(counts.word())?)?;
    let triangles = check_triangles(number::count(counts.word())?)?;
    for _ in 0..vertices {
        builder.vertex(line("vertices")?.point()?)?;
    }
    for _ in 0..triangles {
        let mut words = line("faces")?;
        let [a, b, c] = [(); 3].map(|()| number::integer(words.word()));
        builder.polygon(&[a?, b?, c?])?;
    }
    Ok(())
}
