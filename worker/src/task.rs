//! One task, from its partition's output of the last pass to that of this one.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use futures_util::future::try_join_all;
use isomush_matching::Template;
use isomush_proto::{Job, Message, Outcome, Success, SumSize, Task, Work};
use isomush_reduce::FixedSum;
use isomush_stages::{METHOD, Stage, kind, settings, stage_named};
use isomush_store::{Checksum, Entry, Key, Object, Place, StoreError, TaskOutput, encode};
use tokio::sync::OwnedSemaphorePermit;

use crate::cached_store::CachedStore;
use crate::error::TaskError;
use crate::step::Steps;
use crate::sums::Sums;

/// While any copy of this is held, the worker asks for no further task.
pub(crate) type Turn = Arc<OwnedSemaphorePermit>;

/// A task in progress.
struct Running<'a> {
    work: &'a Work,
    stage: &'static Stage,
    steps: Steps<'a>,
    sums: Option<Arc<Sums>>,
}

/// Does a task, stores its output, and returns what to report.
pub(crate) async fn execute(
    store: &CachedStore,
    task: &Task,
    turn: Turn,
    scans_done: &AtomicU32,
) -> Result<(Success, Vec<FixedSum>), TaskError> {
    let work = task.work.as_ref().ok_or(TaskError::Incomplete("work"))?;
    let id = task.id.as_slice().try_into();
    let id = Checksum(id.map_err(|_| TaskError::Incomplete("an id"))?);
    let running = Running::new(store, work).await?;
    (store.cache()).keep_within(store.resources.cache_bytes(&running.steps.settings));
    store.cache().enter_pass(work.pass);

    let (output, outcome) = match running.earlier_result(id, &task.earlier_sheets).await? {
        Some(found) => found,
        None => {
            let (entries, outcome) = match work.anchors.is_empty() {
                true => running.take_each_scan(turn, scans_done).await?,
                false => (Vec::new(), running.take_the_one_step().await?),
            };
            if work.probe {
                return Ok(Default::default());
            }
            (running.save_output(id, entries, &outcome).await?, outcome)
        }
    };
    store.cache().forget(&Key(work.sheet.clone()));
    let sums = match running.sums {
        Some(sums) => store.resources.pool.run(move || Ok(sums.total())).await?,
        None => Vec::new(),
    };
    let size = |sum: &FixedSum| SumSize {
        rows: sum.rows() as u32,
        cols: sum.cols() as u32,
    };
    let success = Success {
        sheet: output.0,
        outcome: Some(outcome),
        sums: sums.iter().map(size).collect(),
    };
    Ok((success, sums))
}

impl<'a> Running<'a> {
    async fn new(store: &'a CachedStore, work: &'a Work) -> Result<Self, TaskError> {
        let stage = stage_named(&work.stage_name).filter(|_| work.method == METHOD);
        let stage = stage.ok_or(TaskError::OtherMethod)?;
        let request = store.request(&Key(work.request.clone())).await?;
        let steps = Steps {
            store,
            settings: Arc::new(settings(&request.parameters)),
            shared: work.shared.iter().cloned().map(Key).collect(),
            round: work.round,
            request,
        };
        let mut sums = None;
        if work.wants_sums {
            let shared = steps.load(&[kind::<Template>()], &Entry::default()).await?;
            sums = Some(Arc::new(Sums::new(
                stage.sums,
                shared.get(),
                &steps.settings,
            )));
        }
        Ok(Self {
            work,
            stage,
            steps,
            sums,
        })
    }

    /// The sums that this scan adds to.
    fn sums_for(&self, job: &Job) -> Option<Arc<Sums>> {
        self.sums.clone().filter(|_| !job.sidelined)
    }

    async fn take_the_one_step(&self) -> Result<Outcome, TaskError> {
        let others = self
            .steps
            .load_others(self.stage, &self.work.anchors)
            .await?;
        let reported = (self
            .steps
            .run(self.stage, &mut Entry::default(), others, None))
        .await?;
        if let Some(cause) = reported.scan.unusable {
            return Err(TaskError::Failed(cause));
        }
        let mut atlas = reported.template;
        if let Some((atlas, key)) = atlas.as_mut().zip(reported.shared.last()) {
            atlas.key.clone_from(key);
        }
        Ok(Outcome {
            scans: Vec::new(),
            shared: reported.shared,
            atlas,
        })
    }

