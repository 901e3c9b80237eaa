//! NRRD, with its voxels attached or in files beside it, and 3D Slicer's layers of segments.

mod fields;
mod placement;

use super::payload::{Encoding, Payload, file_names};
use super::{Header, segments, series};
use crate::binary::{ByteOrder, Scalar};
use crate::error::{FormatError, Result, malformed, quote};
use crate::number;
use fields::{Direction, Fields, plain, vectors};

pub(super) fn parse(head: &[u8]) -> Result<(Header, Payload)> {
    let fields = Fields::read(head)?;
    let mut header = header(&fields)?;
    let encoding = match plain(fields.required("encoding")?).as_str() {
        "raw" => Encoding::Raw,
        "gzip" | "gz" => Encoding::Deflated,
        "ascii" | "text" | "txt" => Encoding::Text,
        "hex" => Encoding::Hex,
        other => {
            return Err(FormatError::Unsupported(format!(
                "the encoding {}; save the image raw or with gzip",
                quote(other)
            )));
        }
    };
    if encoding == Encoding::Text {
        (header.scalar, header.order) = (Scalar::F64, ByteOrder::Little);
    }
    let skipped = |name| {
        fields
            .get(name)
            .map_or(Ok(0), |it| number::integer(it.as_bytes()))
    };
    let files = (fields.get("data file")).map(|it| file_names(it, fields.listed.clone()));
    let payload = Payload {
        start: if files.is_some() {
            0
        } else {
            fields.length as u64
        },
        files: files.transpose()?.unwrap_or_default(),
        may_be_gzipped: false,
        lines: skipped("line skip")?.max(0) as u64,
        encoding,
        skip: skipped("byte skip")?.max(0) as u64,
        is_at_end: skipped("byte skip")? < 0,
    };
    Ok((header, payload))
}

fn header(fields: &Fields) -> Result<Header> {
    let count = |word: &str| Ok(number::count(word.as_bytes())? as usize);
    let sizes = fields.required("sizes")?.split_whitespace().map(count);
    let sizes: Vec<usize> = sizes.collect::<Result<_>>()?;
    if count(fields.required("dimension")?)? != sizes.len() {
        return Err(malformed(
            "the header's sizes do not agree with its dimension",
        ));
    }
    let directions = fields.get("space directions").map(vectors).transpose()?;
    let layer_axis = layer_axis(fields, &sizes, directions.as_deref())?;
    let spatial = [0, 1, 2].map(|axis| axis + usize::from(axis >= layer_axis));
    let is_big = fields.get("endian").is_some_and(|it| plain(it) == "big");
    let order = if is_big {
        ByteOrder::Big
    } else {
        ByteOrder::Little
    };
    let mut header = Header::new(
        spatial.map(|axis| sizes[axis]),
        scalar(fields.required("type")?)?,
        order,
    );
    header.layers = sizes.get(layer_axis).copied().unwrap_or(1);
    header.layer_run = (sizes[..layer_axis].iter()).fold(1, |run, &it| it.saturating_mul(run));
    header.segments = segments::described(&fields.pairs, header.layers);
    // The frames of a Slicer sequence are a list too, but no segments are described.
    if header.layers > 1 && header.segments.is_empty() {
        return Err(series(header.layers));
    }
    placement::place(&mut header, fields, spatial, directions.as_deref())?;
    Ok(header)
}

/// The axis that is not one of space, or 3 if there is none.
fn layer_axis(fields: &Fields, sizes: &[usize], directions: Option<&[Direction]>) -> Result<usize> {
    let kinds = fields.get("kinds").unwrap_or_default().to_lowercase();
    let kinds: Vec<&str> = kinds.split_whitespace().collect();
    let is_layers = |&axis: &usize| match directions {
        Some(directions) => !matches!(directions.get(axis), Some(Some(it)) if it.norm() > 0.0),
        None => matches!(kinds.get(axis), Some(&"list" | &"vector")) || sizes[axis] == 1,
    };
    match sizes.len() {
        3 => Some(3),
        4 => (0..4).rfind(is_layers),
        _ => None,
    }
    .ok_or_else(|| {
        FormatError::Unsupported(format!(
            "an image of {} dimensions; save one label image in three",
            sizes.len()
        ))
    })
}

/// The format knows each type by the names of C.
fn scalar(name: &str) -> Result<Scalar> {
    let lower = name.to_ascii_lowercase();
    let words: Vec<&str> = lower.trim_end_matches("_t").split_whitespace().collect();
    let sign = if words.first() == Some(&"unsigned") {
        "u"
    } else {
        ""
    };
    let base = words.iter().find(|word| !word.ends_with("signed"));
    let base = base.unwrap_or(&"int").replace("longlong", "long");
    Scalar::named(format!("{sign}{base}").as_bytes())
        .ok_or_else(|| FormatError::Unsupported(format!("voxels of the type {}", quote(name))))
}
