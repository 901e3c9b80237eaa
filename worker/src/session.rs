//! A worker's life: check its access, lease, run, report, and heartbeats all the while.

mod heartbeats;
mod reporting;

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::pin::pin;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use isomush_proto::lease_response::Answer;
use isomush_proto::{CheckRequest, CheckResponse, End, LeaseRequest, Task, report};
use isomush_store::Location;
use tokio::sync::{Notify, RwLock, Semaphore};
use tokio::time::{Instant, sleep, timeout};
use tracing::{debug, info, warn};

use crate::cached_store::CachedStore;
use crate::client::{CallError, Client};
use crate::error::TaskError;
use crate::resources::Resources;
use crate::task::{Turn, execute};
use crate::unsent::{Finished, Unsent};
use crate::{Config, WorkerError, access};

/// The pauses between calls to an absent coordinator double from the first to the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(50), Duration::from_secs(1)];
/// The pause after a failed check grows to this. A mount or a credential may yet appear.
const LONGEST_CHECK_PAUSE: Duration = Duration::from_secs(5);
/// A check that takes longer is reported as a problem, and goes on.
const SLOW_CHECK: Duration = Duration::from_secs(30);
/// Unsent sums may take one part in this many of the memory: 40 of the usual M in 1 GB.
const UNSENT_SHARE: u64 = 16;

/// One worker. It lives on one async thread, beside its pool.
pub struct Worker {
    name: String,
    client: Client,
    patience: Option<Duration>,
    run: Option<Location>,
    is_adding: bool,
    resources: Arc<Resources>,
    /// The run that a coordinator has named.
    store: RefCell<Option<Rc<CachedStore>>>,
    running: RefCell<HashMap<Vec<u8>, Rc<Held>>>,
    unsent: RefCell<Unsent>,
    /// Whether the coordinator may have more tasks whose sums can join the unsent ones.
    expects_more: Cell<bool>,
    /// One of the last three has changed.
    changed: Notify,
    /// Whether access must be checked before the next task is asked for.
    must_check: Cell<bool>,
    /// Tasks share this; one that must run alone takes it for itself.
    floor: RwLock<()>,
}

/// A task in progress.
#[derive(Default)]
struct Held {
    scans: Vec<u32>,
    scans_done: AtomicU32,
    cancelled: Notify,
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.resources.at_work.close();
    }
}

impl Worker {
    /// Starts the threads. It connects later, and need not find the coordinator there yet.
    pub fn new(config: &Config) -> Result<Self, WorkerError> {
        Ok(Self {
            name: isomush_proto::name_on(config.machine.as_deref()),
            client: Client::new(config)?,
            patience: config.patience,
            run: config.run.clone(),
            is_adding: config.is_adding,
            resources: Arc::new(Resources::new(config)?),
            store: RefCell::default(),
            running: RefCell::default(),
            unsent: RefCell::new(Unsent::new(config.memory / UNSENT_SHARE)),
            expects_more: Cell::new(false),
            changed: Notify::new(),
            must_check: Cell::new(true),
            floor: RwLock::default(),
        })
    }

    /// Works until the run is complete.
    pub async fn run(&self) -> Result<(), WorkerError> {
        info!(worker = self.name, "working");
        let end = tokio::select! {
            end = self.take_tasks() => end?,
            end = self.keep_leases() => end?,
            never = self.report_together() => match never? {},
        };
        if let Some(why) = end.failure {
            return Err(WorkerError::RunFailed(why));
        }
        info!("the run is complete");
        Ok(())
    }

