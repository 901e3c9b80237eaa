//! Taking scans out of a finished run.

use std::collections::{BTreeSet, HashSet};

use crate::{Journal, RunState, Store, StoreError};

/// Takes the scans of these names out of every result, and returns how many of the names were not
/// gone already. `writer` must be unique to this call.
///
/// It writes one small batch and then a manifest, so a kill leaves either all of them or none.
pub async fn remove(
    store: &Store,
    names: &BTreeSet<String>,
    writer: &str,
) -> Result<usize, StoreError> {
    loop {
        let mut journal = Journal::open(store).await?;
        let latest = journal.latest().await?;
        let (manifest, _) = latest.ok_or_else(|| StoreError::NoRun(store.location().clone()))?;
        if manifest.open.is_some() {
            return Err(StoreError::Unfinished(store.location().clone()));
        }
        let mut run = RunState::load(store, manifest).await?;
        let ever: HashSet<&String> = run.inputs.iter().map(|input| &input.name).collect();
        if let Some(unknown) = names.iter().find(|name| !ever.contains(name)) {
            return Err(StoreError::UnknownScan(unknown.clone()));
        }
        let is_named = |scan: &u32| names.contains(&run.inputs[*scan as usize].name);
        let (going, staying): (Vec<u32>, Vec<u32>) = run.current().into_iter().partition(is_named);
        if going.is_empty() {
            return Ok(0);
        }
        if !staying.iter().any(|&scan| run.is_matched(scan)) {
            return Err(StoreError::NoScanLeft);
        }
        // With the earlier scans of these names, which would otherwise count again.
        let all = (0..run.inputs.len() as u32).filter(is_named);
        run.remove(all.collect());
        for object in &run.unsaved {
            store.put(object).await?;
        }
        match journal.commit(&run.manifest, writer).await {
            // Another command came first.
            Err(StoreError::Fenced(_)) => {}
            committed => return committed.map(|()| going.len()),
        }
    }
}
