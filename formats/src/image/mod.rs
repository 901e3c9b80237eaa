//! Label images, in NIfTI and NRRD. Their voxels are streamed into one bit each.

mod labels;
mod nifti;
mod nrrd;

use std::io::{BufRead, BufReader, Read};

use flate2::bufread::MultiGzDecoder;
use nalgebra::{Matrix3, Vector3};

use crate::binary::{ByteOrder, Scalar};
use crate::error::{FormatError, Result, malformed};
use crate::limits::check_bytes;
use crate::mesh::{Sibling, refuse_impostor};
use crate::names::ImageKind;
use crate::{gzip, text};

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
}

/// What both formats' headers say.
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
}

impl Header {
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
        let directions = self.axes.column_iter().map(|axis| axis.normalize());
        let volume = Matrix3::from_columns(&directions.collect::<Vec<_>>()).determinant();
        /// Axes this close to one plane are a damaged header, not a tilted gantry.
        const FLAT: f64 = 1e-3;
        match volume.abs() > FLAT && self.origin.iter().all(|x| x.is_finite()) {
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

/// Reads the voxels that have the `label`, or without one all that are not zero.
pub(crate) fn read(
    kind: ImageKind,
    bytes: &[u8],
    sibling: Sibling,
    label: Option<i64>,
) -> Result<Segmentation> {
    let head = head(bytes)?;
    match signed_kind(&head).unwrap_or(kind) {
        ImageKind::Nifti => nifti::read(&head, bytes, label),
        ImageKind::Nrrd => nrrd::read(&head, bytes, sibling, label),
    }
}

/// The number of voxels, and the bytes of another file that are held while they are read.
pub(crate) fn measure(kind: ImageKind, bytes: &[u8]) -> Result<(u64, u64)> {
    let head = head(bytes)?;
    let (header, beside) = match signed_kind(&head).unwrap_or(kind) {
        ImageKind::Nifti => (nifti::header(&head)?.0, 0),
        ImageKind::Nrrd => nrrd::measure(&head)?,
    };
    header.checked_length()?;
    Ok((header.size.iter().product::<usize>() as u64, beside))
}

fn signed_kind(head: &[u8]) -> Option<ImageKind> {
    let is_nifti = || nifti::version(head).is_some();
    (head.starts_with(b"NRRD").then_some(ImageKind::Nrrd))
        .or_else(|| is_nifti().then_some(ImageKind::Nifti))
}

fn head(bytes: &[u8]) -> Result<Vec<u8>> {
    check_bytes(bytes.len() as u64)?;
    let mut head = Vec::new();
    (unpacking(bytes).take(HEAD_BYTES).read_to_end(&mut head)).map_err(gzip::damaged)?;
    if head.is_empty() {
        return Err(FormatError::Empty);
    }
    text::refuse_lfs_pointer(&head)?;
    refuse_impostor("an image", &head)?;
    Ok(head)
}

/// The bytes, through gzip if they start as it does.
fn unpacking(bytes: &[u8]) -> Box<dyn BufRead + '_> {
    match gzip::is_packed(bytes) {
        true => Box::new(BufReader::new(MultiGzDecoder::new(bytes))),
        false => Box::new(bytes),
    }
}

/// Passes over bytes that come before the voxels.
fn skip(data: &mut dyn Read, count: u64) -> Result<()> {
    check_bytes(count)?;
    let skipped = std::io::copy(&mut data.take(count), &mut std::io::sink());
    match skipped.map_err(gzip::damaged)? == count {
        true => Ok(()),
        false => Err(FormatError::Truncated("header")),
    }
}