    async fn take_each_scan(
        &self,
        turn: Turn,
        scans_done: &AtomicU32,
    ) -> Result<(Vec<Entry>, Outcome), TaskError> {
        let (store, mut entries) = (self.steps.store, BTreeMap::new());
        if !self.work.sheet.is_empty() {
            let last = store.task_output(&Key(self.work.sheet.clone())).await?;
            entries.extend(last.entries.iter().map(|entry| (entry.scan, entry.clone())));
        }
        let others = &self
            .steps
            .load_others(self.stage, &self.work.others)
            .await?;
        let at_work = &store.resources.at_work;
        let deaths = |job: &Job| {
            self.steps
                .input(job.scan)
                .map_or(0, |it| at_work.deaths(it))
        };
        let take = async |job: &Job| {
            let mut entry = entries.get(&job.scan).cloned().unwrap_or_default();
            entry.scan = job.scan;
            let (stage, others, sums) = (self.stage, Arc::clone(others), self.sums_for(job));
            let reported = self.steps.run(stage, &mut entry, others, sums).await?;
            scans_done.fetch_add(1, Ordering::Relaxed);
            Ok::<_, TaskError>((entry, reported.scan))
        };
        let (suspects, jobs): (Vec<_>, Vec<_>) =
            self.work.jobs.iter().partition(|it| deaths(it) > 0);
        let _turn_of_suspects = suspects.first().map(|_| Arc::clone(&turn));
        let turns = std::iter::repeat_n(turn, jobs.len());
        let together = jobs.into_iter().zip(turns).map(async |(job, turn)| {
            let _slot = store.resources.slots.acquire().await;
            drop(turn);
            take(job).await
        });
        let mut done = try_join_all(together).await?;
        for job in suspects {
            let _slots = store.resources.all_slots().await;
            done.push(match self.steps.killer(self.stage, job.scan)? {
                Some(report) => (
                    Entry {
                        scan: job.scan,
                        ..Entry::default()
                    },
                    report,
                ),
                None => take(job).await?,
            });
        }
        done.sort_by_key(|(entry, _)| entry.scan);
        let mut outcome = Outcome::default();
        for (entry, report) in done {
            outcome.scans.extend(report.has_news().then_some(report));
            entries.insert(entry.scan, entry);
        }
        Ok((entries.into_values().collect(), outcome))
    }

    async fn save_output(
        &self,
        task: Checksum,
        entries: Vec<Entry>,
        outcome: &Outcome,
    ) -> Result<Key, TaskError> {
        let output = TaskOutput {
            task,
            outcome: outcome.encode_to_vec().into(),
            entries,
        };
        let (pass, slot) = (self.work.pass, self.work.slot);
        // On this thread: an output is mostly bytes to copy, and the pool may be busy for seconds.
        let object = Object::new(Place::TaskOutput { pass, slot }, encode(&output));
        let key = object.key.clone();
        (self.steps.store.save(&object, Some(Arc::new(output)))).await?;
        Ok(key)
    }

    /// The output that this very task left under an earlier coordinator, with its sums made again.
    async fn earlier_result(
        &self,
        task: Checksum,
        outputs: &[String],
    ) -> Result<Option<(Key, Outcome)>, TaskError> {
        use StoreError::{Damaged, Undecodable};
        for key in outputs.iter().cloned().map(Key) {
            let output = match self.steps.store.task_output(&key).await {
                Ok(output) if output.task == task => output,
                Ok(_) | Err(TaskError::Store(Damaged { .. } | Undecodable { .. })) => continue,
                Err(error) => return Err(error),
            };
            let Ok(outcome) = Outcome::decode(output.outcome.clone()) else {
                continue;
            };
            // That may be the word of a faulty worker, which no coordinator has accepted.
            if outcome.scans.iter().any(|scan| scan.unusable.is_some()) {
                continue;
            }
            let recounts = (self.work.jobs.iter())
                .filter_map(|job| Some(self.recount(output.entry(job.scan)?, self.sums_for(job)?)));
            try_join_all(recounts).await?;
            tracing::info!(sheet = %key, "this task was done before the restart");
            return Ok(Some((key, outcome)));
        }
        Ok(None)
    }

    /// Adds a scan's stored values to the sums.
    async fn recount(&self, entry: &Entry, sums: Arc<Sums>) -> Result<(), TaskError> {
        let resources = &self.steps.store.resources;
        let _slot = resources.slots.acquire().await;
        let kinds = self.stage.sums.iter().flat_map(|sum| sum.reads).copied();
        let values = self.steps.load(&kinds.collect::<Vec<_>>(), entry).await?;
        let add = move || {
            sums.add(&values);
            Ok(())
        };
        resources.pool.run(add).await
    }
}
