//! The gRPC face of the [`Handle`].

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use isomush_proto::lease_response::Answer;
use isomush_proto::report_request::Piece;
use isomush_proto::{
    CheckRequest, CheckResponse, HeartbeatRequest, HeartbeatResponse, LeaseRequest, LeaseResponse,
    ReportRequest, ReportResponse, SumSize, Token, VERSION, VERSION_KEY, coordinator_server,
    report,
};
use isomush_reduce::FixedSum;
use subtle::ConstantTimeEq;
use tokio::sync::Semaphore;
use tonic::service::Interceptor;
use tonic::{Request, Response, Status, Streaming};

use crate::connections::Connection;
use crate::startup::State;
use crate::{Handle, Startup};

/// The largest sum, 1 GiB: a universe of 600,000 points with 200 functions.
const MOST_ENTRIES: u64 = 1 << 27;
/// The entries, 64 MiB of them, that may be arriving at once. Flow control holds the other
/// reports back at their workers, so that memory does not grow with the number of workers.
const ENTRIES_IN_TRANSIT: u64 = 1 << 23;
/// Reports that are read at once, each of up to one full message.
const REPORTS_IN_TRANSIT: usize = 32;
/// Well within the shortest lease, which may begin at any moment.
const STARTING_HEARTBEAT_MS: u32 = 200;
/// A worker that stops in the middle of a report must not keep the others waiting for long.
const LONGEST_GAP: Duration = Duration::from_secs(10);
const LONGEST_WORKER_NAME: usize = 600;
/// A whole fleet may be of the wrong version.
const BETWEEN_WARNINGS: Duration = Duration::from_secs(1);

/// Refuses a call by its headers, before any of its body is read.
#[derive(Clone)]
pub(crate) struct Admission {
    token: Option<Token>,
    /// When a worker of another version was last logged.
    last_warning: Arc<Mutex<Option<Instant>>>,
}

impl Admission {
    pub(crate) fn new(token: Option<Token>) -> Self {
        let last_warning = Arc::default();
        Self {
            token,
            last_warning,
        }
    }

    fn warn_of(&self, version: &str) {
        let mut last = self
            .last_warning
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if last.is_none_or(|it| it.elapsed() > BETWEEN_WARNINGS) {
            *last = Some(Instant::now());
            tracing::warn!("refused a worker that is isomush {version:.40}; this is {VERSION}");
        }
    }
}

impl Interceptor for Admission {
    fn call(&mut self, request: Request<()>) -> Result<Request<()>, Status> {
        let given = |key| request.metadata().get(key).map(|value| value.as_bytes());
        if let Some(token) = &self.token {
            let given = given("authorization").unwrap_or_default();
            if !bool::from(given.ct_eq(token.header().as_bytes())) {
                return Err(Status::unauthenticated("the token is missing or wrong"));
            }
        }
        let version = String::from_utf8_lossy(given(VERSION_KEY).unwrap_or(b"of no known version"));
        if version != VERSION {
            self.warn_of(&version);
            return Err(Status::failed_precondition(format!(
                "the worker is isomush {version} and the coordinator is {VERSION}; they must be the same"
            )));
        }
        Connection::of(&request).inspect(|it| it.admit());
        Ok(request)
    }
}

pub(crate) struct Service {
    startup: Startup,
    reports: Semaphore,
    in_transit: Semaphore,
}

impl Service {
    pub(crate) fn new(startup: Startup) -> Self {
        Self {
            startup,
            reports: Semaphore::new(REPORTS_IN_TRANSIT),
            in_transit: Semaphore::new(ENTRIES_IN_TRANSIT as usize),
        }
    }

    async fn handle(&self) -> Result<Handle, Status> {
        match self.startup.settled().await {
            State::Started(handle) => Ok(handle),
            _ => Err(Status::unavailable("the coordinator has not started")),
        }
    }
}

