//! Whether the scans that are left are enough to go on with.

use std::collections::HashSet;

use isomush_stages::current;
use isomush_store::RunState;

use crate::CoordinatorError;

/// Nothing is refused before the files have been read, so that all their faults are named at once.
pub(crate) fn check(run: &RunState, strict: bool) -> Result<(), CoordinatorError> {
    if current(run).is_none_or(|stage| stage.reads_file) {
        return Ok(());
    }
    let is_lost = |scan: usize| run.findings[scan].unusable.is_some();
    if run.manifest.template.is_none() && run.reference().is_some_and(is_lost) {
        let name = run.parameters.reference.clone().unwrap_or_default();
        return Err(CoordinatorError::UnusableReference(name, left_out(run)));
    }
    if !run.is_adding() && run.usable().nth(1).is_none() {
        return Err(CoordinatorError::TooFewUsable(left_out(run)));
    }
    match strict.then(|| left_out(run)) {
        Some(files) if !files.is_empty() => Err(CoordinatorError::Strict(files)),
        _ => Ok(()),
    }
}

/// Each unusable file of the batch with its cause, unless a later one has taken its name.
pub(crate) fn left_out(run: &RunState) -> Vec<String> {
    let mut names = HashSet::new();
    let newest_first = run
        .batch()
        .rev()
        .filter(|scan| !run.removed.contains(scan))
        .filter_map(|scan| {
            let input = &run.inputs[scan as usize];
            let is_newest = names.insert(&input.name);
            let cause = run.findings[scan as usize].unusable.as_ref()?;
            is_newest.then(|| format!("{}: {cause}", input.location))
        });
    let mut files: Vec<String> = newest_first.collect();
    files.reverse();
    files
}
