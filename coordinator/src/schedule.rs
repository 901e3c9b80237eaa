//! The tasks of one pass: who holds which, and what happens when a holder is slow, fails or dies.

mod blame;
mod task;

use std::collections::BTreeMap;
use std::time::Duration;

use isomush_proto::{Running, Work, machine_of};
use isomush_store::Checksum;

pub(crate) use blame::Event;
use task::{State, Task};

/// A task that takes this many times the median gets a second copy. Scans differ in size, so a
/// smaller factor would copy healthy tasks.
const STRAGGLER_FACTOR: u32 = 3;
/// Below this, a second copy costs more than waiting does.
const YOUNGEST_STRAGGLER: Duration = Duration::from_secs(2);

/// With the pauses between them, enough tries to outlast a few seconds of trouble.
pub(crate) const MOST_FAILURES: usize = 6;
/// The pause after a first failure. It doubles each time.
pub(crate) const FIRST_PAUSE: Duration = Duration::from_millis(250);

/// The tasks of one pass. Times are measured from any fixed moment.
#[derive(Debug, Default)]
pub(crate) struct Schedule {
    tasks: Vec<Task>,
    by_id: BTreeMap<Checksum, usize>,
    /// Of the finished tasks, sorted.
    durations: Vec<Duration>,
    /// By machine: how many more scans its word alone may condemn.
    credit: BTreeMap<String, u32>,
}

impl Schedule {
    pub(crate) fn new(works: Vec<Work>) -> Self {
        let mut schedule = Self::default();
        works.into_iter().for_each(|work| schedule.push(work, None));
        schedule
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.tasks.iter().all(|task| task.state == State::Done)
    }

    /// Scans done, and scans in all.
    pub(crate) fn progress(&self) -> (u64, u64) {
        let tasks = self.tasks.iter().filter(|task| task.parent.is_none());
        tasks.fold((0, 0), |(done, all), task| {
            let scans = task.work.jobs.len() as u64;
            let so_far = match task.state {
                State::Done => Some(scans),
                _ => (task.leases.iter().map(|it| u64::from(it.scans_done))).max(),
            };
            (done + so_far.unwrap_or(0).min(scans), all + scans)
        })
    }

    /// The free task of the lowest `cost` among those that have one, or else, if `may_copy`, a copy of a straggler. `others`
    /// are the other workers that are able to work. Before any task has finished, one older than
    /// `patience` straggles.
    pub(crate) fn lease<'a>(
        &mut self,
        worker: &str,
        others: impl Iterator<Item = &'a String> + Clone,
        cost: impl Fn(&Work) -> Option<usize>,
        may_copy: bool,
        patience: Duration,
        now: Duration,
    ) -> Option<&Task> {
        let median = self.durations.get(self.durations.len() / 2);
        let overdue = median.map_or(patience, |&usual| usual * STRAGGLER_FACTOR);
        let overdue = overdue.max(YOUNGEST_STRAGGLER);
        let may_try = |&at: &usize| self.tasks[at].is_for(worker, others.clone(), patience, now);
        let straggles = |&at: &usize| self.tasks[at].straggles(worker, overdue, patience, now);
        let mut open = (0..self.tasks.len()).filter(may_try);
        let free = open.clone().filter(|&at| self.tasks[at].leases.is_empty());
        // Suspects come last, so that a machine can show that it works.
        let ranked =
            |at: usize| Some((self.tasks[at].is_suspect(), cost(&self.tasks[at].work)?, at));
        let at = (free.filter_map(ranked).min().map(|it| it.2))
            .or_else(|| may_copy.then(|| open.find(straggles))?)?;
        // Its finished tasks wait for this one, and straggle only if this one does.
        let leases = self.tasks.iter_mut().flat_map(|task| &mut task.leases);
        for lease in leases.filter(|lease| lease.is_finished && lease.worker == worker) {
            lease.restart(now);
        }
        self.tasks[at].hold(worker, now);
        Some(&self.tasks[at])
    }

    /// Whether the task is still wanted. A lease that has run out, or that an earlier coordinator
    /// gave, is taken up again.
    pub(crate) fn renew(&mut self, worker: &str, running: &Running, now: Duration) -> bool {
        let Some(at) = self.wanted(&running.task) else {
            return false;
        };
        let held = self.tasks[at].leases.iter().find(|it| it.worker == worker);
        let gap = held.map_or(Duration::ZERO, |it| now - it.renewed);
        self.tasks[at].hold(worker, now).advance(running, gap, now);
        true
    }

    /// A worker has finished a task, and keeps the result to report it with others.
    pub(crate) fn finish(&mut self, worker: &str, id: &[u8], now: Duration) {
        let Some(at) = self.wanted(id) else { return };
        self.note_duration(at, worker, now);
        let lease = self.tasks[at].hold(worker, now);
        if !std::mem::replace(&mut lease.is_finished, true) {
            lease.restart(now);
        }
    }

    /// Frees a worker's tasks, but for those with the ids in `kept`.
    pub(crate) fn release(&mut self, worker: &str, kept: &[Vec<u8>]) {
        for task in &mut self.tasks {
            if !kept.iter().any(|id| *id == task.id.0) {
                task.leases.retain(|lease| lease.worker != worker);
            }
        }
    }

    /// A worker that was taken for dead has spoken, so no task has killed it.
    pub(crate) fn forgive(&mut self, worker: &str) {
        for task in &mut self.tasks {
            task.deaths.remove(worker);
        }
    }

    /// The task with this id, unless it is done. This is what makes a result count only once.
    pub(crate) fn wanted(&self, id: &[u8]) -> Option<usize> {
        let at = *self.by_id.get(&Checksum(id.try_into().ok()?))?;
        (self.tasks[at].state != State::Done).then_some(at)
    }

    pub(crate) fn work(&self, at: usize) -> &Work {
        &self.tasks[at].work
    }

    pub(crate) fn task(&mut self, at: usize) -> &mut Task {
        &mut self.tasks[at]
    }

    pub(crate) fn succeed(&mut self, at: usize, worker: &str, now: Duration) {
        self.note_duration(at, worker, now);
        self.credit
            .insert(machine_of(worker).to_owned(), blame::CREDIT);
        self.close(at);
    }

    fn note_duration(&mut self, at: usize, worker: &str, now: Duration) {
        let task = &self.tasks[at];
        if let Some(lease) = task.leases.iter().find(|lease| lease.worker == worker)
            && task.parent.is_none()
            && !lease.is_finished
        {
            let took = now - lease.granted;
            let rank = self.durations.partition_point(|&other| other < took);
            self.durations.insert(rank, took);
        }
    }

    fn close(&mut self, at: usize) {
        let was_probing = self.tasks[at].state == State::Probing;
        self.tasks[at].state = State::Done;
        self.tasks[at].leases.clear();
        let is_open_probe = |task: &Task, of| task.parent == Some(of) && task.state != State::Done;
        if was_probing {
            for probe in self.tasks.iter_mut().filter(|it| is_open_probe(it, at)) {
                probe.state = State::Done;
                probe.leases.clear();
            }
        } else if let Some(parent) = self.tasks[at].parent
            && !self.tasks.iter().any(|task| is_open_probe(task, parent))
        {
            self.tasks[parent].state = State::Open;
        }
    }

    fn push(&mut self, work: Work, parent: Option<usize>) {
        let task = Task::new(work, parent);
        self.by_id.insert(task.id, self.tasks.len());
        self.tasks.push(task);
    }
}

#[cfg(test)]
mod tests;
