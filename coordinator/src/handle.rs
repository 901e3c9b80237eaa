//! The machine with a clock, for many callers.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use isomush_proto::lease_response::Answer;
use isomush_proto::{
    CheckRequest, CheckResponse, HeartbeatRequest, HeartbeatResponse, LeaseRequest, Report,
    ReportResponse,
};
use isomush_reduce::FixedSum;
use isomush_stages::METHOD;
use tokio::sync::Notify;
use tokio::time::{Instant, timeout};

use crate::Progress;
use crate::claims::Verdict;
use crate::machine::Machine;
use crate::verifier::Verifier;

/// Short enough that no proxy takes the connection for idle.
pub(crate) const LONGEST_WAIT: Duration = Duration::from_secs(10);

/// What workers can ask of a coordinator, by whatever transport.
#[derive(Clone, Debug)]
pub struct Handle {
    shared: Arc<Shared>,
    /// `None` if the workers are in this process, and so see what it sees.
    pub(crate) verifier: Option<Arc<Verifier>>,
}

#[derive(Debug)]
struct Shared {
    machine: Mutex<Machine>,
    started: Instant,
    /// There may be something new to lease.
    offers: Notify,
    /// The pass may be over.
    changes: Notify,
}

impl Handle {
    pub(crate) fn new(machine: Machine, verifier: Verifier) -> Self {
        let shared = Arc::new(Shared {
            machine: Mutex::new(machine),
            started: Instant::now(),
            offers: Notify::new(),
            changes: Notify::new(),
        });
        let verifier = Some(Arc::new(verifier));
        Self { shared, verifier }
    }

    /// What a worker must be able to read and write before it takes tasks.
    pub async fn check(&self, request: &CheckRequest) -> CheckResponse {
        let access = self.with(|machine, now| machine.handle_check(request, now));
        let (Some(access), Some(verifier)) = (access, &self.verifier) else {
            return CheckResponse::default();
        };
        let has_failed = request.problem.is_some();
        if has_failed {
            let own = verifier.check_store(&access).await;
            self.with(|machine, now| machine.handle_own_check(&access, own, now));
            self.shared.changes.notify_one();
        }
        let file = verifier.test_file(access.files, has_failed).await;
        let file = file.map(|(file, checksum)| (file.to_string(), checksum.0.to_vec()));
        let (file, file_checksum) = file.unwrap_or_default();
        CheckResponse {
            run: self.with(|machine, _| machine.run.clone()),
            object: access.object.0,
            pass: access.pass,
            file,
            file_checksum,
            method: METHOD,
        }
    }

    /// A task or the end of the run, as soon as there is one; `None` after some seconds without.
    pub async fn lease(&self, request: &LeaseRequest) -> Option<Answer> {
        self.with(|machine, now| machine.handle_request(request, now));
        if request.at_once {
            return self.with(|machine, now| machine.handle_lease(request, now));
        }
        let answer = timeout(LONGEST_WAIT, async {
            loop {
                let offered = self.shared.offers.notified();
                match self.with(|machine, now| machine.handle_lease(request, now)) {
                    Some(answer) => return answer,
                    None => offered.await,
                }
            }
        });
        answer.await.ok()
    }

    /// Renews a worker's leases.
    pub fn heartbeat(&self, heartbeat: HeartbeatRequest) -> HeartbeatResponse {
        self.with(|machine, now| machine.handle_heartbeat(heartbeat, now))
    }

    /// Counts the results of some tasks, unless one has been counted. What would cost a scan or
    /// the run is verified first.
    pub async fn report(&self, report: Report, sums: Vec<FixedSum>) -> ReportResponse {
        let verdict = match (self.with(|it, _| it.claims(&report)), &self.verifier) {
            (Some(claims), Some(verifier)) => Some(verifier.judge(claims).await),
            (claims, _) => claims.map(|_| Verdict::Confirmed),
        };
        let response = self.with(|machine, now| machine.handle_report(report, sums, verdict, now));
        self.shared.changes.notify_one();
        response
    }

    /// Where the run is.
    pub fn progress(&self) -> Progress {
        self.with(|machine, _| machine.progress())
    }

    pub(crate) fn with<T>(&self, act: impl FnOnce(&mut Machine, Duration) -> T) -> T {
        let mut machine = (self.shared.machine.lock()).unwrap_or_else(PoisonError::into_inner);
        act(&mut machine, self.shared.started.elapsed())
    }

    /// Changes the machine, and wakes the workers that wait for a task.
    pub(crate) fn offer(&self, act: impl FnOnce(&mut Machine, Duration)) {
        self.with(act);
        self.shared.offers.notify_waiters();
    }

    pub(crate) async fn changed(&self) {
        self.shared.changes.notified().await;
    }
}
