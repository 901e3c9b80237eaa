//! Taking scans out of a finished run.

use std::collections::{BTreeSet, HashSet};

use crate::names::Names;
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
        let manifest = match journal.latest_intact().await? {
            (Some(manifest), None) if manifest.open.is_none() => manifest,
            (Some(manifest), Some(damage)) if manifest.open.is_none() => {
                tracing::warn!("{}", damage.as_a_warning());
                manifest
            }
            (_, Some(damage)) => return Err(damage),
            (Some(_), None) => return Err(StoreError::Unfinished(store.location().clone())),
            (None, None) => return Err(StoreError::NoRun(store.location().clone())),
        };
        let mut run = RunState::load(store, manifest).await?;
        let ever = Names::of(run.inputs.iter().map(|input| &*input.name));
        let own = |name: &String| match ever.find(name) {
            Some(at) => Ok(&run.inputs[at].name),
            None => Err(StoreError::UnknownScan(name.clone())),
        };
        let names: HashSet<&String> = names.iter().map(own).collect::<Result<_, _>>()?;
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
        let all = all.collect();
        run.remove(all);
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
