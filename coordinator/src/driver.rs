//! Drives the machine: stores its checkpoints, and tells it the time.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::try_join_all;
use isomush_store::{Files, Journal, Manifest, Object, RunState, Store, StoreError};
use tokio::time::{Instant, sleep};
use tracing::{info, warn};

use crate::machine::Machine;
use crate::schedule::{FIRST_PAUSE, MOST_FAILURES};
use crate::start::{Order, plan_for};
use crate::verifier::{ReadInput, Verifier};
use crate::{CoordinatorError, Handle, Options, usable};

/// How often leases are checked. Nothing on a healthy run's path waits for this.
const TICK: Duration = Duration::from_millis(250);
/// A fenced coordinator without workers never commits, so it also looks, at one request a time.
const OWNERSHIP_CHECK: Duration = Duration::from_secs(2);
/// Workers that are started with the coordinator arrive within this.
const FIRST_WAITING_NOTICE: Duration = Duration::from_secs(1);
const WAITING_NOTICE: Duration = Duration::from_secs(30);

/// The owner of a run.
#[derive(Debug)]
pub struct Coordinator {
    writer: Writer,
    handle: Handle,
    was_finished: bool,
}

#[derive(Debug)]
struct Writer {
    store: Store,
    journal: Journal,
    name: String,
}

impl Coordinator {
    /// Starts or resumes a run, and fences off any older coordinator. A finished run gets at
    /// most a note on its files. `name` must be unique to this call.
    pub async fn start(
        store: Store,
        files: &Files,
        order: Order,
        options: Options,
        name: String,
    ) -> Result<Self, CoordinatorError> {
        loop {
            let mut writer = Writer {
                journal: Journal::open(&store).await?,
                store: store.clone(),
                name: name.clone(),
            };
            let plan = plan_for(&order, &store, &writer.journal, files, options).await;
            // An older coordinator may still be committing, and cleaning up. Then read again.
            let mut plan = match plan {
                Ok(plan) => plan,
                Err(error) => match writer.journal.check_ownership().await {
                    Err(StoreError::Fenced(_)) => continue,
                    _ => return Err(error),
                },
            };
            usable::check(&plan, options.strict)?;
            let was_finished = plan.manifest.open.is_none();
            if was_finished {
                // The last coordinator may have died just before this.
                writer.clean_up(&plan.manifest).await;
                writer.leave_note(&mut plan).await;
            } else {
                writer.put_all(&std::mem::take(&mut plan.unsaved)).await?;
                match writer.commit(&plan.manifest).await {
                    Err(StoreError::Fenced(_)) => continue,
                    claimed => claimed?,
                }
            }
            let (run, scans) = (store.location().to_string(), plan.batch().len());
            info!(run, scans, stage = plan.manifest.stage(), "coordinating");
            let machine = Machine::new(plan, run, options, store.list_passes().await?);
            return Ok(Self {
                writer,
                handle: Handle::new(machine, Verifier::of_files(store)),
                was_finished,
            });
        }
    }

    /// Takes the workers at their word, because they are in this process.
    pub fn trusting_its_workers(mut self) -> Self {
        self.handle.verifier = None;
        self
    }

    /// Verifies what workers say of input files with `read`, instead of the real files.
    pub fn reading_inputs_with(mut self, read: ReadInput) -> Self {
        self.handle.verifier = Some(Arc::new(Verifier::new(self.writer.store.clone(), read)));
        self
    }

    /// For the workers, and for whoever shows the progress.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Whether there was nothing to do.
    pub fn was_finished(&self) -> bool {
        self.was_finished
    }

    /// Runs pass after pass. Dropping the future is as safe as a crash: the run resumes.
    pub async fn run(mut self) -> Result<(), CoordinatorError> {
        let handle = self.handle();
        let result = tokio::select! {
            biased;
            result = self.run_passes() => result,
            never = keep_time(&handle) => match never {},
        };
        match &result {
            Ok(()) => handle.offer(|machine, _| machine.handle_end(None)),
            Err(error) if error.is_final() => {
                handle.offer(|machine, _| machine.handle_end(Some(error.to_string())));
            }
            // Another coordinator may get further, so the workers stay.
            Err(_) => {}
        }
        result
    }

