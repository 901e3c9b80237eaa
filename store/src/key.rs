//! The names of objects: where one belongs, and what is in it.

use std::fmt;

use serde::{Deserialize, Serialize};

pub(crate) const BATCHES: &str = "batches";
pub(crate) const CACHES: &str = "caches";
pub(crate) const PASSES: &str = "passes";
pub(crate) const RESULTS: &str = "results";

/// The 128-bit XXH3 of some bytes. It finds accidents, not forgeries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Checksum(pub [u8; 16]);

impl Checksum {
    /// The checksum of `bytes`.
    pub fn of(bytes: &[u8]) -> Self {
        Self(xxhash_rust::xxh3::xxh3_128(bytes).to_be_bytes())
    }
}

impl fmt::Display for Checksum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

/// What an object is to its run, which decides its name and how long it is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A result of some kind, about one scan or else the whole run. Kept for good.
    Result(Option<u32>, &'static str),
    /// The finished batch that begins with this scan. Kept for good.
    Batch(u32),
    /// What one task of a pass wrote. Kept while a manifest needs it.
    TaskOutput {
        /// The pass.
        pass: u64,
        /// The task's position in the pass.
        slot: u32,
    },
    /// What the coordinator made of a pass. Kept while a manifest needs it.
    Reduced(u64, &'static str),
}

/// An object's path inside its run: `FOLDER/OWNER-KIND-CHECKSUM`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Key(pub String);

impl Key {
    /// The key of the object with this checksum.
    pub fn new(place: Place, checksum: Checksum) -> Self {
        let owner = |scan: Option<u32>| scan.map_or("run".to_owned(), |it| format!("{it:06}"));
        Self(match place {
            Place::Result(scan, kind) => format!("{RESULTS}/{}-{kind}-{checksum}", owner(scan)),
            Place::Batch(first) => format!("{BATCHES}/{first:06}-batch-{checksum}"),
            Place::TaskOutput { pass, slot } => format!("{PASSES}/{pass:06}-{slot:04}-{checksum}"),
            Place::Reduced(pass, kind) => format!("{PASSES}/{pass:06}-{kind}-{checksum}"),
        })
    }

    /// What the object holds.
    pub fn kind(&self) -> &str {
        self.0.split('-').nth(1).unwrap_or("")
    }

    /// The version of the method, if this is a cache, as release 0.2.0 kept beside its results.
    pub fn cache_method(&self) -> Option<u32> {
        let mut folders = self.0.strip_prefix(CACHES)?.split('/');
        folders.nth(1)?.parse().ok()
    }

    /// The pass and the slot, if this is a task's output.
    pub fn task_place(&self) -> Option<(u64, u32)> {
        let (pass, name) = self.in_pass()?;
        Some((pass, name.parse().ok()?))
    }

    /// The scan that a result is about.
    pub fn scan(&self) -> Option<u32> {
        let name = self.0.strip_prefix(RESULTS)?.strip_prefix('/')?;
        name.split('-').next()?.parse().ok()
    }

    /// Whether it ends as isomush's names do. Other files in a run's folder are never deleted.
    pub(crate) fn is_ours(&self) -> bool {
        let last = self.0.rsplit('-').next().unwrap_or("");
        last.len() == 32 && last.bytes().all(|byte| byte.is_ascii_hexdigit())
    }

    pub(crate) fn in_pass(&self) -> Option<(u64, &str)> {
        let mut words = self.0.strip_prefix(PASSES)?.strip_prefix('/')?.split('-');
        let (pass, name) = (words.next()?.parse().ok()?, words.next()?);
        self.is_ours().then_some((pass, name))
    }

    /// Whether these are the bytes that it names.
    pub fn fits(&self, bytes: &[u8]) -> bool {
        self.0.ends_with(&Checksum::of(bytes).to_string())
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
