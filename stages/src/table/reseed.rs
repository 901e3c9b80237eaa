//! Places the poorly placed scans again, with the help of well-placed ones that resemble them.

use isomush_matching::{Atlas, Placement, Scan, reseed};
use isomush_reduce::choose_retries;
use isomush_store::RunState;

use super::{misfits, summaries};
use crate::stage::Next;
use crate::{Job, Stage, StageError, Step, Tasks, kind};

pub(super) static STAGE: Stage = Stage {
    name: "reseed",
    activity: "placing",
    reads: &[kind::<Scan>(), kind::<Placement>(), kind::<Atlas>()],
    reads_of_others: &[kind::<Scan>(), kind::<Placement>()],
    writes: &[kind::<Placement>()],
    enter: |run| !run.is_adding() && !retries(run).is_empty(),
    tasks: |run| Tasks::EachOf(retries(run)),
    step,
    reduce: |run, _| {
        run.open_mut().round += 1;
        Next::Again
    },
    ..Stage::PLAIN
};

fn retries(run: &RunState) -> Vec<Job> {
    let retries = choose_retries(&summaries(run), &misfits(run), run.open().round);
    let jobs = retries.into_iter().map(|retry| Job {
        scan: retry.shape as u32,
        others: retry.neighbours.iter().map(|&scan| scan as u32).collect(),
    });
    jobs.collect()
}

fn step(step: &mut Step) -> Result<(), StageError> {
    let placement = reseed(step.get(), step.get(), step.get(), &step.pairs_of_others());
    step.report.misfit = Some(placement.misfit());
    step.set(placement);
    Ok(())
}
