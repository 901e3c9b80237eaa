//! The first half of an iteration of Algorithm 1: each scan's assignment Pᵢ.

use isomush_matching::{Model, Sampling, Scan, State, Universe, assign};
use isomush_store::RunState;

use crate::{Kind, Stage, StageError, Step, Sum, kind};

/// Against a frozen universe a scan has nearly settled after this many iterations, and a fixed
/// number keeps its result independent of the scans that are added with it.
const ITERATIONS_WHEN_ADDING: u32 = 3;

pub(super) const READS: &[Kind] = &[
    kind::<Scan>(),
    kind::<Model>(),
    kind::<Sampling>(),
    kind::<State>(),
    kind::<Universe>(),
];

pub(super) static STAGE: Stage = Stage {
    name: "assign",
    activity: "optimising",
    share: 0.09,
    is_iterated: true,
    reads: READS,
    writes: &[kind::<State>()],
    sums: &[Sum::UNIVERSE],
    enter: goes_on,
    step,
    ..Stage::PLAIN
};

/// Whether another iteration is due.
pub(super) fn goes_on(run: &mut RunState) -> bool {
    let (round, limit) = (run.open().round, run.parameters.max_iterations);
    match run.is_adding() {
        true => round < limit.min(ITERATIONS_WHEN_ADDING),
        false => round < limit && !run.manifest.converged,
    }
}

fn step(step: &mut Step) -> Result<(), StageError> {
    let mut state = step.get::<State>().clone();
    assign(&step.values.sampled(), &mut state, step.get::<Universe>());
    step.set(state);
    Ok(())
}
