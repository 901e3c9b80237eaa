//! What the user knows about the scans: `--mirror`, `--keep-sides`, `--landmarks` and `--label`.

use std::collections::BTreeSet;

use isomush_formats::{Space, landmarks_name, read_landmarks};
use isomush_store::{Files, Landmark, Location};

use crate::exit::Failure;
use crate::listing::{Found, is_hidden, no_such_scan};

/// Fifty landmarks on each of 100,000 scans.
const LARGEST_LANDMARK_FILE: u64 = 512 << 20;

#[derive(clap::Args, Default)]
pub(crate) struct HintFlags {
    /// Reflect these scans before matching: a name, or a pattern of names or paths such as
    /// '*_left'; may be repeated
    #[arg(long, value_name = "NAME_OR_GLOB")]
    mirror: Vec<String>,
    /// Do not reflect the scans that are of the other side than most, such as left bones among right
    #[arg(long)]
    keep_sides: bool,
    /// Named points on some or all scans: one CSV with a `scan` column, or a folder of NAME.csv
    /// and NAME.mrk.json
    #[arg(long, value_name = "PATH")]
    landmarks: Option<Location>,
    /// The label to take from segmentations [default: all that is not zero]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = label)]
    label: Option<i64>,
}

impl HintFlags {
    /// `scans` are sorted by name.
    pub(crate) async fn apply(&self, scans: &mut [Found], files: &Files) -> Result<(), Failure> {
        for scan in scans.iter_mut() {
            scan.input.keeps_side = self.keep_sides;
        }
        for pattern in &self.mirror {
            mark_mirrored(pattern, scans)?;
        }
        if let Some(label) = self.label {
            set_label(label, scans)?;
        }
        match &self.landmarks {
            Some(path) => attach_landmarks(path, scans, files).await,
            None => Ok(()),
        }
    }
}

/// Parses `--label`.
pub(crate) fn label(text: &str) -> Result<i64, &'static str> {
    match text.parse() {
        Ok(0) => Err("0 is the background"),
        Ok(label) => Ok(label),
        Err(_) => Err("a label is a whole number"),
    }
}

fn set_label(label: i64, scans: &mut [Found]) -> Result<(), Failure> {
    let mut images = scans.iter_mut().filter(|scan| scan.is_image()).peekable();
    if images.peek().is_none() {
        return Err(Failure::bad_input(
            "--label is for segmentations, and none of the scans is one; beside meshes, images \
             count only if their files are named",
        ));
    }
    images.for_each(|scan| scan.input.label = Some(label));
    Ok(())
}

fn mark_mirrored(text: &str, scans: &mut [Found]) -> Result<(), Failure> {
    let pattern = glob::Pattern::new(text).ok();
    let matches = |name: &str| name == text || pattern.as_ref().is_some_and(|it| it.matches(name));
    let mut has_matched = false;
    for scan in scans.iter_mut() {
        if matches(&scan.input.name) || matches(&scan.relative) {
            (scan.input.mirror, has_matched) = (true, true);
        }
    }
    match has_matched {
        true => Ok(()),
        false => Err(no_such_scan("--mirror", text, scans)),
    }
}

async fn attach_landmarks(
    path: &Location,
    scans: &mut [Found],
    files: &Files,
) -> Result<(), Failure> {
    let mut strangers = BTreeSet::new();
    for file in files.list(path).await? {
        let owner = landmarks_name(&file.relative).filter(|_| !is_hidden(&file));
        let Some(owner) = owner.or((file.location == *path).then(String::new)) else {
            continue;
        };
        let refused = |cause: String| Failure::bad_input(format!("{}: {cause}", file.location));
        let bytes = files.read(&file.location, LARGEST_LANDMARK_FILE).await?;
        let landmarks = read_landmarks(file.location.file_name(), &bytes);
        for landmark in landmarks.map_err(|error| refused(error.to_string()))? {
            let name = landmark.scan.as_ref().unwrap_or(&owner);
            let Ok(at) = scans.binary_search_by(|scan| scan.input.name.cmp(name)) else {
                strangers.insert(name.clone());
                continue;
            };
            let (known, label) = (&mut scans[at].input.landmarks, landmark.label);
            if known.iter().any(|other| other.label == label) {
                return Err(refused(format!("{name} has the landmark {label:?} twice")));
            }
            known.push(Landmark {
                label,
                position: landmark.position,
                is_ras: landmark.space.map(|space| space == Space::Ras),
            });
        }
    }
    if scans.iter().all(|scan| scan.input.landmarks.is_empty()) {
        return Err(Failure::bad_input(format!(
            "{path} has no landmarks for any of the scans; name each file after its scan, \
             or give a CSV a `scan` column"
        )));
    }
    if let Some(example) = strangers.first() {
        let count = strangers.len();
        tracing::warn!("{path} has landmarks for {count} unknown scan(s), such as {example:?}");
    }
    Ok(())
}
