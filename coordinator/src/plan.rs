//! The partitions of a batch, and the tasks of its next pass.

use std::ops::Range;

use isomush_proto::{self as proto, Job, ScanOnSheet, Work};
use isomush_stages::{METHOD, current, start_over};
use isomush_store::schema::kind;
use isomush_store::{Input, Key, Partition, RunState};

/// By default no task has more than one in this many of the scans that are left, so that workers
/// finish a pass together.
const TAPER: u32 = 4;
/// Each task costs a request or two, so by default it has this many scans, if that leaves so many tasks.
const WORTH_A_TASK: (u32, u32) = (12, 16);

/// Appends scans. An unfinished batch takes them in, and starts again.
pub(crate) fn add_batch(
    run: &mut RunState,
    inputs: Vec<Input>,
    passed_over: u64,
    size: Option<u32>,
) {
    run.append(inputs, passed_over);
    let partitions = split(run.batch(), size).map(|scans| Partition {
        scans,
        output: None,
        fallback: None,
    });
    run.open_mut().partitions = partitions.collect();
    start_over(run);
}

/// The tasks of the next pass.
pub(crate) fn works(run: &RunState) -> Vec<Work> {
    let (Some(stage), manifest) = (current(run), &run.manifest) else {
        return Vec::new();
    };
    let listed = proto::Stage::from_str_name(&format!("STAGE_{}", stage.name.to_uppercase()));
    let common = Work {
        pass: manifest.pass,
        stage: listed.unwrap_or_default().into(),
        stage_name: stage.name.to_owned(),
        method: METHOD,
        round: run.open().round,
        request: run.open().request.0.clone(),
        shared: manifest.shared.iter().map(|key| key.0.clone()).collect(),
        atlas: text(manifest.shared(kind::MODEL)),
        universe: text(manifest.shared(kind::UNIVERSE)),
        template: text(manifest.shared(kind::TEMPLATE)),
        wants_sums: !stage.sums.is_empty() && !run.is_adding(),
        ..Work::default()
    };
    let others = (stage.others)(run)
        .into_iter()
        .map(|scan| locate(run, scan))
        .collect();
    match (stage.scans)(run) {
        None => vec![Work {
            anchors: others,
            ..common
        }],
        Some(scans) => {
            let jobs = scans.into_iter().map(|scan| Job {
                scan,
                sidelined: run.findings[scan as usize].sidelined,
                neighbours: Vec::new(),
            });
            by_partition(&run.open().partitions, &Work { others, ..common }, jobs)
        }
    }
}

/// Where a worker finds a scan's values.
fn locate(run: &RunState, scan: u32) -> ScanOnSheet {
    let partition = run.open().partition_of(scan);
    let objects = run.findings[scan as usize].objects.iter();
    ScanOnSheet {
        scan,
        sheet: text(partition.and_then(|partition| partition.output.as_ref())),
        objects: (objects.filter(|_| partition.is_none()))
            .map(|key| key.0.clone())
            .collect(),
    }
}

/// `jobs` ascend. A partition without one gets no task, and keeps its output.
fn by_partition(
    partitions: &[Partition],
    common: &Work,
    jobs: impl Iterator<Item = Job>,
) -> Vec<Work> {
    let mut jobs = jobs.peekable();
    let works = partitions.iter().zip(0..).map(|(partition, slot)| Work {
        slot,
        sheet: text(partition.output.as_ref()),
        jobs: std::iter::from_fn(|| jobs.next_if(|job| job.scan < partition.scans.end)).collect(),
        ..common.clone()
    });
    works.filter(|work| !work.jobs.is_empty()).collect()
}

/// Nearly equal runs of at most `size` scans.
///
/// Each task makes a whole M, and each pass waits for its last task. The default of √k / 2 lets both
/// costs shrink against the work as k grows, and its last runs taper off.
fn split(scans: Range<u32>, size: Option<u32>) -> impl Iterator<Item = Range<u32>> {
    let count = scans.end - scans.start;
    let usual = (count.isqrt() / 2).max(WORTH_A_TASK.0.min(count / WORTH_A_TASK.1));
    let most = size.unwrap_or(usual).max(1);
    let fewest_parts = if size.is_some() { 1 } else { TAPER };
    let run_from = move |start: u32| {
        let left = scans.end - start;
        (left > 0).then(|| start..start + left.div_ceil(left.div_ceil(most).max(fewest_parts)))
    };
    std::iter::successors(run_from(scans.start), move |last| run_from(last.end))
}

fn text(key: Option<&Key>) -> String {
    key.map(|key| key.0.clone()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn partitions_are_even_and_cover_the_batch() {
        let parts: Vec<_> = split(10..20, Some(4)).collect();
        assert_eq!(parts, [10..14, 14..17, 17..20]);
        assert_eq!(split(0..2, None).count(), 2);
        assert_eq!(split(0..100_000, None).count(), 649);
        let sizes: Vec<_> = split(0..64, None).map(|run| run.len()).collect();
        assert_eq!(sizes[..13], [4; 13]);
        assert_eq!(sizes[13..], [3, 3, 2, 1, 1, 1, 1]);
    }
}
