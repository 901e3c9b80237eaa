//! The coordinator's logic, with no sockets, no storage and no clock: `handle_*` takes events in,
//! and [`Machine::poll_checkpoint`] gives out what must be stored.

use std::collections::BTreeMap;
use std::time::Duration;

use isomush_proto::lease_response::Answer;
use isomush_proto::{
    End, Failure, HeartbeatRequest, HeartbeatResponse, LeaseRequest, Report, ScanOutcome, Task,
    Work, report,
};
use isomush_reduce::FixedSum;
use isomush_stages::{Stage, current, recompute};
use isomush_store::{Key, Manifest, Object, RunState};
use tracing::{debug, info, warn};

use crate::reports::Reports;
use crate::schedule::{Event, MOST_FAILURES, Schedule};
use crate::{CoordinatorError, Options, plan, usable};

/// Several damaged objects may come to light one by one, but storage that keeps losing them must
/// end the run.
const MOST_RECOMPUTATIONS: u64 = 4;
/// Heartbeats carry the progress: with one worker they come often enough for a progress bar, and
/// with hundreds they are still little work.
const HEARTBEAT_PER_WORKER: Duration = Duration::from_millis(250);
const LONGEST_HEARTBEAT: Duration = Duration::from_secs(1);
/// So that a few heartbeats in a row may be lost.
const HEARTBEATS_PER_LEASE: u32 = 5;

#[derive(Debug)]
pub(crate) struct Machine {
    state: RunState,
    run: String,
    options: Options,
    phase: Phase,
    /// When each live worker was last heard.
    workers: BTreeMap<String, Duration>,
    /// The worker that last had each partition, and so has it cached.
    homes: BTreeMap<u32, String>,
    /// Outputs of tasks that were in the store at the start, by pass and slot.
    earlier_outputs: BTreeMap<(u64, u32), Vec<String>>,
    pub(crate) counts: Counts,
}

#[derive(Debug)]
enum Phase {
    Saving,
    Running(Box<Pass>),
    Ended(End),
}

#[derive(Debug)]
struct Pass {
    stage: &'static Stage,
    schedule: Schedule,
    reports: Reports,
    first_lease: Option<Duration>,
    trouble: Option<Trouble>,
}

#[derive(Debug)]
enum Trouble {
    Damaged { key: Key, message: String },
    Fatal(CoordinatorError),
}

/// What to store before the next pass.
#[derive(Debug)]
pub(crate) struct Checkpoint {
    pub(crate) objects: Vec<Object>,
    pub(crate) manifest: Manifest,
    /// An error if the run cannot go on from here.
    pub(crate) verdict: Result<(), CoordinatorError>,
}

/// Events since this coordinator started.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    pub(crate) leased: u64,
    pub(crate) second_copies: u64,
    pub(crate) completed: u64,
    pub(crate) ignored: u64,
    pub(crate) failed: u64,
    pub(crate) expired: u64,
    pub(crate) recomputations: u64,
}

/// Where a run is.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// What the pass does, unless the run has finished.
    pub stage: Option<&'static Stage>,
    /// Rounds of re-seeding, or iterations, before this one.
    pub round: u32,
    /// Scans that the pass is done with.
    pub scans_done: u64,
    /// Scans in the pass; 0 between passes.
    pub scans: u64,
    /// Live workers.
    pub workers: usize,
    /// The latest f = ‖M‖².
    pub objective: Option<f64>,
}

impl Progress {
    pub(crate) fn stage_name(&self) -> &'static str {
        self.stage.map_or("finished", |stage| stage.name)
    }
}

impl Machine {
    pub(crate) fn new(state: RunState, run: String, options: Options, stored: Vec<Key>) -> Self {
        let mut earlier_outputs = BTreeMap::<_, Vec<_>>::new();
        for key in stored {
            if let Some(place) = key.task_place() {
                earlier_outputs.entry(place).or_default().push(key.0);
            }
        }
        Self {
            state,
            run,
            options,
            phase: Phase::Saving,
            workers: BTreeMap::new(),
            homes: BTreeMap::new(),
            earlier_outputs,
            counts: Counts::default(),
        }
    }

