//! A batch's record, to and from its message.

use std::collections::BTreeMap;

use isomush_reduce::{Doubt, Extent, ShapeSummary};

use crate::{Checksum, Finding, Input, Key, Landmark, Location, Parameters, schema};

/// What one command asked for and, once it has finished, what was found.
#[derive(Clone, Debug, PartialEq)]
pub struct BatchRecord {
    /// The batch before it.
    pub previous: Option<Key>,
    /// The number of its first scan.
    pub first_scan: u32,
    /// The same in every batch of a run.
    pub parameters: Parameters,
    /// Sorted by name.
    pub inputs: Vec<Input>,
    /// None, or one for each input.
    pub findings: Vec<Finding>,
    /// Files beside the inputs that are hidden or are not meshes.
    pub passed_over: u64,
    /// Where files of earlier batches have moved to.
    pub moved: BTreeMap<u32, Location>,
    /// The new versions of such files, where their contents are the same.
    pub touched: BTreeMap<u32, schema::Versions>,
    /// Scans that no longer count.
    pub removed: Vec<u32>,
    /// The version of the method that matched it; 0 if that is not known.
    pub method: u32,
}

impl BatchRecord {
    /// The input of one of its scans.
    pub fn input(&self, scan: u32) -> Option<&Input> {
        self.inputs.get(scan.checked_sub(self.first_scan)? as usize)
    }
}

impl From<BatchRecord> for schema::Batch {
    fn from(batch: BatchRecord) -> Self {
        let moved = batch.moved.into_iter();
        Self {
            previous: batch.previous.map(|key| key.0).unwrap_or_default(),
            first_scan: batch.first_scan,
            parameters: Some(batch.parameters.into()),
            inputs: converted(batch.inputs),
            findings: converted(batch.findings),
            passed_over: batch.passed_over,
            moved: moved.map(|(scan, to)| (scan, to.to_string())).collect(),
            touched: batch.touched,
            removed: batch.removed,
            method: batch.method,
        }
    }
}

impl From<schema::Batch> for BatchRecord {
    fn from(batch: schema::Batch) -> Self {
        let moved = batch.moved.into_iter();
        Self {
            previous: Some(Key(batch.previous)).filter(|key| !key.0.is_empty()),
            first_scan: batch.first_scan,
            parameters: batch.parameters.unwrap_or_default().into(),
            inputs: converted(batch.inputs),
            findings: converted(batch.findings),
            passed_over: batch.passed_over,
            moved: (moved.map(|(scan, to)| (scan, Location::stored(to)))).collect(),
            touched: batch.touched,
            removed: batch.removed,
            method: batch.method,
        }
    }
}

impl From<Parameters> for schema::Parameters {
    fn from(it: Parameters) -> Self {
        Self {
            basis: it.basis as u64,
            samples: it.samples.map(|count| count as u64),
            universe: it.universe.map(|count| count as u64),
            reference: it.reference,
            partial: it.extent == Extent::Partial,
            whole: it.extent == Extent::Whole,
            prealigned: it.is_prealigned,
            tolerance: it.tolerance,
            max_iterations: it.max_iterations,
            seed: it.seed,
        }
    }
}

impl From<schema::Parameters> for Parameters {
    fn from(it: schema::Parameters) -> Self {
        Self {
            basis: it.basis as usize,
            samples: it.samples.map(|count| count as usize),
            universe: it.universe.map(|count| count as usize),
            reference: it.reference,
            extent: Extent::of_flags(it.partial, it.whole),
            is_prealigned: it.prealigned,
            tolerance: it.tolerance,
            max_iterations: it.max_iterations,
            seed: it.seed,
        }
    }
}

impl From<Input> for schema::Input {
    fn from(it: Input) -> Self {
        let landmark = |it: Landmark| schema::Landmark {
            label: it.label,
            position: it.position.to_vec(),
            is_ras: it.is_ras,
            vertex: it.vertex,
        };
        Self {
            name: it.name,
            location: it.location.to_string(),
            size: it.size,
            version: it.version,
            mirror: it.mirror,
            label: it.label.as_ref().and_then(|it| it.parse().ok()),
            labels: it.label.filter(|it| it.parse::<i64>().is_err()),
            keeps_side: it.keeps_side,
            landmarks: it.landmarks.into_iter().map(landmark).collect(),
            has_exact_landmarks: it.has_exact_landmarks,
            other_ends: it.other_ends.into_iter().collect(),
        }
    }
}

