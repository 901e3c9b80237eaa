//! A worker's life: lease, run, report, and heartbeats all the while.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::convert::Infallible;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use isomush_proto::lease_response::Answer;
use isomush_proto::{End, Failure, HeartbeatRequest, LeaseRequest, Report, Running, Task, report};
use isomush_reduce::FixedSum;
use isomush_store::{Journal, Location, StoreError};
use tokio::sync::{Notify, RwLock, Semaphore};
use tokio::time::{Instant, sleep, timeout};
use tracing::{debug, info, warn};

use crate::cached_store::CachedStore;
use crate::client::{CallError, Client};
use crate::error::TaskError;
use crate::resources::Resources;
use crate::task::{Turn, execute};
use crate::{Config, WorkerError};

/// The pauses between calls to an absent coordinator double from the first to the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(50), Duration::from_secs(1)];
/// A farewell must not hold up a shutdown.
const FAREWELL: Duration = Duration::from_secs(1);
/// Nor must a look into a failing store hold up the search for the coordinator.
const LOOK_IN_STORE: Duration = Duration::from_secs(5);

/// One worker. It lives on one async thread, beside its pool.
pub struct Worker {
    name: String,
    client: Client,
    patience: Option<Duration>,
    resources: Arc<Resources>,
    store: RefCell<Option<Rc<CachedStore>>>,
    running: RefCell<HashMap<Vec<u8>, Rc<Held>>>,
    /// Tasks share this; one that must run alone takes it for itself.
    floor: RwLock<()>,
    heartbeat_interval: Cell<Duration>,
}

/// A task in progress.
#[derive(Default)]
struct Held {
    scans_done: AtomicU32,
    cancelled: Notify,
}

impl Worker {
    /// Starts the threads. It connects later, and need not find the coordinator there yet.
    pub fn new(config: &Config) -> Result<Self, WorkerError> {
        Ok(Self {
            name: isomush_proto::unique_name(),
            client: Client::new(config)?,
            patience: config.patience,
            resources: Arc::new(Resources::new(config.threads, config.memory)?),
            store: RefCell::default(),
            running: RefCell::default(),
            floor: RwLock::default(),
            heartbeat_interval: Cell::new(PAUSES[0]),
        })
    }

    /// Works until the run is complete.
    pub async fn run(&self) -> Result<(), WorkerError> {
        info!(worker = self.name, "working");
        tokio::select! {
            result = self.take_tasks() => result,
            never = self.keep_leases() => match never {},
        }
    }

    /// After [`Self::run`] has been dropped, gives the tasks back at once.
    pub async fn leave(&self) {
        let farewell = self.client.heartbeat(HeartbeatRequest {
            worker: self.name.clone(),
            running: Vec::new(),
            leaving: true,
        });
        // If it is not heard, the leases run out.
        let _ = timeout(FAREWELL, farewell).await;
    }

    async fn take_tasks(&self) -> Result<(), WorkerError> {
        let turns = Arc::new(Semaphore::new(1));
        let mut tasks = FuturesUnordered::new();
        loop {
            // The next task is fetched while the last scans of this one compute.
            let mut next = std::pin::pin!(async {
                let turn = Arc::clone(&turns).acquire_owned().await;
                drop(self.resources.slots.acquire().await);
                (self.lease().await, turn.expect("it is never closed"))
            });
            let (answer, turn) = loop {
                tokio::select! {
                    Some(result) = tasks.next() => result?,
                    next = &mut next => break next,
                }
            };
            match answer? {
                Answer::Task(task) => tasks.push(self.hold(*task, Arc::new(turn))),
                Answer::End(End { failure: Some(why) }) => return Err(WorkerError::RunFailed(why)),
                Answer::End(_) => {
                    info!("the run is complete");
                    return Ok(());
                }
            }
        }
    }

    async fn lease(&self) -> Result<Answer, WorkerError> {
        let (mut pause, mut absent_since, mut said) = (PAUSES[0], None, None);
        loop {
            let request = LeaseRequest {
                worker: self.name.clone(),
                running: self.running.borrow().keys().cloned().collect(),
            };
            let cause = match self.client.lease(request).await {
                Ok(Some(answer)) => return Ok(answer),
                Ok(None) => {
                    (pause, absent_since, said) = (PAUSES[0], None, None);
                    continue;
                }
                Err(CallError::Refused(why)) => return Err(WorkerError::Refused(why)),
                Err(CallError::Absent(cause)) => cause,
            };
            if timeout(LOOK_IN_STORE, self.is_finished()).await == Ok(Some(true)) {
                return Ok(Answer::End(End::default()));
            }
            let waited = absent_since.get_or_insert_with(Instant::now).elapsed();
            if self.patience.is_some_and(|patience| waited >= patience) {
                return Err(WorkerError::GaveUp { waited, cause });
            }
            if said.as_ref() != Some(&cause) {
                warn!("waiting for the coordinator: {cause}");
                said = Some(cause);
            }
            sleep(pause).await;
            pause = PAUSES[1].min(pause * 2);
        }
    }