    /// The objects of the last checkpoint are stored. Its manifest need not be: a task is named by
    /// its inputs, so its output is of use to whichever coordinator comes to the same task.
    pub(crate) fn handle_saved(&mut self) {
        let Some(stage) = current(&self.state) else {
            return;
        };
        self.phase = Phase::Running(Box::new(Pass {
            stage,
            schedule: Schedule::new(plan::works(&self.state)),
            reports: Reports::default(),
            first_lease: None,
            trouble: None,
        }));
    }

    /// The run has finished, or never can.
    pub(crate) fn handle_end(&mut self, failure: Option<String>) {
        self.phase = Phase::Ended(End { failure });
    }

    /// A worker begins to wait for a task.
    pub(crate) fn handle_request(&mut self, request: &LeaseRequest, now: Duration) {
        self.handle_contact(&request.worker, now);
        if let Phase::Running(pass) = &mut self.phase {
            pass.schedule.release(&request.worker, &request.running);
        }
    }

    pub(crate) fn handle_lease(&mut self, worker: &str, now: Duration) -> Option<Answer> {
        let pass = match &mut self.phase {
            Phase::Saving => return None,
            Phase::Running(pass) => pass,
            Phase::Ended(end) => return Some(Answer::End(end.clone())),
        };
        let cost = |work: &Work| match self.homes.get(&work.slot) {
            Some(home) if home == worker => 0,
            Some(home) if self.workers.contains_key(home) => 2,
            _ => 1,
        };
        let others = self.workers.keys().filter(|other| *other != worker);
        let task = (pass.schedule).lease(worker, others, cost, self.options.lease, now)?;
        pass.first_lease.get_or_insert(now);
        self.counts.leased += 1;
        if task.is_second_copy() {
            self.counts.second_copies += 1;
            info!(worker, slot = task.work.slot, "copying a slow task");
        }
        let earlier = self.earlier_outputs.get(&(task.work.pass, task.work.slot));
        Some(Answer::Task(Box::new(Task {
            id: task.id.0.to_vec(),
            run: self.run.clone(),
            work: Some(task.work.clone()),
            earlier_sheets: earlier.cloned().unwrap_or_default(),
            alone: task.is_suspect(),
        })))
    }

    /// Any sign of life.
    fn handle_contact(&mut self, worker: &str, now: Duration) {
        if self.workers.insert(worker.to_owned(), now).is_none() {
            info!(worker, workers = self.workers.len(), "a worker joined");
            if let Phase::Running(pass) = &mut self.phase {
                pass.schedule.forgive(worker);
            }
        }
    }

    pub(crate) fn handle_heartbeat(
        &mut self,
        heartbeat: HeartbeatRequest,
        now: Duration,
    ) -> HeartbeatResponse {
        let (worker, mut running) = (heartbeat.worker.as_str(), heartbeat.running);
        match &mut self.phase {
            Phase::Running(pass) if heartbeat.leaving => pass.schedule.release(worker, &[]),
            Phase::Running(pass) => {
                running.retain(|it| !pass.schedule.renew(worker, &it.task, it.scans_done, now));
            }
            _ => {}
        }
        if heartbeat.leaving {
            self.workers.remove(worker);
            info!(worker, workers = self.workers.len(), "a worker left");
        } else {
            self.handle_contact(worker, now);
        }
        let interval = (HEARTBEAT_PER_WORKER * self.workers.len() as u32)
            .min(LONGEST_HEARTBEAT)
            .min(self.options.lease / HEARTBEATS_PER_LEASE);
        HeartbeatResponse {
            cancel: running.into_iter().map(|it| it.task).collect(),
            interval_ms: interval.as_millis() as u32,
        }
    }

    pub(crate) fn handle_report(&mut self, report: Report, sums: Vec<FixedSum>, now: Duration) {
        let worker = report.worker.as_str();
        let wanted = match &mut self.phase {
            Phase::Running(pass) => pass.schedule.wanted(&report.task).map(|at| (pass, at)),
            _ => None,
        };
        let (Some((pass, at)), Some(result)) = (wanted, report.result) else {
            self.counts.ignored += 1;
            return debug!(worker, "ignoring a late or repeated report");
        };
        let (work, stage) = (pass.schedule.work(at), pass.stage.name);
        let counted = match result {
            report::Result::Failure(failure) => Err(failure),
            report::Result::Success(_) if work.probe => Ok(()),
            report::Result::Success(success) => (pass.reports.add(pass.stage, work, success, sums))
                .map_err(|unfit| Failure {
                    message: unfit.to_string(),
                    damaged: None,
                }),
        };
        let Err(Failure { message, damaged }) = counted else {
            if work.anchors.is_empty() {
                self.homes.insert(work.slot, worker.to_owned());
            }
            self.counts.completed += 1;
            return pass.schedule.succeed(at, worker, now);
        };
        self.counts.failed += 1;
        if let Some(key) = damaged.map(Key) {
            pass.trouble
                .get_or_insert(Trouble::Damaged { key, message });
            return;
        }
        warn!(worker, %stage, "a task failed: {message}");
        let tries = pass.schedule.fail(at, worker, now);
        if tries >= MOST_FAILURES {
            pass.trouble = Some(Trouble::Fatal(CoordinatorError::TaskFailed {
                stage,
                tries,
                cause: message,
            }));
        }
    }

