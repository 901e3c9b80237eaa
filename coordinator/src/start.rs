//! From a command and whatever is stored to the plan that goes on from there.

use std::collections::HashMap;

use isomush_stages::{METHOD, stage_named, start_over};
use isomush_store::{Files, Input, Journal, Manifest, Parameters, RunState, Store, StoreError};
use tracing::warn;

use crate::changes::{changed_files, changed_hints, changed_names, changed_parameters};
use crate::plan::add_batch;
use crate::{CoordinatorError, Options};

/// What the user asks for.
#[derive(Clone, Debug)]
pub struct Order {
    /// The settings of a run to start or resume; `None` to add to a finished one.
    pub parameters: Option<Parameters>,
    /// With distinct names, sorted by them.
    pub inputs: Vec<Input>,
    /// Files beside them that are hidden or are not meshes.
    pub passed_over: u64,
}

pub(crate) async fn plan_for(
    order: &Order,
    store: &Store,
    journal: &Journal,
    files: &Files,
    options: Options,
) -> Result<RunState, CoordinatorError> {
    let (mut plan, new_inputs) = match (journal.latest_intact().await?, &order.parameters) {
        (None, None) => return Err(StoreError::NoRun(store.location().clone()).into()),
        (None, Some(parameters)) => (RunState::new(parameters.clone()), order.inputs.clone()),
        (Some(manifest), None) if manifest.last_batch.is_none() => {
            return Err(StoreError::Unfinished(store.location().clone()).into());
        }
        (Some(manifest), _) => {
            let mut plan = load(manifest, order, store).await?;
            let new_inputs = compare(&mut plan, order, files).await?;
            (plan, new_inputs)
        }
    };
    if !new_inputs.is_empty() {
        check_caches(&mut plan, store).await?;
        add_batch(
            &mut plan,
            new_inputs,
            order.passed_over,
            options.partition_size,
        );
    }
    Ok(plan)
}

/// Reads a manifest's tables. Those of an open batch are made again if they are damaged, and so
/// is its progress if another method made it.
async fn load(manifest: Manifest, order: &Order, store: &Store) -> Result<RunState, StoreError> {
    let mut run = match RunState::load(store, manifest.clone()).await {
        Err(error @ StoreError::Damaged { .. }) => {
            let run = as_ordered(manifest, order).ok_or_else(|| error.clone())?;
            warn!("{error}; writing it again");
            run
        }
        loaded => loaded?,
    };
    let why_again = match run.load_findings(store).await {
        Err(error @ StoreError::Damaged { .. }) => Some(error.to_string()),
        Err(error) => return Err(error),
        Ok(()) => (run.manifest.open.as_ref())
            .filter(|open| open.method != METHOD || stage_named(&open.stage).is_none())
            .map(|_| "another version of isomush began matching these scans".to_owned()),
    };
    if let Some(why) = why_again {
        run.manifest.pass += 1;
        start_over(&mut run);
        warn!("{why}; recomputing from the {} stage", run.manifest.stage());
    }
    Ok(run)
}

/// A first batch whose request is damaged, if the order is the very one that it held.
fn as_ordered(manifest: Manifest, order: &Order) -> Option<RunState> {
    let mut run = RunState::new(order.parameters.clone()?);
    run.append(order.inputs.clone(), order.passed_over);
    run.save_request();
    let key = manifest.open.as_ref()?.request.clone();
    let request = (run.unsaved.last_mut()).filter(|request| key.fits(&request.bytes))?;
    request.key = key;
    run.manifest = manifest;
    Some(run)
}

/// Forgets the run's shared caches unless they are all there, and of this method.
async fn check_caches(run: &mut RunState, store: &Store) -> Result<(), StoreError> {
    for key in run.manifest.shared.clone() {
        if let Some(method) = key.cache_method()
            && (method != METHOD || !store.has(&key).await?)
        {
            (run.manifest.shared).retain(|key| key.cache_method().is_none());
        }
    }
    Ok(())
}

/// Refuses an order that contradicts the run, notes where moved files are now, and returns the
/// inputs to add.
async fn compare(
    plan: &mut RunState,
    order: &Order,
    files: &Files,
) -> Result<Vec<Input>, CoordinatorError> {
    let stored = &plan.inputs;
    let first_batch = &stored[..plan.batches[0].scans.len()];
    let numbers: HashMap<&str, usize> = stored.iter().map(|it| it.name.as_str()).zip(0..).collect();
    let (mut known, mut new_inputs) = (Vec::new(), Vec::new());
    for input in &order.inputs {
        match numbers.get(input.name.as_str()) {
            Some(&scan) => known.push((scan, input)),
            None => new_inputs.push(input.clone()),
        }
    }
    let mut changes = Vec::new();
    if let Some(parameters) = &order.parameters {
        changes.extend(changed_parameters(&plan.parameters, parameters));
        changes.extend(changed_names(first_batch, &order.inputs, &new_inputs));
        let of_first_batch = known.iter().filter(|(scan, _)| *scan < first_batch.len());
        changes.extend(of_first_batch.flat_map(|&(scan, now)| changed_hints(&stored[scan], now)));
    }
    let differences = changed_files(plan, &known, files).await?;
    let mut has_moved = false;
    for ((scan, input), difference) in known.into_iter().zip(differences) {
        if order.parameters.is_none() && may_fare_better(plan, scan, input, difference.is_some()) {
            new_inputs.push(input.clone());
            continue;
        }
        changes.extend(difference);
        has_moved |= plan.relocate(scan as u32, &input.location);
    }
    if !changes.is_empty() {
        return Err(CoordinatorError::Changed(changes));
    }
    if has_moved && plan.manifest.open.is_some() {
        plan.save_request();
    }
    new_inputs.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(new_inputs)
}

/// Whether `add` gives a scan that was left out another try: if its file or its hints have changed,
/// or if its contents were not what failed, as when it was unreadable or its workers died.
fn may_fare_better(plan: &RunState, scan: usize, given: &Input, has_changed: bool) -> bool {
    let finding = &plan.findings[scan];
    let was_rejected = finding.checksum.is_some() && finding.vertices == 0;
    // An `add` that is only being resumed must not start over.
    let is_settled = scan < plan.finished_scans() as usize;
    let has_new_hints = changed_hints(&plan.inputs[scan], given).count() > 0;
    finding.unusable.is_some() && (has_changed || has_new_hints || (is_settled && !was_rejected))
}
