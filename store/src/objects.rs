//! Reading and writing a run's objects.

use std::collections::{BTreeMap, HashSet};
use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use object_store::{ObjectStore, ObjectStoreExt, PutMode};
use prost::Message;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::bucket::{Cause, Failure};
use crate::key::PASSES;
use crate::{Checksum, Files, Key, Location, Manifest, Place, StoreError, disk};

/// The objects of one run.
#[derive(Clone, Debug)]
pub struct Store {
    location: Location,
    backend: Arc<dyn ObjectStore>,
    /// Where the back end keeps the run, if that is on a disk.
    folder: Option<PathBuf>,
    /// What an older format's manifest was converted to. It is read like any object, and written
    /// only with the next manifest.
    held: Arc<Mutex<BTreeMap<Key, Bytes>>>,
    /// Scans of format 1 share an object, which is then read once for all.
    last_read: Arc<Mutex<Option<(Key, Bytes)>>>,
}

/// A value that is ready to be written.
#[derive(Clone, Debug)]
pub struct Object {
    /// Where it goes.
    pub key: Key,
    /// The encoded value.
    pub bytes: Bytes,
}

impl Object {
    /// Names some bytes.
    pub fn new(place: Place, bytes: impl Into<Bytes>) -> Self {
        let bytes = bytes.into();
        Self {
            key: Key::new(place, Checksum::of(&bytes)),
            bytes,
        }
    }

    /// Encodes a message of the schema, and names it.
    pub fn of_message(place: Place, message: &impl Message) -> Self {
        Self::new(place, message.encode_to_vec())
    }
}

/// A cache's value as it is stored. Results are messages of the schema instead.
pub fn encode(value: &impl Serialize) -> Bytes {
    let bytes = postcard::to_stdvec(value).expect("stored types know their lengths");
    bytes.into_boxed_slice().into()
}

/// The inverse of [`encode`]. `origin` is for the error.
pub fn decode<T: DeserializeOwned>(bytes: &[u8], origin: impl ToString) -> Result<T, StoreError> {
    match postcard::take_from_bytes(bytes) {
        Ok((value, [])) => Ok(value),
        Ok(_) => Err(StoreError::undecodable(origin, "it goes on after its end")),
        Err(cause) => Err(StoreError::undecodable(origin, cause)),
    }
}

impl Store {
    /// Opens the run at a location. Nothing is read or made yet.
    pub fn open(location: &Location, files: &Files) -> Result<Self, StoreError> {
        let folder = location.path().map(resolved);
        let (client, prefix) = match location.in_bucket() {
            Some(url) => files.client(location, &url)?,
            None => {
                let prefix = Path::from_absolute_path(folder.clone().unwrap_or_default())
                    .map_err(|error| StoreError::unavailable("open", location, error))?;
                let folder = LocalFileSystem::new();
                (Arc::new(folder) as Arc<dyn ObjectStore>, prefix)
            }
        };
        let backend = Arc::new(PrefixStore::new(client, prefix));
        Ok(Self {
            folder,
            ..Self::on(backend, location.clone())
        })
    }

    /// A run at the root of any back end. `location` is for messages and tasks.
    pub fn on(backend: Arc<dyn ObjectStore>, location: Location) -> Self {
        Self {
            location,
            backend,
            folder: None,
            held: Arc::default(),
            last_read: Arc::default(),
        }
    }

    /// Where the run is.
    pub fn location(&self) -> &Location {
        &self.location
    }

    /// Writes an object. Writing it again is harmless, and mends a damaged copy.
    pub async fn put(&self, object: &Object) -> Result<(), StoreError> {
        let (path, bytes) = (Path::from(object.key.0.as_str()), object.bytes.clone());
        if let Some(target) = self.folder.as_ref().map(|it| it.join(path.as_ref())) {
            let written = tokio::task::spawn_blocking(move || disk::replace(&target, &bytes));
            let written = written.await.unwrap_or_else(|error| Err(error.into()));
            return written.map_err(|error| {
                StoreError::unavailable("write", self.location.join(path.as_ref()), error)
            });
        }
        let written = self.backend.put(&path, bytes.into()).await;
        written.map_err(|error| self.unavailable("write", &path, error))?;
        Ok(())
    }

    /// Writes a file unless its name is taken, and says whether it did.
    pub(crate) async fn create(&self, path: &Path, bytes: Vec<u8>) -> Result<bool, StoreError> {
        use object_store::Error::{AlreadyExists, Precondition};
        let Some(folder) = &self.folder else {
            let mode = PutMode::Create.into();
            return match self.backend.put_opts(path, bytes.into(), mode).await {
                Ok(_) => Ok(true),
                Err(AlreadyExists { .. } | Precondition { .. }) => Ok(false),
                Err(error) => Err(self.unavailable("write", path, error)),
            };
        };
        let target = folder.join(path.as_ref());
        let created = tokio::task::spawn_blocking(move || {
            disk::create_if_absent(&target, &bytes, |from, to| std::fs::hard_link(from, to))
        });
        match created.await.unwrap_or_else(|error| Err(error.into())) {
            Ok(()) => Ok(true),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
            Err(error) => {
                let path = self.location.join(path.as_ref());
                Err(StoreError::unavailable("write", path, error))
            }
        }
    }

