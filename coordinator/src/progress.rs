//! What a coordinator shows of its run.

use isomush_stages::Stage;

/// Events since this coordinator started.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    pub(crate) leased: u64,
    pub(crate) second_copies: u64,
    pub(crate) completed: u64,
    pub(crate) ignored: u64,
    pub(crate) failed: u64,
    pub(crate) expired: u64,
    pub(crate) recomputations: u64,
}

/// Where a run is.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    /// What the pass does, unless the run has finished.
    pub stage: Option<&'static Stage>,
    /// Rounds of linking, or iterations, before this one.
    pub round: u32,
    /// Scans that the pass is done with.
    pub scans_done: u64,
    /// Scans in the pass; 0 between passes.
    pub scans: u64,
    /// Live workers that are able to work.
    pub workers: usize,
    /// The latest f = ‖M‖².
    pub objective: Option<f64>,
}

impl Progress {
    pub(crate) fn stage_name(&self) -> &'static str {
        self.stage.map_or("finished", |stage| stage.name)
    }
}
