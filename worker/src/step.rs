//! One step of any stage: load what it declares, compute on the pool, save what it writes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use futures_util::future::try_join_all;
use isomush_matching::Settings;
use isomush_proto::{AtlasOutcome, ScanOnSheet, ScanOutcome};
use isomush_stages::{
    Encoded, Footprint, InputFile, Keeping, Kind, Others, STAGES, Stage, Step, Value, Values,
};
use isomush_store::{
    BatchRecord, Checksum, Entry, Input, Key, Object, Place, StoreError, TaskOutput,
};

use crate::at_work::MOST_DEATHS;
use crate::cached_store::CachedStore;
use crate::error::TaskError;
use crate::pool::for_one_scan;
use crate::resources::Room;
use crate::siblings::Siblings;
use crate::sums::Sums;

/// What the steps of one task share.
pub(crate) struct Steps<'a> {
    pub(crate) store: &'a CachedStore,
    pub(crate) request: Arc<BatchRecord>,
    pub(crate) settings: Arc<Settings>,
    pub(crate) round: u32,
    /// The objects that are about the whole run.
    pub(crate) shared: Vec<Key>,
}

/// What a step has to report.
#[derive(Default)]
pub(crate) struct Reported {
    pub(crate) scan: ScanOutcome,
    pub(crate) shared: Vec<String>,
    pub(crate) template: Option<AtlasOutcome>,
}

/// A value that a step has set, ready to be stored.
struct Written {
    kind: Kind,
    value: Value,
    encoded: Encoded,
}

