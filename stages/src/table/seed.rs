//! Places the coarse template on each scan, and notes whether its mirror image fits better.

use isomush_matching::{Atlas, Placement, Scan, is_opposite, seed};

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
    step.report.is_opposite = Some(is_opposite(step.get(), step.get(), &placement, &[]));
    keep(step, placement);
    Ok(())
}

pub(super) fn keep(step: &mut Step, placement: Placement) {
    step.report.misfit = Some(placement.misfit());
    step.report.is_confirmed = placement.is_confirmed();
    step.report.is_part = placement.is_part();
    step.set(placement);
}
