//! Reading a run, without async.

use std::collections::HashMap;

use bytes::Bytes;
use tokio::runtime::{Builder, Runtime};

use crate::names::Names;
use crate::verdicts::{Series, record};
use crate::{
    Batch, Decision, Files, Finding, Input, Journal, Key, ListedFile, Location, Manifest,
    Parameters, RunState, Store, StoreError, Verdict, Verdicts,
};

/// A run as its newest manifest has it. Holds a few hundred bytes for each scan, and reads the
/// rest when asked. Threads may share it; async code must not call it.
#[derive(Debug)]
pub struct Run {
    runtime: Runtime,
    files: Files,
    store: Store,
    manifest: Manifest,
    written_at: u64,
    parameters: Parameters,
    scans: Vec<ScanRecord>,
    last_batch: Vec<ScanRecord>,
    root: Option<ScanRecord>,
    by_name: Names,
    batches: Vec<Batch>,
    finished_scans: u32,
}

/// What is known about one input file.
#[derive(Clone, Debug)]
pub struct ScanRecord {
    /// Its position among the run's inputs.
    pub number: u32,
    /// What the user gave.
    pub input: Input,
    /// What the run found.
    pub finding: Finding,
    /// Whether it was given to take the place of a match.
    pub replaces: bool,
    /// What a person has decided about its match.
    pub verdict: Option<Verdict>,
}

impl ScanRecord {
    /// The file's stem.
    pub fn name(&self) -> &str {
        &self.input.name
    }

    /// Whether its mirror image is matched, at the user's word or for being of the other side.
    pub fn is_mirrored(&self) -> bool {
        self.input.mirror != self.finding.is_reflected
    }

    /// Whether a person has rejected it.
    pub fn is_rejected(&self) -> bool {
        (self.verdict.as_ref()).is_some_and(|it| it.decision == Decision::Rejected)
    }

    /// Whether the matcher doubts it, and nobody has decided.
    pub fn is_in_doubt(&self) -> bool {
        self.finding.is_doubtful() && self.verdict.is_none()
    }
}

impl Run {
    /// Opens a run in any state.
    pub fn open(location: &Location) -> Result<Self, StoreError> {
        Self::open_by(location, read_state)
    }

    /// Opens a run as an `add` finds it, which goes on from before a damaged manifest.
    pub fn open_to_add(location: &Location) -> Result<Self, StoreError> {
        let run = Self::open_by(location, async |store| match read_state(store).await {
            Err(damage @ (StoreError::DamagedManifest(_) | StoreError::Damaged { .. })) => {
                let mut manifest = Journal::open(store)
                    .await?
                    .latest_intact()
                    .await?
                    .0
                    .ok_or(damage)?;
                manifest.give_up_a_lost_add(store).await?;
                Ok((RunState::load(store, manifest).await?, 0))
            }
            read => read,
        })?;
        run.with_results()
    }

