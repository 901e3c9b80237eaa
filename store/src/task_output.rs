//! What a task leaves for the next pass over the same scans.

use std::collections::BTreeMap;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::{Checksum, Key};

/// The output of one task. It leads to everything that is known about the scans of a partition.
///
/// It lasts only while its batch is being matched, and only the method that wrote it reads it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TaskOutput {
    /// The task that wrote it.
    pub task: Checksum,
    /// What the coordinator was told, so that a restarted one can be told again.
    pub outcome: Bytes,
    /// In ascending order of scans.
    pub entries: Vec<Entry>,
}

impl TaskOutput {
    /// The entry of one scan.
    pub fn entry(&self, scan: u32) -> Option<&Entry> {
        let at = self.entries.binary_search_by_key(&scan, |entry| entry.scan);
        Some(&self.entries[at.ok()?])
    }
}

/// One scan in a [`TaskOutput`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// The scan's position among the run's inputs.
    pub scan: u32,
    /// Its results and caches so far.
    pub objects: Vec<Key>,
    /// By kind: its values that are too small or too short-lived for objects of their own.
    pub carried: BTreeMap<String, Bytes>,
}
