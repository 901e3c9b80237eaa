//! Refines each placement, and takes the samples and the start of Algorithm 1 from it.

use isomush_matching::{Atlas, Draft, Placement, Sampled, Scan, State, zoom_out};
use isomush_reduce::UsualMisfit;
use isomush_store::RunState;

use super::misfits;
use crate::stage::Next;
use crate::{Stage, StageError, Step, Sum, kind};

pub(super) static STAGE: Stage = Stage {
    name: "zoomout",
    activity: "refining",
    share: 0.15,
    is_fallback: true,
    reads: &[kind::<Scan>(), kind::<Placement>(), kind::<Atlas>()],
    writes: &[kind::<Sampled>(), kind::<Draft>(), kind::<State>()],
    sums: &[Sum::UNIVERSE, Sum::DRAFTS],
    enter,
    step,
    reduce: |run, _| {
        run.open_mut().baseline = run.manifest.objective.last().map(|step| step.value);
        Next::Following
    },
    ..Stage::PLAIN
};

/// An object of another kind must not drag the universe, so doubtful starts stay out of the sums.
fn enter(run: &mut RunState) -> bool {
    run.open_mut().round = 0;
    if !run.is_adding() {
        let usual = UsualMisfit::of_seeds(&misfits(run));
        for finding in &mut run.findings {
            finding.sidelined = finding.misfit.is_some_and(|it| usual.is_doubtful(it));
        }
    }
    true
}

fn step(step: &mut Step) -> Result<(), StageError> {
    let zoomed = zoom_out(step.get(), step.get(), step.get(), &step.settings);
    step.set(zoomed.sampled);
    step.set(zoomed.draft);
    step.set(zoomed.state);
    Ok(())
}
