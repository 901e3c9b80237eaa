//! Workers that crash, pause and straggle, on a network that loses and repeats messages.

use std::cell::{Cell, RefCell};
use std::convert::Infallible;
use std::rc::Rc;
use std::time::Duration;

use isomush_coordinator::Handle;
use isomush_proto::lease_response::Answer;
use isomush_proto::{
    Failure, FinishedTask, HeartbeatRequest, LeaseRequest, Report, ReportResponse, Running, Stage,
    Success, Task, report,
};
use isomush_reduce::FixedSum;
use isomush_store::StoreError;
use tokio::task::spawn_local;
use tokio::time::sleep;

use crate::faults::{LONG_PAUSE, Poison};
use crate::toy;
use crate::world::{LEASE, World};

/// What one life of a worker holds.
#[derive(Default)]
struct Holdings {
    running: RefCell<Option<Vec<u8>>>,
    unsent: RefCell<Vec<Unsent>>,
    is_paused: Cell<bool>,
    /// Until the coordinator cancels the task.
    hangs: Cell<bool>,
}

/// A finished task that waits to be reported with others.
struct Unsent {
    id: Vec<u8>,
    pass: u64,
    success: Success,
    sums: Vec<FixedSum>,
}

impl Holdings {
    fn finished(&self) -> Vec<Vec<u8>> {
        self.unsent
            .borrow()
            .iter()
            .map(|it| it.id.clone())
            .collect()
    }
}

