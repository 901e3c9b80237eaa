//! Which of the listed files are scans.
//!
//! A study's folder holds images, clouds and lists of landmarks beside the meshes made from them.
//! Those must not join a collection of meshes.

use std::collections::{HashMap, HashSet};

use isomush_formats::{
    Contents, ScanKind, expansion, is_later_format, landmarks_name, read_scan, scan_kind, scan_name,
};
use isomush_store::{Files, Input, ListedFile, Location};

use super::passed_over;

/// A cloud of fewer points is taken for a list of landmarks.
const FEWEST_POINTS: usize = 500;
/// No larger file has that few points, so it is not read to count them.
pub(super) const LARGEST_COUNTED: u64 = 128 * FEWEST_POINTS as u64;

/// A scan's file, and its path below the folder that was given.
pub(crate) struct Found {
    pub(crate) input: Input,
    pub(crate) relative: String,
    /// Its name without any folders.
    pub(super) stem: String,
    kind: ScanKind,
}

impl Found {
    /// The number of its folders below the one that was given.
    pub(super) fn depth(&self) -> usize {
        self.relative.matches(std::path::is_separator).count()
    }

    pub(crate) fn is_image(&self) -> bool {
        matches!(self.kind, ScanKind::Image | ScanKind::Segments)
    }
}

/// The scans, in the order of `listed`. A file that `is_picked` counts beside those of any other kind.
pub(crate) async fn scans_among(
    mut listed: Vec<ListedFile>,
    is_picked: impl Fn(&Location) -> bool,
    files: &Files,
) -> Vec<Found> {
    listed.retain(|it| !is_hidden(it));
    let mut found: Vec<Found> = listed.iter().filter_map(as_scan).collect();
    found = without_lesser(
        found,
        &is_picked,
        |it| !is_later_format(&it.relative),
        |_| true,
    );
    found = without_lesser(
        found,
        &is_picked,
        |it| it.kind == ScanKind::Mesh,
        Found::is_image,
    );
    let has_meshes = found.iter().any(|it| it.kind == ScanKind::Mesh);
    let (mut scans, mut too_small, mut judged) = (Vec::new(), Vec::new(), HashSet::new());
    for scan in without_twins(found) {
        judged.insert(scan.input.location.clone());
        match count_points(&scan, files).await {
            // Landmark Editor's files are `.pts` too.
            Some(Err(_) | Ok(..FEWEST_POINTS))
                if landmarks_name(&scan.relative).is_some() && !is_picked(&scan.input.location) => {
            }
            Some(Ok(points)) if points < FEWEST_POINTS => too_small.push(scan.input.location),
            Some(Err(cause)) if has_meshes => {
                tracing::warn!("passed over {}: {cause}", scan.input.location);
            }
            _ => scans.push(scan),
        }
    }
    listed.retain(|it| !judged.contains(&it.location));
    passed_over::warn_of(&listed, &scans);
    if let [first, others @ ..] = &too_small[..] {
        let others = match others.len() {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        tracing::warn!("passed over {first}{others}: a scan has at least {FEWEST_POINTS} points");
    }
    scans
}

/// If any files are `greater`, leaves out the others that have the stem of one, and those that
/// `must_be_picked` and are not.
fn without_lesser(
    mut found: Vec<Found>,
    is_picked: impl Fn(&Location) -> bool,
    is_greater: impl Fn(&Found) -> bool,
    must_be_picked: impl Fn(&Found) -> bool,
) -> Vec<Found> {
    let greater = found.iter().filter(|it| is_greater(it));
    let places: HashSet<Location> = greater
        .clone()
        .map(|it| it.input.location.sibling(&it.stem))
        .collect();
    let mut stems: HashMap<String, usize> = HashMap::new();
    greater.for_each(|it| *stems.entry(it.stem.clone()).or_default() += 1);
    found.retain(|it| {
        let (file, count) = (
            &it.input.location,
            stems.get(&it.stem).copied().unwrap_or(0),
        );
        // With a folder for each subject, a stem says nothing of whose file it is.
        let is_apart = count > 1 && is_picked(file) && !places.contains(&file.sibling(&it.stem));
        stems.is_empty()
            || is_greater(it)
            || is_apart
            || count == 0 && (!must_be_picked(it) || is_picked(file))
    });
    found
}

/// Of the images and clouds that share a folder and a stem, the likeliest scan. So `knee.seg.nrrd`
/// is taken and the `knee.nrrd` that it was drawn on is not.
fn without_twins(mut found: Vec<Found>) -> Vec<Found> {
    let key = |it: &Found| it.input.location.sibling(&it.input.name).to_string();
    let mut likeliest = HashMap::new();
    for (at, it) in found.iter().enumerate() {
        let best = likeliest.entry(key(it)).or_insert((it.kind, at));
        *best = (it.kind, at).min(*best);
    }
    let mut places = 0..;
    found.retain(|it| {
        let (at, (kind, first)) = (places.next(), likeliest[&key(it)]);
        // Two meshes or two images with one name are for the user to choose between.
        it.kind == kind && (kind != ScanKind::Cloud || at == Some(first))
    });
    found
}

/// For a small cloud, its points or why it cannot be read.
async fn count_points(scan: &Found, files: &Files) -> Option<Result<usize, String>> {
    if scan.kind != ScanKind::Cloud || scan.input.size > LARGEST_COUNTED {
        return None;
    }
    let file = &scan.input.location;
    let bytes = files.read(file, LARGEST_COUNTED).await.ok()?;
    if expansion(file.file_name(), &bytes).is_ok_and(|it| it.bytes > LARGEST_COUNTED) {
        return None;
    }
    match read_scan(file.file_name(), &bytes, &|_| None, None) {
        Ok(Contents::Cloud(cloud)) => Some(Ok(cloud.positions.len())),
        Ok(_) => None,
        Err(error) => Some(Err(error.to_string())),
    }
}

/// Whether a file, or a folder above it, is hidden or is what macOS leaves in archives.
pub(crate) fn is_hidden(file: &ListedFile) -> bool {
    let mut parts = file.relative.split(std::path::is_separator);
    parts.any(|part| part.starts_with('.') || part == "__MACOSX")
}

fn as_scan(file: &ListedFile) -> Option<Found> {
    let stem = scan_name(&file.relative)?;
    let input = Input {
        location: file.location.clone(),
        size: file.size,
        version: file.version.clone(),
        ..Input::unread(stem.clone())
    };
    Some(Found {
        input,
        stem,
        kind: scan_kind(&file.relative)?,
        relative: file.relative.clone(),
    })
}
