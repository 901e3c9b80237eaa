//! A manifest with its tables: the inputs and findings of every batch.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use futures_util::{StreamExt, stream};

use crate::batch::converted;
use crate::key::BATCHES;
use crate::{
    BatchRecord, Feature, Finding, Input, Key, Location, Manifest, Object, OpenBatch, Parameters,
    Place, Store, StoreError, schema,
};

/// Batches that are read at once, which hides a bucket's latency.
const READS_AT_ONCE: usize = 32;

/// All that a coordinator knows of a run.
#[derive(Clone, Debug)]
pub struct RunState {
    /// What is committed.
    pub manifest: Manifest,
    /// The settings of the method.
    pub parameters: Parameters,
    /// A scan is known by its position here.
    pub inputs: Vec<Input>,
    /// One for each input.
    pub findings: Vec<Finding>,
    /// The first command's scans, then those of each `add`. Only the last can be open.
    pub batches: Vec<Batch>,
    /// The scans that `remove` has taken out.
    pub removed: BTreeSet<u32>,
    /// What the manifest names and the store does not have yet.
    pub unsaved: Vec<Object>,
    /// The files of finished batches that have moved since.
    moved: BTreeMap<u32, Location>,
    /// And those that have new versions.
    touched: BTreeMap<u32, schema::Versions>,
}

/// The scans of one command.
#[derive(Clone, Debug, PartialEq)]
pub struct Batch {
    /// Positions among the inputs.
    pub scans: Range<u32>,
    /// Files beside them that are hidden or are not meshes.
    pub passed_over: u64,
    /// The version of the method that finished it; 0 if that is not known.
    pub method: u32,
    /// Whether it neither brings nor removes a scan, and only notes what became of files.
    pub is_note: bool,
}

impl RunState {
    /// A run without scans.
    pub fn new(parameters: Parameters) -> Self {
        Self {
            manifest: Manifest::default(),
            parameters,
            inputs: Vec::new(),
            findings: Vec::new(),
            batches: Vec::new(),
            removed: BTreeSet::new(),
            unsaved: Vec::new(),
            moved: BTreeMap::new(),
            touched: BTreeMap::new(),
        }
    }

    /// Reads a manifest's batches. The findings of an open one are blank until
    /// [`Self::load_findings`].
    pub async fn load(store: &Store, manifest: Manifest) -> Result<Self, StoreError> {
        let mut records = finished_batches(store, manifest.last_batch.clone()).await?;
        if let Some(open) = &manifest.open {
            records.push(store.message::<schema::Batch>(&open.request).await?.into());
        }
        let first = records.first();
        let first = first.ok_or_else(|| StoreError::NoRun(store.location().clone()))?;
        let mut state = Self::new(first.parameters.clone());
        for record in records {
            let start = state.inputs.len() as u32;
            for (&scan, location) in record.moved.range(..start) {
                state.inputs[scan as usize].location = location.clone();
            }
            for (&scan, versions) in record.touched.range(..start) {
                state.set_versions(scan, &versions.of_files);
            }
            let is_note = record.inputs.is_empty() && record.removed.is_empty();
            state.inputs.extend(record.inputs);
            state.findings.extend(record.findings);
            (state.findings).resize(state.inputs.len(), Finding::default());
            state.batches.push(Batch {
                scans: start..state.inputs.len() as u32,
                passed_over: record.passed_over,
                method: record.method,
                is_note,
            });
            let end = state.inputs.len() as u32;
            (state.removed).extend(record.removed.into_iter().filter(|&scan| scan < end));
            (state.moved, state.touched) = (record.moved, record.touched);
        }
        if manifest.open.is_none() {
            (state.moved, state.touched) = Default::default();
        }
        Ok(Self { manifest, ..state })
    }

