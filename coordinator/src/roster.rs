//! The live workers, and which of them are unable to work.

use std::collections::BTreeMap;
use std::time::Duration;

use isomush_store::Location;
use tracing::{info, warn};

#[derive(Debug, Default)]
pub(crate) struct Roster(BTreeMap<String, Member>);

#[derive(Debug, Default)]
struct Member {
    heard: Duration,
    /// Why it cannot work, until it asks for a task again.
    problem: Option<String>,
    /// A file that the coordinator could read and this worker could not.
    missed_file: Option<Location>,
}

impl Roster {
    /// Notes a sign of life. True if the worker is new, or was taken for dead.
    pub(crate) fn hear(&mut self, worker: &str, now: Duration) -> bool {
        let is_new = !self.has(worker);
        self.0.entry(worker.to_owned()).or_default().heard = now;
        if is_new {
            info!(worker, workers = self.len(), "a worker joined");
        }
        is_new
    }

    pub(crate) fn leave(&mut self, worker: &str) {
        self.0.remove(worker);
        info!(worker, workers = self.len(), "a worker left");
    }

    pub(crate) fn drop_silent(&mut self, silence: Duration, now: Duration) {
        self.0.retain(|worker, member| {
            let is_alive = now - member.heard <= silence;
            if !is_alive {
                warn!(worker, "a worker has gone silent");
            }
            is_alive
        });
    }

    /// A problem is logged when it begins, since its words may differ at every check.
    pub(crate) fn set_problem(&mut self, worker: &str, problem: Option<&str>) {
        let Some(member) = self.0.get_mut(worker) else {
            return;
        };
        match (&member.problem, problem) {
            (None, Some(problem)) => warn!(worker, "a worker is unable to work: {problem}"),
            (Some(_), None) => info!(worker, "a worker is able to work again"),
            _ => {}
        }
        member.problem = problem.map(str::to_owned);
    }

    pub(crate) fn set_missed_file(&mut self, worker: &str, file: Location) {
        if let Some(member) = self.0.get_mut(worker) {
            member.missed_file = Some(file);
        }
    }

    pub(crate) fn missed_file(&self, worker: &str) -> Option<&Location> {
        self.0.get(worker)?.missed_file.as_ref()
    }

    pub(crate) fn has(&self, worker: &str) -> bool {
        self.0.contains_key(worker)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// The workers without a problem.
    pub(crate) fn able(&self) -> impl Iterator<Item = &String> + Clone {
        let able = self.0.iter().filter(|(_, member)| member.problem.is_none());
        able.map(|(worker, _)| worker)
    }
}
