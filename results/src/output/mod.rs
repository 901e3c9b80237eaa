//! Where a command's files go: nothing is replaced unasked, and a command that was killed can finish.

mod disk;
mod file;

use std::collections::HashSet;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use isomush_store::{Location, StoreError, Uploads};
use tracing::subscriber::{NoSubscriber, with_default};

pub use self::file::Output;
use self::file::{Action, Place};
use crate::error::{Result, ResultsError};

/// What to do about a file that is in the way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Existing {
    /// Stop, before anything is written.
    Refuse,
    /// Write over it.
    Replace,
}

/// One of several machines' shares of the files.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    /// From 0.
    pub index: usize,
    /// Of all shards.
    pub count: NonZero<usize>,
}

/// A folder or a single file, on a disk or in a bucket.
#[derive(Clone, Debug)]
pub struct Destination {
    path: PathBuf,
    bucket: Option<Arc<Bucket>>,
    pass: Pass,
    shard: Option<Shard>,
    inputs: HashSet<PathBuf>,
    tally: Arc<Tally>,
}

#[derive(Debug)]
struct Bucket {
    location: Location,
    uploads: Arc<Uploads>,
    below: OnceLock<std::result::Result<HashSet<Location>, StoreError>>,
}

/// What becomes of the files that are claimed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Pass {
    /// All are written, and none may exist.
    New,
    Replace,
    /// None is written. Those that exist must be what would be.
    Compare,
    /// Those that do not exist are written.
    Rest,
}

/// Of one pass's claims.
#[derive(Debug, Default)]
struct Tally {
    to_write: AtomicUsize,
    missing: AtomicUsize,
    first_found: OnceLock<PathBuf>,
}

impl Destination {
    /// A path, or a bucket's URL. A folder is made when the first file is written.
    pub fn new(path: &Path, existing: Existing) -> Result<Self> {
        let is_url = |text: &&str| text.split_once("://").is_some_and(|it| !it.0.contains('/'));
        let url = path.to_str().filter(is_url).map(str::parse::<Location>);
        let url =
            (url.transpose()).map_err(|cause| ResultsError::bad_file("--out".as_ref(), cause))?;
        let path = url
            .as_ref()
            .and_then(Location::path)
            .unwrap_or(path)
            .to_owned();
        let bucket = |location: Location| {
            Ok::<_, StoreError>(Arc::new(Bucket {
                uploads: Arc::new(Uploads::start(&location)?),
                below: OnceLock::new(),
                location,
            }))
        };
        Ok(Self {
            path,
            bucket: (url.filter(|it| it.path().is_none()).map(bucket)).transpose()?,
            pass: match existing {
                Existing::Refuse => Pass::New,
                Existing::Replace => Pass::Replace,
            },
            shard: None,
            inputs: HashSet::new(),
            tally: Arc::default(),
        })
    }

    /// Takes every so many of the scans' files. Those about the whole run fall to the first shard.
    pub fn sharded(self, shard: Option<Shard>) -> Self {
        Self { shard, ..self }
    }

    /// Protects these files or URLs even from [`Existing::Replace`].
    pub fn sparing(mut self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        if self.pass == Pass::Replace {
            let real = inputs.into_iter().filter_map(|it| self.real(it.as_ref()));
            self.inputs.extend(Vec::from_iter(real));
        }
        self
    }

    /// Has `write` make its files here, and tells how many were written. If some are there with
    /// just the bytes that they would get, and others are not, it writes the others.
    pub fn fill(&self, write: impl Fn(&Self) -> Result<()>) -> Result<usize> {
        let take = |pass| {
            let tally = Arc::default();
            let out = Self {
                pass,
                tally,
                ..self.clone()
            };
            write(&out).and_then(|()| out.check_claims())?;
            if let Some(bucket) = &self.bucket {
                bucket.uploads.finish()?;
            }
            Ok(out.tally.to_write.load(Relaxed))
        };
        match take(self.pass) {
            Err(ResultsError::Exists(_)) if self.pass == Pass::New => {
                with_default(NoSubscriber::new(), || take(Pass::Compare))?;
                take(Pass::Rest)
            }
            ended => ended,
        }
    }

