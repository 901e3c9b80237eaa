//! Which of the listed files are scans.
//!
//! A study's folder holds images, clouds and lists of landmarks beside the meshes made from them.
//! Those must not join a collection of meshes.

use std::collections::{HashMap, HashSet};

use isomush_formats::{Contents, ScanKind, expansion, read_scan, scan_kind, scan_name};
use isomush_store::{Files, Input, ListedFile, Location};

/// A cloud of fewer points is taken for a list of landmarks.
const FEWEST_POINTS: usize = 500;
/// No larger file has that few points, so it is not read to count them.
const LARGEST_COUNTED: u64 = 128 * FEWEST_POINTS as u64;

/// A scan's file, and its path below the folder that was given.
pub(crate) struct Found {
    pub(crate) input: Input,
    pub(crate) relative: String,
    kind: ScanKind,
}

impl Found {
    pub(crate) fn is_image(&self) -> bool {
        matches!(self.kind, ScanKind::Image | ScanKind::Segments)
    }
}

/// The scans, in the order of `listed`. An image among the `named` counts even beside meshes.
pub(crate) async fn scans_among(
    listed: Vec<ListedFile>,
    named: &[Location],
    files: &Files,
) -> Vec<Found> {
    let mut found: Vec<Found> = listed.into_iter().filter_map(as_scan).collect();
    let meshes = found.iter().filter(|it| it.kind == ScanKind::Mesh);
    let meshes: HashSet<String> = meshes.map(|it| it.input.name.clone()).collect();
    let named: HashSet<String> = named.iter().map(Location::to_string).collect();
    found.retain(|it| {
        let is_asked_for = meshes.is_empty() || named.contains(&it.input.location.to_string());
        it.kind == ScanKind::Mesh
            || !meshes.contains(&it.input.name) && (!it.is_image() || is_asked_for)
    });
    let (mut scans, mut too_small) = (Vec::new(), Vec::new());
    for scan in without_twins(found) {
        match count_points(&scan, files).await {
            Some(Ok(points)) if points < FEWEST_POINTS => too_small.push(scan.input.location),
            Some(Err(cause)) if !meshes.is_empty() => {
                tracing::warn!("passed over {}: {cause}", scan.input.location);
            }
            _ => scans.push(scan),
        }
    }
    if let [first, others @ ..] = &too_small[..] {
        let others = match others.len() {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        tracing::warn!("passed over {first}{others}: a scan has at least {FEWEST_POINTS} points");
    }
    scans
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

fn as_scan(file: ListedFile) -> Option<Found> {
    let name = scan_name(&file.relative).filter(|_| !is_hidden(&file))?;
    let kind = scan_kind(&file.relative)?;
    let input = Input {
        name,
        location: file.location,
        size: file.size,
        version: file.version,
        mirror: false,
        landmarks: Vec::new(),
        has_exact_landmarks: false,
        other_ends: Default::default(),
        label: None,
        keeps_side: false,
    };
    Some(Found {
        input,
        kind,
        relative: file.relative,
    })
}
