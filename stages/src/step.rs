//! What a stage sees of one scan.

use std::sync::Arc;

use bytes::Bytes;
use isomush_matching::{Known, Scan, Settings};
use isomush_proto::{AtlasOutcome, ScanOutcome};
use isomush_store::Input;

use crate::{Item, Values};

/// Some values of each of some scans, with their numbers.
pub type Others = Arc<[(u32, Values)]>;

/// The inputs and outputs of a stage's work on one scan, or of its one task.
#[derive(Default)]
pub struct Step {
    /// The user's choices.
    pub settings: Arc<Settings>,
    /// How often the stage has been repeated.
    pub round: u32,
    /// For a stage that reads it.
    pub file: Option<InputFile>,
    /// What the stage reads.
    pub values: Values,
    /// What it has set.
    pub outputs: Values,
    /// The other scans that it reads.
    pub others: Others,
    /// The scan's number, and what the coordinator is told about it.
    pub report: ScanOutcome,
    /// What the coordinator is told about a new template.
    pub template: Option<AtlasOutcome>,
}

impl Step {
    pub(crate) fn get<T: Item>(&self) -> &T {
        self.values.get()
    }

    pub(crate) fn set<T: Item>(&mut self, value: T) {
        self.outputs.set(value);
    }

    /// One value of each of the other scans.
    pub(crate) fn of_others<T: Item>(&self) -> Vec<&T> {
        self.others.iter().map(|(_, values)| values.get()).collect()
    }

    /// The other scans themselves.
    pub(crate) fn known(&self) -> Vec<Known<'_>> {
        let known = self.others.iter().map(|(number, values)| Known {
            number: *number,
            scan: values.get::<Scan>(),
        });
        known.collect()
    }
}

/// A scan's file.
pub struct InputFile {
    /// Its name and hints.
    pub input: Input,
    /// Its contents.
    pub bytes: Bytes,
    /// Reads a file beside it.
    pub sibling: Box<ReadSibling>,
}

type ReadSibling = dyn Fn(&str) -> Option<Vec<u8>> + Send;

/// Why a step has no result.
#[derive(Clone, Debug, thiserror::Error)]
pub enum StageError {
    /// The scan is to be left out, and the rest go on.
    #[error("{0}")]
    Unusable(String),
}
