//! The state of a run, and the tasks of its next pass.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use isomush_proto::{self as proto, Job, ScanOnSheet, Work};
use isomush_reduce::{Retry, Survey, choose_retries};
use isomush_store::{
    Batch, Finding, Input, Key, Manifest, Object, Parameters, Partition, Place, Request, Stage,
};

use crate::CoordinatorError;

/// By default no task has more than one in this many of the scans that are left, so that workers
/// finish a pass together.
const TAPER: u32 = 4;

/// A manifest with its two tables.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) manifest: Manifest,
    pub(crate) request: Request,
    pub(crate) findings: Vec<Finding>,
    /// What the manifest names and the store does not have yet.
    pub(crate) unsaved: Vec<Object>,
}

impl Plan {
    /// A run without scans. [`Self::add_batch`] must follow.
    pub(crate) fn new(parameters: Parameters) -> Self {
        let manifest = Manifest {
            request: Key(String::new()),
            findings: Key(String::new()),
            batches: Vec::new(),
            pass: 0,
            stage: Stage::Finished,
            round: 0,
            partitions: Vec::new(),
            anchors: Vec::new(),
            links: Vec::new(),
            atlas: None,
            universe: None,
            template: None,
            objective: Vec::new(),
            baseline: None,
            converged: false,
            seconds: BTreeMap::new(),
        };
        Self {
            manifest,
            request: Request {
                parameters,
                inputs: Vec::new(),
            },
            findings: Vec::new(),
            unsaved: Vec::new(),
        }
    }

    /// Appends scans. An unfinished batch takes them in, and starts again.
    pub(crate) fn add_batch(&mut self, inputs: Vec<Input>, passed_over: u64, size: Option<u32>) {
        let first = self.manifest.finished_scans();
        self.request.inputs.extend(inputs);
        let end = self.request.inputs.len() as u32;
        self.findings.resize(end as usize, Finding::default());
        let manifest = &mut self.manifest;
        manifest.batches.retain(|batch| batch.scans.end <= first);
        manifest.partitions.retain(|part| part.scans.end <= first);
        manifest.batches.push(Batch {
            scans: first..end,
            passed_over,
        });
        let partitions = split(first..end, size).map(|scans| Partition {
            scans,
            sheet: None,
            seeded: None,
        });
        manifest.partitions.extend(partitions);
        self.start_over();
    }

    /// The scans that are being matched.
    pub(crate) fn batch(&self) -> Range<u32> {
        let last = self.manifest.batches.last();
        last.map_or(0..0, |batch| batch.scans.clone())
    }

    /// Whether the universe is frozen.
    pub(crate) fn is_adding(&self) -> bool {
        self.manifest.batches.len() > 1
    }

    /// The tasks of the next pass.
    pub(crate) fn works(&self) -> Vec<Work> {
        let manifest = &self.manifest;
        let sums = [Stage::Zoomout, Stage::Assign, Stage::Project];
        let common = Work {
            pass: manifest.pass,
            stage: wire_stage(manifest.stage).into(),
            request: manifest.request.0.clone(),
            links: manifest.links.iter().map(|key| key.0.clone()).collect(),
            atlas: text(manifest.atlas.as_ref().map(|atlas| &atlas.key)),
            universe: text(manifest.universe.as_ref()),
            template: text(manifest.template.as_ref()),
            wants_sums: sums.contains(&manifest.stage) && !self.is_adding(),
            ..Work::default()
        };
        let with_anchors = |slot, jobs| Work {
            slot,
            jobs,
            anchors: manifest.anchors.iter().map(|&a| self.on_sheet(a)).collect(),
            ..common.clone()
        };
        match manifest.stage {
            Stage::Finished => Vec::new(),
            Stage::Link => (manifest.anchors.iter().zip(0..))
                .map(|(&anchor, slot)| with_anchors(slot, vec![self.job(anchor)]))
                .collect(),
            Stage::Atlas => vec![with_anchors(0, Vec::new())],
            Stage::Reseed => {
                let jobs = self.retries().into_iter().map(|retry| Job {
                    neighbours: (retry.neighbours.iter())
                        .map(|&neighbour| self.on_sheet(neighbour as u32))
                        .collect(),
                    ..self.job(retry.shape as u32)
                });
                self.by_partition(&common, jobs)
            }
            _ => self.by_partition(&common, self.usable().map(|scan| self.job(scan))),
        }
    }

    /// Whether the usable scans are enough to go on with.
    pub(crate) fn check(&self, strict: bool) -> Result<(), CoordinatorError> {
        if matches!(self.manifest.stage, Stage::Prepare | Stage::Finished) {
            return Ok(());
        }
        let is_lost = |scan: usize| self.findings[scan].unusable.is_some();
        if self.manifest.atlas.is_none() && self.reference().is_some_and(is_lost) {
            let name = self.request.parameters.reference.clone();
            return Err(CoordinatorError::UnusableReference(
                name.unwrap_or_default(),
                self.left_out(),
            ));
        }
        if !self.is_adding() && self.usable().nth(1).is_none() {
            return Err(CoordinatorError::TooFewUsable(self.left_out()));
        }
        match strict.then(|| self.left_out()) {
            Some(files) if !files.is_empty() => Err(CoordinatorError::Strict(files)),
            _ => Ok(()),
        }
    }

