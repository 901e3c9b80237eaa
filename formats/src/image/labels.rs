//! Picks the voxels that were asked for, and says what was assumed.

use std::io::{self, ErrorKind, Read};

use super::census::{Census, grey};
use super::segments::{Choice, Wanted, listed};
use super::{Header, Segmentation};
use crate::binary::Scalar;
use crate::error::{FormatError, Result, malformed, quote};
use crate::gzip;

/// Bytes read at a time: a whole number of voxels of any type.
const BLOCK: usize = 1 << 14;
/// How far from a whole number any label may be.
const ROUNDING: f64 = 0.05;
/// FreeSurfer's notes after the voxels are shorter than this.
const LONGEST_TAIL: u64 = 16 << 20;
/// A mask that covers more of its image's border than this marks the background. An object that
/// is cropped tightly or cut off touches a few of the sides.
const MOST_OF_BORDER: f64 = 2.0 / 3.0;

/// Opens the stream of voxels, each time from its start.
pub(super) type Open<'a> = &'a dyn Fn() -> Result<Box<dyn Read + 'a>>;

pub(super) fn read(header: Header, open: Open<'_>, choice: &Choice) -> Result<Segmentation> {
    let wanted = &choice.0[..];
    let is_wanted = |layer, value| wanted.is_empty() || wanted.iter().any(|it| it.is(layer, value));
    let (mut bits, census) = pick(&header, &mut open()?, wanted, is_wanted)?;
    let (mut warnings, voxels) = (
        header.warnings.clone(),
        header.size.iter().product::<usize>(),
    );
    let is_full = census.labelled() == (voxels * header.layers) as u64;
    let height =
        (census.height_if_interpolated()).filter(|_| header.segments.is_empty() && !is_full);
    if let Some(height) = height.filter(|&it| wanted.iter().all(|wanted| wanted.value == it)) {
        bits = pick(&header, &mut open()?, wanted, |_, value| {
            2 * value >= height
        })?
        .0;
        warnings.push(
            "the mask was resampled with interpolation, so it is cut at half its height".to_owned(),
        );
    } else {
        if header.segments.is_empty() {
            census.refuse_grey_values()?;
        }
        warnings.extend(check(&header, &census, wanted, is_full)?);
    }
    if !is_full && covers_border(&bits, header.size) {
        let is_plain_mask = census.labels.len() == 1 || height.is_some();
        warnings.push(match is_plain_mask {
            true => "the mask marks the background, and was inverted".to_owned(),
            false => {
                "what is matched fills the image's border, and may be the background".to_owned()
            }
        });
        if is_plain_mask {
            bits.iter_mut().for_each(|word| *word = !*word);
            bits[(voxels - 1) / 64] &= u64::MAX >> (63 - (voxels - 1) % 64);
        }
    }
    let is_taken = |key: (usize, i64)| census.labels.contains_key(&key) && is_wanted(key.0, key.1);
    let taken = header
        .segments
        .iter()
        .filter(|it| is_taken((it.layer, it.value)));
    let mut segments: Vec<String> = taken.map(|it| it.name.clone()).collect();
    segments.sort();
    Ok(Segmentation {
        size: header.size,
        bits,
        axes: header.axes,
        origin: header.origin,
        segments,
        warnings,
    })
}

impl Wanted {
    fn is(&self, layer: usize, value: i64) -> bool {
        self.value == value && self.layer.is_none_or(|it| it == layer)
    }
}

/// Refuses an image that has nothing of what is wanted. May give a warning.
fn check(
    header: &Header,
    census: &Census,
    wanted: &[Wanted],
    is_full: bool,
) -> Result<Option<String>> {
    let keys = || census.labels.keys().copied();
    let labels = listed(keys().map(|(layer, value)| {
        let mut segments = header.segments.iter();
        match segments.find(|it| (it.layer, it.value) == (layer, value)) {
            Some(segment) => format!("{value} ({})", quote(&segment.name)),
            None => value.to_string(),
        }
    }));
    let is_missing = |it: &&Wanted| !keys().any(|(layer, value)| it.is(layer, value));
    let missing: Vec<&str> = wanted
        .iter()
        .filter(is_missing)
        .map(|it| &*it.word)
        .collect();
    let lack = format!("no voxel has the label {}", missing.join(" or "));
    match (wanted.len(), missing.len()) {
        _ if census.labels.is_empty() => {
            Err(malformed("the segmentation is empty: every voxel is 0"))
        }
        (0, _) if is_full || keys().any(|(_, value)| value < 0) => Err(FormatError::WrongKind {
            expected: "a segmentation with 0 as its background",
            found: format!(
                "it has the values {labels}; segment a grey-value image first, or pick a value \
                 with --label"
            ),
        }),
        (0, _) => Ok((census.labels.len() > 1).then(|| {
            format!("the labels {labels} are matched as one; --label chooses among them")
        })),
        (_, 0) => Ok(None),
        (all, missing) if missing < all => Ok(Some(lack)),
        _ => Err(malformed(format!("{lack}; there are {labels}"))),
    }
}

