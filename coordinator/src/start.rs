//! From a command and whatever is stored to the plan that goes on from there.

use std::collections::HashSet;

use isomush_stages::{METHOD, stage_named, start_over};
use isomush_store::{
    Files, Input, Journal, Location, Manifest, Parameters, RunState, Store, StoreError,
};
use tracing::warn;

use crate::plan::add_batch;
use crate::reconcile::reconcile;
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
    /// With `--replace`, the files to match anew even if they and their hints have not changed.
    pub replace: Option<HashSet<Location>>,
}

pub(crate) async fn plan_for(
    order: &Order,
    store: &Store,
    journal: &Journal,
    files: &Files,
    options: Options,
) -> Result<RunState, CoordinatorError> {
    let (mut manifest, mut damage) = journal.latest_intact().await?;
    if let Some(manifest) = manifest.as_mut().filter(|_| order.parameters.is_none()) {
        damage = damage.or(manifest.give_up_a_lost_add(store).await?);
    }
    damage.inspect(|it| warn!("{}", it.as_a_warning()));
    let (mut plan, new_inputs) = match (manifest, &order.parameters) {
        (None, None) => return Err(StoreError::NoRun(store.location().clone()).into()),
        (None, Some(parameters)) => (RunState::new(parameters.clone()), order.inputs.clone()),
        (Some(manifest), None) if manifest.last_batch.is_none() => {
            return Err(StoreError::Unfinished(store.location().clone()).into());
        }
        (Some(manifest), _) => {
            let mut plan = load(manifest, order, store).await?;
            let new_inputs = reconcile(&mut plan, order, store.location(), files).await?;
            (plan, new_inputs)
        }
    };
    if !new_inputs.is_empty() {
        add_batch(
            &mut plan,
            new_inputs,
            order.passed_over,
            options.partition_size,
        );
    } else if order.parameters.is_none() {
        plan.note_touched_files();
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
