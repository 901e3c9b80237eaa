//! Scans that match well, and would still spoil a study: those in other units, copies, and
//! images that may have been misread.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use isomush_geometry::Surface;
use isomush_reduce::Extent;
use isomush_reduce::{quantile, upper_quantile};
use isomush_store::{Run, ScanRecord};

use crate::collection::result;
use crate::error::Result;
use crate::stream::evenly;

/// A scan is in other units if its size is further from the median than this many median deviations,
const DEVIATIONS: f32 = 5.0;
/// taken as a factor within this range: below an inch in centimetres, and below a power of ten.
const UNIT_FACTOR: [f32; 2] = [2.2, 7.0];
/// Earlier releases kept a scan's size only with its mesh, so this many of those are read.
const OLD_SIZES_READ: usize = 9;

/// Copies' moments differ by less than this share: enough for a file with six digits. The closest
/// two scans in thirty real collections differ by 1e-2.
const SAME_MOMENTS: f32 = 3e-5;
/// A scan is compared with at most this many whose first moment is the next below its own.
const MOST_COMPARED: usize = 256;

/// What is odd about one scan.
#[derive(Clone, Copy, Debug)]
pub enum Mistake<'a> {
    /// It is this many times as large as the median scan.
    OtherUnits(f32),
    /// It is the same surface as this earlier scan.
    SameAs(&'a ScanRecord),
    /// The first segments were matched, where most scans with its label have the second.
    OtherSegments(&'a [String], &'a [String]),
    /// Its voxels are cubes of 1 at the origin, and most images' are not.
    LostSpacing,
    /// What its reader had to say.
    InReading(&'a str),
}

impl fmt::Display for Mistake<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::OtherUnits(ratio) => write!(
                out,
                "it may be in other units, being {:.1} times {} than the median scan; that affects \
                 its size and coordinates, and not its match",
                ratio.max(ratio.recip()),
                if ratio < 1.0 { "smaller" } else { "larger" },
            ),
            Self::SameAs(other) => write!(
                out,
                "it is the same surface as {}; `isomush remove` takes one of them out",
                other.name()
            ),
            Self::OtherSegments(own, usual) => write!(
                out,
                "the label is the segment {:?} here, and {:?} in other files; --label also takes a name",
                own.join(", "),
                usual.join(", ")
            ),
            Self::LostSpacing => out.write_str(
                "the image may have lost its spacing: unlike the others, it has voxels of 1 at the origin",
            ),
            Self::InReading(words) => out.write_str(words),
        }
    }
}

/// Of the matched scans, with what is likeliest to spoil a study first.
pub fn mistakes(run: &Run) -> Result<Vec<(&ScanRecord, Mistake<'_>)>> {
    let in_reading = run.matched().flat_map(|scan| {
        let warnings = scan.finding.reading.warnings.iter();
        warnings.map(move |it| (scan, Mistake::InReading(it)))
    });
    let found = [
        other_segments(run),
        lost_spacings(run),
        other_units(run)?,
        copies(run),
        in_reading.collect(),
    ];
    Ok(found.concat())
}

fn other_segments(run: &Run) -> Vec<(&ScanRecord, Mistake<'_>)> {
    let key = |scan: &ScanRecord| scan.finding.reading.segments.join(",").to_lowercase();
    let mut by_label: BTreeMap<_, BTreeMap<String, Vec<&ScanRecord>>> = BTreeMap::new();
    for scan in run
        .matched()
        .filter(|it| it.input.label.is_some() && !key(it).is_empty())
    {
        let by_name = by_label.entry(&scan.input.label).or_default();
        by_name.entry(key(scan)).or_default().push(scan);
    }
    let mut found = Vec::new();
    for by_name in by_label.into_values() {
        let mut sets: Vec<_> = by_name.into_values().collect();
        sets.sort_by_key(|set| (std::cmp::Reverse(set.len()), set[0].number));
        let usual = &sets[0][0].finding.reading.segments;
        let odd = sets[1..].iter().flatten();
        found.extend(odd.map(|&it| {
            (
                it,
                Mistake::OtherSegments(&it.finding.reading.segments, usual),
            )
        }));
    }
    found
}

