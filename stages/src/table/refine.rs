//! Fits the mean of the first drafts to each scan, and takes the start of Algorithm 1 from that.

use isomush_matching::{Atlas, Draft, Sampled, Scan, State, refine};

use crate::items::{DraftSum, FirstDraft};
use crate::stage::Next;
use crate::{Stage, StageError, Step, Sum, kind};

pub(super) static STAGE: Stage = Stage {
    name: "refine",
    activity: "refining",
    share: 0.12,
    reads: &[
        kind::<Scan>(),
        kind::<FirstDraft>(),
        kind::<Atlas>(),
        kind::<DraftSum>(),
    ],
    writes: &[kind::<Sampled>(), kind::<Draft>(), kind::<State>()],
    sums: &[Sum::UNIVERSE, Sum::DRAFTS],
    step,
    reduce: |run, _| {
        run.open_mut().baseline = run.manifest.objective.last().map(|step| step.value);
        Next::Following
    },
    ..Stage::PLAIN
};

fn step(step: &mut Step) -> Result<(), StageError> {
    let (atlas, FirstDraft(first)) = (step.get(), step.get());
    let template = step.get::<DraftSum>().mean_template(atlas);
    let refined = refine(step.get(), atlas, template, first, &step.settings);
    step.set(refined.sampled);
    step.set(refined.draft);
    step.set(refined.state);
    Ok(())
}
