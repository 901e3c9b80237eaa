//! Reads each scan's points from the file or folder that `--landmarks` names.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::is_separator;

use isomush_formats::{LandmarksKind, Space, composed, landmarks_name, read_point_lists};
use isomush_store::{Files, Landmark, ListedFile, Location};

use crate::exit::Failure;
use crate::listing::is_hidden;

/// Fifty landmarks on each of 100,000 scans.
const LARGEST_FILE: u64 = 512 << 20;

/// A file that may hold landmarks.
struct Candidate {
    kind: LandmarksKind,
    location: Location,
    /// The scan that it is named after, which need not exist.
    owner: String,
    /// Whether it is passed over if it cannot be read.
    is_optional: bool,
}

/// The landmarks of each of the scans with these `names`, which never come from the `scans`' own files.
/// A scan takes them from the surest
/// kind of file that has any, since a folder may hold the same points as several programs wrote them.
pub(crate) async fn read_landmarks(
    path: &Location,
    names: &[String],
    scans: &HashSet<&Location>,
    files: &Files,
) -> Result<Vec<Vec<Landmark>>, Failure> {
    let mut found: Vec<Vec<Landmark>> = vec![Vec::new(); names.len()];
    let positions: HashMap<_, usize> = names.iter().map(|it| composed(it)).zip(0..).collect();
    let find = |name: &str| positions.get(&*composed(name)).copied();
    let is_scan = |name: &str| find(name).is_some();
    let listed = files.list(path).await?.into_iter();
    let mut candidates: Vec<_> = listed
        .filter(|it| !scans.contains(&it.location))
        .filter_map(|it| Candidate::of(it, path, &is_scan))
        .collect();
    candidates.sort_by_key(|file| file.kind);
    let (mut strangers, mut kinds) = (BTreeSet::new(), BTreeMap::new());
    for file in candidates {
        let is_served = |at: usize| kinds.get(&at).is_some_and(|&kind| kind < file.kind);
        if find(&file.owner).is_some_and(is_served) {
            continue;
        }
        let refused = |cause: String| Failure::bad_input(format!("{}: {cause}", file.location));
        let bytes = files.read(&file.location, LARGEST_FILE).await?;
        let lists = match read_point_lists(file.location.file_name(), &bytes) {
            Err(error) if file.is_optional => {
                tracing::warn!("passed over {}: {error}", file.location);
                continue;
            }
            lists => lists.map_err(|error| refused(error.to_string()))?,
        };
        for list in lists {
            let name = list.owner.among(is_scan).unwrap_or(&file.owner);
            let Some(at) = find(name) else {
                strangers.insert(name.to_owned());
                continue;
            };
            if *kinds.entry(at).or_insert(file.kind) < file.kind {
                continue;
            }
            for point in list
                .points
                .iter()
                .filter(|it| it.position.is_some() || it.vertex.is_some())
            {
                let (known, label) = (&mut found[at], point.label.clone());
                if known.iter().any(|other| other.label == label) {
                    return Err(refused(format!("{name} has the landmark {label:?} twice")));
                }
                known.push(Landmark {
                    label,
                    position: point.position.unwrap_or_default(),
                    is_ras: list.space.map(|space| space == Space::Ras),
                    vertex: point.vertex,
                });
            }
        }
    }
    if found.iter().all(Vec::is_empty) {
        return Err(Failure::bad_input(format!(
            "{path} has no landmarks for any of the scans; name each file after its scan, \
             or give a CSV a `scan` column and each specimen of a TPS its scan's name as the ID"
        )));
    }
    if let Some(example) = strangers.first() {
        let count = strangers.len();
        tracing::warn!("{path} has landmarks for {count} unknown scan(s), such as {example:?}");
    }
    Ok(found)
}

impl Candidate {
    fn of(file: ListedFile, given: &Location, is_scan: &dyn Fn(&str) -> bool) -> Option<Self> {
        let is_given = file.location == *given;
        let named = landmarks_name(&file.relative).filter(|_| !is_hidden(&file));
        let (stem, kind) = named.or(is_given.then(|| (String::new(), LandmarksKind::Usual)))?;
        // `s0/molar.csv` is for `s0_molar`, where scans are named after their folders.
        let folders = file
            .relative
            .rfind(is_separator)
            .map_or("", |at| &file.relative[..=at]);
        let prefixed = folders.replace(is_separator, "_") + &stem;
        let owner = if is_scan(&prefixed) && !is_scan(&stem) {
            prefixed
        } else {
            stem
        };
        let is_expected = is_given || kind == LandmarksKind::Usual || is_scan(&owner);
        (is_expected || kind == LandmarksKind::Foreign).then_some(Self {
            kind,
            location: file.location,
            owner,
            is_optional: !is_expected,
        })
    }
}