    /// The coordinator may have left for good while this worker was cut off.
    async fn is_finished(&self) -> Option<bool> {
        let cached = self.store.borrow().clone()?;
        let journal = Journal::open(&cached.store).await.ok()?;
        let (manifest, _) = journal.latest().await.ok()??;
        Some(manifest.open.is_none())
    }

    /// Keeps a task among the running ones until it is reported, or no longer wanted.
    async fn hold(&self, task: Task, turn: Turn) -> Result<(), WorkerError> {
        // A restarted coordinator may hand out a task that is running here already.
        if self.running.borrow().contains_key(&task.id) {
            return Ok(());
        }
        let held = Rc::new(Held::default());
        (self.running.borrow_mut()).insert(task.id.clone(), Rc::clone(&held));
        let result = tokio::select! {
            result = self.run_and_report(&task, turn, &held) => result,
            () = held.cancelled.notified() => Ok(()),
        };
        self.running.borrow_mut().remove(&task.id);
        result
    }

    async fn run_and_report(
        &self,
        task: &Task,
        turn: Turn,
        held: &Held,
    ) -> Result<(), WorkerError> {
        let (_alone, _shared) = match task.alone {
            true => (Some((self.floor.write().await, turn.clone())), None),
            false => (None, Some(self.floor.read().await)),
        };
        if let Some(work) = &task.work {
            debug!(
                pass = work.pass,
                slot = work.slot,
                stage = %work.stage_name,
                "starting a task"
            );
        }
        let done =
            async { execute(&*self.store_of(&task.run)?, task, turn, &held.scans_done).await };
        let (result, sums) = match done.await {
            Ok((success, sums)) => (report::Result::Success(success), sums),
            Err(error) => (report::Result::Failure(failure(&error)), Vec::new()),
        };
        let sums: Arc<[FixedSum]> = sums.into();
        let report = Report {
            worker: self.name.clone(),
            task: task.id.clone(),
            result: Some(result),
        };
        let mut pause = PAUSES[0];
        loop {
            match self.client.report(report.clone(), Arc::clone(&sums)).await {
                Ok(()) => return Ok(()),
                Err(CallError::Refused(why)) => return Err(WorkerError::Refused(why)),
                // The output is stored, and giving up lets the search for the coordinator go on.
                Err(CallError::Absent(_)) if pause == PAUSES[1] => return Ok(()),
                Err(CallError::Absent(_)) => sleep(pause).await,
            }
            pause = PAUSES[1].min(pause * 2);
        }
    }

    fn store_of(&self, run: &str) -> Result<Rc<CachedStore>, TaskError> {
        let run: Location = run.parse().map_err(|_| TaskError::Incomplete("a run"))?;
        let mut held = self.store.borrow_mut();
        let cached = match held.take().filter(|cached| *cached.store.location() == run) {
            Some(cached) => cached,
            None => Rc::new(CachedStore::open(&run, Arc::clone(&self.resources))?),
        };
        Ok(Rc::clone(held.insert(cached)))
    }

    async fn keep_leases(&self) -> Infallible {
        loop {
            sleep(self.heartbeat_interval.get()).await;
            let running = (self.running.borrow().iter())
                .map(|(task, held)| Running {
                    task: task.clone(),
                    scans_done: held.scans_done.load(Ordering::Relaxed),
                })
                .collect();
            let heartbeat = HeartbeatRequest {
                worker: self.name.clone(),
                running,
                leaving: false,
            };
            // The call for a lease meets the same failure, and deals with it.
            let Ok(answer) = self.client.heartbeat(heartbeat).await else {
                let doubled = self.heartbeat_interval.get() * 2;
                self.heartbeat_interval.set(doubled.min(PAUSES[1]));
                continue;
            };
            let interval = Duration::from_millis(answer.interval_ms.into());
            self.heartbeat_interval.set(interval.max(PAUSES[0]));
            let running = self.running.borrow();
            let unwanted = answer.cancel.iter().filter_map(|task| running.get(task));
            unwanted.for_each(|held| held.cancelled.notify_one());
        }
    }
}

fn failure(error: &TaskError) -> Failure {
    info!("a task failed: {error}");
    Failure {
        message: error.to_string(),
        damaged: match error {
            TaskError::Store(StoreError::Damaged { key, .. }) => Some(key.0.clone()),
            _ => None,
        },
    }
}
