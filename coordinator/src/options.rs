//! How a run is carried out.

use std::time::Duration;

/// How a run is carried out. Nothing here changes its result beyond rounding.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The most scans in a task, fixed when a batch starts. The default grows with the batch.
    pub partition_size: Option<u32>,
    /// How long a silent worker keeps its tasks.
    pub lease: Duration,
    /// Stop if any file is unusable.
    pub strict: bool,
    /// Only workers whose processors have just this get tasks.
    pub instruction_set: Option<&'static str>,
}
