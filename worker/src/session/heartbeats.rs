//! Heartbeats, and what a worker does when nobody answers them.

use std::sync::atomic::Ordering;
use std::time::Duration;

use isomush_proto::{End, HeartbeatRequest, Running};
use isomush_store::Store;
use tokio::time::{Instant, sleep, timeout};
use tracing::warn;

use super::{PAUSES, Worker};
use crate::WorkerError;
use crate::client::CallError;
use crate::ending::stored_end;

/// A farewell must not hold up a shutdown.
const FAREWELL: Duration = Duration::from_secs(1);
/// Nor must a look into a failing store hold up the search for the coordinator.
const LOOK_IN_STORE: Duration = Duration::from_secs(5);
/// Looks are listings, and hundreds of workers may be waiting.
const BETWEEN_LOOKS: Duration = Duration::from_secs(5);
/// A worker that has met no coordinator waits this long before it believes that the run is over:
/// one that was started with it may be about to take the run up again.
const WAIT_FOR_A_COORDINATOR: Duration = Duration::from_secs(20);
/// The same, when a coordinator is known to be due for a finished run.
const WAIT_FOR_AN_ADD: Duration = Duration::from_secs(600);

/// A time without a coordinator.
struct Absence {
    since: Instant,
    next_look: Instant,
    said: Option<String>,
}

impl Worker {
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

    /// Goes on until the run ends, whatever becomes of the tasks.
    pub(super) async fn keep_leases(&self) -> Result<End, WorkerError> {
        let (mut interval, mut absence) = (PAUSES[0], None);
        loop {
            sleep(interval).await;
            match self.client.heartbeat(self.heartbeat()).await {
                Ok(answer) => {
                    if let Some(end) = answer.end {
                        return Ok(end);
                    }
                    absence = None;
                    interval = Duration::from_millis(answer.interval_ms.into()).max(PAUSES[0]);
                    self.cancel(&answer.cancel);
                }
                Err(CallError::Refused(why)) => return Err(WorkerError::Refused(why)),
                Err(CallError::Absent(cause)) => {
                    let absence = absence.get_or_insert_with(|| Absence {
                        since: Instant::now(),
                        next_look: Instant::now(),
                        said: None,
                    });
                    if let Some(end) = self.do_without(absence, cause).await? {
                        return Ok(end);
                    }
                    interval = PAUSES[1].min(interval * 2);
                }
            }
        }
    }

    fn heartbeat(&self) -> HeartbeatRequest {
        let (running, unsent) = (self.running.borrow(), self.unsent.borrow());
        let at_work = self.resources.at_work.scans();
        let running = running.iter().map(|(task, held)| Running {
            task: task.clone(),
            scans_done: held.scans_done.load(Ordering::Relaxed),
            is_finished: false,
            scans: at_work
                .iter()
                .copied()
                .filter(|it| held.scans.contains(it))
                .collect(),
        });
        let finished = unsent.tasks().iter().map(|task| Running {
            task: task.id.clone(),
            scans_done: task.scans,
            is_finished: true,
            scans: Vec::new(),
        });
        HeartbeatRequest {
            worker: self.name.clone(),
            running: running.chain(finished).collect(),
            leaving: false,
        }
    }

    fn cancel(&self, tasks: &[Vec<u8>]) {
        self.unsent.borrow_mut().remove(tasks);
        let running = self.running.borrow();
        let unwanted = tasks.iter().filter_map(|task| running.get(task));
        unwanted.for_each(|held| held.cancelled.notify_one());
    }

    /// The coordinator may have left for good, while this worker was cut off or before it started.
    async fn do_without(
        &self,
        absence: &mut Absence,
        cause: String,
    ) -> Result<Option<End>, WorkerError> {
        let waited = absence.since.elapsed();
        let is_out_of_patience = self.patience.is_some_and(|patience| waited >= patience);
        if is_out_of_patience || absence.next_look <= Instant::now() {
            let waited = if is_out_of_patience {
                Duration::MAX
            } else {
                waited
            };
            if let Ok(Some(end)) = timeout(LOOK_IN_STORE, self.look_in_store(waited)).await {
                return Ok(Some(end));
            }
            absence.next_look = Instant::now() + BETWEEN_LOOKS;
        }
        if is_out_of_patience {
            return Err(WorkerError::GaveUp { waited, cause });
        }
        if absence.said.as_ref() != Some(&cause) {
            warn!("waiting for the coordinator: {cause}");
            absence.said = Some(cause);
        }
        Ok(None)
    }

    async fn look_in_store(&self, waited: Duration) -> Option<End> {
        let met = self.store.borrow().clone();
        if let Some(cached) = met {
            return stored_end(&cached.store).await.ok()?;
        }
        let run = self
            .run
            .as_ref()
            .filter(|_| waited >= WAIT_FOR_A_COORDINATOR)?;
        let store = Store::open(run, &self.resources.files).ok()?;
        let end = stored_end(&store).await.ok()??;
        let may_be_early = self.is_adding && end.failure.is_none() && waited < WAIT_FOR_AN_ADD;
        (!may_be_early).then_some(end)
    }
}
