//! For `add`: makes the atlas and the mean template from a finished run's results.

use isomush_matching::{Atlas, Registration, Scan, Template, restore};
use isomush_reduce::choose_anchors;
use isomush_store::RunState;

use super::summaries;
use crate::items::DraftSum;
use crate::{Item, Stage, StageError, Step, Tasks, kind};

/// The mean template is taken over about this many scans. It hardly changes with more, and they
/// are all in memory at once.
const SCANS: usize = 24;

pub(super) static STAGE: Stage = Stage {
    name: "restore",
    activity: "building the template",
    reads: &[kind::<Template>()],
    reads_of_others: &[kind::<Scan>(), kind::<Registration>()],
    writes: &[kind::<Atlas>(), kind::<DraftSum>()],
    enter: |run| run.is_adding() && run.manifest.shared(Atlas::NAME).is_none(),
    tasks: |run| Tasks::One(chosen(run)),
    step,
    ..Stage::PLAIN
};

/// The template's scan, the other anchors, and then more of the first batch's trusted scans. Later
/// batches play no part, so a scan's match does not depend on what was added before it.
fn chosen(run: &RunState) -> Vec<u32> {
    let root = run.manifest.template.as_ref().map(|it| it.root as usize);
    let mut trusted = summaries(run);
    trusted.truncate(run.batches[0].scans.len());
    for (scan, summary) in trusted.iter_mut().enumerate() {
        summary.take_if(|_| run.findings[scan].doubtful && Some(scan) != root);
    }
    let mut chosen = choose_anchors(&trusted, root, run.parameters.extent);
    let others = (0..trusted.len()).filter(|at| trusted[*at].is_some() && !chosen.contains(at));
    let others: Vec<usize> = others.collect();
    chosen.extend(others.iter().step_by(others.len().div_ceil(SCANS).max(1)));
    chosen.into_iter().map(|scan| scan as u32).collect()
}

fn step(step: &mut Step) -> Result<(), StageError> {
    let (atlas, drafts) = restore(step.get(), &step.pairs_of_others(), &step.settings);
    step.set(atlas);
    step.set(DraftSum::new(drafts));
    Ok(())
}
