//! Places the coarse template on each scan.

use isomush_matching::{Atlas, Placement, Scan, seed};

use crate::{Stage, StageError, Step, kind};

pub(super) static STAGE: Stage = Stage {
    name: "seed",
    activity: "placing",
    share: 0.15,
    reads: &[kind::<Scan>(), kind::<Atlas>()],
    writes: &[kind::<Placement>()],
    step,
    ..Stage::PLAIN
};

fn step(step: &mut Step) -> Result<(), StageError> {
    let placement = seed(step.get(), step.get());
    keep(step, placement);
    Ok(())
}

pub(super) fn keep(step: &mut Step, placement: Placement) {
    step.report.misfit = Some(placement.misfit());
    step.report.is_confirmed = placement.is_confirmed();
    step.set(placement);
}
