//! A run's objects as values.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use isomush_matching::Settings;
use isomush_stages::{Encoded, Kind, Value};
use isomush_store::{BatchRecord, Key, Location, Object, Store, TaskOutput, schema};

use crate::cache::Cache;
use crate::error::TaskError;
use crate::resources::Resources;

/// One run's store, behind a cache.
pub(crate) struct CachedStore {
    pub(crate) resources: Arc<Resources>,
    pub(crate) store: Store,
    cache: Mutex<Cache>,
    /// The newest of each kind that every task of a pass needs. Each is read once, however many ask.
    shared: tokio::sync::Mutex<HashMap<String, (Key, Value)>>,
}

impl CachedStore {
    pub(crate) fn open(run: &Location, resources: Arc<Resources>) -> Result<Self, TaskError> {
        Ok(Self {
            store: Store::open(run, &resources.files)?,
            cache: Mutex::new(Cache::default()),
            shared: Default::default(),
            resources,
        })
    }

    /// What the open batch asks for.
    pub(crate) async fn request(&self, key: &Key) -> Result<Arc<BatchRecord>, TaskError> {
        let read = async {
            let batch = self.store.message::<schema::Batch>(key).await?;
            Ok(Arc::new(BatchRecord::from(batch)) as Value)
        };
        let request = self.newest(key, read).await?.downcast();
        request.map_err(|_| TaskError::Incomplete("a request"))
    }

    /// A value of the whole run, from among the keys of such.
    pub(crate) async fn shared(
        &self,
        kind: Kind,
        keys: &[Key],
        settings: &Arc<Settings>,
    ) -> Result<Value, TaskError> {
        let key = among(keys, kind)?;
        let read = async { Ok(self.read(kind, key, settings).await?.0) };
        self.newest(key, read).await
    }

    /// A value of one scan, from among the keys of its objects.
    pub(crate) async fn of_a_scan(
        &self,
        kind: Kind,
        keys: &[Key],
        settings: &Arc<Settings>,
    ) -> Result<Value, TaskError> {
        let key = among(keys, kind)?;
        if let Some(value) = self.cache().get(key) {
            return Ok(value);
        }
        let (value, bytes) = self.read(kind, key, settings).await?;
        self.keep(key, Arc::clone(&value), bytes);
        Ok(value)
    }

    /// The output of an earlier task.
    pub(crate) async fn task_output(&self, key: &Key) -> Result<Arc<TaskOutput>, TaskError> {
        if let Some(Ok(output)) = self.cache().get(key).map(Value::downcast) {
            return Ok(output);
        }
        let bytes = self.store.get(key).await?;
        let output: Arc<TaskOutput> = Arc::new(isomush_store::decode(&bytes, key)?);
        self.keep(key, output.clone(), bytes.len());
        Ok(output)
    }

    /// Writes an object, and caches its value if that is given.
    pub(crate) async fn save(
        &self,
        object: &Object,
        value: Option<Value>,
    ) -> Result<(), TaskError> {
        self.store.put(object).await?;
        if let Some(value) = value {
            self.keep(&object.key, value, object.bytes.len());
        }
        Ok(())
    }

    /// Spares a value of the whole run that was made here from being read back.
    pub(crate) async fn remember_shared(&self, key: &Key, value: Value) {
        let _ = self.newest(key, async { Ok(value) }).await;
    }

    pub(crate) fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn newest(
        &self,
        key: &Key,
        make: impl Future<Output = Result<Value, TaskError>>,
    ) -> Result<Value, TaskError> {
        let mut shared = self.shared.lock().await;
        if let Some((_, value)) = shared.get(key.kind()).filter(|(held, _)| held == key) {
            return Ok(Arc::clone(value));
        }
        let value = make.await?;
        shared.insert(key.kind().to_owned(), (key.clone(), Arc::clone(&value)));
        Ok(value)
    }

    /// A value and its stored size, past the cache in memory.
    async fn read(
        &self,
        kind: Kind,
        key: &Key,
        settings: &Arc<Settings>,
    ) -> Result<(Value, usize), TaskError> {
        let stored = self.store.get(key).await?;
        let (bytes, result, cache) = (stored.len(), Some(stored), None);
        let settings = Arc::clone(settings);
        let decoded = move || Ok((kind.decode)(Encoded { result, cache }, &settings));
        let value = self.resources.pool.run(decoded).await?;
        Ok((
            value.map_err(|cause| self.store.undecodable(key, cause))?,
            bytes,
        ))
    }

    fn keep(&self, key: &Key, value: Value, stored_bytes: usize) {
        // Floats take up to a third more room decoded, and indices up to twice as much.
        let bytes = stored_bytes + stored_bytes * 2 / 5;
        self.cache().offer(key.clone(), value, bytes);
    }
}

/// The result of one kind. Earlier releases also listed caches.
fn among(keys: &[Key], kind: Kind) -> Result<&Key, TaskError> {
    let found = (keys.iter()).find(|it| it.kind() == kind.name && it.cache_method().is_none());
    found.ok_or(TaskError::Incomplete(kind.name))
}
