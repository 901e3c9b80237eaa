//! Workers that stay alive and are of no use. Half of their checks pass, as when a mount comes and
//! goes, so the coordinator cannot rely on the checks.

use std::cell::RefCell;
use std::convert::Infallible;
use std::rc::Rc;
use std::time::Duration;

use isomush_proto::lease_response::Answer;
use isomush_proto::{
    CheckRequest, Failure, HeartbeatRequest, LeaseRequest, Running, ScanOutcome, Stage, Task,
    report,
};
use isomush_reduce::FixedSum;
use tokio::time::sleep;

use crate::faults::Defect;
use crate::world::{LEASE, World};

impl World {
    pub(crate) async fn keep_a_faulty_worker(self: Rc<Self>, defect: Defect) {
        let (name, held) = (self.new_name(), RefCell::new(None));
        tokio::select! {
            biased;
            never = self.work_badly(name, defect, &held) => match never {},
            never = self.beat_until_cancelled(name, &held) => match never {},
        }
    }

    pub(crate) async fn keep_a_bad_machine(self: Rc<Self>) {
        loop {
            self.dice.wait_up_to(3000).await;
            let request = LeaseRequest {
                worker: format!("bad-{}", self.new_name()),
                ..LeaseRequest::default()
            };
            if let Some(coordinator) = self.deliver().await {
                coordinator.lease(&request).await;
            }
        }
    }

    async fn beat_until_cancelled(
        &self,
        name: usize,
        held: &RefCell<Option<Vec<u8>>>,
    ) -> Infallible {
        loop {
            sleep(LEASE / 5).await;
            let Some(coordinator) = self.deliver().await else {
                continue;
            };
            let running = held.borrow().clone().map(|task| Running {
                task,
                ..Running::default()
            });
            let answer = coordinator.heartbeat(HeartbeatRequest {
                worker: name.to_string(),
                running: running.into_iter().collect(),
                leaving: false,
            });
            (held.borrow_mut()).take_if(|task| answer.cancel.contains(task));
        }
    }

    async fn work_badly(
        self: &Rc<Self>,
        name: usize,
        defect: Defect,
        held: &RefCell<Option<Vec<u8>>>,
    ) -> Infallible {
        loop {
            sleep(Duration::from_millis(100)).await;
            if held.borrow().is_some() {
                continue;
            }
            let (Some(coordinator), worker) = (self.deliver().await, name.to_string()) else {
                continue;
            };
            if self.dice.chance(0.5) {
                let problem = Some(format!("{defect:?}"));
                coordinator.check(&CheckRequest { worker, problem }).await;
                continue;
            }
            let request = LeaseRequest {
                worker,
                ..LeaseRequest::default()
            };
            let Some(Answer::Task(task)) = coordinator.lease(&request).await else {
                continue;
            };
            match self.result_with(defect, name, &task).await {
                Some((result, sums)) => {
                    drop(self.send(name, task.id, result, Vec::new(), sums).await)
                }
                None => drop(held.replace(Some(task.id))),
            }
        }
    }

    /// `None` if it never has one.
    async fn result_with(
        &self,
        defect: Defect,
        name: usize,
        task: &Task,
    ) -> Option<(report::Result, Vec<FixedSum>)> {
        let work = task.work.as_ref().unwrap();
        let failure = |damaged| {
            let failure = Failure {
                message: format!("{defect:?}"),
                damaged,
                may_be_local: true,
                unread_scan: None,
            };
            Some((report::Result::Failure(failure), Vec::new()))
        };
        match defect {
            Defect::Stuck => None,
            Defect::LacksRun => failure(Some(work.request.clone())),
            Defect::LacksInputs if work.stage() == Stage::Prepare && !work.probe => {
                let (mut result, sums) = self.run_task(name, task).await;
                if let report::Result::Success(success) = &mut result {
                    for found in success.outcome.iter_mut().flat_map(|it| &mut it.scans) {
                        *found = ScanOutcome {
                            scan: found.scan,
                            unusable: Some("it does not exist".to_owned()),
                            ..ScanOutcome::default()
                        };
                    }
                }
                Some((result, sums))
            }
            Defect::LacksInputs | Defect::LacksCredentials => failure(None),
        }
    }
}
