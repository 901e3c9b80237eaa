//! Writing whole files, on disks with and without hard links and `fsync`.
//!
//! For create-if-absent, the file is first written into a folder of its own. A hard link then gives it its name. Without
//! hard links, that folder is renamed to `NAME.claim`, which fails while another writer's file is
//! in there. Whoever finds a claim moves its file to `NAME`, so a killed writer blocks nobody.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

/// Makes or replaces `target`. Nobody ever sees a part of it.
pub(crate) fn replace(target: &Path, bytes: &[u8]) -> io::Result<()> {
    let (parent, staged) = (make_parent(target)?, with_suffix(target, &unique_suffix()));
    let written = write_durably(&staged, bytes).and_then(|()| fs::rename(&staged, target));
    if written.is_err() {
        let _ = fs::remove_file(&staged);
    }
    written.and_then(|()| sync_folder(parent))
}

/// Makes `target` with these bytes, or fails with [`ErrorKind::AlreadyExists`]. Nobody ever sees
/// a part of it. `link` is [`fs::hard_link`], outside tests.
pub(crate) fn create_if_absent(
    target: &Path,
    bytes: &[u8],
    link: impl FnOnce(&Path, &Path) -> io::Result<()>,
) -> io::Result<()> {
    let (parent, unique) = (make_parent(target)?, unique_suffix());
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

fn make_parent(target: &Path) -> io::Result<&Path> {
    let parent = target.parent().ok_or(ErrorKind::InvalidInput)?;
    if !parent.is_dir() {
        fs::create_dir_all(parent)?;
        parent.parent().map_or(Ok(()), sync_folder)?;
    }
    Ok(parent)
}

/// object_store's listings pass over files whose names end in `#` and digits.
fn unique_suffix() -> String {
    format!("#{}", RandomState::new().hash_one(std::process::id()))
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
    where_possible(file.sync_all())
}

/// Only Unix opens a folder as a file.
fn sync_folder(folder: &Path) -> io::Result<()> {
    match cfg!(unix) {
        true => where_possible(File::open(folder)?.sync_all()),
        false => Ok(()),
    }
}

/// Some network shares and FUSE mounts have no `fsync`, for files or for folders. Any other failure
/// may mean that the bytes are lost.
fn where_possible(synced: io::Result<()>) -> io::Result<()> {
    // `ENOTSUP` and `ENOTTY` of macOS, which have no kind of their own.
    let is_of_macos = |error: &io::Error| {
        cfg!(target_os = "macos") && matches!(error.raw_os_error(), Some(45 | 25))
    };
    match synced {
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::Unsupported | ErrorKind::InvalidInput
            ) || is_of_macos(&error) =>
        {
            Ok(())
        }
        synced => synced,
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_disk_without_fsync_is_usable_and_one_that_loses_bytes_is_not() {
        let is_usable = |code| where_possible(Err(io::Error::from_raw_os_error(code))).is_ok();
        let [einval, enosys, enotsup, eio, enospc] = [22, 38, 95, 5, 28];
        assert!([einval, enosys, enotsup].into_iter().all(is_usable));
        assert!(![eio, enospc].into_iter().any(is_usable));
    }
}
