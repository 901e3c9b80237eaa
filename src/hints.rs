//! What the user knows about the scans: `--mirror`, `--keep-sides`, `--landmarks` and `--label`.

use isomush_formats::{canonical_labels, composed};
use isomush_store::Location;

use crate::exit::Failure;
use crate::listing::{Found, no_such_scan};

#[derive(clap::Args, Default)]
pub(crate) struct HintFlags {
    /// Reflect these scans before matching: a name, or a pattern of names or paths such as
    /// '*_left'; may be repeated
    #[arg(long, value_name = "NAME_OR_GLOB")]
    mirror: Vec<String>,
    /// Do not reflect the scans that are of the other side than most, such as left bones among right
    #[arg(long)]
    keep_sides: bool,
    /// Named points on some or all scans: one CSV with a `scan` column or one .tps, or a folder
    /// with a file for each scan, such as NAME.csv, NAME.mrk.json, NAME.pp or NAME.txt
    #[arg(long, value_name = "PATH")]
    pub(crate) landmarks: Option<Location>,
    /// Make each landmark meet its namesakes exactly, and not only guide the match
    #[arg(long)]
    pub(crate) exact_landmarks: bool,
    /// What to take from segmentations: a value, a segment's name, or several such as 1,2
    /// [default: all that is not zero]
    #[arg(long, value_name = "LABELS", allow_negative_numbers = true, value_parser = canonical_labels)]
    label: Option<String>,
}

impl HintFlags {
    /// All but the landmarks.
    pub(crate) fn apply(&self, scans: &mut [Found]) -> Result<(), Failure> {
        if self.exact_landmarks && self.landmarks.is_none() {
            return Err(Failure::usage("--exact-landmarks needs --landmarks"));
        }
        for scan in scans.iter_mut() {
            scan.input.keeps_side = self.keep_sides;
        }
        for pattern in &self.mirror {
            mark_mirrored(pattern, scans)?;
        }
        if let Some(label) = &self.label {
            set_label(label, scans)?;
        }
        Ok(())
    }
}

fn set_label(label: &str, scans: &mut [Found]) -> Result<(), Failure> {
    let mut images = scans.iter_mut().filter(|scan| scan.is_image()).peekable();
    if images.peek().is_none() {
        return Err(Failure::bad_input(
            "--label is for segmentations, and none of the scans is one; beside meshes, images \
             count only if their files are named or picked with --include",
        ));
    }
    images.for_each(|scan| scan.input.label = Some(label.to_owned()));
    Ok(())
}

fn mark_mirrored(text: &str, scans: &mut [Found]) -> Result<(), Failure> {
    let (given, pattern) = (composed(text), glob::Pattern::new(&composed(text)).ok());
    let matches = |name: &str| {
        let name = composed(name);
        name == given || pattern.as_ref().is_some_and(|it| it.matches(&name))
    };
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
