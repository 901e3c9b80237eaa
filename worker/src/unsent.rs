//! Finished tasks that wait to be reported together, so that their sums travel as one.

use std::time::Duration;

use isomush_proto::{FinishedTask, Message, Report, Success, report};
use isomush_reduce::FixedSum;
use tokio::time::Instant;

/// A larger result is reported alone. With the next limit, a report stays within one message.
const LARGEST_RESULT_BYTES: usize = 256 << 10;
const MOST_RESULT_BYTES: usize = 1 << 20;
/// Every heartbeat names them all.
const MOST_TASKS: usize = 1000;
/// They wait this many times as long as the slowest of them took for the next to finish. That is
/// less than the coordinator waits before it has them done again.
const WAIT_FACTOR: u32 = 2;
const SHORTEST_WAIT: Duration = Duration::from_secs(1);
/// The most work that a worker's death may cost beyond its running tasks.
const LONGEST_HOLD: Duration = Duration::from_secs(120);

/// Each task keeps its own sums until they are sent, because another worker may report it first.
pub(crate) struct Unsent {
    tasks: Vec<Finished>,
    most_sum_bytes: u64,
}

pub(crate) struct Finished {
    pub(crate) id: Vec<u8>,
    pub(crate) pass: u64,
    pub(crate) scans: u32,
    pub(crate) success: Success,
    pub(crate) sums: Vec<FixedSum>,
    pub(crate) took: Duration,
    pub(crate) at: Instant,
}

impl Unsent {
    pub(crate) fn new(most_sum_bytes: u64) -> Self {
        Self {
            tasks: Vec::new(),
            most_sum_bytes,
        }
    }

    /// Whether a result gains by waiting. The coordinator may doubt one that has lost a scan.
    pub(crate) fn takes(success: &Success) -> bool {
        let mut scans = success.outcome.iter().flat_map(|outcome| &outcome.scans);
        !success.sums.is_empty()
            && success.encoded_len() <= LARGEST_RESULT_BYTES
            && scans.all(|scan| scan.unusable.is_none())
    }

    /// Tasks of any other pass are let go: sums of two passes must never be added.
    pub(crate) fn push(&mut self, task: Finished) {
        (self.tasks).retain(|it| it.pass == task.pass && it.success.sums == task.success.sums);
        self.tasks.push(task);
    }

    pub(crate) fn tasks(&self) -> &[Finished] {
        &self.tasks
    }

    pub(crate) fn remove(&mut self, ids: &[Vec<u8>]) {
        self.tasks.retain(|task| !ids.contains(&task.id));
    }

    pub(crate) fn is_full(&self) -> bool {
        let sums = self.tasks.iter().flat_map(|task| &task.sums);
        let sum_bytes: usize = sums.map(|sum| size_of_val(sum.raw())).sum();
        let result_bytes: usize = self.tasks.iter().map(|it| it.success.encoded_len()).sum();
        self.tasks.len() >= MOST_TASKS
            || sum_bytes as u64 > self.most_sum_bytes
            || result_bytes >= MOST_RESULT_BYTES
    }

    /// When they must be sent although more may follow.
    pub(crate) fn due(&self) -> Option<Instant> {
        let (first, last) = self.tasks.first().zip(self.tasks.last())?;
        let slowest = self.tasks.iter().map(|task| task.took).max()?;
        let wait = (slowest * WAIT_FACTOR).max(SHORTEST_WAIT);
        Some(match self.is_full() {
            true => last.at,
            false => (last.at + wait).min(first.at + LONGEST_HOLD),
        })
    }

    /// One report of as many as fit in it, and the total of their sums.
    pub(crate) fn report(&self, worker: &str) -> Option<(Report, Vec<FixedSum>)> {
        let (first, rest) = self.tasks.split_first()?;
        let (mut totals, mut others, mut bytes) = (first.sums.clone(), Vec::new(), 0);
        for task in rest {
            bytes += task.success.encoded_len();
            if bytes > MOST_RESULT_BYTES {
                break;
            }
            for (total, sum) in totals.iter_mut().zip(&task.sums) {
                total.merge(sum).expect("only sums of one size are kept");
            }
            others.push(FinishedTask {
                task: task.id.clone(),
                success: Some(task.success.clone()),
            });
        }
        let report = Report {
            worker: worker.to_owned(),
            task: first.id.clone(),
            result: Some(report::Result::Success(first.success.clone())),
            others,
        };
        Some((report, totals))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn finished(id: u8, pass: u64) -> Finished {
        Finished {
            id: vec![id],
            pass,
            scans: 1,
            success: Success::default(),
            sums: vec![FixedSum::from_raw(1, 1, vec![id.into()]).unwrap()],
            took: Duration::ZERO,
            at: Instant::now(),
        }
    }

    #[test]
    fn the_total_holds_just_the_tasks_that_the_report_names() {
        let mut unsent = Unsent::new(16);
        for (id, pass) in [(1, 7), (2, 8), (4, 8), (8, 8)] {
            unsent.push(finished(id, pass));
        }
        assert!(unsent.is_full());
        unsent.remove(&[vec![4]]);
        assert!(!unsent.is_full());
        let (report, totals) = unsent.report("worker").unwrap();
        assert_eq!((report.task, report.others.len()), (vec![2], 1));
        assert_eq!(totals[0].raw(), [10]);
    }
}