impl From<schema::Input> for Input {
    fn from(it: schema::Input) -> Self {
        let landmark = |it: schema::Landmark| Landmark {
            label: it.label,
            position: it.position.try_into().unwrap_or_default(),
            is_ras: it.is_ras,
            vertex: it.vertex,
        };
        Self {
            name: it.name,
            location: Location::stored(it.location),
            size: it.size,
            version: it.version,
            mirror: it.mirror,
            label: it.labels.or(it.label.map(|it| it.to_string())),
            keeps_side: it.keeps_side,
            landmarks: it.landmarks.into_iter().map(landmark).collect(),
            has_exact_landmarks: it.has_exact_landmarks,
            other_ends: it.other_ends.into_iter().collect(),
        }
    }
}

impl From<Finding> for schema::Finding {
    fn from(it: Finding) -> Self {
        Self {
            checksum: it.checksum.map(|sum| sum.0.to_vec()).unwrap_or_default(),
            vertices: it.vertices,
            repairs: it.repairs,
            reading: Some(it.reading).filter(|it| *it != Default::default()),
            unusable: it.unusable,
            summary: it.summary.map(Into::into),
            looks_partial: it.looks_partial,
            misfit: it.misfit,
            sidelined: it.sidelined,
            confidence: it.confidence,
            doubtful: it.doubt.is_some(),
            doubt: it.doubt.map_or(0, |doubt| doubt as u32),
            is_confirmed: false,
            is_opposite: it.doubt == Some(Doubt::OtherSide),
            is_reflected: it.is_reflected,
            unmatched: it.unmatched,
            quality: it.quality,
            objects: it.objects.into_iter().map(|key| key.0).collect(),
        }
    }
}

impl From<schema::Finding> for Finding {
    fn from(it: schema::Finding) -> Self {
        // Releases that stored no reason had these two.
        let unstated = if it.is_opposite {
            Doubt::OtherSide
        } else {
            Doubt::PoorFit
        };
        Self {
            checksum: it.checksum.try_into().ok().map(Checksum),
            vertices: it.vertices,
            repairs: it.repairs,
            unusable: it.unusable,
            summary: it.summary.map(Into::into),
            looks_partial: it.looks_partial,
            misfit: it.misfit,
            sidelined: it.sidelined,
            confidence: it.confidence,
            reading: it.reading.unwrap_or_default(),
            doubt: Doubt::numbered(it.doubt).or(it.doubtful.then_some(unstated)),
            is_reflected: it.is_reflected,
            unmatched: it.unmatched,
            quality: it.quality,
            objects: it.objects.into_iter().map(Key).collect(),
        }
    }
}

impl From<ShapeSummary> for schema::ShapeSummary {
    fn from(it: ShapeSummary) -> Self {
        Self {
            spectrum: it.spectrum,
            extents: it.extents.to_vec(),
            moments: it.moments.to_vec(),
            boundary_length: it.rim,
            landmarks: it.landmarks,
            handles: it.handles,
            further_pieces: it.further_pieces,
            is_cut: it.is_cut,
            scale: it.scale,
        }
    }
}

impl From<schema::ShapeSummary> for ShapeSummary {
    fn from(it: schema::ShapeSummary) -> Self {
        Self {
            spectrum: it.spectrum,
            extents: it.extents.try_into().unwrap_or_default(),
            moments: it.moments.try_into().unwrap_or_default(),
            rim: it.boundary_length,
            landmarks: it.landmarks,
            handles: it.handles,
            further_pieces: it.further_pieces,
            is_cut: it.is_cut,
            scale: it.scale,
        }
    }
}

pub(crate) fn converted<T, U: From<T>>(items: Vec<T>) -> Vec<U> {
    items.into_iter().map(U::from).collect()
}
