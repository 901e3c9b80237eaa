//! ITK's MetaImage, with its voxels attached (`.mha`) or beside it (`.mhd`).

use std::collections::BTreeMap;

use nalgebra::{Matrix3, Vector3};

use super::payload::{Encoding, Payload, file_names};
use super::{Header, segments, series};
use crate::binary::{ByteOrder, Scalar};
use crate::code_page::to_str;
use crate::cursor::Cursor;
use crate::error::{FormatError, Result, expected, malformed, quote};
use crate::number;

/// The last field of a header.
const DATA_FILE: &str = "ElementDataFile";

struct Fields(BTreeMap<String, String>);

pub(super) fn parse(head: &[u8]) -> Result<(Header, Payload)> {
    let mut cursor = Cursor::new(head.strip_prefix(b"\xef\xbb\xbf").unwrap_or(head));
    let fields = Fields::read(&mut cursor).map_err(|error| cursor.locate_in("header", error))?;
    let mut header = fields.header()?;
    let encoding = match (fields.flag("CompressedData"), fields.flag("BinaryData")) {
        (Some(true), _) => Encoding::Deflated,
        (_, Some(false)) => Encoding::Text,
        _ => Encoding::Raw,
    };
    if encoding == Encoding::Text {
        (header.scalar, header.order) = (Scalar::F64, ByteOrder::Little);
    }
    let before = fields
        .0
        .get("HeaderSize")
        .map_or(Ok(0), |it| number::integer(it.as_bytes()))?;
    let mut payload = Payload {
        start: before.max(0) as u64,
        is_at_end: before < 0,
        encoding,
        ..Payload::default()
    };
    match &*fields.0[DATA_FILE] {
        name if name.eq_ignore_ascii_case("LOCAL") => {
            payload.start = payload.start.max((head.len() - cursor.rest().len()) as u64);
        }
        name => {
            let lines = std::iter::from_fn(|| cursor.words());
            let listed = lines.map(|it| to_str(it.rest()).into_owned()).collect();
            (payload.files, payload.may_be_gzipped) = (file_names(name, listed)?, true);
        }
    }
    Ok((header, payload))
}

impl Fields {
    fn read(cursor: &mut Cursor) -> Result<Self> {
        let mut fields = BTreeMap::new();
        while !fields.contains_key(DATA_FILE) {
            let words = cursor.words().ok_or(FormatError::Truncated("header"))?;
            let line = to_str(words.rest());
            match line.split_once('=').or(line.split_once(':')) {
                Some((key, value)) => fields.insert(key.trim().to_owned(), value.trim().to_owned()),
                None if line.starts_with(['#', '/']) => None,
                None if fields.is_empty() => {
                    return Err(FormatError::WrongKind {
                        expected: "a MetaImage",
                        found: "it does not start as one".to_owned(),
                    });
                }
                None => return Err(expected("\"Key = value\"", line.as_bytes())),
            };
        }
        Ok(Self(fields))
    }

    fn flag(&self, name: &str) -> Option<bool> {
        Some(self.0.get(name)?.starts_with(['T', 't', '1']))
    }

    /// So many numbers under the first of these names that is there.
    fn numbers(&self, names: &[&str], count: usize) -> Result<Option<Vec<f64>>> {
        let Some((name, text)) = names.iter().find_map(|&it| Some((it, self.0.get(it)?))) else {
            return Ok(None);
        };
        let numbers = text
            .split_whitespace()
            .map(|it| number::real(it.as_bytes()));
        match numbers.collect::<Result<Vec<_>>>()? {
            numbers if numbers.len() == count => Ok(Some(numbers)),
            _ => Err(expected(
                &format!("{count} numbers as {name}"),
                text.as_bytes(),
            )),
        }
    }

    fn required(&self, name: &str) -> Result<&str> {
        let lack = || malformed(format!("the header has no {name}"));
        self.0.get(name).map(String::as_str).ok_or_else(lack)
    }

    fn header(&self) -> Result<Header> {
        let count = |word: &str| Ok(number::count(word.as_bytes())? as usize);
        let sizes = self.required("DimSize")?.split_whitespace().map(count);
        let (sizes, rank): (Vec<usize>, _) = (
            sizes.collect::<Result<_>>()?,
            count(self.required("NDims")?)?,
        );
        if sizes.len() != rank {
            return Err(malformed(
                "the header's DimSize does not agree with its NDims",
            ));
        }
        let Some((&size, further)) = sizes.split_first_chunk() else {
            return Err(malformed(
                "the image is a single slice, which has no surface",
            ));
        };
        if let Some(&volumes) = further.iter().find(|&&it| it > 1) {
            return Err(series(volumes));
        }
        let is_big = (self.flag("BinaryDataByteOrderMSB")).or(self.flag("ElementByteOrderMSB"));
        let order = if is_big == Some(true) {
            ByteOrder::Big
        } else {
            ByteOrder::Little
        };
        let mut header = Header::new(size, scalar(self.required("ElementType")?)?, order);
        header.layers = self
            .0
            .get("ElementNumberOfChannels")
            .map_or(Ok(1), |it| count(it))?;
        header.segments = segments::described(&self.0, header.layers);
        if header.layers > 1 && header.segments.is_empty() {
            return Err(FormatError::Unsupported(format!(
                "voxels of {} channels, such as colours; save a label image",
                header.layers
            )));
        }
        let names = ["TransformMatrix", "Rotation", "Orientation"];
        if let Some(directions) = self.numbers(&names, rank * rank)? {
            header.axes = Matrix3::from_fn(|row, axis| directions[axis * rank + row]);
        }
        if let Some(spacing) = self.numbers(&["ElementSpacing", "ElementSize"], rank)? {
            header.axes *= Matrix3::from_diagonal(&Vector3::from_row_slice(&spacing[..3]));
        }
        if let Some(origin) = self.numbers(&["Offset", "Origin", "Position"], rank)? {
            header.origin = Vector3::from_row_slice(&origin[..3]);
        }
        Ok(header)
    }
}

fn scalar(name: &str) -> Result<Scalar> {
    Ok(match name.trim_end_matches("_ARRAY") {
        "MET_CHAR" => Scalar::I8,
        "MET_UCHAR" => Scalar::U8,
        "MET_SHORT" => Scalar::I16,
        "MET_USHORT" => Scalar::U16,
        "MET_INT" | "MET_LONG" => Scalar::I32,
        "MET_UINT" | "MET_ULONG" => Scalar::U32,
        "MET_LONG_LONG" => Scalar::I64,
        "MET_ULONG_LONG" => Scalar::U64,
        "MET_FLOAT" => Scalar::F32,
        "MET_DOUBLE" => Scalar::F64,
        _ => {
            return Err(FormatError::Unsupported(format!(
                "voxels of the type {}",
                quote(name)
            )));
        }
    })
}
