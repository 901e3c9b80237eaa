//! NRRD, with its voxels attached or in a file beside it, and 3D Slicer's layers of segments.

mod fields;

use std::io::{self, BufRead, Read};

use flate2::bufread::MultiGzDecoder;

use super::labels::{self, Choice};
use super::{Header, Segmentation, skip, unpacking};
use crate::binary::{ByteOrder, Scalar};
use crate::error::{FormatError, Result, malformed, quote};
use crate::mesh::{Sibling, fetch};
use crate::{gzip, number, text};
use fields::{Fields, plain};

pub(super) fn read(
    head: &[u8],
    file: &[u8],
    sibling: Sibling,
    label: Option<i64>,
) -> Result<Segmentation> {
    let fields = Fields::read(head)?;
    let mut header = fields.header()?;
    let length = header.checked_length()?;
    let stored_as = label.map(|label| segment(&fields, &header, label));
    let choice = Choice {
        label,
        stored_as: stored_as.transpose()?.flatten(),
    };
    let beside = fields.get("data file").map(|path| data_file(path, sibling));
    let beside = beside.transpose()?;
    let mut data: Box<dyn BufRead> = match &beside {
        Some(bytes) => Box::new(&bytes[..]),
        None => unpacking(file),
    };
    if beside.is_none() {
        skip(&mut data, fields.length as u64)?;
    }
    let skipped = |name| {
        fields
            .get(name)
            .map_or(Ok(0), |it| number::integer(it.as_bytes()))
    };
    for _ in 0..skipped("line skip")? {
        if data.skip_until(b'\n').map_err(gzip::damaged)? == 0 {
            return Err(FormatError::Truncated("voxels"));
        }
    }
    let encoding = plain(fields.required("encoding")?);
    let before = match u64::try_from(skipped("byte skip")?) {
        Ok(count) => count,
        // The voxels are then the last bytes of the file.
        Err(_) if encoding == "raw" && !gzip::is_packed(file) => {
            data.fill_buf()
                .map_err(gzip::damaged)?
                .len()
                .saturating_sub(length) as u64
        }
        Err(_) => return Err(malformed("a byte skip of -1 needs raw voxels")),
    };
    if matches!(encoding.as_str(), "gzip" | "gz") {
        data = Box::new(io::BufReader::new(MultiGzDecoder::new(data)));
    }
    skip(&mut data, before)?;
    match encoding.as_str() {
        "raw" | "gzip" | "gz" => labels::read(&header, &mut data, choice),
        "ascii" | "text" | "txt" => {
            (header.scalar, header.order) = (Scalar::F64, ByteOrder::Little);
            labels::read(&header, &mut Numbers(data), choice)
        }
        _ => Err(FormatError::Unsupported(format!(
            "the encoding {}; save the image raw or with gzip",
            quote(encoding)
        ))),
    }
}

/// The header, and the length of the voxels if they lie unpacked in another file.
pub(super) fn measure(head: &[u8]) -> Result<(Header, u64)> {
    let fields = Fields::read(head)?;
    let header = fields.header()?;
    let is_packed = plain(fields.required("encoding")?).starts_with("gz");
    let is_held = fields.get("data file").is_some() && !is_packed;
    let held = if is_held { header.checked_length()? } else { 0 };
    Ok((header, held as u64))
}

fn data_file(path: &str, sibling: Sibling) -> Result<Vec<u8>> {
    let is_numbered = path.contains('%') && path.split_whitespace().count() >= 4;
    if is_numbered || path.split_whitespace().next() == Some("LIST") {
        return Err(FormatError::Unsupported(
            "voxels in several files; save the image as one .nrrd".to_owned(),
        ));
    }
    let bytes = fetch(path, sibling).ok_or_else(|| FormatError::MissingFile(path.to_owned()))?;
    text::refuse_lfs_pointer(&bytes)?;
    Ok(bytes)
}

/// The layer and the value of a label, where Slicer's description is needed to tell.
fn segment(fields: &Fields, header: &Header, label: i64) -> Result<Option<(usize, i64)>> {
    let property =
        |segment: usize, name: &str| fields.pairs.get(&format!("Segment{segment}_{name}"));
    let segments = (0..).take_while(|&segment| property(segment, "ID").is_some());
    if header.layers == 1 || property(0, "ID").is_none() {
        return Ok(None);
    }
    // Before Slicer 4.11 each segment was a layer of ones. It exports them numbered from 1.
    if property(0, "LabelValue").is_none() {
        return Ok(usize::try_from(label.saturating_sub(1))
            .ok()
            .map(|layer| (layer, 1)));
    }
    let has_label = |&segment: &usize| property(segment, "LabelValue") == Some(&label.to_string());
    let name = |segment| quote(property(segment, "Name").map_or("", String::as_str));
    match segments.filter(has_label).collect::<Vec<_>>()[..] {
        [first, second, ..] => Err(malformed(format!(
            "the overlapping segments {} and {} both have the label {label}; save the one to match \
             in a file of its own",
            name(first),
            name(second)
        ))),
        _ => Ok(None),
    }
}

/// Numbers in text, read as the bytes of an `f64` each. A fault is an error of kind `Other`.
struct Numbers<R>(R);

impl<R: BufRead> Read for Numbers<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        /// No number is spelt with more letters.
        const LONGEST: usize = 64;
        let Some(into) = into.first_chunk_mut() else {
            return Ok(0);
        };
        let mut word = Vec::new();
        for byte in self.0.by_ref().bytes() {
            match byte? {
                ..=b' ' | b',' if word.is_empty() => {}
                ..=b' ' | b',' => break,
                _ if word.len() == LONGEST => break,
                letter => word.push(letter),
            }
        }
        if word.is_empty() {
            return Ok(0);
        }
        *into = number::real(&word).map_err(io::Error::other)?.to_le_bytes();
        Ok(into.len())
    }
}