impl Steps<'_> {
    /// What a stage reads of the other scans that its task names, as far as they have it.
    pub(crate) async fn load_others(
        &self,
        stage: &Stage,
        others: &[ScanOnSheet],
    ) -> Result<Others, TaskError> {
        // Many of them may share one output.
        let keys = BTreeSet::from_iter(
            others
                .iter()
                .map(|it| &*it.sheet)
                .filter(|it| !it.is_empty()),
        );
        let output = async |key| {
            Ok::<_, TaskError>((key, self.store.task_output(&Key(String::from(key))).await?))
        };
        let outputs = BTreeMap::from_iter(try_join_all(keys.into_iter().map(output)).await?);
        let other = async |other: &ScanOnSheet| {
            let entry = entry_of(other, outputs.get(&*other.sheet))?;
            let has = |kind: &&Kind| {
                kind.keeping != Keeping::Carried || entry.carried.contains_key(kind.name)
            };
            let kinds: Vec<Kind> = stage.reads_of_others.iter().filter(has).copied().collect();
            Ok::<_, TaskError>((other.scan, self.load(&kinds, &entry).await?))
        };
        Ok(try_join_all(others.iter().map(other)).await?.into())
    }

    /// Takes one scan through a stage, and brings its entry up to date. A stage's one task has a
    /// blank entry.
    pub(crate) async fn run(
        &self,
        stage: &'static Stage,
        entry: &mut Entry,
        others: Others,
        sums: Option<Arc<Sums>>,
    ) -> Result<Reported, TaskError> {
        let step = Step {
            values: self.load(stage.reads, entry).await?,
            others,
            round: self.round,
            ..Step::default()
        };
        self.compute(stage, step, entry, sums).await
    }

    /// For a scan that the last process died with: why it is left out, unless it gets another try.
    pub(crate) fn killer(
        &self,
        stage: &Stage,
        scan: u32,
    ) -> Result<Option<ScanOutcome>, TaskError> {
        let input = self.input(scan)?;
        let deaths = self.store.resources.at_work.deaths(input);
        if deaths < MOST_DEATHS {
            tracing::warn!(
                "isomush was killed while it worked on {}, which is now tried alone; if that \
                 happens again, --exclude goes on without it",
                input.location
            );
            return Ok(None);
        }
        Ok(Some(ScanOutcome {
            scan,
            unusable: Some(format!(
                "it killed isomush {deaths} times in a row, in the {} stage",
                stage.name
            )),
            ..ScanOutcome::default()
        }))
    }

    /// Some values of one scan, and of the run.
    pub(crate) async fn load(&self, kinds: &[Kind], entry: &Entry) -> Result<Values, TaskError> {
        let one = async |&kind: &Kind| {
            let value = match kind.keeping {
                Keeping::Shared => {
                    self.store
                        .shared(kind, &self.shared, &self.settings)
                        .await?
                }
                Keeping::OfEachScan => self.load_or_mend(kind, entry).await?,
                Keeping::Carried => {
                    let stored = Encoded {
                        result: None,
                        cache: entry.carried.get(kind.name).cloned(),
                    };
                    let decoded = (kind.decode)(stored, &self.settings);
                    decoded.map_err(|cause| TaskError::Undecodable(kind.name, cause))?
                }
            };
            Ok::<_, TaskError>((kind, value))
        };
        Ok(try_join_all(kinds.iter().map(one))
            .await?
            .into_iter()
            .collect())
    }

    /// A value that is damaged is made again here, if the input file is all it takes.
    async fn load_or_mend(&self, kind: Kind, entry: &Entry) -> Result<Value, TaskError> {
        let load = || self.store.of_a_scan(kind, &entry.objects, &self.settings);
        let makes_it =
            |it: &&&Stage| it.reads_file && it.reads.is_empty() && it.writes.contains(&kind);
        let maker = (STAGES.iter().find(makes_it)).filter(|_| self.input(entry.scan).is_ok());
        match (load().await, maker) {
            (Err(TaskError::Store(damage @ StoreError::Damaged { .. })), Some(stage)) => {
                tracing::warn!("{damage}; recomputing it");
                let mut again = entry.clone();
                let made = self
                    .compute(stage, Step::default(), &mut again, None)
                    .await?;
                match made.scan.unusable {
                    Some(_) => Err(damage.into()),
                    None => load().await,
                }
            }
            (loaded, _) => loaded,
        }
    }

    async fn compute(
        &self,
        stage: &'static Stage,
        mut step: Step,
        entry: &mut Entry,
        sums: Option<Arc<Sums>>,
    ) -> Result<Reported, TaskError> {
        let (resources, siblings) = (&self.store.resources, Arc::<Siblings>::default());
        (step.settings, step.report.scan) = (Arc::clone(&self.settings), entry.scan);
        let mut room = None;
        if stage.is_at_full_resolution {
            let by_size = Footprint::peak_by_size(self.input(entry.scan)?.size);
            let peak = Footprint::peak_by_surface(&step.values).unwrap_or(by_size);
            room = resources.room_for(peak).await;
        }
        // The one step of a stage is about no scan.
        let own = self
            .input(entry.scan)
            .ok()
            .filter(|_| stage.reads_file || !entry.objects.is_empty());
        let (own, at_work, number) = (own.cloned(), Arc::clone(&resources.at_work), entry.scan);
        let begin = move || own.as_ref().map(|input| at_work.begin(number, input));
        if stage.reads_file {
            let reading = begin();
            let read = siblings.read_file(self.input(number)?, resources).await;
            drop(reading);
            match read {
                Ok(file) => {
                    step.report.file_checksum = Checksum::of(&file.bytes).0.to_vec();
                    step.file = self.make_room(file, &mut room, &mut step.report).await?;
                }
                Err(StoreError::Unreadable { cause, .. }) => step.report.unusable = Some(cause),
                Err(error) => return Err(self.unread(number, error).await),
            }
        }
        let work = move || {
            let _computing = begin();
            if step.report.unusable.is_none() {
                let ended = for_one_scan(|| (stage.step)(&mut step).map_err(|it| it.to_string()));
                step.report.unusable = ended.and_then(|ended| ended).err();
            }
            let mut written = Vec::new();
            if step.report.unusable.is_none() {
                written.extend(step.outputs.among(stage.writes).map(Written::of));
                step.values.extend(step.outputs.among(stage.writes));
                sums.inspect(|sums| sums.add(&step.values));
            }
            Ok((step.report, step.template, written))
        };
        let (mut scan, template, written) = resources.pool.run(work).await?;
        if let Err(error) = siblings.report(&mut scan) {
            return Err(self.unread(number, error).await);
        }
        let mut reported = Reported {
            scan,
            template,
            shared: Vec::new(),
        };
        self.save(stage, written, entry, &mut reported).await?;
        Ok(reported)
    }

    /// Tells a file that fails from storage that does, by reading the files beside it in the batch.
    async fn unread(&self, scan: u32, error: StoreError) -> TaskError {
        let others = [
            scan + 1,
            scan.wrapping_sub(1),
            scan + 2,
            scan.wrapping_sub(2),
        ];
        for other in others.into_iter().filter_map(|it| self.request.input(it)) {
            let files = &self.store.resources.files;
            if matches!(error, StoreError::Unavailable { .. })
                && files.can_read(&other.location).await
            {
                return TaskError::Unread(scan, error);
            }
        }
        error.into()
    }

    /// Waits for the memory that a file takes once it is unpacked, or reports why it is unusable.
    async fn make_room<'a>(
        &'a self,
        file: InputFile,
        room: &mut Room<'a>,
        report: &mut ScanOutcome,
    ) -> Result<Option<InputFile>, TaskError> {
        let resources = &self.store.resources;
        let measure = move || {
            let footprint = for_one_scan(|| Footprint::of_file(&file).map_err(|it| it.to_string()));
            Ok((footprint.and_then(|it| it), file))
        };
        let (footprint, file) = resources.pool.run(measure).await?;
        let is_measured = footprint.is_ok();
        match footprint.and_then(|it| resources.check_unpacked(it.unpacked).map(|()| it.peak)) {
            Ok(peak) => {
                resources.resize(room, peak).await;
                Ok(Some(file))
            }
            Err(cause) => {
                (report.unusable, report.exceeds_memory) = (Some(cause), is_measured);
                Ok(None)
            }
        }
    }

    async fn save(
        &self,
        stage: &Stage,
        written: Vec<Written>,
        entry: &mut Entry,
        reported: &mut Reported,
    ) -> Result<(), TaskError> {
        let mut writes = Vec::new();
        let kinds = || STAGES.iter().flat_map(|it| it.writes);
        (entry.carried)
            .retain(|name, _| kinds().any(|it| it.name == name && stage.is_read_later(*it)));
        for it in written {
            let kind = it.kind;
            if kind.keeping == Keeping::Carried {
                entry
                    .carried
                    .insert(kind.name.into(), it.encoded.cache.unwrap_or_default());
                continue;
            }
            let is_shared = kind.keeping == Keeping::Shared;
            let place = Place::Result(Some(entry.scan).filter(|_| !is_shared), kind.name);
            let object = Object::new(place, it.encoded.result.unwrap_or_default());
            if is_shared {
                reported.shared.push(object.key.0.clone());
                self.store.remember_shared(&object.key, it.value).await;
                writes.push((object, None));
                continue;
            }
            entry.objects.retain(|key| key.kind() != kind.name);
            entry.objects.push(object.key.clone());
            reported.scan.objects.push(object.key.0.clone());
            writes.push((object, stage.is_read_later(kind).then_some(it.value)));
        }
        let saves = (writes.iter()).map(|(object, value)| self.store.save(object, value.clone()));
        try_join_all(saves).await.map(drop)
    }

    pub(crate) fn input(&self, scan: u32) -> Result<&Input, TaskError> {
        (self.request.input(scan)).ok_or(TaskError::Incomplete("an input"))
    }
}

/// A scan's entry in its task's `output`. That of a finished batch has none.
fn entry_of(other: &ScanOnSheet, output: Option<&Arc<TaskOutput>>) -> Result<Entry, TaskError> {
    match output {
        Some(output) => {
            (output.entry(other.scan).cloned()).ok_or(TaskError::Incomplete("a scan in its output"))
        }
        None => Ok(Entry {
            scan: other.scan,
            objects: other.objects.iter().cloned().map(Key).collect(),
            ..Entry::default()
        }),
    }
}

impl Written {
    fn of((kind, value): (Kind, Value)) -> Self {
        Self {
            encoded: (kind.encode)(&value),
            kind,
            value,
        }
    }
}
