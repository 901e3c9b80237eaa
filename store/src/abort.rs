//! Giving up an `add` that has not finished.

use crate::{Journal, Manifest, Store, StoreError};

/// Brings the run back to where the `add` found it, and fences off its coordinator. Returns whether
/// there was one. `writer` must be unique to this call.
pub async fn abort(store: &Store, writer: &str) -> Result<bool, StoreError> {
    loop {
        let mut journal = Journal::open(store).await?;
        let mut manifest = match journal.latest_intact().await? {
            (Some(manifest), _) if manifest.last_batch.is_none() => {
                return Err(StoreError::Unfinished(store.location().clone()));
            }
            (Some(manifest), _) if manifest.open.is_some() => manifest,
            (_, Some(damage)) => return Err(damage),
            (Some(_), None) => return Ok(false),
            (None, None) => return Err(StoreError::NoRun(store.location().clone())),
        };
        manifest.give_up_the_add();
        match journal.commit(&manifest, writer).await {
            // Its coordinator is alive, and came first.
            Err(StoreError::Fenced(_)) => {}
            Err(error) => return Err(error),
            Ok(()) => return store.clean_up(&manifest).await.map(|()| true),
        }
    }
}

impl Manifest {
    /// Gives up an `add` if what it asked for can no longer be read, and says why. So it is with the
    /// manifest before a damaged last one, whose passes have been cleaned up.
    pub async fn give_up_a_lost_add(
        &mut self,
        store: &Store,
    ) -> Result<Option<StoreError>, StoreError> {
        let Some(open) = self.open.as_ref().filter(|_| self.last_batch.is_some()) else {
            return Ok(None);
        };
        match store.get(&open.request).await {
            Err(damage @ StoreError::Damaged { .. }) => {
                self.give_up_the_add();
                Ok(Some(damage))
            }
            read => read.map(|_| None),
        }
    }

    fn give_up_the_add(&mut self) {
        (self.open, self.pass) = (None, self.pass + 1);
    }
}
