//! NIfTI-1 and NIfTI-2 in either byte order, as one file or as a pair of `.hdr` and `.img`.

use nalgebra::{Matrix3, Quaternion, UnitQuaternion, Vector3};

use super::payload::Payload;
use super::{Header, series, spans_space};
use crate::binary::ByteOrder;
use crate::binary::Scalar::{self, F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
use crate::error::{FormatError, Result, malformed};
use crate::names;

/// Two placements disagree if their steps differ by this share, or their origins by half a step.
const DISAGREEMENT: f64 = 0.01;

/// The voxels' axes and origin, in RAS.
type Placement = (Matrix3<f64>, Vector3<f64>);
/// Gives an element of a field.
type Field<'a> = &'a dyn Fn((usize, Scalar), usize) -> f64;

/// Where a version keeps its fields: the offset, and the type of each element.
pub(super) struct Version {
    length: usize,
    /// `n+` if the voxels follow, and `ni` if they are in another file.
    magic: usize,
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
        magic: 344,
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
        magic: 4,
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

pub(super) fn parse(head: &[u8], file_name: &str) -> Result<(Header, Payload)> {
    let not_nifti = |found: &str| FormatError::WrongKind {
        expected: "a NIfTI image",
        found: found.to_owned(),
    };
    let (version, order) = version(head).ok_or_else(|| not_nifti("it does not start as one"))?;
    if head.len() < version.length {
        return Err(FormatError::Truncated("header"));
    }
    let magic = &head[version.magic..][..2];
    let pair = names::voxels_beside(file_name).filter(|_| magic != b"n+");
    if magic != b"n+" && pair.is_none() {
        return Err(not_nifti(
            "it is an Analyze header, or half of a pair; name the two .hdr and .img",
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
        return Err(series(count));
    }
    let mut header = Header::new(
        [1, 2, 3].map(length),
        scalar(field(version.data_type, 0) as i64)?,
        order,
    );
    let warnings = &mut header.warnings;
    let (axes, origin) = if magic == b"n+" || magic == b"ni" {
        placement(version, &field, warnings)
    } else {
        warnings.push(
            "an Analyze header does not tell left from right; its axes are taken for LPS"
                .to_owned(),
        );
        unplaced(spacings(version, &field, warnings))
    };
    let millimetres = match field(version.units, 0) as u8 & 7 {
        _ if magic[0] != b'n' => 1.0,
        1 => 1e3,
        3 => 1e-3,
        _ => 1.0,
    };
    (header.axes, header.origin) = (axes * millimetres, origin * millimetres);
    header.negate(&[0, 1]);
    let (slope, intercept) = (field(version.scaling, 0), field(version.scaling, 1));
    if slope != 0.0 && slope.is_finite() && intercept.is_finite() {
        header.scaling = (slope, intercept);
    }
    // Four bytes after the header say whether extensions follow. Some writers leave the offset 0.
    let least = if pair.is_some() {
        0
    } else {
        version.length as u64 + 4
    };
    let payload = Payload {
        start: (field(version.data_offset, 0) as u64).max(least),
        files: Vec::from_iter(pair),
        may_be_gzipped: true,
        ..Payload::default()
    };
    Ok((header, payload))
}

/// The sform, as nibabel and FSL take it, or else the qform. ITK prefers the qform and the spacing.
fn placement(version: &Version, field: Field<'_>, warnings: &mut Vec<String>) -> Placement {
    let entry = |row: usize, column: usize| field(version.sform, 4 * row + column);
    let (axes, origin) = (
        Matrix3::from_fn(entry),
        Vector3::from_fn(|row, _| entry(row, 3)),
    );
    let [has_qform, has_sform] = [0, 1].map(|at| field(version.codes, at) > 0.0);
    if !has_sform || !spans_space(&axes) {
        if has_sform && !has_qform {
            warnings.push("the sform is void, so only the spacing places the voxels".to_owned());
        }
        let spacings = spacings(version, field, warnings);
        return if has_qform {
            qform(version, field, spacings)
        } else {
            unplaced(spacings)
        };
    }
    let steps = Vector3::from_fn(|axis, _| axes.column(axis).norm());
    let (other_steps, unset) = (
        spacings(version, field, &mut Vec::new()),
        field(version.spacings, 1) == 0.0,
    );
    let (other_axes, other_origin) = qform(version, field, other_steps);
    let other = if unset {
        None
    } else if (steps - other_steps).norm() > DISAGREEMENT * steps.norm() {
        Some("spacing")
    } else {
        let is_turned = (axes - other_axes).norm() > DISAGREEMENT * steps.norm();
        let is_shifted = (origin - other_origin).norm() > steps.min() / 2.0;
        (has_qform && (is_turned || is_shifted)).then_some("qform")
    };
    warnings.extend(other.map(|other| {
        format!("the sform and the {other} disagree; the sform is used, where ITK and 3D Slicer may take the {other}")
    }));
    (axes, origin)
}

/// One that is not set is 1, as for ITK.
fn spacings(version: &Version, field: Field<'_>, warnings: &mut Vec<String>) -> Vector3<f64> {
    let given = Vector3::from_fn(|axis, _| field(version.spacings, 1 + axis).abs());
    if given.iter().any(|&it| it == 0.0) {
        warnings.push("a spacing of 0 is taken for 1".to_owned());
    }
    given.map(|it| if it == 0.0 { 1.0 } else { it })
}

/// ITK takes the axes of such a file for those of LPS.
fn unplaced(spacings: Vector3<f64>) -> Placement {
    let signed = spacings.component_mul(&Vector3::new(-1.0, -1.0, 1.0));
    (Matrix3::from_diagonal(&signed), Vector3::zeros())
}

fn qform(version: &Version, field: Field<'_>, mut spacings: Vector3<f64>) -> Placement {
    let three = |of, first: usize| Vector3::from_fn(|row, _| field(of, first + row));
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
