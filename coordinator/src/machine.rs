//! The coordinator's logic, with no sockets, no storage and no clock: `handle_*` takes events in,
//! and [`Machine::poll_checkpoint`] gives out what must be stored.

mod time;

use std::collections::BTreeMap;
use std::time::Duration;

use isomush_proto::lease_response::Answer;
use isomush_proto::{
    CheckRequest, End, HeartbeatRequest, HeartbeatResponse, LeaseRequest, Report, ReportResponse,
    Task, Work,
};
use isomush_reduce::FixedSum;
use isomush_stages::{current, recompute};
use isomush_store::{Key, Manifest, Object, RunState, StoreError};
use tracing::{debug, info, warn};

use crate::claims::{self, Access, Claim, Verdict};
use crate::pass::{Effect, Pass, Trouble};
use crate::progress::{Counts, Progress};
use crate::roster::Roster;
use crate::schedule::MOST_FAILURES;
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
/// A partition that moves to another worker is read from the store again, which a short pass does
/// not repay.
const BEFORE_MOVING: Duration = Duration::from_millis(500);
/// How long the store may fail the workers and the coordinator alike: as long as a write is tried.
const LONGEST_OUTAGE: Duration = Duration::from_secs(8);

#[derive(Debug)]
pub(crate) struct Machine {
    state: RunState,
    pub(crate) run: String,
    options: Options,
    phase: Phase,
    workers: Roster,
    /// Since when the coordinator's own checks of the store have failed, and how many.
    outage: Option<(Duration, usize)>,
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

/// What to store before the next pass.
#[derive(Debug)]
pub(crate) struct Checkpoint {
    pub(crate) objects: Vec<Object>,
    pub(crate) manifest: Manifest,
    /// An error if the run cannot go on from here.
    pub(crate) verdict: Result<(), CoordinatorError>,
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
            workers: Roster::default(),
            outage: None,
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
        let pass = Pass::new(stage, plan::works(&self.state), self.options.lease);
        (self.phase, self.outage) = (Phase::Running(Box::new(pass)), None);
    }

    /// The run has finished, or never can.
    pub(crate) fn handle_end(&mut self, failure: Option<String>) {
        self.phase = Phase::Ended(End { failure });
    }

    /// What a worker must be able to reach, unless the run has ended.
    pub(crate) fn handle_check(&mut self, request: &CheckRequest, now: Duration) -> Option<Access> {
        let worker = request.worker.as_str();
        self.handle_contact(worker, now);
        if let Some(problem) = &request.problem {
            self.workers.set_problem(worker, Some(problem));
        }
        let access = claims::access(&self.state, self.workers.missed_file(worker));
        access.filter(|_| !matches!(self.phase, Phase::Ended(_)))
    }

    /// How the coordinator has fared in a check that a worker failed.
    pub(crate) fn handle_own_check(
        &mut self,
        access: &Access,
        result: Result<(), StoreError>,
        now: Duration,
    ) {
        let pass = match &mut self.phase {
            Phase::Running(pass) if access.pass == self.state.manifest.pass => pass,
            _ => return,
        };
        match result {
            Ok(()) => self.outage = None,
            Err(error @ StoreError::Damaged { .. }) => {
                let (key, message) = (access.object.clone(), error.to_string());
                pass.trouble
                    .get_or_insert(Trouble::Damaged { key, message });
            }
            Err(error) => {
                let (since, tries) = self.outage.get_or_insert((now, 0));
                *tries += 1;
                if *tries >= MOST_FAILURES && now - *since >= LONGEST_OUTAGE {
                    pass.trouble = Some(Trouble::Fatal(error.into()));
                }
            }
        }
    }

    /// A worker begins to wait for a task.
    pub(crate) fn handle_request(&mut self, request: &LeaseRequest, now: Duration) {
        self.handle_contact(&request.worker, now);
        self.workers
            .note_request(request, self.options.instruction_set);
        if let Phase::Running(pass) = &mut self.phase {
            pass.schedule.release(&request.worker, &request.running);
            for task in &request.finished {
                pass.schedule.finish(&request.worker, task, now);
            }
        }
    }

