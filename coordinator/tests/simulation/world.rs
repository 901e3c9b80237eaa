//! One schedule: coordinators, workers, a network and a store, and what befalls them.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use isomush_coordinator::{Coordinator, CoordinatorError, Handle, Options};
use isomush_store::{
    Files, Finding, HalfStep, Journal, Key, Manifest, RunState, Store, StoreError,
};
use object_store::ObjectStoreExt;
use object_store::memory::InMemory;
use object_store::path::Path;
use tokio::task::{JoinHandle, LocalSet, spawn_local};
use tokio::time::{Instant, sleep, timeout};

use crate::faults::{Dice, Faults, LONG_PAUSE};
use crate::storage::{Line, Storage};
use crate::toy;
use crate::watched_store::WatchedStore;

pub(crate) const LEASE: Duration = Duration::from_secs(5);
/// In virtual time; a fault-free run takes half a minute.
const TIME_LIMIT: Duration = Duration::from_secs(7200);
/// In milliseconds: incidents are spread over about the length of a run.
const BETWEEN_INCIDENTS: usize = 20_000;

/// How a schedule ended.
pub(crate) struct Ending {
    pub(crate) result: RunResult,
    pub(crate) passes: u64,
    pub(crate) stages: usize,
    /// Tasks that workers computed.
    pub(crate) computed: u64,
    pub(crate) fenced: u64,
    /// Coordinators that ended with any other error.
    pub(crate) failed: u64,
    /// Reports with sums that workers sent.
    pub(crate) sums_sent: u64,
    /// Objects that the last manifest names and the store lacks.
    pub(crate) missing: Vec<Key>,
    /// Objects of old passes.
    pub(crate) litter: usize,
    /// Who wrote each manifest, in order of time.
    writers: Vec<usize>,
}

/// All that a user would get.
#[derive(Debug, PartialEq)]
pub(crate) struct RunResult {
    pub(crate) objective: Vec<HalfStep>,
    /// The key of each scan's result ends in a hash of all that the scan has been through.
    pub(crate) findings: Vec<Finding>,
}

impl Ending {
    /// A coordinator that wrote a manifest after another had taken over from it.
    pub(crate) fn comeback(&self) -> Option<usize> {
        let mut reigns = self.writers.clone();
        reigns.dedup();
        let returns = |at: &usize| reigns[..*at].contains(&reigns[*at]);
        (0..reigns.len()).find(returns).map(|at| reigns[at])
    }
}

pub(crate) fn simulate(faults: Faults, seed: u64) -> Ending {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_time().start_paused(true).build().unwrap();
    LocalSet::new().block_on(&runtime, async {
        let storage = Arc::new(Storage {
            faults,
            dice: Dice::new(seed),
            objects: Arc::new(InMemory::new()),
            down_until: Mutex::new(Instant::now()),
            writers: Mutex::default(),
        });
        let world = Rc::new(World {
            faults,
            dice: storage.dice.clone(),
            storage,
            coordinators: RefCell::default(),
            mishaps_left: Cell::new(faults.worker_mishaps),
            names: Cell::new(0),
            computed: Cell::new(0),
            fenced: Cell::new(0),
            failed: Cell::new(0),
            sums_sent: Cell::new(0),
            is_finished: Cell::new(false),
        });
        let ended = timeout(TIME_LIMIT, world.clone().play()).await;
        assert!(ended.is_ok(), "seed {seed} never ends: {faults:?}");
        world.ending().await
    })
}

pub(crate) struct World {
    pub(crate) faults: Faults,
    pub(crate) dice: Dice,
    storage: Arc<Storage>,
    pub(crate) coordinators: RefCell<Vec<Process>>,
    pub(crate) mishaps_left: Cell<u32>,
    names: Cell<usize>,
    pub(crate) computed: Cell<u64>,
    fenced: Cell<u64>,
    failed: Cell<u64>,
    pub(crate) sums_sent: Cell<u64>,
    is_finished: Cell<bool>,
}

pub(crate) struct Process {
    pub(crate) task: JoinHandle<()>,
    pub(crate) handle: Rc<RefCell<Option<Handle>>>,
}