#[tonic::async_trait]
impl coordinator_server::Coordinator for Service {
    async fn check(
        &self,
        request: Request<CheckRequest>,
    ) -> Result<Response<CheckResponse>, Status> {
        let request = request.into_inner();
        check_name(&request.worker)?;
        let answer = match self.startup.state() {
            // Its call for a task tells it why.
            State::Failed(_) => CheckResponse::default(),
            _ => self.handle().await?.check(&request).await,
        };
        Ok(Response::new(answer))
    }

    async fn lease(
        &self,
        request: Request<LeaseRequest>,
    ) -> Result<Response<LeaseResponse>, Status> {
        let request = request.into_inner();
        check_name(&request.worker)?;
        let answer = match self.startup.settled().await {
            State::Starting => None,
            State::Started(handle) => handle.lease(&request).await,
            State::Failed(end) => Some(Answer::End(end)),
        };
        Ok(Response::new(LeaseResponse { answer }))
    }

    async fn heartbeat(
        &self,
        request: Request<HeartbeatRequest>,
    ) -> Result<Response<HeartbeatResponse>, Status> {
        let heartbeat = request.into_inner();
        check_name(&heartbeat.worker)?;
        let end = match self.startup.state() {
            State::Started(handle) => return Ok(Response::new(handle.heartbeat(heartbeat))),
            State::Starting => None,
            State::Failed(end) => Some(end),
        };
        Ok(Response::new(HeartbeatResponse {
            cancel: Vec::new(),
            interval_ms: STARTING_HEARTBEAT_MS,
            end,
        }))
    }

    async fn report(
        &self,
        request: Request<Streaming<ReportRequest>>,
    ) -> Result<Response<ReportResponse>, Status> {
        let (handle, mut pieces) = (self.handle().await?, request.into_inner());
        let _turn = self.reports.acquire().await;
        let Piece::Report(report) = next_piece(&mut pieces).await? else {
            return Err(Status::invalid_argument("the report must come first"));
        };
        check_name(&report.worker)?;
        let sizes = match &report.result {
            Some(report::Result::Success(success)) => success.sums.as_slice(),
            _ => &[],
        };
        if sizes.len() > 2 || sizes.iter().any(|size| entries(size) > MOST_ENTRIES) {
            return Err(Status::invalid_argument("the sums are too large"));
        }
        let wanted = ENTRIES_IN_TRANSIT.min(sizes.iter().map(entries).sum());
        let _room = self.in_transit.acquire_many(wanted as u32).await;
        let mut sums = Vec::new();
        for size in sizes {
            sums.push(receive_sum(&mut pieces, size).await?);
        }
        Ok(Response::new(handle.report(report, sums).await))
    }
}

async fn receive_sum(
    pieces: &mut Streaming<ReportRequest>,
    size: &SumSize,
) -> Result<FixedSum, Status> {
    let mut raw = Vec::with_capacity(entries(size).min(ENTRIES_IN_TRANSIT) as usize);
    while (raw.len() as u64) < entries(size) {
        let unexpected = || Status::invalid_argument("expected the entries of a sum");
        let Piece::Entries(more) = next_piece(pieces).await? else {
            return Err(unexpected());
        };
        raw.extend(more.unpack().ok_or_else(unexpected)?);
    }
    FixedSum::from_raw(size.rows as usize, size.cols as usize, raw)
        .map_err(|error| Status::invalid_argument(error.to_string()))
}

async fn next_piece(pieces: &mut Streaming<ReportRequest>) -> Result<Piece, Status> {
    let message = tokio::time::timeout(LONGEST_GAP, pieces.message()).await;
    let message = message.map_err(|_| Status::deadline_exceeded("the report has stalled"))??;
    (message.and_then(|message| message.piece))
        .ok_or_else(|| Status::aborted("the report ended early"))
}

fn entries(size: &SumSize) -> u64 {
    u64::from(size.rows) * u64::from(size.cols)
}

fn check_name(worker: &str) -> Result<(), Status> {
    match worker.len() {
        1..=LONGEST_WORKER_NAME => Ok(()),
        _ => Err(Status::invalid_argument("a worker needs a short name")),
    }
}
