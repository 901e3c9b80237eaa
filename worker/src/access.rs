//! The test that a worker takes before it asks for tasks.

use isomush_formats::MAX_FILE_BYTES;
use isomush_proto::{ACCESS_KIND, CheckResponse, unique_name};
use isomush_stages::METHOD;
use isomush_store::{Checksum, Key, Location, Object, Place};

use crate::cached_store::CachedStore;
use crate::error::TaskError;

/// Whether this worker sees the run and the inputs as the coordinator does, may write to the run,
/// and has a thread that is not stuck in an earlier task.
pub(crate) async fn check(cached: &CachedStore, wanted: &CheckResponse) -> Result<(), TaskError> {
    let (store, resources) = (&cached.store, &cached.resources);
    if wanted.method != METHOD {
        return Err(TaskError::OtherMethod);
    }
    // Reading comes first: a write where a mount is missing would make the folders.
    if !store.has(&Key(wanted.object.clone())).await? {
        return Err(TaskError::OtherRun(wanted.run.clone()));
    }
    if !wanted.file.is_empty() {
        let file: Location = (wanted.file.parse()).map_err(|_| TaskError::Incomplete("a file"))?;
        let bytes = resources.files.read(&file, MAX_FILE_BYTES).await?;
        if Checksum::of(&bytes).0[..] != wanted.file_checksum {
            return Err(TaskError::OtherFile(wanted.file.clone()));
        }
    }
    resources.pool.run(|| Ok(())).await?;
    // Each test has a key of its own: Google allows one write a second to a key.
    let test = Object::new(Place::Reduced(wanted.pass, ACCESS_KIND), unique_name());
    Ok(store.put(&test).await?)
}
