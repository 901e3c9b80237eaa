//! Picks the voxels of one label, and tells label images from those of grey values.

use std::collections::BTreeSet;
use std::io::{ErrorKind, Read};

use super::{Header, Segmentation};
use crate::error::{FormatError, Result, malformed};
use crate::gzip;

/// Bytes read at a time: a whole number of voxels of any type.
const BLOCK: usize = 1 << 14;
/// How far from a whole number a label may be. Writers that scale labels to fill a type round them.
const ROUNDING: f64 = 0.05;
/// The finest atlases have about a thousand labels.
const MOST_LABELS: usize = 2000;
/// With this many values at most, an image is of labels however finely they are mixed.
const FEW_LABELS: usize = 16;
/// Labels come in regions, so the next voxel seldom has another. A grey value changes more often
/// than this.
const MOST_CHANGES: f64 = 0.3;
/// Labels that a message lists.
const LABELS_SHOWN: usize = 12;

/// Which voxels are wanted.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    /// As the user gave it; `None` is all that is not zero.
    pub(super) label: Option<i64>,
    /// The layer and the value that stand for that label, if they are not all layers and itself.
    pub(super) stored_as: Option<(usize, i64)>,
}

/// What the values so far say about the kind of image.
#[derive(Default)]
struct Census {
    labels: BTreeSet<i64>,
    labelled: u64,
    /// How often one label followed another.
    changes: u64,
    last: i64,
}

pub(super) fn read(header: &Header, data: &mut dyn Read, choice: Choice) -> Result<Segmentation> {
    let (length, width) = (header.checked_length()?, header.scalar.size());
    let (slope, intercept) = header.scaling;
    let (mut census, mut bits, mut block) = (Census::default(), Vec::new(), [0; BLOCK]);
    for start in (0..length).step_by(BLOCK) {
        let block = &mut block[..BLOCK.min(length - start)];
        data.read_exact(block).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => FormatError::Truncated("voxels"),
            ErrorKind::Other => malformed(error.to_string()),
            _ => gzip::damaged(error),
        })?;
        if intercept == 0.0 && block.iter().fold(0, |any, byte| any | byte) == 0 {
            census.last = 0;
            continue;
        }
        for (stored, at) in block.chunks_exact(width).zip(start / width..) {
            let value =
                census.count(header.scalar.decode(stored, header.order) * slope + intercept)?;
            if value == 0 {
                continue;
            }
            let (layer, voxel) = place(header, at);
            let is_wanted = match choice.stored_as {
                Some(stored_as) => stored_as == (layer, value),
                None => choice.label.is_none_or(|label| label == value),
            };
            if is_wanted {
                bits.resize(bits.len().max(voxel / 64 + 1), 0);
                bits[voxel / 64] |= 1 << (voxel % 64);
            }
        }
    }
    // Only at its end does a gzip stream check its sum.
    if let Err(error) = data.read(&mut [0])
        && error.kind() != ErrorKind::Other
    {
        return Err(gzip::damaged(error));
    }
    census.conclude(choice.label, (length / width) as u64, !bits.is_empty())?;
    bits.resize(header.size.iter().product::<usize>().div_ceil(64), 0);
    Ok(Segmentation {
        size: header.size,
        bits,
        axes: header.axes,
        origin: header.origin,
    })
}

/// The layer and the voxel of the file's value number `at`.
#[inline]
fn place(header: &Header, at: usize) -> (usize, usize) {
    if header.layers == 1 {
        return (0, at);
    }
    let (run, within) = (at / header.layer_run, at % header.layer_run);
    (
        run % header.layers,
        run / header.layers * header.layer_run + within,
    )
}

impl Census {
    /// The label that a value stands for. NaN is the background, as in SPM's masks.
    #[inline]
    fn count(&mut self, value: f64) -> Result<i64> {
        let label = (value + 0.5f64.copysign(value)) as i64;
        if (value - label as f64).abs() > ROUNDING {
            return Err(grey(format!("values such as {value:.2}")));
        }
        if label != self.last && label != 0 {
            self.changes += u64::from(self.last != 0);
            self.labels.insert(label);
            if self.labels.len() > MOST_LABELS {
                return Err(grey(format!("over {MOST_LABELS} different values")));
            }
        }
        self.labelled += u64::from(label != 0);
        self.last = label;
        Ok(label)
    }

    fn conclude(&self, label: Option<i64>, voxels: u64, has_found: bool) -> Result<()> {
        let is_mixed = self.changes as f64 > MOST_CHANGES * self.labelled as f64;
        if self.labels.len() > FEW_LABELS && is_mixed {
            return Err(grey(format!("{} different values", self.labels.len())));
        }
        let shown = self.labels.iter().take(LABELS_SHOWN).map(i64::to_string);
        let more = (self.labels.len() > LABELS_SHOWN).then(|| "...".to_owned());
        let labels = shown.chain(more).collect::<Vec<_>>().join(", ");
        match label {
            _ if self.labels.is_empty() => {
                Err(malformed("the segmentation is empty: every voxel is 0"))
            }
            Some(label) if !has_found => Err(malformed(format!(
                "no voxel has the label {label}; there are {labels}"
            ))),
            None if self.labelled == voxels || self.labels.first() < Some(&0) => {
                Err(FormatError::WrongKind {
                    expected: "a segmentation with 0 as its background",
                    found: format!(
                        "it has the values {labels}; segment a grey-value image first, or pick a \
                         value with --label"
                    ),
                })
            }
            _ => Ok(()),
        }
    }
}

#[cold]
fn grey(sign: String) -> FormatError {
    FormatError::WrongKind {
        expected: "a segmentation",
        found: format!("it is a grey-value image, with {sign}; segment or threshold it first"),
    }
}
