//! The results of a pass so far.

use std::collections::{BTreeMap, BTreeSet};

use isomush_proto::{ScanOutcome, Success, Work};
use isomush_reduce::FixedSum;
use isomush_stages::{Keeping, PassResults, Stage, advance};
use isomush_store::{Key, RunState};

/// What the finished tasks of one pass have reported.
#[derive(Debug, Default)]
pub(crate) struct Reports {
    /// The partitions' new outputs, by slot.
    outputs: BTreeMap<u32, Key>,
    pub(crate) results: PassResults,
}

/// A report that does not fit its task.
#[derive(Debug, thiserror::Error)]
#[error("the worker's report has the wrong {0}")]
pub(crate) struct Unfit(&'static str);

impl Reports {
    /// Counts all of the results that share these sums, or none of them.
    pub(crate) fn add(
        &mut self,
        stage: &Stage,
        results: Vec<(&Work, Success)>,
        sums: Vec<FixedSum>,
    ) -> Result<(), Unfit> {
        let mut slots = BTreeSet::new();
        for (work, success) in &results {
            check(stage, work, success)?;
            let mut scans = success.outcome.iter().flat_map(|outcome| &outcome.scans);
            let must_be_alone = work.probe || scans.any(|scan| scan.unusable.is_some());
            if !slots.insert(work.slot) || (must_be_alone && results.len() > 1) {
                return Err(Unfit("tasks"));
            }
            if sums.len() != usize::from(work.wants_sums) * stage.sums.len() {
                return Err(Unfit("sums"));
            }
        }
        let (totals, size) = (&mut self.results.sums, |it: &FixedSum| {
            (it.rows(), it.cols())
        });
        if totals.iter().zip(&sums).any(|(a, b)| size(a) != size(b)) {
            return Err(Unfit("sums"));
        }

        if totals.is_empty() {
            *totals = sums;
        } else {
            for (total, sum) in totals.iter_mut().zip(&sums) {
                total.merge(sum).expect("the sizes were compared above");
            }
        }
        for (work, success) in results {
            if work.anchors.is_empty() {
                self.outputs.insert(work.slot, Key(success.sheet));
            }
            let (all, outcome) = (
                &mut self.results.outcome,
                success.outcome.unwrap_or_default(),
            );
            all.scans.extend(outcome.scans);
            all.shared.extend(outcome.shared);
            all.atlas = outcome.atlas;
        }
        Ok(())
    }

    /// Ends the pass.
    pub(crate) fn conclude(self, run: &mut RunState, seconds: f64) {
        for (slot, output) in self.outputs {
            run.open_mut().partitions[slot as usize].output = Some(output);
        }
        advance(run, self.results, seconds);
    }
}

fn check(stage: &Stage, work: &Work, success: &Success) -> Result<(), Unfit> {
    let is_job = |scan: &ScanOutcome| work.jobs.iter().any(|job| job.scan == scan.scan);
    if Key(success.sheet.clone()).task_place() != Some((work.pass, work.slot)) {
        return Err(Unfit("output"));
    }
    if !success.outcome.iter().flat_map(|it| &it.scans).all(is_job) {
        return Err(Unfit("scans"));
    }
    let shared = (stage.writes.iter()).filter(|kind| kind.keeping == Keeping::Shared);
    let reported = success.outcome.iter().flat_map(|it| &it.shared);
    let reported = reported.map(|key| Key(key.clone()).kind().to_owned());
    match shared.map(|kind| kind.name.to_owned()).eq(reported) {
        true => Ok(()),
        false => Err(Unfit("shared objects")),
    }
}
