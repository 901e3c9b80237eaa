//! What the report and the review page list of each scan, for `page/columns.js`.

use isomush_store::{Run, ScanRecord};
use serde::Serialize;

use crate::quality::Assessment;

/// Above that of any matched scan.
const CONCERN_OF_UNUSABLE: f64 = 5.0;

/// Lengths are in the file's units.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Row<'a> {
    name: &'a str,
    number: u32,
    vertices: u64,
    repairs: &'a [String],
    unusable: Option<&'a str>,
    concern: f64,
    confidence: Option<f64>,
    /// Why it is doubtful.
    doubtful: Option<String>,
    /// And why unusual.
    unusual: Option<&'static str>,
    warnings: &'a [String],
    mirrored: bool,
    looks_partial: bool,
    verdict: Option<&'static str>,
    note: &'a str,
    distance: Option<f32>,
    stretch: Option<f64>,
    size: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) scores: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) group: Option<&'a str>,
}

impl<'a> Row<'a> {
    pub(crate) fn of(it: &'a Assessment<'a>) -> Self {
        let (found, verdict) = (&it.scan.finding, it.scan.verdict.as_ref());
        Self {
            concern: rounded(it.concern()),
            confidence: found.confidence.map(rounded),
            doubtful: found.doubt.map(|doubt| doubt.to_string()),
            unusual: it.unusual(),
            warnings: &it.warnings,
            mirrored: it.scan.is_mirrored(),
            looks_partial: found.looks_partial,
            verdict: verdict.map(|it| it.decision.name()),
            note: verdict.map_or("", |it| &it.note),
            distance: it.quality.map(|it| it.mean_distance * it.scale as f32),
            stretch: it.quality.map(|it| rounded(it.stretch)),
            size: it.quality.map(|it| it.size * it.scale as f32),
            ..Self::of_file(it.scan)
        }
    }

    pub(crate) fn of_unusable(run: &'a Run) -> impl Iterator<Item = Self> {
        (run.scans()
            .iter()
            .filter(|it| it.finding.unusable.is_some()))
        .map(Self::of_file)
    }

    fn of_file(scan: &'a ScanRecord) -> Self {
        Self {
            name: scan.name(),
            number: scan.number,
            vertices: scan.finding.vertices,
            repairs: &scan.finding.repairs,
            unusable: scan.finding.unusable.as_deref(),
            concern: CONCERN_OF_UNUSABLE,
            ..Self::default()
        }
    }
}

pub(super) fn rounded(value: f32) -> f64 {
    (f64::from(value) * 1000.0).round() / 1000.0
}
