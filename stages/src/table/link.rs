//! Matches the scans of the core to each other, along a sparse graph.

use isomush_matching::{LINK_ROUNDS, Links, Scan, choose_core, link};
use isomush_store::RunState;

use crate::stage::{Next, Pass};
use crate::{Stage, StageError, Step, kind};

pub(super) static STAGE: Stage = Stage {
    name: "link",
    activity: "building the template",
    share: 0.1,
    reads_of_others: &[kind::<Scan>(), kind::<Links>()],
    writes: &[kind::<Links>()],
    enter: |run| !run.is_adding(),
    scans: |run| {
        Some(
            std::collections::BTreeSet::from_iter(core(run))
                .into_iter()
                .collect(),
        )
    },
    others: core,
    step,
    reduce,
    ..Stage::PLAIN
};

pub(super) fn core(run: &RunState) -> Vec<u32> {
    core_among(run, run.usable(), run.reference().map(|scan| scan as u32))
}

/// The core of some scans, with `first` at its head.
pub(super) fn core_among(
    run: &RunState,
    scans: impl Iterator<Item = u32>,
    first: Option<u32>,
) -> Vec<u32> {
    let summary = |scan: u32| Some((scan, run.findings[scan as usize].summary.as_ref()?));
    let (scans, summaries): (Vec<u32>, Vec<_>) = scans.filter_map(summary).unzip();
    let first = scans.iter().position(|&scan| Some(scan) == first);
    // One that the user has reflected says which side is wanted.
    let named = scans
        .iter()
        .position(|&scan| run.inputs[scan as usize].mirror);
    let core = choose_core(&summaries, first, named, run.parameters.extent);
    core.into_iter().map(|at| scans[at]).collect()
}

fn step(step: &mut Step) -> Result<(), StageError> {
    let me = (step.others.iter()).position(|(scan, _)| *scan == step.report.scan);
    let core: Vec<&Scan> = step.of_others();
    let links: Vec<&Links> = if step.round == 0 {
        Vec::new()
    } else {
        step.of_others()
    };
    step.set(link(
        &core,
        &links,
        me.expect("it is of the core"),
        step.round,
        &step.settings,
    ));
    Ok(())
}

/// If a scan is lost, the core is another.
fn reduce(run: &mut RunState, pass: Pass) -> Next {
    let open = run.open_mut();
    open.round = if pass.has_lost_a_scan {
        0
    } else {
        open.round + 1
    };
    if open.round < LINK_ROUNDS {
        return Next::Again;
    }
    open.round = 0;
    Next::Following
}