/// An image that was saved from a bare array has no other placement.
fn lost_spacings(run: &Run) -> Vec<(&ScanRecord, Mistake<'_>)> {
    let is_of_ones = |scan: &&ScanRecord| {
        scan.finding
            .reading
            .spacing
            .iter()
            .all(|it| (it - 1.0).abs() < 1e-6)
    };
    let images = run
        .matched()
        .filter(|it| !it.finding.reading.spacing.is_empty());
    let (of_ones, others): (Vec<_>, Vec<_>) = images.partition(is_of_ones);
    let is_minority = of_ones.len() <= others.len();
    let bare = of_ones
        .into_iter()
        .filter(|it| is_minority && it.finding.reading.is_at_origin);
    bare.map(|it| (it, Mistake::LostSpacing)).collect()
}

fn other_units(run: &Run) -> Result<Vec<(&ScanRecord, Mistake<'_>)>> {
    let size = |scan: &ScanRecord| scan.finding.summary.as_ref().map_or(0.0, |it| it.scale);
    let (sized, old): (Vec<_>, Vec<_>) = run.matched().partition(|scan| size(scan) > 0.0);
    if sized.is_empty() {
        return Ok(Vec::new());
    }
    let read = |at: usize| Ok(result::<Surface>(run, Some(old[at]))?.frame.scale.ln() as f32);
    let logs: Vec<f32> = match old.len() >= sized.len() {
        true => (evenly(OLD_SIZES_READ, old.len()).map(read)).collect::<Result<_>>()?,
        false => sized.iter().map(|scan| size(scan).ln()).collect(),
    };
    // The upper one of two: a scan in metres among millimetres is the usual mistake.
    let usual = upper_quantile(logs.iter().copied(), 0.5).unwrap_or(0.0);
    let [least, most] = UNIT_FACTOR.map(f32::ln);
    // Negated for the lower median, which stays small when half of the scans are in other units.
    let deviation = quantile(logs.iter().map(|log| (log - usual).abs()), 0.5).unwrap_or(0.0);
    let limit = (DEVIATIONS * deviation).clamp(least, most);
    // A part is small for a good reason, and among parts the whole is large.
    let has_parts = run.parameters().extent == Extent::Partial;
    let odd = sized.into_iter().filter_map(|scan| {
        let excess = size(scan).ln() - usual;
        let is_loose = has_parts || (scan.finding.looks_partial && excess < 0.0);
        (excess.abs() > if is_loose { most } else { limit })
            .then(|| (scan, Mistake::OtherUnits(excess.exp())))
    });
    Ok(odd.collect())
}

fn copies(run: &Run) -> Vec<(&ScanRecord, Mistake<'_>)> {
    let moments = |scan: &ScanRecord| {
        scan.finding
            .summary
            .as_ref()
            .map_or([0.0; 3], |it| it.moments)
    };
    let is_near = |a: f32, b: f32| (a - b).abs() < SAME_MOMENTS * a;
    let mut scans: Vec<&ScanRecord> = run.matched().collect();
    scans.sort_by(|a, b| moments(b)[0].total_cmp(&moments(a)[0]));

    // Each set of copies is gathered under the first of them to be seen.
    let (mut sets, mut by_file): (Vec<Vec<&ScanRecord>>, _) = (Vec::new(), HashMap::new());
    for scan in scans {
        let (own, file) = (moments(scan), (scan.finding.checksum, &scan.input.label));
        let others = (0..sets.len()).rev().take(MOST_COMPARED);
        let mut others = (others.map(|at| (at, moments(sets[at][0]))))
            .take_while(|(_, other)| is_near(own[0], other[0]));
        let alike = others.find(|(_, other)| (1..3).all(|at| is_near(own[at], other[at])));
        // Earlier releases kept no moments. Where there are some they decide: a header file that
        // only names its data can be the same for many scans.
        let same_file = by_file
            .get(&file)
            .filter(|_| own[0] == 0.0 && file.0.is_some());
        let set = (alike.map(|(at, _)| at).or(same_file.copied())).unwrap_or(sets.len());
        sets.resize(sets.len().max(set + 1), Vec::new());
        sets[set].push(scan);
        by_file.insert(file, set);
    }
    let mut found = Vec::new();
    for mut set in sets {
        set.sort_by_key(|scan| scan.number);
        found.extend(set[1..].iter().map(|&copy| (copy, Mistake::SameAs(set[0]))));
    }
    found.sort_by_key(|(copy, _)| copy.number);
    found
}
