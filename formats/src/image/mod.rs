//! Label images. Each format gives a [`Header`] and a [`Payload`], and the voxels are streamed into
//! one bit each.

mod census;
mod labels;
mod meta_image;
mod mgh;
mod nifti;
mod nrrd;
mod payload;
mod segments;

use std::io::Read;

use nalgebra::{Matrix3, Vector3};

use crate::binary::{ByteOrder, Scalar};
use crate::error::{FormatError, Result, malformed};
use crate::limits::check_bytes;
use crate::mesh::{Sibling, refuse_impostor};
use crate::names::ImageKind;
use crate::{gzip, text};
use payload::Payload;
pub use segments::canonical_labels;
use segments::{Choice, Segment};

/// Holds any header. Slicer's grows by half a kilobyte with each segment.
const HEAD_BYTES: u64 = 4 << 20;

/// The voxels of a label image that were asked for, and where they lie.
#[derive(Clone, Debug, PartialEq)]
pub struct Segmentation {
    /// Voxels along each axis.
    pub size: [usize; 3],
    /// Voxel `x + size[0] * (y + size[1] * z)` is that bit, counted from the lowest. One is set.
    pub bits: Vec<u64>,
    /// Each column is the step from a voxel to the next along an axis, in LPS. It is invertible,
    /// and may be of either handedness.
    pub axes: Matrix3<f64>,
    /// The centre of the first voxel, in LPS.
    pub origin: Vector3<f64>,
    /// The names of the segments that were taken, in order, if the file has names.
    pub segments: Vec<String>,
    /// Where the file could be read in another way, in words for the user.
    pub warnings: Vec<String>,
}

/// What every format's header says.
struct Header {
    size: [usize; 3],
    axes: Matrix3<f64>,
    origin: Vector3<f64>,
    scalar: Scalar,
    order: ByteOrder,
    /// The slope and the intercept that turn a stored number into a value.
    scaling: (f64, f64),
    /// Overlapping segments lie in several layers.
    layers: usize,
    /// How many voxels of a layer follow one another in the file.
    layer_run: usize,
    segments: Vec<Segment>,
    warnings: Vec<String>,
}

impl Header {
    /// One layer of unscaled cubes, from the origin on.
    fn new(size: [usize; 3], scalar: Scalar, order: ByteOrder) -> Self {
        Self {
            size,
            axes: Matrix3::identity(),
            origin: Vector3::zeros(),
            scalar,
            order,
            scaling: (1.0, 0.0),
            layers: 1,
            layer_run: 1,
            segments: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The number of bytes that the voxels take.
    fn checked_length(&self) -> Result<usize> {
        let factors = self
            .size
            .into_iter()
            .chain([self.layers, self.scalar.size()]);
        let length = check_bytes(factors.fold(1, |product, it| product.saturating_mul(it as u64)))?;
        if length == 0 {
            return Err(malformed("the image has no voxels"));
        }
        if self.size.contains(&1) {
            return Err(malformed(
                "the image is a single slice, which has no surface",
            ));
        }
        match spans_space(&self.axes) && self.origin.iter().all(|x| x.is_finite()) {
            true => Ok(length),
            false => Err(malformed(
                "the image's spacing, axes or origin are zero, parallel or not numbers",
            )),
        }
    }

    /// From a space in which these axes point against those of LPS.
    fn negate(&mut self, axes: &[usize]) {
        for &axis in axes {
            self.axes.row_mut(axis).neg_mut();
            self.origin[axis] = -self.origin[axis];
        }
    }
}

fn spans_space(axes: &Matrix3<f64>) -> bool {
    /// Axes this close to one plane are a damaged header, not a tilted gantry.
    const FLAT: f64 = 1e-3;
    let directions: Vec<_> = axes.column_iter().map(|axis| axis.normalize()).collect();
    Matrix3::from_columns(&directions).determinant().abs() > FLAT
}

fn series(volumes: usize) -> FormatError {
    FormatError::Unsupported(format!(
        "a series of {volumes} volumes; save one label image"
    ))
}

/// Reads the voxels that `label` asks for, or without one all that are not zero.
pub(crate) fn read(
    kind: ImageKind,
    file_name: &str,
    bytes: &[u8],
    sibling: Sibling,
    label: Option<&str>,
) -> Result<Segmentation> {
    let (header, payload) = parse(kind, file_name, bytes)?;
    let length = header.checked_length()?;
    let choice = Choice::of(label, &header.segments, header.layers)?;
    let beside = payload.fetch(sibling)?;
    labels::read(header, &|| payload.open(bytes, &beside, length), &choice)
}

/// The number of voxels, and the bytes of other files that are held while they are read.
pub(crate) fn measure(kind: ImageKind, file_name: &str, bytes: &[u8]) -> Result<(u64, u64)> {
    let (header, payload) = parse(kind, file_name, bytes)?;
    let length = header.checked_length()?;
    let held = if payload.is_held() { length } else { 0 };
    Ok((header.size.iter().product::<usize>() as u64, held as u64))
}

/// What the first bytes announce counts for more than the extension.
fn parse(kind: ImageKind, file_name: &str, bytes: &[u8]) -> Result<(Header, Payload)> {
    let head = head(bytes)?;
    match kind {
        _ if head.starts_with(b"NRRD") => nrrd::parse(&head),
        _ if nifti::version(&head).is_some() => nifti::parse(&head, file_name),
        ImageKind::Nifti | ImageKind::NiftiPair => nifti::parse(&head, file_name),
        ImageKind::Nrrd => nrrd::parse(&head),
        ImageKind::MetaImage => meta_image::parse(&head),
        ImageKind::Mgh => mgh::parse(&head),
    }
}

fn head(bytes: &[u8]) -> Result<Vec<u8>> {
    check_bytes(bytes.len() as u64)?;
    let mut head = Vec::new();
    (payload::unpacking(bytes).take(HEAD_BYTES))
        .read_to_end(&mut head)
        .map_err(gzip::damaged)?;
    if head.is_empty() {
        return Err(FormatError::Empty);
    }
    text::refuse_lfs_pointer(&head)?;
    refuse_impostor("an image", &head)?;
    Ok(head)
}
