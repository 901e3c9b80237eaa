//! Work on many scans at once, with only a few of them in memory.

use std::num::NonZero;
use std::sync::mpsc::sync_channel;
use std::time::{Duration, Instant};

use isomush_store::Run;

use crate::error::Result;
use crate::{Destination, Output};

/// Beyond this the disk is the limit, and each thread holds a whole scan.
const MOST_THREADS: usize = 8;
/// Short commands stay silent.
const PROGRESS_INTERVAL: Duration = Duration::from_secs(10);

/// A bucket answers after some 40 ms, so there threads mostly wait, and cores do not limit them.
const MOST_FOR_A_BUCKET: u64 = 64;
/// Those threads together hold at most about this much.
const BUCKET_BYTES: u64 = 512 << 20;
/// What the costliest export holds for any scan, and for each of its vertices.
const SCAN_BYTES: (u64, u64) = (4 << 20, 800);

/// How many scans are worked on at once.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Threads(usize);

impl Threads {
    pub(crate) fn for_run(run: &Run) -> Self {
        Self::for_places(run, run.location().path().is_none())
    }

    /// For work that also compares or writes each scan's files.
    pub(crate) fn writing(run: &Run, out: &Destination) -> Self {
        Self::for_places(run, run.location().path().is_none() || out.is_in_bucket())
    }

    fn for_places(run: &Run, has_bucket: bool) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let largest = run.matched().map(|it| it.finding.vertices).max();
        let fitting = BUCKET_BYTES / (SCAN_BYTES.0 + SCAN_BYTES.1 * largest.unwrap_or(0));
        let waiting = u64::from(has_bucket) * fitting.min(MOST_FOR_A_BUCKET);
        Self(cores.min(MOST_THREADS).max(waiting as usize))
    }

    /// Calls `work` on each item in parallel, and hands the results to `take` in the items' order.
    pub(crate) fn in_order<T: Sync, R: Send>(
        self,
        items: &[T],
        work: impl Fn(&T) -> Result<R> + Sync,
        mut take: impl FnMut(R) -> Result<()>,
    ) -> Result<()> {
        let threads = self.0.min(items.len());
        std::thread::scope(|scope| {
            let lane = |first: usize| {
                let (sender, receiver) = sync_channel(1);
                let (mut mine, work) = (items[first..].iter().step_by(threads), &work);
                scope.spawn(move || mine.all(|item| sender.send(work(item)).is_ok()));
                receiver
            };
            let lanes: Vec<_> = (0..threads).map(lane).collect();
            let mut last_line = Instant::now();
            for done in 0..items.len() {
                // A lane closes early only if its thread has panicked, which the scope passes on.
                let Ok(result) = lanes[done % threads].recv() else {
                    break;
                };
                take(result?)?;
                if last_line.elapsed() > PROGRESS_INTERVAL {
                    tracing::info!(target: "isomush", "{} of {} scans", done + 1, items.len());
                    last_line = Instant::now();
                }
            }
            Ok(())
        })
    }

    /// Calls `work` on each item whose file is wanted.
    pub(crate) fn each_file<T: Sync>(
        self,
        items: &[T],
        files: &[Output],
        work: impl Fn(&T, &Output) -> Result<()> + Sync,
    ) -> Result<()> {
        self.in_order(&wanted(items, files), |(item, file)| work(item, file), Ok)
    }
}

/// The items whose files are wanted, with those.
pub(crate) fn wanted<T>(items: impl IntoIterator<Item = T>, files: &[Output]) -> Vec<(T, &Output)> {
    (items.into_iter().zip(files).filter(|it| it.1.is_wanted())).collect()
}

/// Up to `count` of the numbers below `total`, evenly spaced and starting with 0.
pub(crate) fn evenly(count: usize, total: usize) -> impl Iterator<Item = usize> {
    let count = count.min(total);
    (0..count).map(move |at| at * total / count)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;
    use crate::ResultsError;

    #[test]
    fn results_come_in_order_and_work_never_runs_far_ahead() {
        let items: Vec<usize> = (0..1000).collect();
        let (started, mut taken) = (AtomicUsize::new(0), 0);
        let work = |&item: &usize| {
            started.fetch_add(1, Ordering::SeqCst);
            match item {
                500 => Err(ResultsError::NoModel("a test")),
                _ => Ok(item),
            }
        };
        let ended = Threads(MOST_THREADS).in_order(&items, work, |item| {
            assert_eq!(item, taken);
            taken += 1;
            assert!(started.load(Ordering::SeqCst) <= taken + 2 * MOST_THREADS);
            Ok(())
        });
        assert!(ended.is_err() && taken == 500);
    }
}
