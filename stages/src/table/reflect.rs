//! Reflects the scans that are of the other side than most, as `--mirror` would have.

use isomush_geometry::Surface;
use isomush_matching::{Atlas, Descriptors, Placement, Scan};
use isomush_store::RunState;

use super::{link, may_change_sides, reseed, seed, to_reflect};
use crate::stage::{Next, Pass};
use crate::{Job, Stage, StageError, Step, Tasks, kind};

pub(super) static STAGE: Stage = Stage {
    name: "reflect",
    activity: "placing",
    is_at_full_resolution: true,
    reads: &[kind::<Surface>(), kind::<Scan>(), kind::<Atlas>()],
    writes: &[kind::<Surface>(), kind::<Scan>(), kind::<Placement>()],
    enter: |run| !to_reflect(run).is_empty(),
    tasks: |run| Tasks::EachOf(to_reflect(run).into_iter().map(Job::alone).collect()),
    step,
    reduce,
    ..Stage::PLAIN
};

fn step(step: &mut Step) -> Result<(), StageError> {
    // Made anew, so that they are to the last bit what a pruned run would make of the result.
    let (eigenbasis, _) = step.get::<Scan>().reflected().into_parts();
    let descriptors = Descriptors::of(&eigenbasis, &step.settings);
    let descriptors = descriptors.map_err(|error| StageError::Unusable(error.to_string()))?;
    step.set(Scan::new(eigenbasis, descriptors));
    step.set(step.get::<Surface>().reflected());
    let placement = isomush_matching::seed(step.get(), step.get());
    seed::keep(step, placement);
    Ok(())
}

/// Anchors of both sides make a poor atlas, so the first time it is built again.
fn reduce(run: &mut RunState, _: Pass) -> Next {
    let is_first = may_change_sides(run);
    for scan in to_reflect(run) {
        let finding = &mut run.findings[scan as usize];
        (finding.is_reflected, finding.is_opposite) = (!finding.is_reflected, false);
    }
    Next::Back(if is_first {
        &link::STAGE
    } else {
        &reseed::STAGE
    })
}
