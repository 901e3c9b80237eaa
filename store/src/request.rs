//! What the user asked for, and what was found out about each scan.

use std::collections::BTreeMap;

use isomush_reduce::{Doubt, Extent, ShapeSummary};
use serde::{Serialize, Serializer};

use crate::schema::{Quality, Reading, TemplatePoint};
use crate::{Checksum, Key, Location};

/// The settings of the method. They serialise as `isomush status --json` shows them.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Parameters {
    /// b, the number of basis functions.
    pub basis: usize,
    /// Samples on each scan; `None` is every vertex.
    pub samples: Option<usize>,
    /// d, if the user chose it.
    pub universe: Option<usize>,
    /// The name of the scan that is the template.
    pub reference: Option<String>,
    /// Whether scans are parts of the reference, or none is a part.
    #[serde(flatten, serialize_with = "as_flags")]
    pub extent: Extent,
    /// Whether the scans face the same way.
    #[serde(rename = "prealigned")]
    pub is_prealigned: bool,
    /// ε of the stopping rule.
    pub tolerance: f64,
    /// The most iterations of Algorithm 1.
    pub max_iterations: u32,
    /// For every random choice.
    pub seed: u64,
}

fn as_flags<S: Serializer>(extent: &Extent, serializer: S) -> Result<S::Ok, S::Error> {
    let flags = [("partial", Extent::Partial), ("whole", Extent::Whole)];
    serializer.collect_map(flags.map(|(flag, meaning)| (flag, *extent == meaning)))
}

/// One file to match.
#[derive(Clone, Debug, PartialEq)]
pub struct Input {
    /// The file's stem.
    pub name: String,
    /// Where it was when it was last listed.
    pub location: Location,
    /// Its size in bytes.
    pub size: u64,
    /// See [`crate::ListedFile::version`].
    pub version: String,
    /// Whether it is reflected before matching.
    pub mirror: bool,
    /// Points that the user has named on it.
    pub landmarks: Vec<Landmark>,
    /// Whether they are to meet their namesakes exactly.
    pub has_exact_landmarks: bool,
    /// By label: where scans that were matched before it have its landmarks.
    pub other_ends: BTreeMap<String, TemplatePoint>,
    /// The values or names of a segmentation to match, with commas between them; `None` is all
    /// that is not zero.
    pub label: Option<String>,
    /// Whether it stays as it is, even if it is of the other side than most.
    pub keeps_side: bool,
}

impl Input {
    /// A scan that comes from no file.
    pub fn unread(name: String) -> Self {
        Self {
            location: Location::stored(name.clone()),
            name,
            size: 0,
            version: String::new(),
            mirror: false,
            landmarks: Vec::new(),
            has_exact_landmarks: false,
            other_ends: BTreeMap::new(),
            label: None,
            keeps_side: false,
        }
    }
}

/// A named point on a scan.
#[derive(Clone, Debug, PartialEq)]
pub struct Landmark {
    /// The same on every scan that has this point.
    pub label: String,
    /// In the units of the scan's file.
    pub position: [f64; 3],
    /// Whether the axes are RAS or else LPS, if the landmark's file says.
    pub is_ras: Option<bool>,
    /// The vertex of the scan's file, if that was given in place of a position.
    pub vertex: Option<u32>,
}

/// The few numbers that the coordinator keeps about one scan.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Finding {
    /// Of the input file, once it has been read.
    pub checksum: Option<Checksum>,
    /// The file's vertex count.
    pub vertices: u64,
    /// A sentence for each defect that was repaired.
    pub repairs: Vec<String>,
    /// What else was learnt of its file.
    pub reading: Reading,
    /// Why the scan was left out, if it was.
    pub unusable: Option<String>,
    /// For choosing the core.
    pub summary: Option<ShapeSummary>,
    /// Whether it is a part, in a run that expects whole shapes.
    pub looks_partial: bool,
    /// How badly the model fits it.
    pub misfit: Option<f32>,
    /// Whether it is reflected for being of the other side than most.
    pub is_reflected: bool,
    /// The share of its area that the template has nothing for.
    pub unmatched: f32,
    /// Whether its start was so poor that it adds nothing to the universe.
    pub sidelined: bool,
    /// From 0 to 1, once it is placed.
    pub confidence: Option<f32>,
    /// Why its match may well be wrong, if so.
    pub doubt: Option<Doubt>,
    /// The measures of its match, unless an earlier release made that.
    pub quality: Option<Quality>,
    /// Its results, once its batch has finished.
    pub objects: Vec<Key>,
}

impl Finding {
    /// The checksums of its file and of those that this refers to.
    pub fn contents(&self) -> (Option<Checksum>, Vec<&[u8]>) {
        let companions = self.reading.companions.iter();
        (
            self.checksum,
            companions.map(|it| &it.checksum[..]).collect(),
        )
    }

    /// Whether its match may well be wrong.
    pub fn is_doubtful(&self) -> bool {
        self.doubt.is_some()
    }
}