/// A bit for each voxel that has a wanted value in some layer.
fn pick(
    header: &Header,
    data: &mut dyn Read,
    wanted: &[Wanted],
    is_wanted: impl Fn(usize, i64) -> bool,
) -> Result<(Vec<u64>, Census)> {
    let (length, width) = (header.checked_length()?, header.scalar.size());
    let (slope, intercept) = header.scaling;
    // A writer that stretches labels over a type's range rounds them to its steps.
    let is_stepped = !matches!(header.scalar, Scalar::F32 | Scalar::F64) && slope.fract() != 0.0;
    let rounding = ROUNDING + if is_stepped { slope.abs() / 2.0 } else { 0.0 };
    let (mut census, mut bits, mut block) = (Census::default(), Vec::new(), [0; BLOCK]);
    for start in (0..length).step_by(BLOCK) {
        let block = &mut block[..BLOCK.min(length - start)];
        data.read_exact(block).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => FormatError::Truncated("voxels"),
            ErrorKind::Other => malformed(error.to_string()),
            _ => gzip::damaged(error),
        })?;
        if intercept == 0.0 && block.iter().fold(0, |any, byte| any | byte) == 0 {
            census.count(0, 0)?;
            continue;
        }
        for (stored, at) in block.chunks_exact(width).zip(start / width..) {
            let value = header.scalar.decode(stored, header.order) * slope + intercept;
            let (value, (layer, voxel)) = (label_of(value, rounding, wanted)?, place(header, at));
            census.count(layer, value)?;
            if value != 0 && is_wanted(layer, value) {
                bits.resize(bits.len().max(voxel / 64 + 1), 0);
                bits[voxel / 64] |= 1 << (voxel % 64);
            }
        }
    }
    census.count(0, 0)?;
    // Only at its end does a packed stream check its sum.
    if let Err(error) = io::copy(&mut data.take(LONGEST_TAIL), &mut io::sink())
        && error.kind() != ErrorKind::Other
    {
        return Err(gzip::damaged(error));
    }
    bits.resize(header.size.iter().product::<usize>().div_ceil(64), 0);
    Ok((bits, census))
}

/// The label that a value stands for. NaN is the background, as in SPM's masks.
#[inline]
fn label_of(value: f64, rounding: f64, wanted: &[Wanted]) -> Result<i64> {
    let label = (value + 0.5f64.copysign(value)) as i64;
    if (value - label as f64).abs() > rounding {
        return Err(grey(format!("values such as {value:.2}")));
    }
    if rounding < 0.5 {
        return Ok(label);
    }
    // Steps wider than 1 may lie nearer to another whole number than to their label.
    let mut meant = [0].into_iter().chain(wanted.iter().map(|it| it.value));
    Ok(meant
        .find(|&it| (value - it as f64).abs() <= rounding)
        .unwrap_or(label))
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

fn covers_border(bits: &[u64], [width, depth, height]: [usize; 3]) -> bool {
    let (mut set, mut all) = (0, 0);
    for row in 0..depth * height {
        let is_outer =
            [0, depth - 1].contains(&(row % depth)) || [0, height - 1].contains(&(row / depth));
        for x in (0..width).step_by(if is_outer { 1 } else { width - 1 }) {
            let voxel = row * width + x;
            (set, all) = (set + (bits[voxel / 64] >> (voxel % 64) & 1), all + 1);
        }
    }
    set as f64 > MOST_OF_BORDER * f64::from(all)
}
