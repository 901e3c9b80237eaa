//! What a person has decided about the matches.
//!
//! Verdicts have a numbered series of their own, written with create-if-absent as the manifests are. So
//! giving one never fences off an `add`, and two writers lose nothing. An entry holds what one command
//! changed, or now and then all verdicts, which bounds what a reader must fetch.

use std::collections::BTreeMap;

use futures_util::future::try_join_all;
use object_store::path::Path;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::{Checksum, Feature, Journal, Store, StoreError};

const VERDICTS: &str = "verdicts";
/// One entry in so many is complete, and so many are fetched at once.
const SPAN: usize = 32;

/// On one match.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Verdict {
    /// Whether the scan is to be used.
    pub decision: Decision,
    /// The person's own words, or nothing.
    pub note: String,
}

/// What a verdict says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Decision {
    /// The match is sound, even if the matcher doubted it.
    Accepted,
    /// The scan stays out of the model and the statistics.
    Rejected,
}

impl Decision {
    /// As `status` has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Accepted => "accepted",
            Self::Rejected => "rejected",
        }
    }
}

/// By the scans' numbers, so a new match has none. `None` clears a verdict.
pub type Verdicts = BTreeMap<u32, Option<Verdict>>;

#[derive(Serialize, Deserialize)]
struct Entry {
    /// Whether earlier entries are void.
    is_complete: bool,
    verdicts: Verdicts,
}

#[derive(Serialize, Deserialize)]
struct Envelope {
    checksum: String,
    entry: Box<RawValue>,
}

/// The series as far as it goes.
#[derive(Default)]
pub(crate) struct Series {
    pub(crate) verdicts: Verdicts,
    last: u64,
    /// Since the last complete one.
    entries: usize,
    damaged: Vec<Path>,
}

impl Series {
    /// Warns of damaged entries, and does without them.
    pub(crate) async fn read(store: &Store) -> Result<Self, StoreError> {
        let series = Self::read_quietly(store).await?;
        for path in &series.damaged {
            let path = store.location().join(path.as_ref());
            tracing::warn!(
                "{path} is damaged, so a verdict may be lost; check them, and `isomush mark` again"
            );
        }
        Ok(series)
    }

    async fn read_quietly(store: &Store) -> Result<Self, StoreError> {
        let number = |path: String| path.rsplit('/').next()?.strip_suffix(".json")?.parse().ok();
        let mut numbers: Vec<u64> = (store.list(VERDICTS).await?.into_iter())
            .filter_map(number)
            .collect();
        numbers.sort_unstable_by(|a, b| b.cmp(a));
        let mut series = Self {
            last: numbers.first().copied().unwrap_or(0),
            ..Self::default()
        };
        for some in numbers.chunks(SPAN) {
            let paths: Vec<Path> = some.iter().copied().map(path_of).collect();
            let fetched = try_join_all(paths.iter().map(|it| store.fetch(it))).await?;
            for (path, bytes) in paths.into_iter().zip(fetched) {
                let Some(entry) = bytes.and_then(|it| opened(&it)) else {
                    series.damaged.push(path);
                    continue;
                };
                for (scan, verdict) in entry.verdicts {
                    series.verdicts.entry(scan).or_insert(verdict);
                }
                if entry.is_complete {
                    return Ok(series);
                }
                series.entries += 1;
            }
        }
        Ok(series)
    }
}

/// Writes one file, so a kill leaves all of the `changes` or none.
pub(crate) async fn record(
    store: &Store,
    changes: &Verdicts,
    writer: &str,
) -> Result<(), StoreError> {
    keep_out_older_readers(store, writer).await?;
    loop {
        let mut series = Series::read_quietly(store).await?;
        let is_complete = series.entries + 1 >= SPAN || !series.damaged.is_empty();
        let mut verdicts = changes.clone();
        if is_complete {
            series.verdicts.append(&mut verdicts);
            series.verdicts.retain(|_, verdict| verdict.is_some());
            verdicts = series.verdicts;
        }
        let entry = Entry {
            is_complete,
            verdicts,
        };
        let entry = serde_json::value::to_raw_value(&entry).expect("an entry is plain data");
        let checksum = Checksum::of(entry.get().as_bytes()).to_string();
        let bytes = serde_json::to_vec(&Envelope { checksum, entry }).expect("so is an envelope");
        if store.create(&path_of(series.last + 1), bytes).await? {
            return Ok(());
        }
    }
}

/// They would put rejected scans into a model. While an `add` is at work, this is left to the next verdict.
async fn keep_out_older_readers(store: &Store, writer: &str) -> Result<(), StoreError> {
    let mut journal = Journal::open(store).await?;
    let Some((before, _)) = journal.latest().await?.filter(|it| it.0.open.is_none()) else {
        return Ok(());
    };
    let mut manifest = before.clone();
    manifest.require(Feature::Verdicts);
    if manifest == before {
        return Ok(());
    }
    match journal.commit(&manifest, writer).await {
        Err(StoreError::Fenced(_)) => Ok(()),
        committed => committed,
    }
}

fn opened(bytes: &[u8]) -> Option<Entry> {
    let Envelope { checksum, entry } = serde_json::from_slice(bytes).ok()?;
    let is_intact = Checksum::of(entry.get().as_bytes()).to_string() == checksum;
    serde_json::from_str(entry.get()).ok().filter(|_| is_intact)
}

fn path_of(number: u64) -> Path {
    Path::from(format!("{VERDICTS}/{number:08}.json"))
}
