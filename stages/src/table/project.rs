//! The second half of an iteration of Algorithm 1: each scan's functional map Cᵢ, and the stopping rule.

use isomush_matching::{State, Universe, project};
use isomush_reduce::has_converged;
use isomush_store::RunState;

use super::assign;
use crate::stage::{Next, Pass};
use crate::{Stage, StageError, Step, Sum, kind};

pub(super) static STAGE: Stage = Stage {
    name: "project",
    activity: "optimising",
    share: 0.06,
    is_iterated: true,
    reads: assign::READS,
    writes: &[kind::<State>()],
    sums: &[Sum::UNIVERSE],
    enter: assign::goes_on,
    step,
    reduce,
    ..Stage::PLAIN
};

fn step(step: &mut Step) -> Result<(), StageError> {
    let mut state = step.get::<State>().clone();
    project(&step.values.sampled(), &mut state, step.get::<Universe>());
    step.set(state);
    Ok(())
}

fn reduce(run: &mut RunState, _: Pass) -> Next {
    run.open_mut().round += 1;
    if !run.is_adding() {
        let current = run.manifest.objective.last().map(|step| step.value);
        let previous = std::mem::replace(&mut run.open_mut().baseline, current);
        run.manifest.converged = (previous.zip(current))
            .is_some_and(|(old, new)| has_converged(old, new, run.parameters.tolerance));
    }
    Next::Back(&assign::STAGE)
}
