//! For `add` to a run of an earlier release: makes the model from its results, once.

use isomush_matching::{MODEL, Model, Registration, Scan, Template};
use isomush_store::RunState;

use crate::{Stage, StageError, Step, kind};

pub(super) static STAGE: Stage = Stage {
    name: "restore",
    activity: "building the template",
    reads: &[kind::<Template>()],
    reads_of_others: &[kind::<Scan>(), kind::<Registration>()],
    writes: &[kind::<Model>()],
    enter: |run| {
        run.manifest
            .template
            .as_ref()
            .is_some_and(|it| it.model != MODEL)
    },
    scans: |_| None,
    others,
    step,
    ..Stage::PLAIN
};

/// Later batches play no part, so a scan's match does not depend on what was added before it.
fn others(run: &RunState) -> Vec<u32> {
    let is_sound =
        |&scan: &u32| Some(scan) == run.root() || !run.findings[scan as usize].is_doubtful();
    let current = run
        .current()
        .into_iter()
        .filter(|scan| run.batches[0].scans.contains(scan));
    let scans = std::collections::BTreeSet::from_iter(current.chain(run.root()).filter(is_sound));
    let mut core = super::link::core_among(run, scans.into_iter(), run.root());
    core.retain(|&scan| Some(scan) == run.root() || run.still_stands(scan));
    core
}

fn step(step: &mut Step) -> Result<(), StageError> {
    let results: Vec<&Registration> = step.of_others();
    let model = Model::of_results(&step.known(), &results, &step.settings);
    super::model::keep(step, model, step.get::<Template>().universe.len());
    Ok(())
}
