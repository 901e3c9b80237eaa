//! Names for scans whose files have the same stem, as with a folder for each subject.

use std::collections::{BTreeMap, HashSet};
use std::path::is_separator;

use isomush_store::Location;

use super::Found;

/// Puts the folders in front of each name that is there twice: `s0/molar.ply` is `s0_molar`.
///
/// These are all the folders below the one that was given, so that a name stays the same when the
/// study grows. Where that is not enough, as for files named one by one, folders above follow.
pub(super) fn tell_apart(scans: &mut [Found]) {
    let mut groups: BTreeMap<String, Vec<&mut Found>> = BTreeMap::new();
    for scan in scans {
        groups.entry(scan.stem.clone()).or_default().push(scan);
    }
    for group in groups.into_values().filter(|group| group.len() > 1) {
        let depth = |scan: &&mut Found| folders(&scan.input.location).len();
        let name =
            |scan: &Found, above| prefixed(&scan.input.location, &scan.stem, scan.depth() + above);
        let names = (0..=group.iter().map(depth).max().unwrap_or(0))
            .map(|above| -> Vec<String> { group.iter().map(|it| name(it, above)).collect() })
            .find(|names| names.iter().collect::<HashSet<_>>().len() == names.len());
        // Files in one folder keep their name, and are refused.
        for (scan, name) in group.into_iter().zip(names.into_iter().flatten()) {
            scan.input.name = name;
        }
    }
}

/// A file's stem after the last `depth` of its folders.
pub(super) fn prefixed(file: &Location, stem: &str, depth: usize) -> String {
    let mut parts = folders(file);
    parts.drain(..parts.len().saturating_sub(depth));
    parts.push(stem.to_owned());
    parts.join("_")
}

pub(super) fn folders(file: &Location) -> Vec<String> {
    let folder = file.sibling("").to_string();
    let is_name = |part: &&str| !["", ".", ".."].contains(part) && !part.ends_with(':');
    folder
        .split(is_separator)
        .filter(is_name)
        .map(str::to_owned)
        .collect()
}
