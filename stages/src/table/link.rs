//! Fits a few typical scans, the anchors, to each other.

use isomush_matching::{Links, Scan, link};
use isomush_reduce::choose_anchors;
use isomush_store::RunState;

use super::summaries;
use crate::stage::Next;
use crate::{Job, Stage, StageError, Step, Tasks, kind};

pub(super) static STAGE: Stage = Stage {
    name: "link",
    activity: "building the template",
    reads_of_others: &[kind::<Scan>()],
    writes: &[kind::<Links>()],
    enter: |run| !run.is_adding(),
    tasks,
    step,
    reduce: |_, pass| match pass.has_lost_a_scan {
        true => Next::Again,
        false => Next::Following,
    },
    ..Stage::PLAIN
};

pub(super) fn anchors(run: &RunState) -> Vec<u32> {
    let anchors = choose_anchors(&summaries(run), run.reference(), run.parameters.extent);
    anchors.into_iter().map(|scan| scan as u32).collect()
}

fn tasks(run: &RunState) -> Tasks {
    let anchors = anchors(run);
    let job = |&scan: &u32| Job {
        scan,
        others: anchors.clone(),
    };
    let mut jobs: Vec<Job> = anchors.iter().map(job).collect();
    jobs.sort_by_key(|job| job.scan);
    Tasks::EachOf(jobs)
}

fn step(step: &mut Step) -> Result<(), StageError> {
    let me = (step.others.iter()).position(|(scan, _)| *scan == step.report.scan);
    step.set(link(&step.of_others(), me.expect("it is an anchor")));
    Ok(())
}
