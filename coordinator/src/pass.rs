//! One pass in progress, and what a worker's report does to it.

use std::time::Duration;

use isomush_proto::{
    Failure, FinishedTask, Report, ReportResponse, ScanOutcome, Success, Work, report,
};
use isomush_reduce::FixedSum;
use isomush_stages::Stage;
use isomush_store::Key;
use tracing::{info, warn};

use crate::CoordinatorError;
use crate::claims::Verdict;
use crate::reports::Reports;
use crate::roster::Roster;
use crate::schedule::{MOST_FAILURES, Schedule};

#[derive(Debug)]
pub(crate) struct Pass {
    pub(crate) stage: &'static Stage,
    pub(crate) schedule: Schedule,
    pub(crate) reports: Reports,
    pub(crate) first_lease: Option<Duration>,
    pub(crate) trouble: Option<Trouble>,
    lease: Duration,
}

/// Why a pass ends before it is complete.
#[derive(Debug)]
pub(crate) enum Trouble {
    Damaged { key: Key, message: String },
    Fatal(CoordinatorError),
}

/// What came of a report.
#[derive(Debug)]
pub(crate) enum Effect {
    /// For each task that has counted, its partition if it has one.
    Counted(Vec<Option<u32>>),
    /// Nothing has counted, because these tasks are not wanted.
    Ignored(Vec<Vec<u8>>),
    Failed,
    Refuted,
}

impl Effect {
    pub(crate) fn into_response(self) -> ReportResponse {
        ReportResponse {
            is_refuted: matches!(self, Self::Refuted),
            unwanted: match self {
                Self::Ignored(unwanted) => unwanted,
                _ => Vec::new(),
            },
        }
    }
}

impl Pass {
    pub(crate) fn new(stage: &'static Stage, works: Vec<Work>, lease: Duration) -> Self {
        Self {
            stage,
            schedule: Schedule::new(works),
            reports: Reports::default(),
            first_lease: None,
            trouble: None,
            lease,
        }
    }

    pub(crate) fn take_report(
        &mut self,
        mut report: Report,
        sums: Vec<FixedSum>,
        verdict: Verdict,
        roster: &mut Roster,
        now: Duration,
    ) -> Effect {
        let wanted: Option<Vec<usize>> = ids(&report).map(|id| self.schedule.wanted(id)).collect();
        let (Some(tasks), Some(result)) = (wanted, report.result.take()) else {
            let unwanted = ids(&report).filter(|id| self.schedule.wanted(id).is_none());
            return Effect::Ignored(unwanted.cloned().collect());
        };
        let (worker, at) = (report.worker.as_str(), tasks[0]);
        let is_confirmed = match verdict {
            Verdict::Confirmed => true,
            Verdict::Unknown => false,
            Verdict::RefutedObject(key) => return self.refute(at, worker, &key.0, now),
            Verdict::RefutedFile(file) => {
                roster.set_missed_file(worker, file.clone());
                return self.refute(at, worker, &file.to_string(), now);
            }
        };
        let success = match result {
            report::Result::Success(success) => success,
            report::Result::Failure(failure) => {
                return self.fail(at, worker, failure, is_confirmed, roster, now);
            }
        };
        let (task, others) = (
            self.schedule.task(at),
            roster.able().filter(|it| *it != worker),
        );
        if !is_confirmed && task.needs_second_opinion(worker, others, self.lease, now) {
            info!(worker, "a worker cannot use a scan; asking another");
            task.disbelieve(worker, now);
            return Effect::Failed;
        }
        let others = report.others.into_iter();
        let others = others.map(|FinishedTask { success, .. }| success.unwrap_or_default());
        let successes = std::iter::once(success).chain(others);
        self.count(&tasks, worker, successes, sums, roster, now)
    }

    fn count(
        &mut self,
        tasks: &[usize],
        worker: &str,
        successes: impl Iterator<Item = Success>,
        sums: Vec<FixedSum>,
        roster: &Roster,
        now: Duration,
    ) -> Effect {
        let works = tasks.iter().map(|&at| self.schedule.work(at));
        let partition = |work: &Work| work.anchors.is_empty().then_some(work.slot);
        let partitions = works.clone().map(partition).collect();
        let is_probe = matches!(tasks, &[at] if self.schedule.work(at).probe);
        if !is_probe
            && let Err(unfit) = (self.reports).add(self.stage, works.zip(successes).collect(), sums)
        {
            let failure = Failure {
                message: unfit.to_string(),
                ..Failure::default()
            };
            return self.fail(tasks[0], worker, failure, false, roster, now);
        }
        for &at in tasks {
            self.schedule.succeed(at, worker, now);
        }
        Effect::Counted(partitions)
    }

    fn refute(&mut self, at: usize, worker: &str, what: &str, now: Duration) -> Effect {
        warn!(
            worker,
            "a worker does not see {what} as the coordinator does; check its mounts and credentials"
        );
        self.schedule.task(at).disbelieve(worker, now);
        Effect::Refuted
    }

    fn fail(
        &mut self,
        at: usize,
        worker: &str,
        failure: Failure,
        is_confirmed: bool,
        roster: &Roster,
        now: Duration,
    ) -> Effect {
        let (stage, message) = (self.stage.name, failure.message);
        if let Some(key) = failure.damaged.filter(|_| is_confirmed).map(Key) {
            self.trouble
                .get_or_insert(Trouble::Damaged { key, message });
            return Effect::Failed;
        }
        warn!(worker, %stage, "a task failed: {message}");
        let is_early = self.schedule.awaits_a_slow_worker(at);
        let task = self.schedule.task(at);
        let unread =
            (failure.unread_scan).filter(|&it| task.work.jobs.iter().any(|job| job.scan == it));
        let tries = task.fail(worker, unread, now);
        match unread {
            _ if is_early || !task.is_hopeless(roster.able(), is_confirmed, self.lease, now) => {}
            Some(scan) if task.failures_of(scan) >= MOST_FAILURES => {
                self.schedule.take_out(at, scan);
                self.leave_out(
                    scan,
                    format!("it failed on every try, while other files could be read: {message}"),
                );
            }
            Some(_) => {}
            // That worker may yet show that one file is to blame.
            None if roster.able().any(|it| task.has_failed_at_a_scan(it)) => {}
            None => {
                let cause = message;
                self.trouble = Some(Trouble::Fatal(CoordinatorError::TaskFailed {
                    stage,
                    tries,
                    cause,
                }));
            }
        }
        Effect::Failed
    }

    /// For a scan that has been taken out of its task.
    pub(crate) fn leave_out(&mut self, scan: u32, cause: String) {
        self.reports.results.outcome.scans.push(ScanOutcome {
            scan,
            unusable: Some(cause),
            ..ScanOutcome::default()
        });
    }
}

fn ids(report: &Report) -> impl Iterator<Item = &Vec<u8>> {
    std::iter::once(&report.task).chain(report.others.iter().map(|other| &other.task))
}
