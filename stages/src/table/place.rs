//! Places the model on each scan, and judges that.

use isomush_matching::{Model, Placed, Scan, place};
use isomush_store::RunState;

use crate::{Stage, StageError, Step, kind};

/// Beside the guides, the landmarks of so many scans are at hand: the newest that have any.
const MARKED_SCANS: usize = 8;

pub(super) static STAGE: Stage = Stage {
    name: "place",
    activity: "placing",
    share: 0.12,
    reads: &[kind::<Scan>(), kind::<Model>()],
    reads_of_others: &[kind::<Scan>()],
    writes: &[kind::<Placed>()],
    others,
    step,
    ..Stage::PLAIN
};

/// Of those that are added together, only a new version of the template's own scan has a say in
/// another's match.
fn others(run: &RunState) -> Vec<u32> {
    let mut others: Vec<u32> = run.guides().collect();
    let is_marked = |scan: &u32| {
        run.findings[*scan as usize]
            .summary
            .as_ref()
            .is_some_and(|it| it.landmarks > 0)
    };
    if run.is_adding() && run.usable().any(|scan| is_marked(&scan)) {
        let name = |scan: u32| &run.inputs[scan as usize].name;
        let is_root = |scan: &u32| Some(name(*scan)) == run.root().map(name);
        let mut marked: Vec<u32> = run
            .current()
            .into_iter()
            .filter(|&scan| run.is_matched(scan))
            .collect();
        marked.extend(run.usable().filter(is_root));
        marked.retain(|scan| is_marked(scan) && !others.contains(scan));
        marked.sort_by_key(|scan| std::cmp::Reverse((is_root(scan), *scan)));
        others.extend(
            marked
                .into_iter()
                .take(MARKED_SCANS)
                .filter(|&scan| run.still_stands(scan))
                .collect::<Vec<_>>(),
        );
    }
    others
}

fn step(step: &mut Step) -> Result<(), StageError> {
    let (scan, model) = (step.get::<Scan>(), step.get::<Model>());
    let (placed, verdict) = place(scan, model, &step.known(), &step.settings);
    let report = &mut step.report;
    (report.misfit, report.confidence) = (Some(verdict.cost), Some(verdict.confidence));
    report.doubt = verdict.doubt.map_or(0, |doubt| doubt as u32);
    (report.is_part, report.is_reflected) =
        (placed.placement.is_part(), placed.placement.is_reflected());
    step.set(placed);
    Ok(())
}
