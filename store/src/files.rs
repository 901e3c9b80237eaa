//! The user's own files, in folders or buckets.

use std::collections::{HashMap, HashSet};
use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::UNIX_EPOCH;

use bytes::Bytes;
use futures_util::TryStreamExt;
use object_store::path::Path;
use object_store::{ObjectMeta, ObjectStore, ObjectStoreExt};

use crate::bucket::{Cause, Failure, Variables, connect, true_key};
use crate::location::InBucket;
use crate::{Location, StoreError};

const ODD_KEY: &str = "its key has a control character, or an empty, `.` or `..` part; rename it";

/// Lists and reads input files. Keeps one client for each bucket.
#[derive(Debug, Default)]
pub struct Files {
    clients: Mutex<HashMap<String, Arc<dyn ObjectStore>>>,
    variables: Variables,
}

/// A file that a search found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ListedFile {
    /// Where it is. Bytes of a name that are not UTF-8 are replaced, so reading it will fail.
    pub location: Location,
    /// Its path below the folder that was searched.
    pub relative: String,
    /// Its size in bytes.
    pub size: u64,
    /// Changes whenever the file is written: an entity tag or a time.
    pub version: String,
}

impl Files {
    /// With these variables in place of the process's environment, which `default` takes.
    pub fn with_variables(variables: impl IntoIterator<Item = (String, String)>) -> Self {
        Self {
            clients: Mutex::default(),
            variables: Variables::new(variables),
        }
    }

    /// The file at `root`, or every file below it, sorted.
    pub async fn list(&self, root: &Location) -> Result<Vec<ListedFile>, StoreError> {
        let mut files = match root.in_bucket() {
            Some(url) => self.list_bucket(root, &url).await?,
            None => list_folder(root)?,
        };
        files.sort_by(|a, b| a.location.cmp(&b.location));
        Ok(files)
    }

    /// One file's size and version.
    pub async fn describe(&self, file: &Location) -> Result<ListedFile, StoreError> {
        let (size, version) = match file.in_bucket() {
            Some(url) => {
                let (client, key) = self.client(file, &url)?;
                let meta = client
                    .head(&key)
                    .await
                    .map_err(|error| from_cloud(file, error))?;
                (meta.size, version_in_bucket(&meta))
            }
            None => {
                let metadata =
                    std::fs::metadata(file.to_string()).map_err(|error| from_io(file, error))?;
                (metadata.len(), version_on_disk(Some(&metadata)))
            }
        };
        Ok(ListedFile {
            location: file.clone(),
            relative: file.file_name().to_owned(),
            size,
            version,
        })
    }

    /// A whole file, unless it is longer than `limit` bytes.
    pub async fn read(&self, file: &Location, limit: u64) -> Result<Bytes, StoreError> {
        let check_size = {
            let file = file.clone();
            move |size: u64| match size > limit {
                true => Err(StoreError::unreadable(
                    &file,
                    format!("it has over {limit} bytes"),
                )),
                false => Ok(()),
            }
        };
        if let Some(url) = file.in_bucket() {
            let (client, key) = self.client(file, &url)?;
            let failed = |error| from_cloud(file, error);
            let found = client.get(&key).await.map_err(failed)?;
            check_size(found.meta.size)?;
            return found.bytes().await.map_err(failed);
        }
        let owned = file.clone();
        let read = tokio::task::spawn_blocking(move || {
            let (path, failed) = (owned.to_string(), |error| from_io(&owned, error));
            let metadata = std::fs::metadata(&path).map_err(failed)?;
            if !metadata.is_file() {
                return Err(StoreError::unreadable(&owned, "it is not a regular file"));
            }
            check_size(metadata.len())?;
            std::fs::read(&path).map(Bytes::from).map_err(failed)
        });
        read.await
            .map_err(|error| StoreError::unavailable("read", file, error))?
    }

    /// Whether the storage serves a file just now.
    pub async fn can_read(&self, file: &Location) -> bool {
        match file.in_bucket().map(|url| self.client(file, &url)) {
            Some(Ok((client, key))) => client.get(&key).await.is_ok(),
            Some(Err(_)) => false,
            None => file.path().is_some_and(|path| {
                let begins = |mut file: std::fs::File| io::Read::read(&mut file, &mut [0]).is_ok();
                path.is_file() && std::fs::File::open(path).is_ok_and(begins)
            }),
        }
    }

