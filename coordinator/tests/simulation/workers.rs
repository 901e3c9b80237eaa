//! Workers that crash, pause and straggle, on a network that loses and repeats messages.

use std::cell::{Cell, RefCell};
use std::convert::Infallible;
use std::rc::Rc;
use std::time::Duration;

use isomush_coordinator::Handle;
use isomush_proto::lease_response::Answer;
use isomush_proto::{Failure, HeartbeatRequest, LeaseRequest, Report, Running, Task, report};
use isomush_store::StoreError;
use tokio::task::spawn_local;
use tokio::time::sleep;

use crate::faults::LONG_PAUSE;
use crate::toy;
use crate::world::{LEASE, World};

impl World {
    /// The coordinator that a message reaches, if any. Mostly it is the oldest that is alive.
    async fn deliver(&self) -> Option<Handle> {
        self.dice.wait_up_to(20).await;
        let coordinators = self.coordinators.borrow();
        let mut alive = coordinators.iter().filter(|it| !it.task.is_finished());
        let reached = match self.dice.chance(0.7) {
            true => alive.find_map(|it| it.handle.borrow().clone()),
            false => alive.next_back()?.handle.borrow().clone(),
        };
        reached.filter(|_| self.arrives())
    }

    fn arrives(&self) -> bool {
        !self.dice.chance(self.faults.message_trouble)
    }

    pub(crate) async fn keep_a_worker(self: Rc<Self>) {
        loop {
            let name = self.new_name();
            let (running, is_paused) = (RefCell::new(None), Cell::new(false));
            tokio::select! {
                biased;
                () = self.work_until_death(name, &running, &is_paused) => {}
                never = self.beat(name, &running, &is_paused) => match never {},
            }
        }
    }

    async fn beat(
        &self,
        name: usize,
        task: &RefCell<Option<Vec<u8>>>,
        is_paused: &Cell<bool>,
    ) -> Infallible {
        loop {
            sleep(LEASE / 5).await;
            if let Some(coordinator) = self.deliver().await.filter(|_| !is_paused.get()) {
                let running = task.borrow().clone().map(|task| Running {
                    task,
                    scans_done: 0,
                });
                coordinator.heartbeat(HeartbeatRequest {
                    worker: name.to_string(),
                    running: running.into_iter().collect(),
                    leaving: false,
                });
            }
        }
    }

    /// It never gives a task up, so stale results keep arriving.
    async fn work_until_death(
        self: &Rc<Self>,
        name: usize,
        running: &RefCell<Option<Vec<u8>>>,
        is_paused: &Cell<bool>,
    ) {
        loop {
            running.take();
            let request = LeaseRequest {
                worker: name.to_string(),
                running: Vec::new(),
            };
            let answer = async { self.deliver().await?.lease(&request).await };
            let Some(Answer::Task(task)) = answer.await.filter(|_| self.arrives()) else {
                sleep(Duration::from_millis(200)).await;
                continue;
            };
            running.replace(Some(task.id.clone()));
            self.dice
                .wait_up_to(if self.dice.chance(0.02) {
                    LONG_PAUSE
                } else {
                    1000
                })
                .await;
            let work = task.work.as_ref().unwrap();
            let has_poison = work.jobs.iter().any(|job| job.scan == toy::POISON);
            if has_poison && self.faults.poison == Some(work.stage()) {
                return;
            }
            if self.mishaps_left.get() > 0 && self.dice.chance(0.08) {
                self.mishaps_left.update(|left| left - 1);
                if self.dice.chance(0.5) {
                    return;
                }
                is_paused.set(true);
                self.dice.wait_up_to(LONG_PAUSE).await;
                is_paused.set(false);
            }
            self.run_task(name, &task).await;
        }
    }

    async fn run_task(self: &Rc<Self>, name: usize, task: &Task) {
        let store = self.store_for(name);
        let done = match toy::earlier(&store, task).await {
            Some(found) => Ok(found),
            None => {
                self.computed.update(|count| count + 1);
                toy::compute(&store, task).await
            }
        };
        let (result, sums) = match done {
            Ok((key, output)) => {
                let (success, sums) = toy::report(task.work.as_ref().unwrap(), key, &output);
                (report::Result::Success(success), sums)
            }
            Err(error) => {
                let message = error.to_string();
                let damaged = match error {
                    StoreError::Damaged { key, .. } => Some(key.0),
                    _ => None,
                };
                (
                    report::Result::Failure(Failure { message, damaged }),
                    Vec::new(),
                )
            }
        };
        let report = Report {
            worker: name.to_string(),
            task: task.id.clone(),
            result: Some(result),
        };
        let world = self.clone();
        let send = async move || {
            if let Some(coordinator) = world.deliver().await {
                coordinator.report(report.clone(), sums.clone());
            }
        };
        send().await;
        if !self.arrives() {
            let dice = self.dice.clone();
            spawn_local(async move {
                dice.wait_up_to(3000).await;
                send().await;
            });
        }
    }
}
