//! What a stage declares.

use isomush_store::RunState;

use crate::{Kind, StageError, Step, Sum};

/// One kind of pass over a batch of scans.
#[derive(Debug)]
pub struct Stage {
    /// As `isomush status` and the logs have it.
    pub name: &'static str,
    /// What the progress bar says.
    pub activity: &'static str,
    /// Its share of a usual run's time.
    pub share: f64,
    /// Whether it is part of an iteration of Algorithm 1.
    pub is_iterated: bool,
    /// Whether the run comes back to it if what it or a later stage wrote is damaged. Otherwise
    /// the batch starts again.
    pub is_fallback: bool,
    /// Whether it holds a scan at full resolution, and so waits for memory.
    pub is_at_full_resolution: bool,

    /// Whether a step gets its scan's input file.
    pub reads_file: bool,
    /// What a step gets of its own scan, and of the run.
    pub reads: &'static [Kind],
    /// What it gets of each of the other scans, as far as they have it.
    pub reads_of_others: &'static [Kind],
    /// What is stored of all that a step sets.
    pub writes: &'static [Kind],
    /// What the scans of the first batch add to, after their steps.
    pub sums: &'static [Sum],

    /// On the coordinator, when the run gets here. Returns false to skip the stage.
    pub(crate) enter: fn(&mut RunState) -> bool,
    /// On the coordinator: the scans that get a step, in ascending order. With `None` the pass is
    /// one step, about the whole run.
    pub scans: fn(&RunState) -> Option<Vec<u32>>,
    /// On the coordinator: the other scans that every step reads. They are few.
    pub others: fn(&RunState) -> Vec<u32>,
    /// On a worker: the work for one scan, or for the one task. It is pure and deterministic.
    pub step: fn(&mut Step) -> Result<(), StageError>,
    /// On the coordinator, once the scans' reports are among the findings.
    pub(crate) reduce: fn(&mut RunState, Pass) -> Next,
}

impl Stage {
    /// What a declaration does not say otherwise: it takes every usable scan once.
    pub(crate) const PLAIN: Self = Self {
        name: "",
        activity: "",
        share: 0.0,
        is_iterated: false,
        is_fallback: false,
        is_at_full_resolution: false,
        reads_file: false,
        reads: &[],
        reads_of_others: &[],
        writes: &[],
        sums: &[],
        enter: |_| true,
        scans: |run| Some(run.usable().collect()),
        others: |_| Vec::new(),
        step: |_| Ok(()),
        reduce: |_, _| Next::Following,
    };
}

/// What a reduce is told of its pass.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pass {
    pub(crate) has_lost_a_scan: bool,
}

/// Where the run goes after a pass. A stage that is skipped hands on to the following one.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Next {
    /// The next line of the table.
    Following,
    /// The same stage.
    Again,
    /// An earlier one.
    Back(&'static Stage),
}