    pub(crate) fn handle_lease(&mut self, request: &LeaseRequest, now: Duration) -> Option<Answer> {
        let (worker, may_copy) = (request.worker.as_str(), !request.at_once);
        let pass = match &mut self.phase {
            Phase::Saving => return None,
            Phase::Running(pass) => pass,
            Phase::Ended(end) => return Some(Answer::End(end.clone())),
        };
        if self
            .options
            .instruction_set
            .is_some_and(|it| it != request.instruction_set)
        {
            return None;
        }
        let is_late = pass.first_lease.is_some_and(|it| now - it >= BEFORE_MOVING);
        // Its own partitions, then those that nobody has cached, then the smallest of another's.
        let cost = |work: &Work| match self.homes.get(&work.slot) {
            Some(home) if home == worker => Some(0),
            Some(home) if self.workers.is_able(home) => is_late.then_some(2 + work.jobs.len()),
            _ => Some(1),
        };
        pass.first_lease.get_or_insert(now);
        let others = self.workers.able().filter(|other| *other != worker);
        let task =
            (pass.schedule).lease(worker, others, cost, may_copy, self.options.lease, now)?;
        self.counts.leased += 1;
        if let Some(slow_worker) = task.slow_holder() {
            self.counts.second_copies += 1;
            info!(
                worker,
                slow_worker,
                slot = task.work.slot,
                "copying a slow task"
            );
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
        if self.workers.hear(worker, now)
            && let Phase::Running(pass) = &mut self.phase
        {
            pass.schedule.forgive(worker);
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
                for finished in running.iter().filter(|it| it.is_finished) {
                    pass.schedule.finish(worker, &finished.task, now);
                }
                running.retain(|it| !pass.schedule.renew(worker, it, now));
            }
            _ => {}
        }
        if heartbeat.leaving {
            self.workers.leave(worker);
        } else {
            self.handle_contact(worker, now);
        }
        let interval = (HEARTBEAT_PER_WORKER * self.workers.len() as u32)
            .min(LONGEST_HEARTBEAT)
            .min(self.options.lease / HEARTBEATS_PER_LEASE);
        HeartbeatResponse {
            cancel: running.into_iter().map(|it| it.task).collect(),
            interval_ms: interval.as_millis() as u32,
            end: match &self.phase {
                Phase::Ended(end) => Some(end.clone()),
                _ => None,
            },
        }
    }

    /// What must be verified before a report is handled, unless its task is not wanted.
    pub(crate) fn claims(&self, report: &Report) -> Option<Vec<Claim>> {
        let Phase::Running(pass) = &self.phase else {
            return None;
        };
        (pass.schedule.wanted(&report.task)).map(|_| claims::of_report(&self.state, report))
    }

    /// Without a verdict, the report's task was not wanted when it came.
    pub(crate) fn handle_report(
        &mut self,
        report: Report,
        sums: Vec<FixedSum>,
        verdict: Option<Verdict>,
        now: Duration,
    ) -> ReportResponse {
        let worker = report.worker.clone();
        let effect = match (&mut self.phase, verdict) {
            (Phase::Running(pass), Some(verdict)) => {
                pass.take_report(report, sums, verdict, &mut self.workers, now)
            }
            _ => Effect::Ignored(vec![report.task]),
        };
        match &effect {
            Effect::Counted(partitions) => {
                self.note_instruction_set(&worker);
                self.counts.completed += partitions.len() as u64;
                let slots = partitions.iter().flatten();
                self.homes.extend(slots.map(|&slot| (slot, worker.clone())));
            }
            Effect::Ignored(_) => {
                self.counts.ignored += 1;
                debug!(worker, "ignoring a late or repeated report");
            }
            Effect::Failed | Effect::Refuted => self.counts.failed += 1,
        }
        effect.into_response()
    }

    fn note_instruction_set(&mut self, worker: &str) {
        let (own, known) = (
            self.workers.instruction_set(worker),
            &mut self.state.manifest,
        );
        if own.is_some_and(|own| known.instruction_sets.insert(own.to_owned()))
            && let Some(warning) = known.mixed_instruction_sets()
        {
            warn!(worker, "{warning}");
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
            workers: self.workers.able().count(),
            objective: manifest.objective.last().map(|step| step.value),
        }
    }
}