    async fn list_bucket(
        &self,
        root: &Location,
        url: &InBucket<'_>,
    ) -> Result<Vec<ListedFile>, StoreError> {
        let (client, key) = self.client(root, url)?;
        let listed = |location, relative: &str, meta: &ObjectMeta| ListedFile {
            location,
            relative: relative.to_owned(),
            size: meta.size,
            version: version_in_bucket(meta),
        };
        let below: Vec<_> = (client.list(Some(&key)).try_collect().await)
            .map_err(|error| StoreError::of_request("list", root, Failure::of(&error)))?;
        if below.is_empty() && !url.key.is_empty() {
            let file = match client.head(&key).await {
                Ok(meta) => listed(root.clone(), root.file_name(), &meta),
                // It is listed, so that it is named among the unusable files.
                Err(error) if Failure::of(&error).cause == Cause::Refused => ListedFile {
                    location: root.clone(),
                    relative: root.file_name().to_owned(),
                    size: 0,
                    version: String::new(),
                },
                Err(error) => return Err(from_cloud(root, error)),
            };
            return Ok(vec![file]);
        }
        let keys: Vec<String> = below.iter().map(|it| true_key(&it.location)).collect();
        let folders = keys
            .iter()
            .flat_map(|key| key.match_indices('/').map(|(at, _)| &key[..at]));
        let folders: HashSet<&str> = folders.collect();
        let files = keys.iter().zip(&below).filter_map(|(key, meta)| {
            let is_marker = key.ends_with('/') || meta.size == 0 && folders.contains(key.as_str());
            let relative = key.strip_prefix(url.key)?.trim_start_matches('/');
            (!is_marker && !relative.is_empty())
                .then(|| listed(Location::with_key(url, key), relative, meta))
        });
        Ok(files.collect())
    }

    pub(crate) fn client(
        &self,
        location: &Location,
        url: &InBucket<'_>,
    ) -> Result<(Arc<dyn ObjectStore>, Path), StoreError> {
        let key = Path::parse(url.key).map_err(|_| StoreError::unreadable(location, ODD_KEY))?;
        let mut clients = self.clients.lock().unwrap_or_else(PoisonError::into_inner);
        let name = format!("{}://{}", url.scheme, url.bucket);
        if !clients.contains_key(&name) {
            let client = connect(url, &self.variables)
                .map_err(|error| StoreError::misconfigured(&name, error))?;
            clients.insert(name.clone(), client);
        }
        Ok((Arc::clone(&clients[&name]), key))
    }
}

/// Not through object_store, whose listing fails as a whole on one odd name or dangling link.
fn list_folder(root: &Location) -> Result<Vec<ListedFile>, StoreError> {
    let folder = root.to_string();
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(&folder).follow_links(true) {
        let (path, metadata) = match entry {
            Ok(entry) if entry.file_type().is_dir() => continue,
            Ok(entry) => (entry.path().to_owned(), entry.metadata().ok()),
            Err(error) if error.loop_ancestor().is_some() => continue,
            // A dangling link is listed, so that it is named among the unusable files.
            Err(error) => match error.path() {
                Some(path) if error.depth() > 0 && !path.is_dir() => (path.to_owned(), None),
                path => {
                    let path = path.and_then(|path| Location::of_path(path).ok());
                    let cause = error.into_io_error().unwrap_or(ErrorKind::Other.into());
                    return Err(from_io(path.as_ref().unwrap_or(root), cause));
                }
            },
        };
        let below = path.strip_prefix(&folder).unwrap_or(&path);
        let (location, relative) = match below.to_string_lossy().into_owned() {
            relative if relative.is_empty() => (root.clone(), root.file_name().to_owned()),
            relative => (root.join(&relative), relative),
        };
        files.push(ListedFile {
            location,
            relative,
            version: version_on_disk(metadata.as_ref()),
            size: metadata.map_or(0, |found| found.len()),
        });
    }
    Ok(files)
}

fn version_in_bucket(meta: &ObjectMeta) -> String {
    (meta.e_tag.clone()).unwrap_or_else(|| meta.last_modified.to_string())
}

fn version_on_disk(metadata: Option<&std::fs::Metadata>) -> String {
    let modified = metadata.and_then(|found| found.modified().ok());
    let age = modified.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    age.unwrap_or_default().as_nanos().to_string()
}

fn from_io(path: &Location, error: io::Error) -> StoreError {
    let is_garbled = path.to_string().contains(char::REPLACEMENT_CHARACTER);
    match error.kind() {
        ErrorKind::NotFound if is_garbled => {
            StoreError::unreadable(path, "its name is not UTF-8; rename it")
        }
        ErrorKind::NotFound | ErrorKind::NotADirectory => {
            StoreError::unreadable(path, "it does not exist")
        }
        ErrorKind::PermissionDenied => StoreError::unreadable(path, "permission denied"),
        _ if path.path().is_some_and(|path| path.is_symlink()) => {
            StoreError::unreadable(path, error)
        }
        _ => StoreError::unavailable("read", path, error),
    }
}

fn from_cloud(path: &Location, error: object_store::Error) -> StoreError {
    let failure = Failure::of(&error);
    match failure.cause {
        Cause::Missing | Cause::Refused => StoreError::unreadable(path, failure.words),
        _ => StoreError::of_request("read", path, failure),
    }
}
