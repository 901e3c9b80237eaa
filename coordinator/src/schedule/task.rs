//! One task: its holders, and what workers have said of it.

use std::collections::BTreeSet;
use std::time::Duration;

use isomush_proto::{Message, Running, Work, machine_of};
use isomush_store::Checksum;

use super::{FIRST_PAUSE, MOST_FAILURES};

/// How many leases long one worker's word waits for another's: time for a pod to start.
const LEASES_FOR_A_SECOND_OPINION: u32 = 4;
/// How many leases long a failing task waits for workers that never come to try it.
const LEASES_FOR_EVERY_OPINION: u32 = 20;
/// A task that may kill workers is copied only once its holder has outlived this many leases.
const LEASES_BEFORE_COPYING_A_SUSPECT: u32 = 2;
/// After a longer gap between heartbeats the worker was paused, and not at work.
const LONGEST_GAP: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub(crate) struct Task {
    pub(crate) id: Checksum,
    pub(crate) work: Work,
    pub(super) state: State,
    pub(super) leases: Vec<Lease>,
    /// Workers that went silent with it.
    pub(super) deaths: BTreeSet<String>,
    failures: Vec<Failed>,
    /// Workers whose report was not believed.
    disbelieved: Vec<String>,
    /// The first worker to find a scan unusable in a way that could not be verified, and when.
    first_opinion: Option<(String, Duration)>,
    not_before: Duration,
    pub(super) empty_searches: u32,
    /// For a probe, the task whose scan it tries.
    pub(super) parent: Option<usize>,
}

/// A worker's report of a failure.
#[derive(Debug)]
struct Failed {
    worker: String,
    at: Duration,
    /// The scan whose file it could not read, though it could read another.
    scan: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Open,
    Probing,
    Done,
}

#[derive(Debug)]
pub(super) struct Lease {
    pub(super) worker: String,
    pub(super) granted: Duration,
    pub(super) renewed: Duration,
    /// When `scans_done` last rose.
    advanced: Duration,
    pub(super) scans_done: u32,
    /// The worker has the result, and has yet to report it.
    pub(super) is_finished: bool,
    /// The scans that are at work, and for how long the worker has been heard to get no further.
    pub(super) at_work: (Vec<u32>, Duration),
    /// Whether the log has named those.
    pub(super) is_named: bool,
}

impl Lease {
    /// `gap` is the time since the last heartbeat.
    pub(super) fn advance(&mut self, running: &Running, gap: Duration, now: Duration) {
        let scans_done = running.scans_done;
        match running.scans == self.at_work.0 && scans_done <= self.scans_done {
            true => self.at_work.1 += gap.min(LONGEST_GAP),
            false => {
                (self.at_work, self.is_named) = ((running.scans.clone(), Duration::ZERO), false)
            }
        }
        if scans_done > self.scans_done {
            (self.scans_done, self.advanced) = (scans_done, now);
        }
    }

    pub(super) fn restart(&mut self, now: Duration) {
        (self.granted, self.advanced) = (now, now);
    }
}

impl Task {
    pub(super) fn new(work: Work, parent: Option<usize>) -> Self {
        Self {
            id: Checksum::of(&work.encode_to_vec()),
            work,
            state: State::Open,
            leases: Vec::new(),
            deaths: BTreeSet::new(),
            failures: Vec::new(),
            disbelieved: Vec::new(),
            first_opinion: None,
            not_before: Duration::ZERO,
            empty_searches: 0,
            parent,
        }
    }

    pub(crate) fn is_suspect(&self) -> bool {
        !self.deaths.is_empty() || self.work.probe
    }

    /// If the newest lease is a copy, the worker that had the task before.
    pub(crate) fn slow_holder(&self) -> Option<&str> {
        (self.leases.iter().rev().nth(1)).map(|lease| lease.worker.as_str())
    }

    /// Returns how often the task has failed now.
    pub(crate) fn fail(&mut self, worker: &str, scan: Option<u32>, now: Duration) -> usize {
        if self.take_back(worker, now) {
            let (worker, at) = (worker.to_owned(), now);
            self.failures.push(Failed { worker, at, scan });
        }
        self.failures.len()
    }

    /// How many of the failures were of this scan's file alone.
    pub(crate) fn failures_of(&self, scan: u32) -> usize {
        self.failures
            .iter()
            .filter(|it| it.scan == Some(scan))
            .count()
    }

    /// Whether this worker got as far as one scan's file.
    pub(crate) fn has_failed_at_a_scan(&self, worker: &str) -> bool {
        let last = self.failures.iter().rfind(|it| it.worker == worker);
        last.is_some_and(|it| it.scan.is_some())
    }

    /// Goes on without a scan, as a task of another id.
    pub(super) fn take_out(&mut self, scan: u32) {
        let mut work = std::mem::take(&mut self.work);
        work.jobs.retain(|job| job.scan != scan);
        *self = Self {
            state: self.state,
            ..Self::new(work, self.parent)
        };
    }

    pub(super) fn has_killed_on(&self, machine: &str) -> bool {
        self.deaths.iter().any(|dead| machine_of(dead) == machine)
    }

