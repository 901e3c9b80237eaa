//! Fits the mean template closely to each scan, and takes the start of Algorithm 1 from that.

use isomush_matching::{Model, Placed, Sampling, Scan, State, Template, refine};
use isomush_store::RunState;

use crate::items::CloseFit;
use crate::stage::Next;
use crate::{Stage, StageError, Step, Sum, kind};

pub(super) static STAGE: Stage = Stage {
    name: "refine",
    activity: "refining",
    share: 0.15,
    is_fallback: true,
    reads: &[
        kind::<Scan>(),
        kind::<Placed>(),
        kind::<Model>(),
        kind::<Template>(),
    ],
    writes: &[kind::<Sampling>(), kind::<CloseFit>(), kind::<State>()],
    sums: &[Sum::UNIVERSE],
    enter,
    step,
    reduce: |run, _| {
        run.open_mut().baseline = run.manifest.objective.last().map(|step| step.value);
        Next::Following
    },
    ..Stage::PLAIN
};

/// An object of another kind must not drag the universe, so doubtful scans stay out of M.
fn enter(run: &mut RunState) -> bool {
    let root = run.root();
    if !run.is_adding() {
        for (scan, finding) in (0..).zip(&mut run.findings) {
            finding.sidelined = finding.is_doubtful() && Some(scan) != root;
        }
    }
    true
}

fn step(step: &mut Step) -> Result<(), StageError> {
    let (scan, placed) = (step.get::<Scan>(), step.get::<Placed>());
    let (model, template) = (step.get::<Model>(), step.get::<Template>());
    let refined = refine(scan, placed, model, template, &step.settings);
    step.set(refined.sampling);
    step.set(CloseFit(refined.placed));
    step.set(refined.state);
    Ok(())
}
