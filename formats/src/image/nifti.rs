//! NIfTI-1 and NIfTI-2, in one file and either byte order.

use nalgebra::{Matrix3, Quaternion, UnitQuaternion, Vector3};

use super::labels::{self, Choice};
use super::{Header, Segmentation, skip, unpacking};
use crate::binary::ByteOrder;
use crate::binary::Scalar::{self, F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
use crate::error::{FormatError, Result, malformed};

/// Where a version keeps its fields: the offset, and the type of each element.
pub(super) struct Version {
    length: usize,
    magic: (usize, &'static [u8]),
    dimensions: (usize, Scalar),
    data_type: (usize, Scalar),
    spacings: (usize, Scalar),
    data_offset: (usize, Scalar),
    /// The slope, then the intercept.
    scaling: (usize, Scalar),
    units: (usize, Scalar),
    /// Of the qform, then of the sform.
    codes: (usize, Scalar),
    /// The quaternion's b, c and d, then the offset.
    qform: (usize, Scalar),
    /// Three rows of four.
    sform: (usize, Scalar),
}

static VERSIONS: [Version; 2] = [
    Version {
        length: 348,
        magic: (344, b"n+1"),
        dimensions: (40, I16),
        data_type: (70, I16),
        spacings: (76, F32),
        data_offset: (108, F32),
        scaling: (112, F32),
        units: (123, U8),
        codes: (252, I16),
        qform: (256, F32),
        sform: (280, F32),
    },
    Version {
        length: 540,
        magic: (4, b"n+2"),
        dimensions: (16, I64),
        data_type: (12, I16),
        spacings: (104, F64),
        data_offset: (168, I64),
        scaling: (176, F64),
        units: (500, I32),
        codes: (344, I32),
        qform: (352, F64),
        sform: (400, F64),
    },
];

pub(super) fn read(head: &[u8], file: &[u8], label: Option<i64>) -> Result<Segmentation> {
    let (header, offset) = header(head)?;
    let mut data = unpacking(file);
    skip(&mut data, offset)?;
    let stored_as = None;
    labels::read(&header, &mut data, Choice { label, stored_as })
}

/// A header starts with its own length, which also shows the byte order.
pub(super) fn version(head: &[u8]) -> Option<(&'static Version, ByteOrder)> {
    let start = head.get(..4)?;
    [ByteOrder::Little, ByteOrder::Big]
        .into_iter()
        .find_map(|order| {
            let is_named = |version: &&Version| I32.decode(start, order) == version.length as f64;
            Some((VERSIONS.iter().find(is_named)?, order))
        })
}

/// The header, and the offset of the voxels.
pub(super) fn header(head: &[u8]) -> Result<(Header, u64)> {
    let not_nifti = |found: &str| FormatError::WrongKind {
        expected: "a NIfTI image",
        found: found.to_owned(),
    };
    let (version, order) = version(head).ok_or_else(|| not_nifti("it does not start as one"))?;
    if head.len() < version.length {
        return Err(FormatError::Truncated("header"));
    }
    if !head[version.magic.0..].starts_with(version.magic.1) {
        return Err(not_nifti(
            "it is an Analyze header, or half of a pair; save it as one .nii file",
        ));
    }
    let field = |(offset, scalar): (usize, Scalar), element: usize| {
        scalar.decode(&head[offset + element * scalar.size()..], order)
    };
    let rank = field(version.dimensions, 0);
    if !(1.0..=7.0).contains(&rank) {
        return Err(malformed(format!("the header claims {rank} dimensions")));
    }
    let length = |axis: usize| match axis as f64 <= rank {
        true => field(version.dimensions, axis) as usize,
        false => 1,
    };
    if let Some(count) = (4..=7).map(length).find(|&count| count > 1) {
        return Err(FormatError::Unsupported(format!(
            "a series of {count} volumes; save one label image"
        )));
    }
    let (axes, origin) = placement(version, &field);
    let millimetres = match field(version.units, 0) as u8 & 7 {
        1 => 1e3,
        3 => 1e-3,
        _ => 1.0,
    };
    let (slope, intercept) = (field(version.scaling, 0), field(version.scaling, 1));
    let is_scaled = slope != 0.0 && slope.is_finite() && intercept.is_finite();
    let mut header = Header {
        size: [1, 2, 3].map(length),
        axes: axes * millimetres,
        origin: origin * millimetres,
        scalar: scalar(field(version.data_type, 0) as i64)?,
        order,
        scaling: if is_scaled {
            (slope, intercept)
        } else {
            (1.0, 0.0)
        },
        layers: 1,
        layer_run: 1,
    };
    header.negate(&[0, 1]);
    // Four bytes after the header say whether extensions follow. Some writers leave the offset 0.
    let offset = (field(version.data_offset, 0) as u64).max(version.length as u64 + 4);
    Ok((header, offset))
}

/// The voxels' axes and origin, in RAS.
fn placement(
    version: &Version,
    field: &dyn Fn((usize, Scalar), usize) -> f64,
) -> (Matrix3<f64>, Vector3<f64>) {
    if field(version.codes, 1) > 0.0 {
        let entry = |row: usize, column: usize| field(version.sform, 4 * row + column);
        return (
            Matrix3::from_fn(entry),
            Vector3::from_fn(|row, _| entry(row, 3)),
        );
    }
    let three = |of, first: usize| Vector3::from_fn(|row, _| field(of, first + row));
    let mut spacings = three(version.spacings, 1).abs();
    if field(version.codes, 0) <= 0.0 {
        // ITK takes the axes of such a file for those of LPS.
        let signs = Vector3::new(-1.0, -1.0, 1.0);
        return (
            Matrix3::from_diagonal(&spacings.component_mul(&signs)),
            Vector3::zeros(),
        );
    }
    if field(version.spacings, 0) < 0.0 {
        spacings.z = -spacings.z;
    }
    /// The reference library takes a squared real part below this for the rounding of a half turn.
    const HALF_TURN: f64 = 1e-7;
    let imaginary = three(version.qform, 0);
    let squared = 1.0 - imaginary.norm_squared();
    let real = if squared < HALF_TURN {
        0.0
    } else {
        squared.sqrt()
    };
    let rotation = UnitQuaternion::new_normalize(Quaternion::from_parts(real, imaginary));
    let axes = rotation.to_rotation_matrix() * Matrix3::from_diagonal(&spacings);
    (axes, three(version.qform, 3))
}

fn scalar(code: i64) -> Result<Scalar> {
    Ok(match code {
        2 => U8,
        4 => I16,
        8 => I32,
        16 => F32,
        64 => F64,
        256 => I8,
        512 => U16,
        768 => U32,
        1024 => I64,
        1280 => U64,
        _ => {
            return Err(FormatError::Unsupported(format!(
                "voxels of type {code}, such as colours or complex numbers; save a label image"
            )));
        }
    })
}
