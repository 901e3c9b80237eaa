//! Where a run or an input is: a path, or a key in a bucket.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::Serialize;

/// An absolute path, or an `s3://`, `gs://` or `az://` URL. Never holds a credential.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Location(String);

/// Text that names no location. The messages do not repeat it, because it may hold a secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LocationError {
    /// Such as `https://`.
    #[error("only paths and s3://, gs:// and az:// URLs are supported")]
    Scheme,
    /// A user name, a password or a query.
    #[error("a URL must not hold credentials or a query; set the cloud's environment variables")]
    Credentials,
    /// No bucket, or a key that no cloud takes.
    #[error("a URL is written scheme://bucket/folder, with no empty, `.` or `..` parts")]
    Malformed,
    /// A name that no cloud gives a bucket.
    #[error("{0:?} cannot be a bucket's name, which has only letters, digits, `-`, `.` and `_`")]
    Bucket(String),
    /// Empty, or not in UTF-8 once absolute.
    #[error("a path must not be empty, and its folders must have UTF-8 names")]
    Path,
}

/// The parts of a URL.
pub(crate) struct InBucket<'a> {
    pub(crate) scheme: &'a str,
    pub(crate) bucket: &'a str,
    pub(crate) key: &'a str,
}

impl Location {
    /// The location of a path, which need not exist.
    pub fn of_path(path: &Path) -> Result<Self, LocationError> {
        let absolute = std::path::absolute(path).map_err(|_| LocationError::Path)?;
        let tidy: PathBuf = absolute.components().collect();
        Ok(Self(tidy.to_str().ok_or(LocationError::Path)?.to_owned()))
    }

    /// A location as a run has stored it, perhaps on another kind of machine.
    pub(crate) fn stored(text: String) -> Self {
        Self(text)
    }

    /// The path, unless this is a URL.
    pub fn path(&self) -> Option<&Path> {
        self.in_bucket().is_none().then(|| Path::new(&self.0))
    }

    /// Another object of the same bucket. Its key may be one that no URL can give.
    pub(crate) fn with_key(url: &InBucket<'_>, key: &str) -> Self {
        Self(format!("{}://{}/{key}", url.scheme, url.bucket))
    }

    /// The last part of the path.
    pub fn file_name(&self) -> &str {
        self.0.rsplit(std::path::is_separator).next().unwrap_or("")
    }

    /// A file named relative to this file's folder.
    pub fn sibling(&self, relative: &str) -> Self {
        let folder = &self.0[..self.0.len() - self.file_name().len()];
        Self(format!("{folder}{relative}"))
    }

    /// A file below this folder.
    pub fn join(&self, relative: &str) -> Self {
        Self(format!("{}/{relative}", self.0.trim_end_matches('/')))
    }

    pub(crate) fn in_bucket(&self) -> Option<InBucket<'_>> {
        let (scheme, rest) = self.0.split_once("://")?;
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        matches!(scheme, "s3" | "gs" | "az").then_some(InBucket {
            scheme,
            bucket,
            key,
        })
    }
}

impl FromStr for Location {
    type Err = LocationError;

    fn from_str(text: &str) -> Result<Self, LocationError> {
        match text.split_once("://") {
            Some(("file", path)) => return Self::of_path(Path::new(path)),
            Some((scheme, _)) if !scheme.contains('/') => {}
            _ => return Self::of_path(Path::new(text)),
        }
        let location = Self(text.strip_suffix('/').unwrap_or(text).to_owned());
        let InBucket { bucket, key, .. } = location.in_bucket().ok_or(LocationError::Scheme)?;
        if bucket.contains(['@', ':']) || text.contains('?') {
            return Err(LocationError::Credentials);
        }
        if bucket.is_empty() || object_store::path::Path::parse(key).is_err() {
            return Err(LocationError::Malformed);
        }
        // Azure's own containers are `$root` and `$web`.
        let name = bucket.strip_prefix('$').unwrap_or(bucket);
        if !name.starts_with(|it: char| it.is_ascii_alphanumeric())
            || !(name.chars()).all(|it| it.is_ascii_alphanumeric() || "-._".contains(it))
        {
            return Err(LocationError::Bucket(bucket.to_owned()));
        }
        Ok(location)
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_are_taken_literally() {
        let location: Location = "s3://bucket/my scans/50%/a.gltf".parse().unwrap();
        assert_eq!(location.in_bucket().unwrap().key, "my scans/50%/a.gltf");
        assert_eq!(location.path(), None);
        let sibling = location.sibling("a.bin").to_string();
        assert_eq!(sibling, "s3://bucket/my scans/50%/a.bin");
    }

    #[test]
    fn paths_become_absolute() {
        let location: Location = "./scans/".parse().unwrap();
        let expected = std::env::current_dir().unwrap().join("scans");
        assert_eq!(location.path(), Some(expected.as_path()));
    }

    #[test]
    fn credentials_and_other_schemes_are_refused() {
        let error = |text: &str| text.parse::<Location>().unwrap_err();
        assert_eq!(error("s3://id:secret@bucket/a"), LocationError::Credentials);
        assert_eq!(error("az://box/a?sig=secret"), LocationError::Credentials);
        assert_eq!(error("ftp://host/a"), LocationError::Scheme);
        assert_eq!(error("gs://bucket/a//b"), LocationError::Malformed);
        assert_eq!(error(""), LocationError::Path);
    }
}
