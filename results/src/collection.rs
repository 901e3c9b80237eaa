//! A finished run, and the way from one of its scans to another.

use std::collections::BTreeSet;
use std::path::Path;

use isomush_formats::{RawMesh, Space, ValueTable, read_pairs, write_values};
use isomush_geometry::{Frame, Mesh, Surface};
use isomush_matching::{Registration, SurfacePoint, Target, Template};
use isomush_stages::{Encoded, Item, settings};
use isomush_store::{Location, Run, ScanRecord};

use crate::error::{Result, read_with};
use crate::{Destination, Existing, some_of};

/// The matched scans of a run, and the template that they share.
pub struct Collection {
    pub(crate) run: Run,
    pub(crate) template: Mesh,
}

/// One scan with its result.
pub(crate) struct Matched {
    pub(crate) surface: Surface,
    pub(crate) registration: Registration,
}

impl Collection {
    /// Opens a run that has results.
    pub fn open(location: &Location) -> Result<Self> {
        Self::of(Run::open_finished(location)?)
    }

    /// The same for a run that is open already.
    pub fn of(run: Run) -> Result<Self> {
        let template = result::<Template>(&run, None)?.mesh;
        Ok(Self { run, template })
    }

    /// The run itself.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// A place for results in which the run's own input files are safe.
    pub fn destination(&self, path: &Path, existing: Existing) -> Result<Destination> {
        let inputs = self
            .run
            .scans()
            .iter()
            .map(|it| it.input.location.to_string());
        Ok(Destination::new(path, existing)?.sparing(inputs))
    }

    pub(crate) fn scans(&self) -> Vec<&ScanRecord> {
        self.run.matched().collect()
    }

    /// Names the doubtful and the rejected ones among the scans whose results were written.
    pub(crate) fn warn_of_doubtful<'a>(
        scans: impl IntoIterator<Item = &'a ScanRecord>,
        advice: &str,
    ) {
        let scans: Vec<&ScanRecord> = scans.into_iter().collect();
        let names = |is_named: fn(&ScanRecord) -> bool| {
            let names = scans.iter().filter(|it| is_named(it)).map(|it| it.name());
            let names = Vec::from_iter(BTreeSet::from_iter(names));
            (!names.is_empty()).then(|| some_of(&names))
        };
        if let Some(names) = names(ScanRecord::is_in_doubt) {
            tracing::warn!("these scans are doubtful, and may be matched wrongly: {names}{advice}");
        }
        if let Some(names) = names(ScanRecord::is_rejected) {
            tracing::warn!("these scans were rejected, and are among the results: {names}");
        }
    }

    /// `NAME.extension` for each matched scan.
    pub(crate) fn file_names(&self, folder: &str, extension: &str) -> impl Iterator<Item = String> {
        (self.run.matched()).map(move |scan| format!("{folder}{}.{extension}", scan.name()))
    }

    /// One of a scan's results.
    pub(crate) fn result<T: Item>(&self, scan: &ScanRecord) -> Result<T> {
        result(&self.run, Some(scan))
    }

    pub(crate) fn load(&self, scan: &ScanRecord) -> Result<Matched> {
        Ok(Matched {
            surface: self.result(scan)?,
            registration: self.result(scan)?,
        })
    }

    /// The mesh as the scan's file had it.
    pub(crate) fn file_mesh(&self, scan: &ScanRecord) -> Result<RawMesh> {
        self.result(scan)
    }

    /// The axes of the template's scan, which the model's shapes face as.
    pub(crate) fn space(&self) -> Result<Space> {
        let root = self.run.root().map(|root| self.space_of(root));
        Ok(root.transpose()?.unwrap_or_default())
    }

    pub(crate) fn space_of(&self, scan: &ScanRecord) -> Result<Space> {
        match &scan.finding.reading.frame {
            Some(frame) if frame.is_ras => Ok(Space::Ras),
            Some(_) => Ok(Space::default()),
            None => Ok(self.file_mesh(scan)?.space),
        }
    }

    /// The way from a scan's surface to its file.
    pub(crate) fn frame(&self, scan: &ScanRecord) -> Result<Frame> {
        let noted = scan.finding.reading.frame.as_ref().and_then(|it| {
            Some(Frame {
                centre: it.centre[..].try_into().ok()?,
                scale: it.scale,
                mirrored: scan.is_mirrored(),
            })
        });
        noted.map_or_else(|| Ok(self.result::<Surface>(scan)?.frame), Ok)
    }

    pub(crate) fn target(&self, scan: &Matched) -> Target {
        Target::new(&scan.surface, &scan.registration, &self.template)
    }

    /// From 0 to 1 at a point of the template. Where a run has stored none, it is the scan's.
    pub(crate) fn confidence(&self, record: &ScanRecord, scan: &Matched, at: SurfacePoint) -> f32 {
        let stored = &scan.registration.confidence;
        if stored.is_empty() {
            return record.finding.confidence.unwrap_or(0.0);
        }
        let corners = self.template.faces[at.face as usize]
            .into_iter()
            .zip(at.weights);
        let sum: f32 = corners
            .map(|(it, weight)| weight * f32::from(stored[it as usize]))
            .sum();
        (sum / 255.0).clamp(0.0, 1.0)
    }

    /// The template as it lies on a scan.
    pub(crate) fn fitted(&self, scan: &Matched) -> Mesh {
        Mesh {
            points: scan.registration.fitted.clone(),
            faces: self.template.faces.clone(),
        }
    }

    /// The distinct pairs of a list, as `(from, to)`, with those of one target together.
    pub(crate) fn read_pairs(&self, file: &Path) -> Result<Vec<(&ScanRecord, &ScanRecord)>> {
        let mut pairs = Vec::new();
        for (from, to) in read_with(file, read_pairs)? {
            pairs.push((self.run.find(&from)?, self.run.find(&to)?));
        }
        pairs.sort_by_key(|(from, to)| (to.number, from.number));
        pairs.dedup_by_key(|(from, to)| (to.number, from.number));
        Ok(pairs)
    }
}

pub(crate) fn result<T: Item>(run: &Run, scan: Option<&ScanRecord>) -> Result<T> {
    let decode = |bytes| {
        let stored = Encoded {
            result: Some(bytes),
            cache: None,
        };
        T::decode(stored, &settings(run.parameters()))
    };
    Ok(run.result(scan, T::NAME, decode)?)
}

/// One line of CSV. No cell can pass for a spreadsheet's formula.
pub(crate) fn csv_row(cells: impl IntoIterator<Item = String>) -> Vec<u8> {
    write_values(&ValueTable {
        names: None,
        rows: vec![cells.into_iter().collect()],
    })
}
