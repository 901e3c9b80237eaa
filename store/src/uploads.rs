//! Writing the user's own files to a bucket, many at once, from code that is not async.

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use futures_util::TryStreamExt;
use object_store::Error::{AlreadyExists, Precondition};
use object_store::{ObjectStore, ObjectStoreExt, PutMode, WriteMultipart};
use tokio::runtime::{Builder, Handle};
use tokio::sync::{Semaphore, oneshot};

use crate::bucket::{Failure, true_key};
use crate::{Files, Location, StoreError};

/// The uploads in flight hold at most this many MiB, and each counts as at least one.
const IN_FLIGHT: u32 = 64;
/// A larger file goes up in parts of this size. The clouds take 10,000 parts.
const PART_BYTES: usize = 16 << 20;
const PARTS_IN_FLIGHT: usize = 4;

/// Uploads that go on while their caller makes the next file.
#[derive(Debug)]
pub struct Uploads {
    runtime: Handle,
    files: Files,
    room: Arc<Semaphore>,
    failure: Arc<OnceLock<StoreError>>,
    /// The runtime's thread ends when this is dropped.
    _alive: oneshot::Sender<()>,
}

impl Uploads {
    /// Starts a thread for the requests. `place` is for the error.
    pub fn start(place: &Location) -> Result<Self, StoreError> {
        let failed = |error| StoreError::unavailable("open", place, error);
        let runtime = Builder::new_current_thread().enable_all().build();
        let (runtime, (alive, ended)) = (runtime.map_err(failed)?, oneshot::channel());
        let handle = runtime.handle().clone();
        let thread = std::thread::Builder::new().spawn(move || runtime.block_on(ended));
        thread.map_err(failed)?;
        Ok(Self {
            runtime: handle,
            files: Files::default(),
            room: Arc::new(Semaphore::new(IN_FLIGHT as usize)),
            failure: Arc::default(),
            _alive: alive,
        })
    }

    /// Every object below a folder, at one request for each thousand.
    pub fn below(&self, folder: &Location) -> Result<HashSet<Location>, StoreError> {
        let (url, (client, key)) = (folder.in_bucket(), self.client(folder)?);
        let listed: Vec<_> = (self.runtime.block_on(client.list(Some(&key)).try_collect()))
            .map_err(|error| StoreError::of_request("list", folder, Failure::of(&error)))?;
        let keys = listed.iter().map(|it| true_key(&it.location));
        Ok((keys.filter_map(|key| Some(Location::with_key(url.as_ref()?, &key)))).collect())
    }

    /// Whether one object is there.
    pub fn has(&self, file: &Location) -> Result<bool, StoreError> {
        match self.runtime.block_on(self.files.describe(file)) {
            Err(StoreError::Unreadable { .. }) => Ok(false),
            found => found.map(|_| true),
        }
    }

    /// Whether an object has just these contents.
    pub fn holds(&self, file: &Location, mut contents: impl Read) -> Result<bool, StoreError> {
        let (client, key) = self.client(file)?;
        let compared = self.runtime.block_on(async {
            let mut pieces = client.get(&key).await?.into_stream();
            while let Some(theirs) = pieces.try_next().await? {
                let mut ours = vec![0; theirs.len()];
                if contents.read_exact(&mut ours).is_err() || ours != theirs {
                    return Ok(false);
                }
            }
            Ok(contents.read(&mut [0]).is_ok_and(|more| more == 0))
        });
        compared.map_err(|error| StoreError::of_request("read", file, Failure::of(&error)))
    }

    /// Begins an upload as soon as there is room. Its failure is that of a later call.
    pub fn put(&self, file: &Location, bytes: Bytes, replaces: bool) -> Result<(), StoreError> {
        let (client, key) = self.client(file)?;
        let size = (bytes.len() >> 20).clamp(1, IN_FLIGHT as usize) as u32;
        let room = (self.runtime).block_on(Arc::clone(&self.room).acquire_many_owned(size));
        self.failure.get().cloned().map_or(Ok(()), Err)?;
        let (file, failure) = (file.clone(), Arc::clone(&self.failure));
        self.runtime.spawn(async move {
            let mode = match replaces {
                true => PutMode::Overwrite,
                false => PutMode::Create,
            };
            let held = async || client.get(&key).await?.bytes().await;
            let error = match client
                .put_opts(&key, bytes.clone().into(), mode.into())
                .await
            {
                Ok(_) => None,
                // A request whose answer was lost is sent again, and finds its own object.
                Err(AlreadyExists { .. } | Precondition { .. }) => {
                    (held().await.ok() != Some(bytes)).then_some(StoreError::Exists(file))
                }
                Err(error) => Some(StoreError::of_request("write", &file, Failure::of(&error))),
            };
            error.map(|error| failure.set(error));
            drop(room);
        });
        Ok(())
    }

    /// The same for the rest of a file of any size. One that goes up in parts replaces any object.
    pub fn put_file(&self, file: &Location, from: &File, replaces: bool) -> Result<(), StoreError> {
        let next_part = || {
            let mut part = Vec::new();
            (from.take(PART_BYTES as u64).read_to_end(&mut part))
                .map_err(|error| StoreError::unavailable("write", file, error))?;
            Ok(Bytes::from(part))
        };
        let mut part = next_part()?;
        if part.len() < PART_BYTES {
            return self.put(file, part, replaces);
        }
        let (client, key) = self.client(file)?;
        let failed = |error| StoreError::of_request("write", file, Failure::of(&error));
        self.runtime.block_on(async {
            let upload = client.put_multipart(&key).await.map_err(failed)?;
            let mut parts = WriteMultipart::new_with_chunk_size(upload, PART_BYTES);
            while !part.is_empty() {
                (parts.wait_for_capacity(PARTS_IN_FLIGHT).await).map_err(failed)?;
                parts.put(std::mem::replace(&mut part, next_part()?));
            }
            parts.finish().await.map(drop).map_err(failed)
        })
    }

    /// Waits until every upload has ended.
    pub fn finish(&self) -> Result<(), StoreError> {
        drop(self.runtime.block_on(self.room.acquire_many(IN_FLIGHT)));
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    fn client(
        &self,
        file: &Location,
    ) -> Result<(Arc<dyn ObjectStore>, object_store::path::Path), StoreError> {
        let url = file.in_bucket();
        let url = url.ok_or_else(|| StoreError::misconfigured(file, "it is not in a bucket"))?;
        self.files.client(file, &url)
    }
}