    /// The destination as one file.
    pub fn file(&self) -> Result<Output> {
        let place = match &self.bucket {
            Some(it) => Place::Bucket(Arc::clone(&it.uploads), it.location.clone()),
            None => Place::Disk(self.path.clone()),
        };
        self.checked(0, place, |bucket, file| bucket.uploads.has(file))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn is_in_bucket(&self) -> bool {
        self.bucket.is_some()
    }

    /// One file about the whole run. A command claims all its files before it writes the first.
    pub(crate) fn claim(&self, name: &str) -> Result<Output> {
        self.claim_for(0, name)
    }

    /// A file for each of many things. The names must all differ.
    pub(crate) fn claim_all(&self, names: impl Iterator<Item = String>) -> Result<Vec<Output>> {
        let mut seen = HashSet::new();
        let claim = |(number, name): (usize, String)| match seen.insert(name.clone()) {
            true => self.claim_for(number, &name),
            false => Err(ResultsError::Clash(self.path.join(name))),
        };
        names.enumerate().map(claim).collect()
    }

    /// One of the files of the thing with this number.
    pub(crate) fn claim_for(&self, number: usize, name: &str) -> Result<Output> {
        let place = match &self.bucket {
            Some(it) => Place::Bucket(Arc::clone(&it.uploads), it.location.join(name)),
            None => Place::Disk(self.path.join(name)),
        };
        self.checked(number, place, |bucket, file| {
            let below = || bucket.uploads.below(&bucket.location);
            let below = bucket.below.get_or_init(below).as_ref();
            Ok(below.map_err(Clone::clone)?.contains(file))
        })
    }

    /// Refuses to go on if all files are there. It spares the work of making them.
    pub(crate) fn check_claims(&self) -> Result<()> {
        self.tally.check()
    }

    fn checked(
        &self,
        number: usize,
        place: Place,
        is_there: impl Fn(&Bucket, &Location) -> std::result::Result<bool, StoreError>,
    ) -> Result<Output> {
        if self.shard.is_some_and(|it| number % it.count != it.index) {
            return Ok(Output::new(place, Action::Skip));
        }
        let path = place.path();
        if self.real(&path).is_some_and(|it| self.inputs.contains(&it)) {
            return Err(ResultsError::IsInput(path));
        }
        let exists = match (&self.bucket, &place) {
            (Some(_), _) if self.pass == Pass::Replace => false,
            (Some(bucket), Place::Bucket(_, file)) => is_there(bucket, file)?,
            _ => disk::exists(&path)?,
        };
        let action = match (self.pass, exists) {
            (Pass::Replace, _) => Action::Write(Existing::Replace),
            (Pass::New | Pass::Rest, false) => Action::Write(Existing::Refuse),
            (Pass::New, true) => return Err(ResultsError::Exists(path)),
            (Pass::Rest, true) => Action::Skip,
            (Pass::Compare, true) => {
                self.tally.first_found.get_or_init(|| path);
                Action::Compare(Arc::clone(&self.tally))
            }
            (Pass::Compare, false) => {
                self.tally.missing.fetch_add(1, Relaxed);
                Action::Skip
            }
        };
        let is_written = matches!(action, Action::Write(_));
        self.tally.to_write.fetch_add(is_written.into(), Relaxed);
        Ok(Output::new(place, action))
    }

    fn real(&self, path: &Path) -> Option<PathBuf> {
        match self.bucket {
            Some(_) => Some(path.to_owned()),
            None => path.canonicalize().ok(),
        }
    }
}

impl Tally {
    fn check(&self) -> Result<()> {
        match self.first_found.get() {
            Some(path) if self.missing.load(Relaxed) == 0 => {
                Err(ResultsError::Exists(path.clone()))
            }
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn an_unfinished_file_leaves_the_old_one_and_no_trace() {
        let folder = tempfile::tempdir().unwrap();
        let out = Destination::new(folder.path(), Existing::Replace).unwrap();
        out.claim("a").unwrap().write("old").unwrap();
        let mut file = out.claim("a").unwrap().open().unwrap();
        file.append(b"new").unwrap();
        drop(file);
        assert_eq!(fs::read(folder.path().join("a")).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[cfg(unix)]
    #[test]
    fn a_link_is_written_through_and_stays_a_link() {
        let folder = tempfile::tempdir().unwrap();
        let (link, file) = (folder.path().join("link"), folder.path().join("file"));
        std::os::unix::fs::symlink(&file, &link).unwrap();
        assert!(Output::file(&link, Existing::Refuse).is_err());
        Output::file(&link, Existing::Replace)
            .unwrap()
            .write("new")
            .unwrap();
        assert!(link.is_symlink() && fs::read(file).unwrap() == b"new");
    }

    #[test]
    fn a_file_that_appears_after_its_claim_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let out = Destination::new(folder.path(), Existing::Refuse).unwrap();
        let (first, second) = (out.claim("a").unwrap(), out.claim("a").unwrap());
        first.write("first").unwrap();
        assert!(matches!(second.write(""), Err(ResultsError::Exists(_))));
        let twice = out.claim_all(["b", "b"].map(String::from).into_iter());
        assert!(matches!(twice, Err(ResultsError::Clash(_))));
    }

    #[test]
    fn a_killed_command_is_finished_unless_a_file_is_not_its_own() {
        let folder = tempfile::tempdir().unwrap();
        let out = Destination::new(folder.path(), Existing::Refuse).unwrap();
        let fill = || {
            out.fill(|out| {
                let files = out.claim_all(["a", "b", "c"].map(String::from).into_iter())?;
                files.iter().try_for_each(|file| file.write("ours"))
            })
        };
        let is_refused = || matches!(fill(), Err(ResultsError::Exists(_)));
        let count = || fs::read_dir(folder.path()).unwrap().count();
        fs::write(folder.path().join("b"), "ours, and more").unwrap();
        assert!(is_refused() && count() == 1);
        fs::write(folder.path().join("b"), "ours").unwrap();
        std::mem::forget(out.claim("c").unwrap().open().unwrap());
        assert_eq!((fill().unwrap(), count()), (2, 3));
        assert!(is_refused());
    }
}