impl World {
    /// The coordinator that a message reaches, if any. Mostly it is the oldest that is alive.
    pub(crate) async fn deliver(&self) -> Option<Handle> {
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
            let (name, holdings) = (self.new_name(), Holdings::default());
            tokio::select! {
                biased;
                () = self.work_until_death(name, &holdings) => {}
                never = self.beat(name, &holdings) => match never {},
            }
        }
    }

    async fn beat(&self, name: usize, holdings: &Holdings) -> Infallible {
        loop {
            sleep(LEASE / 5).await;
            if let Some(coordinator) = self.deliver().await.filter(|_| !holdings.is_paused.get()) {
                let running = holdings.running.borrow().clone().map(|task| (task, false));
                let finished = holdings.finished().into_iter().map(|task| (task, true));
                let all = finished.chain(running).map(|(task, is_finished)| Running {
                    task,
                    scans_done: 0,
                    scans: Vec::from_iter(
                        (holdings.hangs.get() && !is_finished).then_some(toy::POISON),
                    ),
                    is_finished,
                });
                let answer = coordinator.heartbeat(HeartbeatRequest {
                    worker: name.to_string(),
                    running: all.collect(),
                    leaving: false,
                });
                if (holdings.running.borrow().as_ref()).is_some_and(|it| answer.cancel.contains(it))
                {
                    holdings.hangs.set(false);
                }
            }
        }
    }

    /// It never gives a task up, so stale results keep arriving.
    async fn work_until_death(self: &Rc<Self>, name: usize, holdings: &Holdings) {
        loop {
            holdings.running.take();
            let finished = holdings.finished();
            let request = LeaseRequest {
                worker: name.to_string(),
                running: finished.clone(),
                at_once: !finished.is_empty(),
                finished,
                ..LeaseRequest::default()
            };
            let answer = async { self.deliver().await?.lease(&request).await };
            let Some(Answer::Task(task)) = answer.await.filter(|_| self.arrives()) else {
                self.send_unsent(name, holdings).await;
                sleep(Duration::from_millis(200)).await;
                continue;
            };
            if request.finished.contains(&task.id) {
                continue;
            }
            holdings.running.replace(Some(task.id.clone()));
            let longest = if self.dice.chance(0.02) {
                LONG_PAUSE
            } else {
                1000
            };
            self.dice.wait_up_to(longest).await;
            let work = task.work.as_ref().unwrap();
            let has_poison = work.jobs.iter().any(|job| job.scan == toy::POISON);
            match (self.faults.poison.filter(|_| has_poison), work.stage()) {
                (Some(Poison::Kills(deadly)), stage) if stage == deadly => return,
                (Some(Poison::Hangs), Stage::Prepare) => {
                    holdings.hangs.set(true);
                    while holdings.hangs.get() {
                        sleep(LEASE).await;
                    }
                    continue;
                }
                (Some(Poison::Fails), Stage::Prepare) => {
                    let failure = report::Result::Failure(Failure {
                        message: "it answers 500".into(),
                        damaged: None,
                        may_be_local: true,
                        unread_scan: Some(toy::POISON),
                    });
                    self.send(name, task.id, failure, Vec::new(), Vec::new())
                        .await;
                    continue;
                }
                _ => {}
            }
            if self.mishaps_left.get() > 0 && self.dice.chance(0.08) {
                self.mishaps_left.update(|left| left - 1);
                if self.dice.chance(0.5) {
                    return;
                }
                holdings.is_paused.set(true);
                self.dice.wait_up_to(LONG_PAUSE).await;
                holdings.is_paused.set(false);
            }
            match self.run_task(name, &task).await {
                (report::Result::Success(success), sums) if !sums.is_empty() && !task.alone => {
                    let (id, pass) = (task.id, work.pass);
                    let mut unsent = holdings.unsent.borrow_mut();
                    unsent.retain(|other| other.pass == pass);
                    unsent.push(Unsent {
                        id,
                        pass,
                        success,
                        sums,
                    });
                }
                (result, sums) => drop(self.send(name, task.id, result, Vec::new(), sums).await),
            }
        }
    }

    pub(crate) async fn run_task(
        &self,
        name: usize,
        task: &Task,
    ) -> (report::Result, Vec<FixedSum>) {
        let store = self.store_for(name);
        let done = match toy::earlier(&store, task).await {
            Some(found) => Ok(found),
            None => {
                self.computed.update(|count| count + 1);
                toy::compute(&store, task).await
            }
        };
        match done {
            Ok((key, output)) => {
                let (success, sums) = toy::report(task.work.as_ref().unwrap(), key, &output);
                (report::Result::Success(success), sums)
            }
            Err(error) => {
                let failure = Failure {
                    message: error.to_string(),
                    damaged: match error {
                        StoreError::Damaged { key, .. } => Some(key.0),
                        _ => None,
                    },
                    may_be_local: true,
                    unread_scan: None,
                };
                (report::Result::Failure(failure), Vec::new())
            }
        }
    }

    /// Without an answer they stay, and are sent again with whatever has joined them.
    async fn send_unsent(self: &Rc<Self>, name: usize, holdings: &Holdings) {
        let (task, result, others, sums) = {
            let unsent = holdings.unsent.borrow();
            let Some((first, rest)) = unsent.split_first() else {
                return;
            };
            let mut sums = first.sums.clone();
            for other in rest {
                (sums.iter_mut().zip(&other.sums))
                    .for_each(|(total, sum)| total.merge(sum).unwrap());
            }
            let others = rest.iter().map(|other| FinishedTask {
                task: other.id.clone(),
                success: Some(other.success.clone()),
            });
            let result = report::Result::Success(first.success.clone());
            (first.id.clone(), result, others.collect(), sums)
        };
        if let Some(ReportResponse { unwanted, .. }) =
            self.send(name, task, result, others, sums).await
        {
            let mut unsent = holdings.unsent.borrow_mut();
            unsent.retain(|it| !unwanted.is_empty() && !unwanted.contains(&it.id));
        }
    }

    pub(crate) async fn send(
        self: &Rc<Self>,
        name: usize,
        task: Vec<u8>,
        result: report::Result,
        others: Vec<FinishedTask>,
        sums: Vec<FixedSum>,
    ) -> Option<ReportResponse> {
        self.sums_sent
            .update(|sent| sent + u64::from(!sums.is_empty()));
        let report = Report {
            worker: name.to_string(),
            task,
            result: Some(result),
            others,
        };
        let world = self.clone();
        let send = async move || {
            Some(
                world
                    .deliver()
                    .await?
                    .report(report.clone(), sums.clone())
                    .await,
            )
        };
        let answer = send().await;
        if self.arrives() {
            return answer;
        }
        let dice = self.dice.clone();
        spawn_local(async move {
            dice.wait_up_to(3000).await;
            send().await;
        });
        None
    }
}