    /// Each unusable file of the batch with its cause, unless a later one has taken its name.
    pub(crate) fn left_out(&self) -> Vec<String> {
        let mut names = HashSet::new();
        let newest_first = self.batch().rev().filter_map(|scan| {
            let input = &self.request.inputs[scan as usize];
            let is_newest = names.insert(&input.name);
            let cause = self.findings[scan as usize].unusable.as_ref()?;
            is_newest.then(|| format!("{}: {cause}", input.location))
        });
        let mut files: Vec<String> = newest_first.collect();
        files.reverse();
        files
    }

    pub(crate) fn usable(&self) -> impl Iterator<Item = u32> {
        (self.batch()).filter(|&scan| self.findings[scan as usize].unusable.is_none())
    }

    pub(crate) fn reference(&self) -> Option<usize> {
        let name = self.request.parameters.reference.as_ref()?;
        (self.request.inputs.iter()).position(|input| input.name == *name)
    }

    pub(crate) fn surveys(&self) -> Vec<Option<Survey>> {
        self.findings.iter().map(|f| f.survey.clone()).collect()
    }

    /// Of the first batch, which is the yardstick for all.
    pub(crate) fn misfits(&self) -> Vec<Option<f32>> {
        let first = &self.findings[..self.manifest.batches[0].scans.len()];
        first.iter().map(|finding| finding.misfit).collect()
    }

    pub(crate) fn retries(&self) -> Vec<Retry> {
        let mut retries = choose_retries(&self.surveys(), &self.misfits(), self.manifest.round);
        retries.sort_by_key(|retry| retry.shape);
        retries
    }

    pub(crate) fn save_request(&mut self) {
        self.manifest.request = self.save(Object::new(Place::Shared("request"), &self.request));
    }

    pub(crate) fn save_findings(&mut self) {
        let place = Place::Reduced(self.manifest.pass, "findings");
        self.manifest.findings = self.save(Object::new(place, &self.findings));
    }

    pub(crate) fn save(&mut self, object: Object) -> Key {
        let key = object.key.clone();
        self.unsaved.push(object);
        key
    }

    fn job(&self, scan: u32) -> Job {
        Job {
            scan,
            sidelined: self.findings[scan as usize].sidelined,
            neighbours: Vec::new(),
        }
    }

    fn on_sheet(&self, scan: u32) -> ScanOnSheet {
        let partition = self.manifest.partition_of(scan);
        ScanOnSheet {
            scan,
            sheet: text(partition.and_then(|partition| partition.sheet.as_ref())),
        }
    }

    /// `jobs` ascend. A partition without one gets no task, and keeps its sheet.
    fn by_partition(&self, common: &Work, jobs: impl Iterator<Item = Job>) -> Vec<Work> {
        let mut jobs = jobs.peekable();
        let partitions = self.manifest.partitions.iter().zip(0..);
        let works = partitions.map(|(partition, slot)| Work {
            slot,
            sheet: text(partition.sheet.as_ref()),
            jobs: std::iter::from_fn(|| jobs.next_if(|job| job.scan < partition.scans.end))
                .collect(),
            ..common.clone()
        });
        works.filter(|work| !work.jobs.is_empty()).collect()
    }
}

/// Nearly equal runs of at most `size` scans.
///
/// Each task sends a whole M, and each pass waits for its last task. The default of √k / 2 lets both
/// costs shrink against the work as k grows, and its last runs taper off.
fn split(scans: Range<u32>, size: Option<u32>) -> impl Iterator<Item = Range<u32>> {
    let most = size.unwrap_or((scans.end - scans.start).isqrt() / 2).max(1);
    let fewest_parts = if size.is_some() { 1 } else { TAPER };
    let run_from = move |start: u32| {
        let left = scans.end - start;
        (left > 0).then(|| start..start + left.div_ceil(left.div_ceil(most).max(fewest_parts)))
    };
    std::iter::successors(run_from(scans.start), move |last| run_from(last.end))
}

fn text(key: Option<&Key>) -> String {
    key.map(|key| key.0.clone()).unwrap_or_default()
}

fn wire_stage(stage: Stage) -> proto::Stage {
    match stage {
        Stage::Prepare => proto::Stage::Prepare,
        Stage::Link => proto::Stage::Link,
        Stage::Atlas => proto::Stage::Atlas,
        Stage::Seed => proto::Stage::Seed,
        Stage::Reseed => proto::Stage::Reseed,
        Stage::Zoomout => proto::Stage::Zoomout,
        Stage::Assign => proto::Stage::Assign,
        Stage::Project => proto::Stage::Project,
        Stage::Register => proto::Stage::Register,
        Stage::Finished => proto::Stage::Unspecified,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn partitions_are_even_and_cover_the_batch() {
        let parts: Vec<_> = split(10..20, Some(4)).collect();
        assert_eq!(parts, [10..14, 14..17, 17..20]);
        assert_eq!(split(0..2, None).count(), 2);
        assert_eq!(split(0..100_000, None).count(), 649);
        let sizes: Vec<_> = split(0..64, None).map(|run| run.len()).collect();
        assert_eq!(sizes[..13], [4; 13]);
        assert_eq!(sizes[13..], [3, 3, 2, 1, 1, 1, 1]);
    }
}
