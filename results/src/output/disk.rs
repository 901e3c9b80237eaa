//! Files on a disk, of which nobody sees a part.

use std::fs::{self, File};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{self, BufReader, Read};
use std::path::Path;

use tempfile::TempPath;

use crate::error::{Result, ResultsError};

pub(super) fn exists(path: &Path) -> Result<bool> {
    if path.is_dir() {
        let cause = "this is a folder, and a file's name is needed";
        return Err(ResultsError::bad_file(path, cause));
    }
    Ok(path.symlink_metadata().is_ok())
}

/// Whether a plain file has just these contents.
pub(super) fn holds(path: &Path, contents: impl Read) -> bool {
    let same = |file| {
        let theirs = BufReader::new(file).bytes().map(io::Result::ok);
        theirs.eq(BufReader::new(contents).bytes().map(io::Result::ok))
    };
    path.is_file() && File::open(path).is_ok_and(same)
}

/// A hidden file beside `path`. Its name follows from that, so what a kill leaves is cleared away.
pub(super) fn begin(path: &Path) -> io::Result<(File, TempPath)> {
    let folder = path.parent().unwrap_or(Path::new(""));
    fs::create_dir_all(folder)?;
    let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(path.file_name());
    let prefix = format!(".isomush-{hash:016x}");
    let _ = fs::remove_file(folder.join(&prefix));
    // Unlike `tempfile_in`, this leaves the permissions to the user's umask.
    let mut builder = tempfile::Builder::new();
    let made = (builder.prefix(&prefix).rand_bytes(0)).make_in(folder, |it| File::create_new(it));
    Ok(made?.into_parts())
}

/// Gives the hidden file its name.
pub(super) fn finish(mut file: File, hidden_name: TempPath, path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        // A rename would put a plain file in the place of a link, a pipe or a device.
        Ok(found) if !found.is_file() => io::copy(&mut file, &mut File::create(path)?).map(drop),
        _ => {
            drop(file);
            hidden_name.persist(path).map_err(|error| error.error)
        }
    }
}
