//! Fits a finer template from each placement. The mean of these first drafts is the next template.

use isomush_matching::{Atlas, Placement, Scan, zoom_out};
use isomush_reduce::UsualMisfit;
use isomush_store::RunState;

use super::misfits;
use crate::items::FirstDraft;
use crate::{Stage, StageError, Step, Sum, kind};

pub(super) static STAGE: Stage = Stage {
    name: "zoomout",
    activity: "refining",
    share: 0.1,
    is_fallback: true,
    reads: &[kind::<Scan>(), kind::<Placement>(), kind::<Atlas>()],
    writes: &[kind::<FirstDraft>()],
    sums: &[Sum::FIRST_DRAFTS],
    enter,
    step,
    ..Stage::PLAIN
};

/// An object of another kind must not drag the universe, so doubtful starts stay out of the sums.
fn enter(run: &mut RunState) -> bool {
    run.open_mut().round = 0;
    if !run.is_adding() {
        let usual = UsualMisfit::of_seeds(&misfits(run));
        for finding in &mut run.findings {
            let is_doubtful = |misfit| usual.confidence(misfit, finding.is_confirmed) < 0.5;
            finding.sidelined = finding.misfit.is_some_and(is_doubtful);
        }
    }
    true
}

fn step(step: &mut Step) -> Result<(), StageError> {
    step.set(FirstDraft(zoom_out(step.get(), step.get(), step.get())));
    Ok(())
}