    /// Frees the task for other workers, and holds nothing against it.
    pub(crate) fn disbelieve(&mut self, worker: &str, now: Duration) {
        if self.take_back(worker, now) {
            self.disbelieved.push(worker.to_owned());
        }
    }

    /// Whether the failures must end the run. `able` are the workers that could try the task, and
    /// `is_confirmed` says that the last failure does not rest on its worker's word alone.
    pub(crate) fn is_hopeless<'a>(
        &self,
        mut able: impl Iterator<Item = &'a String>,
        is_confirmed: bool,
        lease: Duration,
        now: Duration,
    ) -> bool {
        if self.failures.len() < MOST_FAILURES {
            return false;
        }
        let (first, since) = (&self.failures[0].worker, &self.failures[0].at);
        let has_waited = |leases: u32| now - *since > lease * leases;
        let is_confirmed = is_confirmed || self.failures.iter().any(|other| other.worker != *first);
        match able.all(|worker| self.has_tried(worker)) {
            true => is_confirmed || has_waited(LEASES_FOR_A_SECOND_OPINION),
            false => is_confirmed && has_waited(LEASES_FOR_EVERY_OPINION),
        }
    }

    /// A worker finds a scan unusable, perhaps for a reason of its own. Whether another is asked.
    pub(crate) fn needs_second_opinion<'a>(
        &mut self,
        worker: &str,
        mut others: impl Iterator<Item = &'a String>,
        lease: Duration,
        now: Duration,
    ) -> bool {
        let (first, since) = (self.first_opinion).get_or_insert_with(|| (worker.to_owned(), now));
        let is_only_opinion =
            first == worker && now - *since <= lease * LEASES_FOR_A_SECOND_OPINION;
        is_only_opinion && others.any(|other| !self.has_tried(other))
    }

    /// A worker that has tried it leaves it to those that have not, for as long as `patience`. A
    /// machine on which it has killed a worker leaves it to others for as long as there are any.
    pub(super) fn is_for<'a>(
        &self,
        worker: &str,
        mut others: impl Iterator<Item = &'a String> + Clone,
        patience: Duration,
        now: Duration,
    ) -> bool {
        let has_killed = |worker: &str| self.has_killed_on(machine_of(worker));
        self.state == State::Open
            && (!has_killed(worker) || others.clone().all(|other| has_killed(other)))
            && self.not_before <= now
            && (!self.has_tried(worker)
                || self.not_before + patience <= now
                || others.all(|other| self.has_tried(other)))
    }

    /// Whether `worker` should get a copy. The first is for a holder that is merely slow. More are
    /// for holders that make no progress, and each waits twice as long as the last, so that a scan
    /// which is slow everywhere does not occupy every worker.
    pub(super) fn straggles(
        &self,
        worker: &str,
        mut overdue: Duration,
        lease: Duration,
        now: Duration,
    ) -> bool {
        if self.leases.iter().any(|held| held.worker == worker) {
            return false;
        }
        if self.is_suspect() {
            overdue = overdue.max(lease * LEASES_BEFORE_COPYING_A_SUSPECT);
        }
        match &self.leases[..] {
            [] => false,
            [only] => now - only.granted > overdue,
            all => {
                let overdue = overdue.saturating_mul(2u32.saturating_pow(all.len() as u32 - 1));
                all.iter().all(|held| now - held.advanced > overdue)
            }
        }
    }

    /// Whether a holder may yet show that the task can be done. One that is stuck must not keep
    /// the search for a deadly scan from going on.
    pub(super) fn is_being_tried(&self, lease: Duration, now: Duration) -> bool {
        let stuck = lease * LEASES_BEFORE_COPYING_A_SUSPECT;
        self.leases.iter().any(|held| now - held.advanced <= stuck)
    }

    pub(super) fn hold(&mut self, worker: &str, now: Duration) -> &mut Lease {
        let held = self.leases.iter().position(|lease| lease.worker == worker);
        let at = held.unwrap_or_else(|| {
            self.leases.push(Lease {
                worker: worker.to_owned(),
                granted: now,
                renewed: now,
                advanced: now,
                scans_done: 0,
                is_finished: false,
                at_work: Default::default(),
                is_named: false,
            });
            self.leases.len() - 1
        });
        self.leases[at].renewed = now;
        &mut self.leases[at]
    }

    pub(super) fn has_tried(&self, worker: &str) -> bool {
        let failed = self.failures.iter().map(|failed| &failed.worker);
        failed.chain(&self.disbelieved).any(|it| it == worker)
    }

    /// False without a lease: then the report is a repeat of one that has been dealt with.
    fn take_back(&mut self, worker: &str, now: Duration) -> bool {
        let Some(held) = self.leases.iter().position(|lease| lease.worker == worker) else {
            return false;
        };
        self.leases.remove(held);
        let tries = self.failures.len() + self.disbelieved.len();
        self.not_before = now + FIRST_PAUSE * (1 << tries.min(MOST_FAILURES));
        true
    }
}
