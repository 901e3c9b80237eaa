//! Why a worker stops, and why a task fails.

use std::time::Duration;

use isomush_stages::DecodeError;
use isomush_store::StoreError;

/// Why a worker stops before its run has finished.
#[derive(Clone, Debug, thiserror::Error)]
pub enum WorkerError {
    /// The coordinator's URL is not repeated, because it may hold a secret.
    #[error("--coordinator must be HOST:PORT, http://HOST:PORT or https://HOST:PORT")]
    Address,
    /// The authority's certificate is unusable, or there is none to check the coordinator by.
    #[error("cannot set up TLS: {0}")]
    Tls(String),
    /// A wrong token, or another version.
    #[error("the coordinator refused this worker: {0}")]
    Refused(String),
    /// The coordinator says that the run cannot finish.
    #[error("the run has stopped: {0}")]
    RunFailed(String),
    /// The coordinator stayed away for too long.
    #[error("no coordinator has answered for {} s: {cause}", waited.as_secs())]
    GaveUp {
        /// The patience that ran out.
        waited: Duration,
        /// The last failure.
        cause: String,
    },
    /// The system gave no threads.
    #[error("cannot start a thread: {0}")]
    Threads(String),
}

/// Why a task has no result, or would have none.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum TaskError {
    /// A step failed that has no scan to leave out.
    #[error("{0}")]
    Failed(String),
    #[error("this worker's build of isomush matches scans differently from the coordinator's")]
    OtherMethod,
    #[error(transparent)]
    Store(#[from] StoreError),
    /// This scan's file fails, and another's does not.
    #[error("{1}")]
    Unread(u32, StoreError),
    #[error("the task lacks {0}")]
    Incomplete(&'static str),
    #[error("the task cannot read a scan's {0}: {1}")]
    Undecodable(&'static str, DecodeError),
    #[error("isomush has a bug: {0}")]
    Panic(String),
    #[error("{0} has other contents here than on the coordinator's machine")]
    OtherFile(String),
    #[error("{0} lacks the coordinator's objects here; check this worker's mounts")]
    OtherRun(String),
}