    pub(crate) fn handle_tick(&mut self, now: Duration) {
        // A worker is given up a little before its leases, so that their end counts as its death.
        let silence = self.options.lease - self.options.lease / HEARTBEATS_PER_LEASE;
        self.workers.retain(|worker, heard| {
            let is_alive = now - *heard <= silence;
            if !is_alive {
                warn!(worker, "a worker has gone silent");
            }
            is_alive
        });
        let Phase::Running(pass) = &mut self.phase else {
            return;
        };
        let stage = pass.stage.name;
        let is_alive = |worker: &str| self.workers.contains_key(worker);
        for event in pass.schedule.expire(is_alive, self.options.lease, now) {
            match event {
                Event::Expired { worker } => {
                    self.counts.expired += 1;
                    info!(worker, %stage, "a lease ran out");
                }
                Event::Blamed { scan } => pass.reports.results.outcome.scans.push(ScanOutcome {
                    scan,
                    unusable: Some(format!("it kept killing workers in the {stage} stage")),
                    ..ScanOutcome::default()
                }),
                Event::NobodyToBlame => {
                    let error = CoordinatorError::WorkersKeepDying { stage };
                    pass.trouble = Some(Trouble::Fatal(error));
                }
            }
        }
    }

    /// Ends the pass, if it is over.
    pub(crate) fn poll_checkpoint(
        &mut self,
        now: Duration,
    ) -> Result<Option<Checkpoint>, CoordinatorError> {
        let Phase::Running(pass) = &mut self.phase else {
            return Ok(None);
        };
        let mut has_lost_scans = false;
        match pass.trouble.take() {
            None if !pass.schedule.is_complete() => return Ok(None),
            None => {
                let seconds = (now - pass.first_lease.unwrap_or(now)).as_secs_f64();
                let scans = &pass.reports.results.outcome.scans;
                has_lost_scans = scans.iter().any(|it| it.unusable.is_some());
                let (stage, round) = (pass.stage.name, self.state.open().round);
                std::mem::take(&mut pass.reports).conclude(&mut self.state, seconds);
                let objective = self.state.manifest.objective.last().map(|step| step.value);
                info!(%stage, round, seconds, objective, "a pass is complete");
            }
            Some(Trouble::Fatal(error)) => return Err(error),
            Some(Trouble::Damaged { key, message }) => {
                self.counts.recomputations += 1;
                if self.counts.recomputations > MOST_RECOMPUTATIONS {
                    return Err(CoordinatorError::StillDamaged(message));
                }
                recompute(&mut self.state, &key);
                let stage = self.state.manifest.stage();
                warn!("{message}; recomputing from the {stage} stage");
            }
        }
        self.phase = Phase::Saving;
        let verdict = usable::check(&self.state, self.options.strict);
        if has_lost_scans && verdict.is_ok() {
            (usable::left_out(&self.state).iter())
                .for_each(|file| warn!("going on without {file}"));
        }
        Ok(Some(Checkpoint {
            objects: std::mem::take(&mut self.state.unsaved),
            manifest: self.state.manifest.clone(),
            verdict,
        }))
    }

    pub(crate) fn progress(&self) -> Progress {
        let (scans_done, scans) = match &self.phase {
            Phase::Running(pass) => pass.schedule.progress(),
            _ => (0, 0),
        };
        let manifest = &self.state.manifest;
        Progress {
            stage: current(&self.state),
            round: manifest.open.as_ref().map_or(0, |open| open.round),
            scans_done,
            scans,
            workers: self.workers.len(),
            objective: manifest.objective.last().map(|step| step.value),
        }
    }
}
