//! The end of a run, as its store tells it when no coordinator does.

use isomush_proto::{End, FAILURE_KIND, StoredFailure};
use isomush_store::{Journal, Store, StoreError};

/// `None` while the run may go on.
pub(crate) async fn stored_end(store: &Store) -> Result<Option<End>, StoreError> {
    let (pass, manifest_time) = match Journal::open(store).await?.latest().await? {
        Some((manifest, _)) if manifest.open.is_none() => return Ok(Some(End::default())),
        Some((manifest, time)) => (manifest.pass, time),
        None => (0, 0),
    };
    for key in store.list_passes().await? {
        if key.kind() == FAILURE_KIND {
            let note: StoredFailure = store.message(&key).await?;
            if (note.pass, note.manifest_time) == (pass, manifest_time) {
                let failure = Some(note.message);
                return Ok(Some(End { failure }));
            }
        }
    }
    Ok(None)
}
