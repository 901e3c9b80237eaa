//! FreeSurfer's volumes: `.mgh`, and `.mgz`, which is that gzipped.

use nalgebra::{Matrix3, Vector3};

use super::payload::Payload;
use super::{Header, series};
use crate::binary::ByteOrder::Big;
use crate::binary::Scalar::{F32, I16, I32, U8, U16};
use crate::error::{FormatError, Result};

const HEADER_BYTES: usize = 284;
/// Seven whole numbers come first, then a flag that says whether fifteen real ones are valid.
const FLAG: usize = 28;

pub(super) fn parse(head: &[u8]) -> Result<(Header, Payload)> {
    if !head.starts_with(&[0, 0, 0, 1]) {
        return Err(FormatError::WrongKind {
            expected: "a FreeSurfer volume",
            found: "it does not start as one".to_owned(),
        });
    }
    if head.len() < HEADER_BYTES {
        return Err(FormatError::Truncated("header"));
    }
    let whole = |at: usize| I32.decode(&head[4 * at..], Big) as usize;
    let real = |at: usize| F32.decode(&head[FLAG + 2 + 4 * at..], Big);
    if whole(4) > 1 {
        return Err(series(whole(4)));
    }
    let scalar = match whole(5) {
        0 => U8,
        1 => I32,
        3 => F32,
        4 => I16,
        10 => U16,
        code => return Err(FormatError::Unsupported(format!("voxels of type {code}"))),
    };
    let mut header = Header::new([1, 2, 3].map(whole), scalar, Big);
    if I16.decode(&head[FLAG..], Big) > 0.0 {
        header.axes = Matrix3::from_fn(|row, axis| real(3 + 3 * axis + row) * real(axis));
        header.origin = Vector3::from_fn(|row, _| real(12 + row));
    } else {
        // Coronal slices, as FreeSurfer assumes.
        header.axes = Matrix3::new(-1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, -1.0, 0.0);
        (header.warnings).push(
            "the header has no placement, so the voxels are taken for cubes of 1 mm".to_owned(),
        );
    }
    // The header places the middle of the image.
    header.origin -= header.axes * Vector3::from(header.size.map(|it| it as f64 / 2.0));
    header.negate(&[0, 1]);
    let payload = Payload {
        start: HEADER_BYTES as u64,
        ..Payload::default()
    };
    Ok((header, payload))
}
