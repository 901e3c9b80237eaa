//! Places the poorly placed scans again, with the help of well-placed ones that resemble them.

use std::ops::Range;

use isomush_matching::{Atlas, Placement, Registration, Scan, is_opposite, reseed};
use isomush_reduce::{Placed, choose_retries};
use isomush_store::RunState;

use super::{seed, to_reflect};
use crate::stage::Next;
use crate::{Job, Stage, StageError, Step, Tasks, Values, kind};

pub(super) static STAGE: Stage = Stage {
    name: "reseed",
    activity: "placing",
    reads: &[kind::<Scan>(), kind::<Placement>(), kind::<Atlas>()],
    reads_of_others: &[kind::<Scan>(), kind::<Placement>(), kind::<Registration>()],
    writes: &[kind::<Placement>()],
    enter: |run| to_reflect(run).is_empty() && !retries(run).is_empty(),
    tasks: |run| Tasks::EachOf(retries(run)),
    step,
    reduce: |run, _| {
        run.open_mut().round += 1;
        Next::Again
    },
    ..Stage::PLAIN
};

/// Added scans are helped by the first batch alone, so that none depends on what is added with it.
fn retries(run: &RunState) -> Vec<Job> {
    let placed = |scans: &Range<u32>| -> Vec<Placed<'_>> {
        let of_scan = |shape: usize| {
            let finding = &run.findings[shape];
            Some(Placed {
                summary: finding.summary.as_ref()?,
                misfit: finding.misfit?,
                is_confirmed: finding.is_confirmed,
                is_part: finding.looks_partial,
                shape,
            })
        };
        scans
            .clone()
            .filter_map(|at| of_scan(at as usize))
            .collect()
    };
    let (batch, first) = (placed(&run.batch()), placed(&run.batches[0].scans));
    let retries = choose_retries(&batch, &first, run.open().round);
    let jobs = retries.into_iter().map(|retry| Job {
        scan: retry.shape as u32,
        others: retry.neighbours.iter().map(|&scan| scan as u32).collect(),
    });
    jobs.collect()
}

fn step(step: &mut Step) -> Result<(), StageError> {
    let atlas = step.get();
    // A neighbour has its placement while its batch is open, and afterwards its result.
    let placed = |(_, it): &(u32, Values)| match it.of(kind::<Placement>()) {
        Some(_) => it.get::<Placement>().clone(),
        None => it.get::<Registration>().placement(it.get(), atlas),
    };
    let placements: Vec<Placement> = step.others.iter().map(placed).collect();
    let neighbours: Vec<_> = step.of_others().into_iter().zip(&placements).collect();
    let placement = reseed(step.get(), atlas, step.get(), &neighbours, step.round);
    step.report.is_opposite = Some(is_opposite(step.get(), atlas, &placement, &neighbours));
    seed::keep(step, placement);
    Ok(())
}