    async fn take_tasks(&self) -> Result<End, WorkerError> {
        let turns = Arc::new(Semaphore::new(1));
        let mut tasks = FuturesUnordered::new();
        loop {
            // The next task is fetched while the last scans of this one compute.
            let mut next = pin!(async {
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
                Answer::End(end) => return Ok(end),
            }
        }
    }

    /// An absent coordinator is left to the heartbeats, which meet the same failure.
    async fn lease(&self) -> Result<Answer, WorkerError> {
        let mut pause = PAUSES[0];
        loop {
            match self.ask_once().await {
                Ok(Some(answer)) => return Ok(answer),
                Ok(None) => {
                    self.expects_more.set(false);
                    self.changed.notify_one();
                    pause = PAUSES[0];
                }
                Err(CallError::Refused(why)) => return Err(WorkerError::Refused(why)),
                Err(CallError::Absent(_)) => {
                    // The next coordinator may be of another run.
                    self.must_check.set(true);
                    sleep(pause).await;
                    pause = PAUSES[1].min(pause * 2);
                }
            }
        }
    }

    async fn ask_once(&self) -> Result<Option<Answer>, CallError> {
        if self.must_check.take() {
            self.wait_for_access().await?;
        }
        let finished: Vec<_> = (self.unsent.borrow().tasks().iter())
            .map(|task| task.id.clone())
            .collect();
        let request = LeaseRequest {
            worker: self.name.clone(),
            running: self
                .running
                .borrow()
                .keys()
                .chain(&finished)
                .cloned()
                .collect(),
            finished,
            at_once: self.expects_more.get(),
            instruction_set: isomush_stages::instruction_set().to_owned(),
        };
        self.client.lease(request).await
    }

    /// A worker without access stays: one that exited would be started again and again, until its
    /// Job failed and took the sound workers with it.
    async fn wait_for_access(&self) -> Result<(), CallError> {
        let ask = |problem| {
            let worker = self.name.clone();
            self.client.check(CheckRequest { worker, problem })
        };
        let (mut problem, mut pause) = (None::<String>, PAUSES[0]);
        loop {
            let wanted = ask(problem.clone()).await?;
            let mut check = pin!(self.check(&wanted));
            let checked = match timeout(SLOW_CHECK, &mut check).await {
                Ok(checked) => checked,
                Err(_) => {
                    ask(Some("its storage or its threads do not answer".to_owned())).await?;
                    check.await
                }
            };
            let Err(error) = checked else {
                return Ok(());
            };
            if problem.replace(error.to_string()).is_none() {
                warn!("taking no tasks until this is mended: {error}");
            }
            sleep(pause).await;
            pause = LONGEST_CHECK_PAUSE.min(pause * 2);
        }
    }

    async fn check(&self, wanted: &CheckResponse) -> Result<(), TaskError> {
        match wanted.run.as_str() {
            "" => Ok(()),
            run => access::check(&*self.store_of(run)?, wanted).await,
        }
    }

    /// Keeps a task among the running ones until it is finished, or no longer wanted.
    async fn hold(&self, task: Task, turn: Turn) -> Result<(), WorkerError> {
        let has_sums = task.work.as_ref().is_some_and(|work| work.wants_sums);
        self.expects_more.set(has_sums && !task.alone);
        // A restarted coordinator may hand out a task that is here already.
        let is_unsent = (self.unsent.borrow().tasks().iter()).any(|it| it.id == task.id);
        if is_unsent || self.running.borrow().contains_key(&task.id) {
            return Ok(());
        }
        let held = Rc::new(Held {
            scans: task
                .work
                .iter()
                .flat_map(|it| &it.jobs)
                .map(|it| it.scan)
                .collect(),
            ..Held::default()
        });
        (self.running.borrow_mut()).insert(task.id.clone(), Rc::clone(&held));
        let result = tokio::select! {
            result = self.run_task(&task, turn, &held) => result,
            () = held.cancelled.notified() => {
                // Another worker was quicker, so this one may be stuck.
                self.must_check.set(true);
                Ok(())
            }
        };
        self.running.borrow_mut().remove(&task.id);
        self.changed.notify_one();
        result
    }

    async fn run_task(&self, task: &Task, turn: Turn, held: &Held) -> Result<(), WorkerError> {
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
        let started = Instant::now();
        let done =
            async { execute(&*self.store_of(&task.run)?, task, turn, &held.scans_done).await };
        let (result, sums) = match (done.await, &task.work) {
            (Ok((success, sums)), Some(work))
                if !task.alone && Unsent::takes(&success) && !self.unsent.borrow().is_full() =>
            {
                self.unsent.borrow_mut().push(Finished {
                    id: task.id.clone(),
                    pass: work.pass,
                    scans: work.jobs.len() as u32,
                    success,
                    sums,
                    took: started.elapsed(),
                    at: Instant::now(),
                });
                return Ok(());
            }
            (Ok((success, sums)), _) => (report::Result::Success(success), sums),
            (Err(error), _) => {
                self.must_check.set(true);
                (
                    report::Result::Failure(reporting::failure(&error)),
                    Vec::new(),
                )
            }
        };
        self.report_alone(&task.id, result, sums).await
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
}
