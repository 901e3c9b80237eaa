//! Places the model on each scan, and judges that.

use std::collections::BTreeMap;

use isomush_matching::{Model, Placed, Scan, place};
use isomush_store::RunState;

use crate::{Stage, StageError, Step, kind};

/// Beside the guides, at most so many scans are read for the sake of their landmarks.
pub const MARKED_SCANS: usize = 16;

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

/// The guides and, for each landmark whose other end can only be on another scan of the batch, one
/// scan that has it: the template's own if that does.
fn others(run: &RunState) -> Vec<u32> {
    let mut others: Vec<u32> = run.guides().collect();
    let input = |scan: u32| &run.inputs[scan as usize];
    let mut owners: BTreeMap<&str, Vec<u32>> = BTreeMap::new();
    for scan in run.usable() {
        let labels = input(scan).landmarks.iter().map(|it| &*it.label);
        for label in labels.filter(|&it| !input(scan).other_ends.contains_key(it)) {
            owners.entry(label).or_default().push(scan);
        }
    }
    let is_root = |scan: u32| {
        run.root()
            .is_some_and(|root| input(root).name == input(scan).name)
    };
    let most = others.len() + MARKED_SCANS;
    for scans in owners.into_values().filter(|it| it.len() > 1) {
        let best = (scans.into_iter()).max_by_key(|it| (is_root(*it), others.contains(it), *it));
        let is_new = |it: &u32| !others.contains(it) && others.len() < most;
        others.extend(best.filter(is_new));
    }
    others
}

fn step(step: &mut Step) -> Result<(), StageError> {
    let (scan, model) = (step.get::<Scan>(), step.get::<Model>());
    let (placed, verdict) = place(scan, model, &step.known(), &step.settings);
    let report = &mut step.report;
    (report.misfit, report.confidence) = (Some(verdict.cost), Some(verdict.confidence));
    report.doubt = verdict.doubt.map_or(0, |doubt| doubt as u32);
    (report.is_part, report.is_reflected) = (
        placed.placement.lacks_some(),
        placed.placement.is_reflected(),
    );
    step.set(placed);
    Ok(())
}
