//! The note that tells late workers of a coordinator that has failed for good.

use isomush_proto::{FAILURE_KIND, StoredFailure};
use isomush_store::{Journal, Object, Place, Store, StoreError};

/// Leaves the note among the objects of the current pass, so that a run which goes on after all
/// cleans it up. A finished run is not written to: its workers leave anyway.
pub async fn store_failure(store: &Store, message: String) -> Result<(), StoreError> {
    let (pass, manifest_time) = match Journal::open(store).await?.latest().await? {
        Some((manifest, _)) if manifest.open.is_none() => return Ok(()),
        Some((manifest, time)) => (manifest.pass, time),
        None => (0, 0),
    };
    let note = StoredFailure {
        message,
        manifest_time,
        pass,
    };
    let place = Place::Reduced(pass, FAILURE_KIND);
    store.put(&Object::of_message(place, &note)).await
}
