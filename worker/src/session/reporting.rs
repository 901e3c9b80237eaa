//! Sending results: one task's at once, or several tasks' with their sums added up.

use std::convert::Infallible;
use std::sync::Arc;

use isomush_proto::{Failure, Report, report};
use isomush_reduce::FixedSum;
use isomush_store::StoreError;
use tokio::time::{Instant, sleep, timeout_at};
use tracing::{debug, info};

use super::{PAUSES, Worker};
use crate::WorkerError;
use crate::client::CallError;
use crate::error::TaskError;

impl Worker {
    pub(super) async fn report_alone(
        &self,
        task: &[u8],
        result: report::Result,
        sums: Vec<FixedSum>,
    ) -> Result<(), WorkerError> {
        let sums: Arc<[FixedSum]> = sums.into();
        let report = Report {
            worker: self.name.clone(),
            task: task.to_vec(),
            result: Some(result),
            others: Vec::new(),
        };
        let mut pause = PAUSES[0];
        loop {
            match self.client.report(report.clone(), Arc::clone(&sums)).await {
                Ok(answer) => {
                    self.must_check.update(|must| must || answer.is_refuted);
                    return Ok(());
                }
                Err(CallError::Refused(why)) => return Err(WorkerError::Refused(why)),
                // The output is stored, where the next coordinator finds it.
                Err(CallError::Absent(_)) if pause == PAUSES[1] => return Ok(()),
                Err(CallError::Absent(_)) => sleep(pause).await,
            }
            pause = PAUSES[1].min(pause * 2);
        }
    }

    /// Reports the unsent tasks when no more are to come, or when they have waited long enough.
    pub(super) async fn report_together(&self) -> Result<Infallible, WorkerError> {
        loop {
            let is_last = !self.expects_more.get() && self.running.borrow().is_empty();
            let due = self.unsent.borrow().due();
            match due {
                None => self.changed.notified().await,
                Some(due) if is_last || due <= Instant::now() => self.send_unsent().await?,
                Some(due) => drop(timeout_at(due, self.changed.notified()).await),
            }
        }
    }

    async fn send_unsent(&self) -> Result<(), WorkerError> {
        let Some((report, sums)) = self.unsent.borrow().report(&self.name) else {
            return Ok(());
        };
        let mut sent = vec![report.task.clone()];
        sent.extend(report.others.iter().map(|other| other.task.clone()));
        debug!(tasks = sent.len(), "sending the sums");
        match self.client.report(report, sums.into()).await {
            Ok(answer) if answer.unwanted.is_empty() => self.unsent.borrow_mut().remove(&sent),
            Ok(answer) => self.unsent.borrow_mut().remove(&answer.unwanted),
            Err(CallError::Refused(why)) => return Err(WorkerError::Refused(why)),
            Err(CallError::Absent(_)) => sleep(PAUSES[1]).await,
        }
        Ok(())
    }
}

pub(super) fn failure(error: &TaskError) -> Failure {
    info!("a task failed: {error}");
    Failure {
        message: error.to_string(),
        damaged: match error {
            TaskError::Store(StoreError::Damaged { key, .. }) => Some(key.0.clone()),
            _ => None,
        },
        may_be_local: matches!(
            error,
            TaskError::Store(_) | TaskError::Unread(..) | TaskError::OtherMethod
        ),
        unread_scan: match error {
            TaskError::Unread(scan, _) => Some(*scan),
            _ => None,
        },
    }
}