    /// Whether an object is there, intact or not.
    pub async fn has(&self, key: &Key) -> Result<bool, StoreError> {
        let path = Path::from(key.0.as_str());
        match self.backend.head(&path).await {
            Ok(_) => Ok(true),
            Err(error) if Failure::of(&error).cause == Cause::Missing => Ok(false),
            Err(error) => Err(self.unavailable("read", &path, error)),
        }
    }

    /// The objects of all passes that have not been cleaned up, sorted.
    pub async fn list_passes(&self) -> Result<Vec<Key>, StoreError> {
        let mut keys: Vec<Key> = self.list(PASSES).await?.into_iter().map(Key).collect();
        keys.sort();
        Ok(keys)
    }

    /// Deletes what earlier passes wrote and a committed manifest no longer needs. A later
    /// manifest needs no more of those passes, so even a fenced coordinator does no harm here.
    pub async fn clean_up(&self, committed: &Manifest) -> Result<(), StoreError> {
        let needed: HashSet<&Key> = committed.needs().collect();
        let over = committed.kept_passes..committed.pass;
        let is_old = |key: &Key| key.in_pass().is_some_and(|(pass, _)| over.contains(&pass));
        let mut keys = self.list_passes().await?;
        keys.retain(|key| is_old(key) && !needed.contains(key));
        self.delete(PASSES, keys).await
    }

    /// The error for an intact object that this build does not understand.
    pub fn undecodable(&self, key: &Key, cause: impl ToString) -> StoreError {
        StoreError::undecodable(self.location.join(&key.0), cause)
    }

    pub(crate) async fn get_as_stored(&self, key: &Key) -> Result<Bytes, StoreError> {
        match self.fetch(&Path::from(key.0.as_str())).await? {
            Some(bytes) if key.fits(&bytes) => Ok(bytes),
            Some(_) => Err(self.damaged(key, "is damaged: it does not match its checksum")),
            None => Err(self.damaged(key, "is missing")),
        }
    }

    /// The same, for an object that is likely to be asked for again next.
    pub(crate) async fn get_and_remember(&self, key: &Key) -> Result<Bytes, StoreError> {
        let last = locked(&self.last_read).clone();
        if let Some((_, bytes)) = last.filter(|(last, _)| last == key) {
            return Ok(bytes);
        }
        let bytes = self.get_as_stored(key).await?;
        *locked(&self.last_read) = Some((key.clone(), bytes.clone()));
        Ok(bytes)
    }

    pub(crate) fn held(&self, key: &Key) -> Option<Bytes> {
        locked(&self.held).get(key).cloned()
    }

    pub(crate) fn hold(&self, object: Object) -> Key {
        locked(&self.held).insert(object.key.clone(), object.bytes);
        object.key
    }

    pub(crate) async fn write_held(&self) -> Result<(), StoreError> {
        let held = locked(&self.held).clone();
        for (key, bytes) in held {
            self.put(&Object { key, bytes }).await?;
        }
        locked(&self.held).clear();
        Ok(())
    }

    /// Deletes objects of one folder. Those that are gone already do not matter.
    pub(crate) async fn delete(&self, folder: &str, keys: Vec<Key>) -> Result<(), StoreError> {
        let paths = keys.into_iter().map(|key| Ok(Path::from(key.0)));
        let mut deleted = self.backend.delete_stream(stream::iter(paths).boxed());
        while let Some(result) = deleted.next().await {
            match result {
                Ok(_) | Err(object_store::Error::NotFound { .. }) => {}
                Err(error) => return Err(self.unavailable("clean up", &folder.into(), error)),
            }
        }
        Ok(())
    }

    /// The error for an object that cannot be used.
    pub fn damaged(&self, key: &Key, problem: &'static str) -> StoreError {
        StoreError::Damaged {
            run: self.location.clone(),
            key: key.clone(),
            problem,
        }
    }

    pub(crate) async fn fetch(&self, path: &Path) -> Result<Option<Bytes>, StoreError> {
        match async { self.backend.get(path).await?.bytes().await }.await {
            Ok(bytes) => Ok(Some(bytes)),
            Err(error) if Failure::of(&error).cause == Cause::Missing => Ok(None),
            Err(error) => Err(self.unavailable("read", path, error)),
        }
    }

    pub(crate) async fn list(&self, folder: &str) -> Result<Vec<String>, StoreError> {
        let listed = self.list_with_sizes(folder).await?;
        Ok(listed.into_iter().map(|(key, _)| key.0).collect())
    }

    pub(crate) async fn list_with_sizes(
        &self,
        folder: &str,
    ) -> Result<Vec<(Key, u64)>, StoreError> {
        let folder = Path::from(folder);
        let objects = self.backend.list(Some(&folder));
        let listed = objects.map_ok(|meta| (Key(meta.location.into()), meta.size));
        (listed.try_collect().await).map_err(|error| self.unavailable("list", &folder, error))
    }

    fn unavailable(
        &self,
        action: &'static str,
        path: &Path,
        error: object_store::Error,
    ) -> StoreError {
        let path = self.location.join(path.as_ref());
        StoreError::of_request(action, &path, Failure::of(&error))
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// object_store takes no `..`, and resolves only paths that exist, which a new run's does not.
fn resolved(path: &std::path::Path) -> PathBuf {
    let resolved = path.ancestors().find_map(|existing| {
        let missing = path.strip_prefix(existing).ok()?.components();
        let existing = existing.canonicalize().ok()?;
        Some(missing.fold(existing, |path, part| path.join(part)))
    });
    resolved.unwrap_or_else(|| path.to_owned())
}