    fn open_by(
        location: &Location,
        read: impl AsyncFnOnce(&Store) -> Result<(RunState, u64), StoreError>,
    ) -> Result<Self, StoreError> {
        let runtime = Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|error| StoreError::unavailable("open", location, error))?;
        let files = Files::default();
        let store = Store::open(location, &files)?;
        let (state, written_at) = runtime.block_on(read(&store))?;
        let verdicts = runtime.block_on(Series::read(&store))?.verdicts;
        let finished_scans = state.finished_scans();
        let mut first_match: HashMap<&str, u32> = HashMap::new();
        for (scan, input) in (0..).zip(&state.inputs) {
            if state.is_matched(scan) && !state.removed.contains(&scan) {
                first_match.entry(&input.name).or_insert(scan);
            }
        }
        let record = |number: u32| ScanRecord {
            replaces: (first_match.get(&*state.inputs[number as usize].name))
                .is_some_and(|&first| first < number),
            number,
            verdict: verdicts.get(&number).cloned().flatten(),
            input: state.inputs[number as usize].clone(),
            finding: state.findings[number as usize].clone(),
        };
        let scans: Vec<ScanRecord> = state.current().into_iter().map(record).collect();
        let newest = state
            .batch()
            .filter(|scan| !state.removed.contains(scan))
            .map(|scan| (&state.inputs[scan as usize].name, scan));
        let mut last_batch: Vec<u32> = newest.collect::<HashMap<_, _>>().into_values().collect();
        last_batch.sort_unstable();
        let last_batch = last_batch.into_iter().map(record).collect();
        let root = state.root().map(record);
        Ok(Self {
            by_name: Names::of(scans.iter().map(ScanRecord::name)),
            runtime,
            files,
            store,
            manifest: state.manifest,
            written_at,
            parameters: state.parameters,
            scans,
            last_batch,
            root,
            batches: state.batches,
            finished_scans,
        })
    }

    /// Opens a run that has results. An `add` may be in progress.
    pub fn open_finished(location: &Location) -> Result<Self, StoreError> {
        Self::open(location)?.with_results()
    }

    fn with_results(self) -> Result<Self, StoreError> {
        match self.finished_scans {
            0 => Err(self.unfinished()),
            _ => Ok(self),
        }
    }

    /// Where the run is.
    pub fn location(&self) -> &Location {
        self.store.location()
    }

    /// The stage, the objective, the times and more.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// The first command's scans, then those of each `add`. A `remove` is a batch without scans.
    pub fn batches(&self) -> &[Batch] {
        &self.batches
    }

    /// How many scans have been through every stage. They come first among the inputs.
    pub fn finished_scans(&self) -> u32 {
        self.finished_scans
    }

    /// When the manifest was written, in seconds since 1970.
    pub fn written_at(&self) -> u64 {
        self.written_at
    }

    /// The settings of the method.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// One scan for each name, the unusable and the unfinished too, but not the removed.
    pub fn scans(&self) -> &[ScanRecord] {
        &self.scans
    }

    /// What the last command brought. Unlike [`Self::scans`], this has a replacement that is
    /// unfinished or has failed.
    pub fn last_batch(&self) -> &[ScanRecord] {
        &self.last_batch
    }

    /// The scans that have a result.
    pub fn matched(&self) -> impl Iterator<Item = &ScanRecord> + Clone {
        let finished = self.finished_scans;
        (self.scans.iter()).filter(move |s| s.number < finished && s.finding.unusable.is_none())
    }

    /// The scan of this name, matched or not. It does not matter how accents are stored.
    pub fn named(&self, name: &str) -> Option<&ScanRecord> {
        Some(&self.scans[self.by_name.find(name)?])
    }

    /// The matched scan of this name, or why there is none.
    pub fn find(&self, name: &str) -> Result<&ScanRecord, StoreError> {
        let scan = (self.named(name)).ok_or_else(|| StoreError::UnknownScan(name.to_owned()))?;
        match &scan.finding.unusable {
            Some(cause) => Err(StoreError::LeftOut {
                name: name.to_owned(),
                cause: cause.clone(),
            }),
            None if scan.number >= self.finished_scans => Err(self.unfinished()),
            None => Ok(scan),
        }
    }

    /// The scan whose triangulation the template has, even if it has been removed or replaced.
    pub fn root(&self) -> Option<&ScanRecord> {
        self.root.as_ref()
    }

    /// One result of a matched scan, or else of the whole run. `read` takes the bytes of the
    /// [`crate::schema`]'s message for this `kind`.
    pub fn result<T, E: ToString>(
        &self,
        scan: Option<&ScanRecord>,
        kind: &str,
        read: impl FnOnce(Bytes) -> Result<T, E>,
    ) -> Result<T, StoreError> {
        let keys = scan.map_or(&self.manifest.shared, |scan| &scan.finding.objects);
        let is_wanted = |key: &&Key| key.kind() == kind && key.cache_method().is_none();
        let key = keys.iter().find(is_wanted);
        let key = key.ok_or_else(|| self.unfinished())?;
        let bytes = match (self.runtime.block_on(self.store.get(key)), scan) {
            (Err(damage @ StoreError::Damaged { .. }), Some(scan)) => {
                // The template's scan keeps its first results, and may have been matched anew since.
                let is_anew = |it: &&ScanRecord| {
                    it.number != scan.number && it.finding.contents() == scan.finding.contents()
                };
                if let Some(anew) = self.find(scan.name()).ok().filter(is_anew) {
                    return self.result(Some(anew), kind, read);
                }
                Err(StoreError::DamagedResult {
                    run: self.location().clone(),
                    name: scan.name().to_owned(),
                    file: scan.input.location.clone(),
                    cause: damage.to_string(),
                })
            }
            (read, _) => read,
        };
        read(bytes?).map_err(|cause| self.store.undecodable(key, cause))
    }

    /// Keeps verdicts on matched scans, for those who open the run from now on. `writer` must be
    /// unique to this call.
    pub fn mark(&self, changes: &Verdicts, writer: &str) -> Result<(), StoreError> {
        self.runtime.block_on(record(&self.store, changes, writer))
    }

    /// The file at `root`, or every file below it.
    pub fn list_files(&self, root: &Location) -> Result<Vec<ListedFile>, StoreError> {
        self.runtime.block_on(self.files.list(root))
    }

    /// Whether a file is there. One that cannot be reached just now may well be.
    pub fn has_file(&self, file: &Location) -> bool {
        !matches!(
            self.runtime.block_on(self.files.describe(file)),
            Err(StoreError::Unreadable { .. })
        )
    }

    /// Any file of at most `limit` bytes, such as a scan's input or the texture beside it.
    pub fn read_file(&self, file: &Location, limit: u64) -> Result<Bytes, StoreError> {
        self.runtime.block_on(self.files.read(file, limit))
    }

    fn unfinished(&self) -> StoreError {
        StoreError::Unfinished(self.location().clone())
    }
}

async fn read_state(store: &Store) -> Result<(RunState, u64), StoreError> {
    let mut tried = None;
    loop {
        let read = async {
            let latest = Journal::open(store).await?.latest().await?;
            let (manifest, time) =
                latest.ok_or_else(|| StoreError::NoRun(store.location().clone()))?;
            let mut state = RunState::load(store, manifest).await?;
            state.load_findings(store).await?;
            Ok((state, time))
        };
        match read.await {
            // A live coordinator may have moved on, and cleaned up, since the manifest was read.
            Err(StoreError::Damaged { key, .. }) if tried.as_ref() != Some(&key) => {
                tried = Some(key);
            }
            result => return result,
        }
    }
}