impl World {
    /// Restarts coordinators, as Kubernetes would, until one has finished and none is left.
    async fn play(self: Rc<Self>) {
        for _ in 0..self.faults.workers {
            spawn_local(self.clone().keep_a_worker());
        }
        for defect in self.faults.defects.into_iter().flatten() {
            spawn_local(self.clone().keep_a_faulty_worker(defect));
        }
        if self.faults.has_bad_machine {
            spawn_local(self.clone().keep_a_bad_machine());
        }
        self.now_and_then(self.faults.rival_coordinators, async |world| {
            world.start_coordinator()
        });
        self.now_and_then(self.faults.damages, async |world| world.damage().await);
        self.now_and_then(self.faults.coordinator_crashes, async |world| {
            world
                .coordinators
                .borrow()
                .iter()
                .for_each(|it| it.task.abort());
        });
        self.now_and_then(self.faults.outages, async |world| {
            let length = Duration::from_millis(world.dice.below(LONG_PAUSE) as u64);
            *world.storage.down_until.lock().unwrap() = Instant::now() + length;
        });
        loop {
            (self.coordinators.borrow_mut()).retain(|it| !it.task.is_finished());
            if self.coordinators.borrow().is_empty() {
                if self.is_finished.get() {
                    return;
                }
                self.start_coordinator();
            }
            sleep(Duration::from_secs(1)).await;
        }
    }

    fn now_and_then(self: &Rc<Self>, times: u32, act: impl AsyncFn(&Rc<Self>) + 'static) {
        let world = self.clone();
        spawn_local(async move {
            for _ in 0..times {
                world.dice.wait_up_to(BETWEEN_INCIDENTS).await;
                act(&world).await;
            }
        });
    }

    fn start_coordinator(self: &Rc<Self>) {
        let (world, name) = (self.clone(), self.new_name());
        let handle = Rc::new(RefCell::new(None));
        let published = Rc::clone(&handle);
        let options = Options {
            partition_size: Some(self.faults.partition_size),
            lease: LEASE,
            strict: false,
            instruction_set: None,
        };
        let task = spawn_local(async move {
            let (store, files) = (world.store_for(name), Files::default());
            let started =
                Coordinator::start(store, &files, toy::order(), options, name.to_string());
            let ended = async {
                let coordinator = started.await?.reading_inputs_with(toy::inputs());
                published.replace(Some(coordinator.handle()));
                coordinator.run().await
            };
            match ended.await {
                Ok(()) => world.is_finished.set(true),
                Err(CoordinatorError::Store(StoreError::Fenced(_))) => {
                    world.fenced.update(|n| n + 1)
                }
                Err(_) => world.failed.update(|n| n + 1),
            }
        });
        self.coordinators
            .borrow_mut()
            .push(Process { task, handle });
    }

    /// Corrupts or deletes an object, early enough that the run will come to need it or replace it.
    async fn damage(&self) {
        let is_late = |it: Manifest| ["project", "register", "finished"].contains(&it.stage());
        let keys = self.true_store().list_passes().await.unwrap();
        if keys.is_empty() || (self.manifest().await).is_none_or(is_late) {
            return;
        }
        let path = Path::from(keys[self.dice.below(keys.len())].0.as_str());
        match self.dice.chance(0.5) {
            true => self.storage.objects.delete(&path).await.unwrap(),
            false => drop(self.storage.objects.put(&path, "rot".into()).await.unwrap()),
        }
    }

    pub(crate) fn new_name(&self) -> usize {
        self.names.replace(self.names.get() + 1)
    }

    pub(crate) fn store_for(&self, process: usize) -> Store {
        let watched = WatchedStore {
            inner: self.storage.objects.clone(),
            watcher: Arc::new(Line(self.storage.clone(), process)),
        };
        Store::on(Arc::new(watched), "/run".parse().unwrap())
    }

    fn true_store(&self) -> Store {
        Store::on(self.storage.objects.clone(), "/run".parse().unwrap())
    }

    async fn manifest(&self) -> Option<Manifest> {
        let journal = Journal::open(&self.true_store()).await.unwrap();
        journal
            .latest()
            .await
            .unwrap()
            .map(|(manifest, _)| manifest)
    }

    async fn ending(&self) -> Ending {
        let (store, manifest) = (self.true_store(), self.manifest().await.unwrap());
        let mut state = RunState::load(&store, manifest.clone()).await.unwrap();
        let stored = store.list_passes().await.unwrap();
        let needed = [manifest.shared("universe").unwrap().clone()];
        let missing = needed.iter().filter(|key| !stored.contains(key));
        let missing = missing.cloned().collect();
        // How many machines condemned a scan is chance.
        let causes = state
            .findings
            .iter_mut()
            .filter_map(|it| it.unusable.as_mut());
        causes
            .for_each(|it| it.truncate(it.find("; that rests on the machine").unwrap_or(it.len())));
        Ending {
            result: RunResult {
                objective: manifest.objective,
                findings: state.findings,
            },
            passes: manifest.pass,
            stages: manifest.seconds.len(),
            computed: self.computed.get(),
            fenced: self.fenced.get(),
            failed: self.failed.get(),
            sums_sent: self.sums_sent.get(),
            missing,
            litter: stored.iter().filter(|key| !needed.contains(key)).count(),
            writers: self.storage.writers.lock().unwrap().clone(),
        }
    }
}
