//! Create-if-absent for a whole file, on disks with and without hard links.
//!
//! The file is first written into a folder of its own. A hard link then gives it its name. Without
//! hard links, that folder is renamed to `NAME.claim`, which fails while another writer's file is
//! in there. Whoever finds a claim moves its file to `NAME`, so a killed writer blocks nobody.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

/// Makes `target` with these bytes, or fails with [`ErrorKind::AlreadyExists`]. Nobody ever sees
/// a part of it. `link` is [`fs::hard_link`], outside tests.
pub(crate) fn create_if_absent(
    target: &Path,
    bytes: &[u8],
    link: impl FnOnce(&Path, &Path) -> io::Result<()>,
) -> io::Result<()> {
    let parent = target.parent().ok_or(ErrorKind::InvalidInput)?;
    if !parent.is_dir() {
        fs::create_dir_all(parent)?;
        parent.parent().map_or(Ok(()), sync_folder)?;
    }
    // object_store's listings pass over files whose names end in `#` and digits.
    let unique = format!("#{}", RandomState::new().hash_one(std::process::id()));
    let folder = with_suffix(target, &unique);
    let staged = folder.join(format!("staged{unique}"));
    fs::create_dir(&folder)?;
    let created = write_durably(&staged, bytes).and_then(|()| match link(&staged, target) {
        // Disks refuse links with all kinds of error.
        Err(error) if error.kind() != ErrorKind::AlreadyExists => claim(&folder, target, bytes),
        linked => linked,
    });
    // What is left behind is never read.
    let _ = fs::remove_file(&staged);
    let _ = fs::remove_dir(&folder);
    created.and_then(|()| sync_folder(parent))
}

fn claim(folder: &Path, target: &Path, bytes: &[u8]) -> io::Result<()> {
    let claim = with_suffix(target, ".claim");
    let claimed = fs::rename(folder, &claim);
    let finished = finish(&claim, target);
    match fs::read(target) {
        Ok(found) if found == bytes => Ok(()),
        Ok(_) => Err(ErrorKind::AlreadyExists.into()),
        Err(error) => finished.and(claimed).and(Err(error)),
    }
}

/// Moves the file of a claim, whoever made it, to `target`, unless that exists.
///
/// A second claim can only be made once the first one's file has become `target`. So a file that
/// is listed before `target` is seen to be absent is the first claim's. Its name is unique, so a
/// writer that pauses after that check cannot move any other.
fn finish(claim: &Path, target: &Path) -> io::Result<()> {
    let entries = match fs::read_dir(claim) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        entries => entries?,
    };
    for entry in entries {
        let entry = entry?;
        // Such as the `._` file that macOS puts beside each file on exFAT.
        if !entry.file_name().to_string_lossy().starts_with("staged#") {
            continue;
        }
        match target.try_exists()? {
            true => fs::remove_file(entry.path())?,
            false => fs::rename(entry.path(), target)?,
        }
    }
    fs::remove_dir(claim)
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn write_durably(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::create_new(path)?;
    file.write_all(bytes)?;
    file.sync_all()
}

/// Only Unix opens a folder as a file.
fn sync_folder(folder: &Path) -> io::Result<()> {
    match cfg!(unix) {
        true => File::open(folder)?.sync_all(),
        false => Ok(()),
    }
}
