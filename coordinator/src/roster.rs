//! The live workers, and which of them are unable to work.

use std::collections::BTreeMap;
use std::time::Duration;

use isomush_proto::{LeaseRequest, machine_of};
use isomush_stages::INSTRUCTION_SETS;
use isomush_store::Location;
use tracing::{info, warn};

#[derive(Debug, Default)]
pub(crate) struct Roster {
    members: BTreeMap<String, Member>,
    first_machine: Option<String>,
    /// Whether any worker, alive or not, has been on another.
    pub(crate) has_known_two_machines: bool,
}

#[derive(Debug, Default)]
struct Member {
    heard: Duration,
    /// Why it cannot work, until it asks for a task again.
    problem: Option<String>,
    /// A file that the coordinator could read and this worker could not.
    missed_file: Option<Location>,
    instruction_set: String,
}

impl Roster {
    /// Notes a sign of life. True if the worker is new, or was taken for dead.
    pub(crate) fn hear(&mut self, worker: &str, now: Duration) -> bool {
        let is_new = !self.has(worker);
        self.members.entry(worker.to_owned()).or_default().heard = now;
        if is_new {
            let first = self
                .first_machine
                .get_or_insert_with(|| machine_of(worker).into());
            self.has_known_two_machines |= first != machine_of(worker);
            info!(worker, workers = self.len(), "a worker joined");
        }
        is_new
    }

    pub(crate) fn leave(&mut self, worker: &str) {
        self.members.remove(worker);
        info!(worker, workers = self.len(), "a worker left");
    }

    pub(crate) fn drop_silent(&mut self, silence: Duration, now: Duration) {
        self.members.retain(|worker, member| {
            let is_alive = now - member.heard <= silence;
            if !is_alive {
                warn!(worker, "a worker has gone silent");
            }
            is_alive
        });
    }

    /// A problem is logged when it begins, since its words may differ at every check.
    pub(crate) fn set_problem(&mut self, worker: &str, problem: Option<&str>) {
        let Some(member) = self.members.get_mut(worker) else {
            return;
        };
        match (&member.problem, problem) {
            (None, Some(problem)) => warn!(worker, "a worker is unable to work: {problem}"),
            (Some(_), None) => info!(worker, "a worker is able to work again"),
            _ => {}
        }
        member.problem = problem.map(str::to_owned);
    }

    /// A worker that asks for a task is able to work, unless its processor is not the `wanted` one.
    pub(crate) fn note_request(&mut self, request: &LeaseRequest, wanted: Option<&str>) {
        let own = &request.instruction_set;
        let problem = (wanted.filter(|it| it != own))
            .map(|wanted| format!("its processor has {own:?}, and --instruction-set is {wanted}"));
        self.set_problem(&request.worker, problem.as_deref());
        if let Some(member) = self.members.get_mut(&request.worker) {
            member.instruction_set.clone_from(own);
        }
    }

    pub(crate) fn instruction_set(&self, worker: &str) -> Option<&'static str> {
        let own = &self.members.get(worker)?.instruction_set;
        INSTRUCTION_SETS.into_iter().find(|it| it == own)
    }

    pub(crate) fn is_able(&self, worker: &str) -> bool {
        self.members
            .get(worker)
            .is_some_and(|it| it.problem.is_none())
    }

    pub(crate) fn set_missed_file(&mut self, worker: &str, file: Location) {
        if let Some(member) = self.members.get_mut(worker) {
            member.missed_file = Some(file);
        }
    }

    pub(crate) fn missed_file(&self, worker: &str) -> Option<&Location> {
        self.members.get(worker)?.missed_file.as_ref()
    }

    pub(crate) fn has(&self, worker: &str) -> bool {
        self.members.contains_key(worker)
    }

    pub(crate) fn len(&self) -> usize {
        self.members.len()
    }

    /// The workers without a problem.
    pub(crate) fn able(&self) -> impl Iterator<Item = &String> + Clone {
        let able = self
            .members
            .iter()
            .filter(|(_, member)| member.problem.is_none());
        able.map(|(worker, _)| worker)
    }
}
