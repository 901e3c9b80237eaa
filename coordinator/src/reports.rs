//! The results of a pass so far.

use std::collections::BTreeMap;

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
    /// Counts all of a task's result, or none of it.
    pub(crate) fn add(
        &mut self,
        stage: &Stage,
        work: &Work,
        success: Success,
        sums: Vec<FixedSum>,
    ) -> Result<(), Unfit> {
        let (output, outcome) = (Key(success.sheet), success.outcome.unwrap_or_default());
        let size = |sum: &FixedSum| (sum.rows(), sum.cols());
        let is_job = |scan: &ScanOutcome| work.jobs.iter().any(|job| job.scan == scan.scan);
        if output.task_place() != Some((work.pass, work.slot)) {
            return Err(Unfit("output"));
        }
        if !outcome.scans.iter().all(is_job) {
            return Err(Unfit("scans"));
        }
        let shared = (stage.writes.iter()).filter(|kind| kind.keeping == Keeping::Shared);
        let reported = outcome.shared.iter().map(|key| Key(key.clone()));
        if !(shared.map(|kind| kind.name.to_owned())).eq(reported.map(|it| it.kind().to_owned())) {
            return Err(Unfit("shared objects"));
        }
        let totals = &mut self.results.sums;
        let sizes_differ = totals.iter().zip(&sums).any(|(a, b)| size(a) != size(b));
        if sums.len() != usize::from(work.wants_sums) * stage.sums.len() || sizes_differ {
            return Err(Unfit("sums"));
        }

        if totals.is_empty() {
            *totals = sums;
        } else {
            for (total, sum) in totals.iter_mut().zip(&sums) {
                total.merge(sum).expect("the sizes were compared above");
            }
        }
        if work.anchors.is_empty() {
            self.outputs.insert(work.slot, output);
        }
        let all = &mut self.results.outcome;
        all.scans.extend(outcome.scans);
        all.shared.extend(outcome.shared);
        all.atlas = outcome.atlas;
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