    async fn run_passes(&mut self) -> Result<(), CoordinatorError> {
        if self.was_finished {
            return Ok(());
        }
        self.handle.offer(|machine, _| machine.handle_saved());
        let mut next_check = Instant::now() + OWNERSHIP_CHECK;
        loop {
            let Some(checkpoint) = self.handle.with(Machine::poll_checkpoint)? else {
                let changed = tokio::time::timeout_at(next_check, self.handle.changed());
                if changed.await.is_err() {
                    let owned = self.writer.journal.check_ownership().await;
                    if let Err(fenced @ StoreError::Fenced(_)) = owned {
                        return Err(fenced.into());
                    }
                    next_check = Instant::now() + OWNERSHIP_CHECK;
                }
                continue;
            };
            self.writer.put_all(&checkpoint.objects).await?;
            let goes_on = checkpoint.verdict.is_ok() && checkpoint.manifest.open.is_some();
            if goes_on {
                self.handle.offer(|machine, _| machine.handle_saved());
            }
            self.writer.commit(&checkpoint.manifest).await?;
            self.writer.clean_up(&checkpoint.manifest).await;
            if !goes_on {
                return checkpoint.verdict;
            }
        }
    }
}

impl Writer {
    async fn put_all(&self, objects: &[Object]) -> Result<(), StoreError> {
        let mut pauses = Pauses::default();
        while let Err(error) = try_join_all(objects.iter().map(|it| self.store.put(it))).await {
            pauses.outlast(error).await?;
        }
        Ok(())
    }

    async fn commit(&mut self, manifest: &Manifest) -> Result<(), StoreError> {
        let mut pauses = Pauses::default();
        while let Err(error) = self.journal.commit(manifest, &self.name).await {
            pauses.outlast(error).await?;
        }
        Ok(())
    }

    /// Stores what was learnt of a finished run's files. That only saves time, so it is tried once.
    async fn leave_note(&mut self, run: &mut RunState) {
        let Some(note) = run.unsaved.pop() else {
            return;
        };
        let stored = async {
            self.store.put(&note).await?;
            self.journal.commit(&run.manifest, &self.name).await
        };
        if let Err(error) = stored.await {
            warn!("{error}; files that were only touched or copied will be read again");
        }
    }

    async fn clean_up(&self, committed: &Manifest) {
        if let Err(error) = self.store.clean_up(committed).await {
            warn!("{error}; old passes stay until the next clean-up");
        }
    }
}

/// The growing pauses between tries at one write.
#[derive(Default)]
struct Pauses {
    taken: usize,
}

impl Pauses {
    /// Waits, or gives the error back if another try is of no use.
    async fn outlast(&mut self, error: StoreError) -> Result<(), StoreError> {
        if !matches!(error, StoreError::Unavailable { .. }) || self.taken + 1 == MOST_FAILURES {
            return Err(error);
        }
        warn!("{error}; trying again");
        sleep(FIRST_PAUSE * (1 << self.taken)).await;
        self.taken += 1;
        Ok(())
    }
}

async fn keep_time(handle: &Handle) -> Infallible {
    let mut next_notice = Instant::now() + FIRST_WAITING_NOTICE;
    loop {
        sleep(TICK).await;
        handle.offer(Machine::handle_tick);
        let progress = handle.progress();
        if progress.workers > 0 {
            next_notice = Instant::now() + FIRST_WAITING_NOTICE;
        } else if Instant::now() >= next_notice {
            warn!(
                stage = progress.stage_name(),
                "waiting for workers; start one with `isomush worker`"
            );
            next_notice = Instant::now() + WAITING_NOTICE;
        }
    }
}
