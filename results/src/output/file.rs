//! One file of a command's results.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use isomush_store::{Location, Uploads};
use tempfile::TempPath;

use super::{Destination, Existing, Tally, disk};
use crate::error::{Result, ResultsError};

/// A file that may be written.
#[derive(Clone, Debug)]
pub struct Output {
    place: Place,
    action: Action,
}

#[derive(Clone, Debug)]
pub(super) enum Place {
    Disk(PathBuf),
    Bucket(Arc<Uploads>, Location),
}

/// What writing does.
#[derive(Clone, Debug)]
pub(super) enum Action {
    Write(Existing),
    Compare(Arc<Tally>),
    /// The file is another shard's, or another pass's.
    Skip,
}

/// An output in the making. It disappears unless it is finished.
pub(crate) struct OpenOutput {
    output: Output,
    file: BufWriter<File>,
    /// Beside the output, if a rename is to finish it.
    hidden_name: Option<TempPath>,
}

impl Place {
    /// As messages have it.
    pub(super) fn path(&self) -> PathBuf {
        match self {
            Self::Disk(path) => path.clone(),
            Self::Bucket(_, file) => file.to_string().into(),
        }
    }
}

impl Output {
    pub(super) fn new(place: Place, action: Action) -> Self {
        Self { place, action }
    }

    /// Checks that a file may be written.
    pub fn file(path: &Path, existing: Existing) -> Result<Self> {
        Destination::new(path, existing)?.file()
    }

    /// Writes a command's one file, and waits until it is there.
    pub fn save(&self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.write(bytes)?;
        match &self.place {
            Place::Bucket(uploads, _) => Ok(uploads.finish()?),
            Place::Disk(_) => Ok(()),
        }
    }

    /// Whether its contents need to be made.
    pub(crate) fn is_wanted(&self) -> bool {
        !matches!(self.action, Action::Skip)
    }

    /// Writes the whole file, and the folders above it. [`Destination::fill`] waits for an upload.
    pub(crate) fn write(&self, bytes: impl AsRef<[u8]>) -> Result<()> {
        let bytes = bytes.as_ref();
        match (&self.action, &self.place) {
            (Action::Skip, _) => Ok(()),
            (Action::Compare(tally), _) => self.compare(tally, bytes),
            (&Action::Write(existing), Place::Bucket(uploads, file)) => {
                Ok(uploads.put(file, bytes.to_vec().into(), existing == Existing::Replace)?)
            }
            (Action::Write(_), Place::Disk(_)) => {
                let mut file = self.open()?;
                file.append(bytes)?;
                file.finish()
            }
        }
    }

    pub(crate) fn open(&self) -> Result<OpenOutput> {
        let (file, hidden_name) = match (&self.action, &self.place) {
            (Action::Write(_), Place::Disk(path)) => {
                let (file, name) = disk::begin(path).map_err(ResultsError::writing(path))?;
                (file, Some(name))
            }
            _ => {
                let failed = |cause| ResultsError::writing(&std::env::temp_dir())(cause);
                (tempfile::tempfile().map_err(failed)?, None)
            }
        };
        Ok(OpenOutput {
            output: self.clone(),
            file: BufWriter::new(file),
            hidden_name,
        })
    }

    fn compare(&self, tally: &Tally, contents: impl Read) -> Result<()> {
        tally.check()?;
        let is_same = match &self.place {
            Place::Disk(path) => disk::holds(path, contents),
            Place::Bucket(uploads, file) => uploads.holds(file, contents)?,
        };
        (is_same.then_some(())).ok_or_else(|| ResultsError::Exists(self.place.path()))
    }
}

impl OpenOutput {
    pub(crate) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        if !self.output.is_wanted() {
            return Ok(());
        }
        let written = self.file.write_all(bytes);
        written.map_err(|cause| ResultsError::writing(&self.output.place.path())(cause))
    }

    pub(crate) fn finish(self) -> Result<()> {
        let (output, path) = (&self.output, self.output.place.path());
        let failed = ResultsError::writing(&path);
        let mut file = (self.file.into_inner()).map_err(|error| failed(error.into_error()))?;
        file.rewind().map_err(&failed)?;
        match (&output.action, &output.place, self.hidden_name) {
            (Action::Compare(tally), ..) => output.compare(tally, file),
            (&Action::Write(existing), Place::Bucket(uploads, to), _) => {
                Ok(uploads.put_file(to, &file, existing == Existing::Replace)?)
            }
            // Where letter case does not count, two names that were claimed can still be one file.
            (Action::Write(Existing::Refuse), ..) if disk::exists(&path)? => {
                Err(ResultsError::Exists(path.clone()))
            }
            (.., Some(hidden_name)) => disk::finish(file, hidden_name, &path).map_err(failed),
            (.., None) => Ok(()),
        }
    }
}
