//! The coordinator's own look at what a worker could not read or write.

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;
use isomush_proto::{ACCESS_KIND, unique_name};
use isomush_store::{Checksum, Files, Location, Object, Place, Store, StoreError};
use tokio::sync::Mutex;
use tokio::time::timeout;

use crate::claims::{Access, Claim, LARGEST_FILE, Verdict};

/// A file that hangs must not keep every worker from starting.
const LONGEST_TEST: Duration = Duration::from_secs(10);

/// Gives the checksum of an input file.
pub type ReadInput =
    Arc<dyn Fn(Location) -> BoxFuture<'static, Result<Checksum, StoreError>> + Send + Sync>;

pub(crate) struct Verifier {
    store: Store,
    read: ReadInput,
    /// The file that workers were last tested on. It is locked for every read of a file or an
    /// object, so that only one is in memory.
    test_file: Mutex<TestFile>,
}

#[derive(Default)]
struct TestFile {
    known: Option<(Location, Checksum)>,
    /// They are tried last, since they may fail slowly.
    failed: HashSet<Location>,
}

impl Verifier {
    pub(crate) fn new(store: Store, read: ReadInput) -> Self {
        Self {
            store,
            read,
            test_file: Mutex::default(),
        }
    }

    /// Reads the real files.
    pub(crate) fn of_files(store: Store) -> Self {
        let files = Arc::new(Files::default());
        let read: ReadInput = Arc::new(move |file| {
            let files = Arc::clone(&files);
            Box::pin(async move { Ok(Checksum::of(&files.read(&file, LARGEST_FILE).await?)) })
        });
        Self::new(store, read)
    }

    /// The worst that can be said of any of the claims.
    pub(crate) async fn judge(&self, claims: Vec<Claim>) -> Verdict {
        let mut verdict = Verdict::Confirmed;
        for claim in claims {
            match self.judge_one(claim).await {
                Verdict::Confirmed => {}
                Verdict::Unknown => verdict = Verdict::Unknown,
                refuted => return refuted,
            }
        }
        verdict
    }

    /// The test that workers take, without the file.
    pub(crate) async fn check_store(&self, access: &Access) -> Result<(), StoreError> {
        match self.store.has(&access.object).await? {
            true => self.write(access.pass).await,
            false => Err(self.store.damaged(&access.object, "is missing")),
        }
    }

    /// The first of the files that can be read. With `afresh`, no earlier read is relied on.
    pub(crate) async fn test_file(
        &self,
        mut files: Vec<Location>,
        afresh: bool,
    ) -> Option<(Location, Checksum)> {
        if files.is_empty() {
            return None;
        }
        let TestFile { known, failed } = &mut *self.test_file.lock().await;
        files.sort_by_key(|file| failed.contains(file));
        for file in files {
            if !afresh && known.as_ref().is_some_and(|(known, _)| *known == file) {
                return known.clone();
            }
            if let Ok(Ok(checksum)) = timeout(LONGEST_TEST, (self.read)(file.clone())).await {
                failed.remove(&file);
                *known = Some((file, checksum));
                return known.clone();
            }
            failed.insert(file);
        }
        *known = None;
        None
    }

    async fn judge_one(&self, claim: Claim) -> Verdict {
        match claim {
            Claim::Unverifiable => Verdict::Unknown,
            Claim::StorageFails(pass) => match self.write(pass).await {
                Ok(()) => Verdict::Unknown,
                Err(_) => Verdict::Confirmed,
            },
            Claim::Damaged(key) => {
                let _reading = self.test_file.lock().await;
                match self.store.get(&key).await {
                    Ok(_) => Verdict::RefutedObject(key),
                    Err(StoreError::Damaged { .. }) => Verdict::Confirmed,
                    Err(_) => Verdict::Unknown,
                }
            }
            Claim::File(file, claimed) => {
                let _reading = self.test_file.lock().await;
                match (self.read)(file.clone()).await {
                    Ok(found) if claimed == Some(found) => Verdict::Confirmed,
                    Ok(_) => Verdict::RefutedFile(file),
                    Err(StoreError::Unreadable { .. }) if claimed.is_none() => Verdict::Confirmed,
                    Err(_) => Verdict::Unknown,
                }
            }
        }
    }

    async fn write(&self, pass: u64) -> Result<(), StoreError> {
        let object = Object::new(Place::Reduced(pass, ACCESS_KIND), unique_name());
        self.store.put(&object).await
    }
}

impl fmt::Debug for Verifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Verifier").finish_non_exhaustive()
    }
}
