//! Tasks with toy mathematics. Each scan carries a hash of all that it has been through, so any
//! step that is skipped, repeated or fed the wrong sum changes the end.

use std::collections::BTreeMap;
use std::sync::Arc;

use isomush_coordinator::{Order, ReadInput};
use isomush_proto::{AtlasOutcome, Outcome, ScanOutcome, Success, SumSize, Task, Work};
use isomush_reduce::{Extent, FixedSum, ShapeSummary};
use isomush_stages::{Keeping, stage_named};
use isomush_store::schema::{self, Message};
use isomush_store::{
    Checksum, Entry, Input, Key, Object, Parameters, Place, Store, StoreError, TaskOutput, encode,
};

pub(crate) const ITERATIONS: u32 = 2;
pub(crate) const POISON: u32 = 4;
const HISTORY: &str = "history";
const SCANS: u32 = 10;
/// It is doubtful, and so stays out of the sums.
const AWKWARD: u32 = 7;

pub(crate) fn order() -> Order {
    let input = |scan| Input {
        name: format!("scan{scan}"),
        location: format!("/scans/scan{scan}.ply").parse().unwrap(),
        size: 1,
        version: String::new(),
        mirror: false,
        landmarks: Vec::new(),
        has_exact_landmarks: false,
        other_ends: Default::default(),
        label: None,
        keeps_side: false,
    };
    Order {
        replace: None,
        parameters: Some(Parameters {
            basis: 2,
            samples: None,
            universe: None,
            reference: None,
            extent: Extent::Unknown,
            is_prealigned: false,
            tolerance: 0.0,
            max_iterations: ITERATIONS,
            seed: 0,
        }),
        inputs: (0..SCANS).map(input).collect(),
        passed_over: 0,
    }
}

/// Every input file can be read.
pub(crate) fn inputs() -> ReadInput {
    Arc::new(|file| Box::pin(async move { Ok(Checksum::of(file.to_string().as_bytes())) }))
}

/// The output that the task left under an earlier coordinator.
pub(crate) async fn earlier(store: &Store, task: &Task) -> Option<(Key, TaskOutput)> {
    for key in task.earlier_sheets.iter().cloned().map(Key) {
        match store.load::<TaskOutput>(&key).await {
            Ok(output) if output.task.0 == *task.id => return Some((key, output)),
            _ => {}
        }
    }
    None
}

pub(crate) async fn compute(store: &Store, task: &Task) -> Result<(Key, TaskOutput), StoreError> {
    let work = task.work.as_ref().unwrap();
    let mut shared = work.stage_name.clone().into_bytes();
    for key in &work.shared {
        shared.extend(store.get(&Key(key.clone())).await?);
    }
    for other in work.anchors.iter().chain(&work.others) {
        store.get(&Key(other.sheet.clone())).await?;
    }
    let mut entries = BTreeMap::new();
    if !work.sheet.is_empty() {
        let last: TaskOutput = store.load(&Key(work.sheet.clone())).await?;
        entries.extend(last.entries.into_iter().map(|entry| (entry.scan, entry)));
    }
    for job in &work.jobs {
        let entry: &mut Entry = entries.entry(job.scan).or_default();
        let carried = entry.carried.entry(HISTORY.into()).or_default();
        let steps = carried.first().map_or(0, |steps| steps + 1);
        let history = [&carried[..], &shared, &[job.scan as u8]].concat();
        entry.scan = job.scan;
        *carried = [&[steps][..], &Checksum::of(&history).0].concat().into();
    }
    let output = TaskOutput {
        task: Checksum(task.id[..].try_into().unwrap()),
        outcome: Default::default(),
        entries: entries.into_values().collect(),
    };
    for object in shared_objects(work) {
        store.put(&object).await?;
    }
    let (pass, slot) = (work.pass, work.slot);
    let object = Object::new(Place::TaskOutput { pass, slot }, encode(&output));
    if !work.probe {
        store.put(&object).await?;
    }
    Ok((object.key, output))
}

pub(crate) fn report(work: &Work, key: Key, output: &TaskOutput) -> (Success, Vec<FixedSum>) {
    let mut sum = FixedSum::zeros(1, 2);
    for job in work.jobs.iter().filter(|job| !job.sidelined) {
        let carried = &output.entry(job.scan).unwrap().carried[HISTORY];
        sum.add_row(0, &[f32::from(carried[0]), f32::from(carried[1]) / 256.0]);
    }
    let count = usize::from(work.wants_sums) * stage_named(&work.stage_name).unwrap().sums.len();
    let scans = work
        .jobs
        .iter()
        .filter_map(|job| found(work, output.entry(job.scan).unwrap()));
    let outcome = Outcome {
        scans: scans.collect(),
        shared: shared_objects(work).map(|object| object.key.0).collect(),
        atlas: (work.stage_name == "model").then(|| AtlasOutcome {
            root: work.anchors[0].scan,
            guides: vec![work.anchors[1].scan],
            ..AtlasOutcome::default()
        }),
    };
    let success = Success {
        sheet: key.0,
        outcome: Some(outcome),
        sums: vec![SumSize { rows: 1, cols: 2 }; count],
    };
    (success, vec![sum; count])
}

fn shared_objects(work: &Work) -> impl Iterator<Item = Object> + use<> {
    let writes = stage_named(&work.stage_name).unwrap().writes.iter();
    let shared = writes.filter(|kind| kind.keeping == Keeping::Shared);
    shared.map(|kind| Object::new(Place::Result(None, kind.name), kind.name))
}

fn found(work: &Work, entry: &Entry) -> Option<ScanOutcome> {
    let scan = entry.scan;
    let mut outcome = ScanOutcome {
        scan,
        ..ScanOutcome::default()
    };
    match work.stage_name.as_str() {
        "prepare" => {
            let summary = ShapeSummary {
                spectrum: vec![1.0 + scan as f32 / 100.0],
                ..ShapeSummary::default()
            };
            outcome.file_checksum = vec![scan as u8; 16];
            outcome.survey = schema::ShapeSummary::from(summary).encode_to_vec();
        }
        "place" => outcome.confidence = Some(if scan == AWKWARD { 0.1 } else { 0.9 }),
        "register" => {
            let result = Object::new(
                Place::Result(Some(scan), "fit"),
                entry.carried[HISTORY].clone(),
            );
            outcome.objects = vec![result.key.0];
        }
        _ => return None,
    }
    Some(outcome)
}
