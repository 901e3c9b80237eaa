//! Deleting what a finished run can do without.

use std::collections::HashSet;

use crate::key::{CACHES, RESULTS};
use crate::{Journal, Key, RunState, Store, StoreError, format_1};

/// What [`prune`] deleted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pruned {
    /// How many objects.
    pub objects: usize,
    /// Their size.
    pub bytes: u64,
}

/// Deletes a finished run's caches, and the results of scans that were removed or replaced and
/// of attempts that were started again.
///
/// It writes nothing, and whatever needs a cache makes it again, so it may be stopped at any time.
pub async fn prune(store: &Store) -> Result<Pruned, StoreError> {
    let latest = Journal::open(store).await?.latest().await?;
    let (manifest, _) = latest.ok_or_else(|| StoreError::NoRun(store.location().clone()))?;
    if manifest.open.is_some() {
        return Err(StoreError::Unfinished(store.location().clone()));
    }
    store.clean_up(&manifest).await?;
    let state = RunState::load(store, manifest).await?;
    let scans = state
        .current()
        .into_iter()
        .chain(state.root())
        .chain(state.guides());
    let objects = scans.flat_map(|scan| &state.findings[scan as usize].objects);
    let current: HashSet<&Key> = objects.collect();
    let has_old_results = state.manifest.kept_passes > 0;
    let is_spent = |folder: &str, key: &Key| match folder {
        CACHES => true,
        // Later scans belong to an `add` that has begun since.
        RESULTS => (key.scan().filter(|&scan| scan < state.finished_scans()))
            .is_some_and(|_| !current.contains(key)),
        _ => !has_old_results || format_1::is_cache(key),
    };
    let mut pruned = Pruned::default();
    for folder in [CACHES, RESULTS].into_iter().chain(format_1::FOLDERS) {
        let listed = store.list_with_sizes(folder).await?.into_iter();
        let spent = listed.filter(|(key, _)| key.is_ours() && is_spent(folder, key));
        let (keys, sizes): (Vec<Key>, Vec<u64>) = spent.unzip();
        pruned.objects += keys.len();
        pruned.bytes += sizes.iter().sum::<u64>();
        store.delete(folder, keys).await?;
    }
    Ok(pruned)
}
