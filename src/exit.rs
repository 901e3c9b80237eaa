//! Exit codes, and which error gives which.

use isomush_coordinator::CoordinatorError;
use isomush_results::ResultsError;
use isomush_store::{LocationError, StoreError};
use isomush_worker::WorkerError;

/// How the process ends. The numbers are documented, and scripts rely on them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Done = 0,
    /// Storage or the network failed. The same command may get further.
    Failed = 1,
    /// A wrong flag or setting. The same as clap's own.
    Usage = 2,
    BadInput = 3,
    /// The run finished without some of its files.
    Incomplete = 4,
    /// The run, or the coordinator, is not the one that this command fits; or an output exists.
    Refused = 5,
    Fenced = 6,
    /// An object of the run is corrupt or missing, and could not be made again.
    Damaged = 7,
    Interrupted = 130,
    Terminated = 143,
}

/// Why a command stopped, in words for the user.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Failure {
    pub(crate) exit: Exit,
    message: String,
}

impl Failure {
    pub(crate) fn new(exit: Exit, message: impl ToString) -> Self {
        Self {
            exit,
            message: message.to_string(),
        }
    }

    pub(crate) fn usage(message: impl ToString) -> Self {
        Self::new(Exit::Usage, message)
    }

    pub(crate) fn bad_input(message: impl ToString) -> Self {
        Self::new(Exit::BadInput, message)
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        let exit = match error {
            StoreError::Unavailable { .. } => Exit::Failed,
            StoreError::Misconfigured { .. } => Exit::Usage,
            StoreError::Unreadable { .. }
            | StoreError::NoRun(_)
            | StoreError::Unfinished(_)
            | StoreError::UnknownScan(_)
            | StoreError::NoScanLeft
            | StoreError::LeftOut { .. } => Exit::BadInput,
            StoreError::Exists(_)
            | StoreError::NewerFormat { .. }
            | StoreError::NewerFeature { .. }
            | StoreError::Undecodable { .. } => Exit::Refused,
            StoreError::Fenced(_) => Exit::Fenced,
            StoreError::Damaged { .. }
            | StoreError::DamagedManifest(_)
            | StoreError::DamagedResult { .. } => Exit::Damaged,
        };
        Self::new(exit, error)
    }
}

impl From<ResultsError> for Failure {
    fn from(error: ResultsError) -> Self {
        let exit = match error {
            ResultsError::Store(error) => return error.into(),
            ResultsError::BadInput { .. } | ResultsError::Clash(_) | ResultsError::NoModel(_) => {
                Exit::BadInput
            }
            ResultsError::Exists(_) | ResultsError::IsInput(_) => Exit::Refused,
            ResultsError::Write { .. } => Exit::Failed,
        };
        Self::new(exit, error)
    }
}

impl From<LocationError> for Failure {
    fn from(error: LocationError) -> Self {
        Self::usage(error)
    }
}

impl From<CoordinatorError> for Failure {
    fn from(error: CoordinatorError) -> Self {
        let exit = match error {
            CoordinatorError::Store(error) => return error.into(),
            CoordinatorError::Changed(_)
            | CoordinatorError::NeedsReplace(_)
            | CoordinatorError::OtherAdd { .. } => Exit::Refused,
            CoordinatorError::TooFewUsable(_)
            | CoordinatorError::UnusableReference(..)
            | CoordinatorError::Strict(_) => Exit::BadInput,
            CoordinatorError::TaskFailed { .. }
            | CoordinatorError::WorkersKeepDying { .. }
            | CoordinatorError::OneMachineKeepsDying { .. }
            | CoordinatorError::Listen { .. } => Exit::Failed,
            CoordinatorError::StillDamaged(_) => Exit::Damaged,
            CoordinatorError::Tls(_) => Exit::Usage,
        };
        Self::new(exit, error)
    }
}

impl From<WorkerError> for Failure {
    fn from(error: WorkerError) -> Self {
        let exit = match error {
            WorkerError::Address | WorkerError::Tls(_) => Exit::Usage,
            WorkerError::Refused(_) => Exit::Refused,
            WorkerError::RunFailed(_) => Exit::BadInput,
            WorkerError::GaveUp { .. } | WorkerError::Threads(_) => Exit::Failed,
        };
        Self::new(exit, error)
    }
}
