//! A run between two passes.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::Key;

/// All that is needed to go on with a run, or to read it. Its size does not grow with the number
/// of finished scans or batches.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Manifest {
    /// Extensions of the format that a reader must know: the names of [`Feature`]s.
    pub requires: Vec<String>,
    /// The newest finished batch, which names the one before it.
    pub last_batch: Option<Key>,
    /// The batch that is being matched.
    pub open: Option<OpenBatch>,
    /// What every scan is matched to.
    pub template: Option<TemplateRecord>,
    /// The current results and caches that are about the whole run, M among them.
    pub shared: Vec<Key>,
    /// f = ‖M‖², from the start and after each half-step.
    pub objective: Vec<HalfStep>,
    /// Whether the stopping rule was met before the iteration limit.
    pub converged: bool,
    /// Wall-clock time of the completed passes, by the names of their stages.
    pub seconds: BTreeMap<String, f64>,
    /// The number of the pass that comes next. It never falls.
    pub pass: u64,
    /// The passes before this one hold results of an older format, and are never cleaned up.
    pub kept_passes: u64,
    /// Of the processors that have done its tasks, such as `avx2`.
    pub instruction_sets: BTreeSet<String>,
}

/// An extension of the format that an older reader would misread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    /// A batch takes scans out.
    RemovedScans,
    /// A batch matches a scan anew.
    ReplacedScans,
    /// A person has accepted or rejected matches.
    Verdicts,
}

impl Feature {
    /// Those that this release reads.
    pub(crate) const ALL: [Self; 3] = [Self::RemovedScans, Self::ReplacedScans, Self::Verdicts];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::RemovedScans => "removed-scans",
            Self::ReplacedScans => "replaced-scans",
            Self::Verdicts => "verdicts",
        }
    }
}

/// A batch on its way through the stages.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OpenBatch {
    /// A [`crate::schema::Batch`] without findings.
    pub request: Key,
    /// One with nothing else.
    pub findings: Key,
    /// The version of the method that has got this far. Another starts the batch again.
    pub method: u32,
    /// The name of the stage that comes next.
    pub stage: String,
    /// Rounds of linking, or iterations, that are complete.
    pub round: u32,
    /// The objective that the iteration in progress must improve on; none if it has lost a scan.
    pub baseline: Option<f64>,
    /// Together they hold every scan of the batch once.
    pub partitions: Vec<Partition>,
}

/// The scans that one task takes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Partition {
    /// Positions among the inputs.
    pub scans: Range<u32>,
    /// The output of its latest task.
    pub output: Option<Key>,
    /// An earlier output, to go back to if a later object is damaged.
    pub fallback: Option<Key>,
}

/// What there is to say about the template.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TemplateRecord {
    /// The scan whose triangulation it has.
    pub root: u32,
    /// How scans are placed, in words.
    pub route: String,
    /// d.
    pub universe_size: u64,
    /// The version of the run's model; 0 if it has none.
    #[serde(default)]
    pub model: u32,
    /// The scans that the model was made with as guides. See [`crate::RunState::guides`].
    #[serde(default)]
    pub guides: Vec<u32>,
}

/// The objective after one pass.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HalfStep {
    /// Counted from 1; the start is 0.
    pub iteration: u32,
    /// The name of the pass's stage.
    pub stage: String,
    /// f = ‖M‖².
    pub value: f64,
}

impl Manifest {
    /// The name of the stage that comes next, or `finished`.
    pub fn stage(&self) -> &str {
        self.open.as_ref().map_or("finished", |open| &open.stage)
    }

    /// A warning, if processors that round differently have worked on the run.
    pub fn mixed_instruction_sets(&self) -> Option<String> {
        let sets = Vec::from_iter(self.instruction_sets.iter().map(String::as_str));
        (sets.len() > 1).then(|| {
            format!(
                "processors with different instruction sets ({}) have worked on this run; it is as \
                 accurate, but will not repeat byte for byte unless `coordinator --instruction-set` admits only one",
                sets.join(", ")
            )
        })
    }

    /// The shared object of one kind.
    pub fn shared(&self, kind: &str) -> Option<&Key> {
        self.shared.iter().find(|key| key.kind() == kind)
    }

    /// Makes an object the current one of its kind.
    pub fn share(&mut self, key: Key) {
        self.shared.retain(|other| other.kind() != key.kind());
        self.shared.push(key);
    }

    /// Keeps out the readers that do not know a feature.
    pub fn require(&mut self, feature: Feature) {
        if !self.requires.iter().any(|name| name == feature.name()) {
            self.requires.push(feature.name().to_owned());
        }
    }

    /// The objects of earlier passes that are still needed.
    pub(crate) fn needs(&self) -> impl Iterator<Item = &Key> {
        let of_open = self.open.iter().flat_map(|open| {
            let outputs = (open.partitions.iter()).flat_map(|it| [&it.output, &it.fallback]);
            outputs.flatten().chain([&open.request, &open.findings])
        });
        of_open.chain(&self.shared)
    }
}

impl OpenBatch {
    /// The partition that holds a scan.
    pub fn partition_of(&self, scan: u32) -> Option<&Partition> {
        let at = self.partitions.partition_point(|p| p.scans.end <= scan);
        (self.partitions.get(at)).filter(|partition| partition.scans.contains(&scan))
    }
}