    /// Reads what has been found about the open batch, if there is one.
    pub async fn load_findings(&mut self, store: &Store) -> Result<(), StoreError> {
        if let Some(open) = &self.manifest.open {
            let found: schema::Batch = store.message(&open.findings).await?;
            let blanks = self.batch().start as usize..;
            for (blank, finding) in self.findings[blanks].iter_mut().zip(found.findings) {
                *blank = finding.into();
            }
            self.removed.extend(found.removed);
        }
        Ok(())
    }

    /// The scans of the last batch.
    pub fn batch(&self) -> Range<u32> {
        self.batches.last().map_or(0..0, |last| last.scans.clone())
    }

    /// How many scans have been through every stage. They come first among the inputs.
    pub fn finished_scans(&self) -> u32 {
        match self.manifest.open {
            Some(_) => self.batch().start,
            None => self.batch().end,
        }
    }

    /// Whether the last batch is matched to the frozen universe of the first.
    pub fn is_adding(&self) -> bool {
        self.batches.len() > 1
    }

    /// The scans of the last batch that have not been left out.
    pub fn usable(&self) -> impl Iterator<Item = u32> + '_ {
        (self.batch()).filter(|&scan| self.findings[scan as usize].unusable.is_none())
    }

    /// The scan that the user chose as the template.
    pub fn reference(&self) -> Option<usize> {
        let name = self.parameters.reference.as_ref()?;
        self.inputs.iter().position(|input| input.name == *name)
    }

    /// The open batch.
    ///
    /// # Panics
    /// If the run has finished.
    pub fn open(&self) -> &OpenBatch {
        self.manifest.open.as_ref().expect("a batch is open")
    }

    /// The same, for writing.
    pub fn open_mut(&mut self) -> &mut OpenBatch {
        self.manifest.open.as_mut().expect("a batch is open")
    }

    /// Opens a batch of these scans, or adds them to the one that is open. The caller gives it a
    /// stage and partitions, and saves it.
    pub fn append(&mut self, inputs: Vec<Input>, passed_over: u64) {
        let first = self.finished_scans();
        self.inputs.extend(inputs);
        self.findings.resize(self.inputs.len(), Finding::default());
        self.batches.retain(|batch| batch.scans.end <= first);
        self.batches.push(Batch {
            scans: first..self.inputs.len() as u32,
            passed_over,
            method: 0,
            is_note: false,
        });
        self.manifest.open = Some(OpenBatch {
            request: Key(String::new()),
            findings: Key(String::new()),
            method: 0,
            stage: String::new(),
            round: 0,
            baseline: None,
            partitions: Vec::new(),
        });
    }

    /// Notes where a scan's file is now. Returns whether that is news.
    pub fn relocate(&mut self, scan: u32, location: &Location) -> bool {
        let stored = &mut self.inputs[scan as usize].location;
        let has_moved = std::mem::replace(stored, location.clone()) != *location;
        if has_moved && scan < self.finished_scans() {
            self.moved.insert(scan, location.clone());
        }
        has_moved
    }

    /// Notes the versions of a scan's file and of its companions, whose contents are as they were.
    pub fn touch(&mut self, scan: u32, of_files: Vec<String>) {
        if scan < self.finished_scans() {
            self.set_versions(scan, &of_files);
            self.touched.insert(scan, schema::Versions { of_files });
        }
    }

    /// Ends a finished run with a batch that says which files were touched, if any were.
    pub fn note_touched_files(&mut self) {
        if self.manifest.open.is_none() && !self.touched.is_empty() {
            self.push_batch_without_scans(Vec::new());
        }
    }

    /// Takes a scan out of the open batch. The caller saves the findings.
    pub fn withdraw(&mut self, scan: u32) {
        let cause = &mut self.findings[scan as usize].unusable;
        cause.get_or_insert_with(|| "it was taken away".to_owned());
        self.removed.insert(scan);
    }

    /// Saves what the open batch asks for.
    pub fn save_request(&mut self) {
        let place = Place::Reduced(self.manifest.pass, "request");
        self.open_mut().request = self.save(place, &self.record(Vec::new()));
    }

    /// Saves what has been found about the open batch.
    pub fn save_findings(&mut self) {
        let findings = schema::Batch {
            findings: converted(self.open_findings()),
            removed: self.withdrawn(),
            ..schema::Batch::default()
        };
        let place = Place::Reduced(self.manifest.pass, "findings");
        self.open_mut().findings = self.save(place, &findings);
    }

    /// Makes the open batch a finished one.
    pub fn finish_batch(&mut self) {
        let record = schema::Batch {
            method: self.open().method,
            removed: self.withdrawn(),
            ..self.record(self.open_findings())
        };
        let key = self.save(Place::Batch(self.batch().start), &record);
        (self.manifest.last_batch, self.manifest.open) = (Some(key), None);
        (self.moved, self.touched) = Default::default();
    }

    /// Ends a finished run with a batch that has no scans, and takes these out.
    pub(crate) fn remove(&mut self, mut scans: Vec<u32>) {
        scans.retain(|&scan| self.removed.insert(scan));
        self.push_batch_without_scans(scans);
        self.manifest.require(Feature::RemovedScans);
    }

    fn push_batch_without_scans(&mut self, removed: Vec<u32>) {
        let end = self.inputs.len() as u32;
        self.batches.push(Batch {
            scans: end..end,
            passed_over: 0,
            method: 0,
            is_note: removed.is_empty(),
        });
        let record = schema::Batch {
            removed,
            ..self.record(Vec::new())
        };
        self.manifest.last_batch = Some(self.save(Place::Batch(end), &record));
    }

    fn set_versions(&mut self, scan: u32, of_files: &[String]) {
        let companions = self.findings[scan as usize].reading.companions.iter_mut();
        let own = std::iter::once(&mut self.inputs[scan as usize].version);
        for (stored, version) in own
            .chain(companions.map(|it| &mut it.version))
            .zip(of_files)
        {
            stored.clone_from(version);
        }
    }

    fn withdrawn(&self) -> Vec<u32> {
        self.removed.range(self.batch()).copied().collect()
    }

    /// Names a message, and keeps it for the next checkpoint.
    pub fn save(&mut self, place: Place, message: &impl schema::Message) -> Key {
        let object = Object::of_message(place, message);
        let key = object.key.clone();
        self.unsaved.push(object);
        key
    }

    fn open_findings(&self) -> Vec<Finding> {
        self.findings[self.batch().start as usize..].to_vec()
    }

    fn record(&self, findings: Vec<Finding>) -> schema::Batch {
        let first_scan = self.batch().start;
        let record = BatchRecord {
            previous: self.manifest.last_batch.clone(),
            first_scan,
            parameters: self.parameters.clone(),
            inputs: self.inputs[first_scan as usize..].to_vec(),
            findings,
            passed_over: self.batches.last().map_or(0, |last| last.passed_over),
            moved: self.moved.clone(),
            touched: self.touched.clone(),
            removed: Vec::new(),
            method: 0,
        };
        record.into()
    }
}

/// The batches that lead to `last`, the oldest first. Each names the one before it, so the whole
/// folder is read ahead.
async fn finished_batches(
    store: &Store,
    mut last: Option<Key>,
) -> Result<Vec<BatchRecord>, StoreError> {
    let listed = match last {
        Some(_) => store.list(BATCHES).await?,
        None => Vec::new(),
    };
    let read = |key: Key| async move {
        let batch = store.message::<schema::Batch>(&key).await;
        (key, batch)
    };
    let keys = listed.into_iter().map(Key).filter(Key::is_ours);
    let reads = stream::iter(keys).map(read).buffer_unordered(READS_AT_ONCE);
    let mut ahead: HashMap<_, _> = reads.collect().await;
    let mut records = Vec::new();
    while let Some(key) = last {
        let record = BatchRecord::from(match ahead.remove(&key) {
            Some(batch) => batch?,
            None => store.message(&key).await?,
        });
        last = record.previous.clone();
        records.push(record);
    }
    records.reverse();
    Ok(records)
}
