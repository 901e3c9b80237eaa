//! What a command means for the run that is there: which of its inputs are new, which are matched
//! anew, and whether it contradicts the run.

use std::collections::{HashMap, HashSet};

use isomush_store::{Feature, Files, Input, Location, RunState};
use tracing::warn;

use crate::changes::{changed_files, changed_hints, changed_names, changed_parameters, new_hints};
use crate::{CoordinatorError, Order};

/// A warning that holds for many scans is given for the first few.
const MOST_WARNINGS: usize = 10;

/// Refuses an order that contradicts the run, notes where moved files are now, and returns the
/// inputs to add.
pub(crate) async fn reconcile(
    run: &mut RunState,
    order: &Order,
    files: &Files,
) -> Result<Vec<Input>, CoordinatorError> {
    let (known, unknown) = identify(run, &order.inputs);
    let differences = changed_files(run, &known, files).await?;
    let removed: HashSet<&str> = (run.removed.iter())
        .map(|&scan| run.inputs[scan as usize].name.as_str())
        .collect();
    let new_inputs = match &order.parameters {
        Some(parameters) => {
            let first = &run.inputs[..run.batches[0].scans.len()];
            let mut changes = changed_parameters(&run.parameters, parameters);
            changes.extend(changed_names(first, &order.inputs, &unknown, &removed));
            let of_first = known.iter().filter(|(scan, _)| *scan < first.len());
            changes.extend(of_first.flat_map(|(scan, now)| changed_hints(&first[*scan], now)));
            changes.extend(differences.into_iter().flatten());
            if !changes.is_empty() {
                return Err(CoordinatorError::Changed(changes));
            }
            Vec::new()
        }
        None => {
            let back = unknown.iter().filter(|it| removed.contains(&*it.name));
            let notes = back.map(|it| format!("{} was removed, and is now added again", it.name));
            let mut notes: Vec<String> = notes.collect();
            let mut new_inputs = to_match_again(run, order, &known, differences, &mut notes)?;
            notes
                .iter()
                .take(MOST_WARNINGS)
                .for_each(|it| warn!("{it}"));
            if let Some(more @ 1..) = notes.len().checked_sub(MOST_WARNINGS) {
                warn!("and so on, for {more} more");
            }
            new_inputs.extend(unknown);
            new_inputs.sort_by(|a, b| a.name.cmp(&b.name));
            new_inputs
        }
    };
    let is_new = |name| new_inputs.binary_search_by(|it| it.name.cmp(name)).is_ok();
    let mut has_moved = false;
    for (scan, input) in known.iter().filter(|(_, input)| !is_new(&input.name)) {
        has_moved |= run.relocate(*scan as u32, &input.location);
    }
    if has_moved && run.manifest.open.is_some() {
        run.save_request();
    }
    Ok(new_inputs)
}

/// The inputs that the run has, with their scans, and the others. A name depends on the other files
/// in a listing, so a scan is also known by its file.
fn identify(run: &RunState, given: &[Input]) -> (Vec<(usize, Input)>, Vec<Input>) {
    let open = run.finished_scans()..run.inputs.len() as u32;
    let scans = run.current().into_iter().chain(open);
    let scans = scans.map(|scan| (&run.inputs[scan as usize], scan as usize));
    let by_name: HashMap<&str, usize> = scans.map(|(it, scan)| (&*it.name, scan)).collect();
    let mut absent = by_name.clone();
    for input in given {
        absent.remove(&*input.name);
    }
    let by_file: HashMap<&Location, usize> = (absent.into_values())
        .map(|scan| (&run.inputs[scan].location, scan))
        .collect();
    let (mut known, mut unknown) = (Vec::new(), Vec::new());
    for mut input in given.iter().cloned() {
        let is_alike = |scan: &&usize| run.inputs[**scan].label == input.label;
        let of_file = || by_file.get(&input.location).filter(is_alike);
        match by_name.get(&*input.name).or_else(of_file) {
            Some(&scan) => {
                input.name.clone_from(&run.inputs[scan].name);
                known.push((scan, input));
            }
            None => unknown.push(input),
        }
    }
    (known, unknown)
}

/// Those of the run's own scans that `add` takes again. `notes` gets what the user should hear.
fn to_match_again(
    run: &mut RunState,
    order: &Order,
    known: &[(usize, Input)],
    differences: Vec<Option<String>>,
    notes: &mut Vec<String>,
) -> Result<Vec<Input>, CoordinatorError> {
    let (mut again, mut refused) = (Vec::new(), Vec::new());
    for ((scan, given), difference) in known.iter().zip(differences) {
        let (scan, name) = (*scan, &given.name);
        let (old, finding) = (&run.inputs[scan], &run.findings[scan]);
        if finding.unusable.is_some() && may_fare_better(run, scan, given, difference.is_some()) {
            again.push(given.clone());
            continue;
        }
        let hints = new_hints(old, finding, given);
        let Some(named) = &order.replace else {
            refused.extend(difference);
            notes.extend(hints.iter().map(|hint| {
                format!("{name} is in the run already, so {hint} has no effect without --replace")
            }));
            continue;
        };
        // An `add` that is only being resumed must not start over.
        let is_asked = named.contains(&given.location)
            && (run.is_matched(scan as u32) || changed_hints(old, given).count() > 0);
        if !is_asked && difference.is_none() && hints.is_empty() {
            continue;
        }
        let dropped = new_hints(given, finding, old).into_iter();
        let dropped = dropped.filter(|hint| !hints.contains(hint));
        notes.extend(dropped.map(|hint| format!("{name} had {hint}, and is now matched without")));
        again.push(given.clone());
        match run.is_matched(scan as u32) {
            true => run.manifest.require(Feature::ReplacedScans),
            false => run.findings[scan].unusable = Some("it was given again".to_owned()),
        }
    }
    match refused.is_empty() {
        true => Ok(again),
        false => Err(CoordinatorError::NeedsReplace(refused)),
    }
}

/// Whether `add` gives a scan that was left out another try: if its file or its hints have changed,
/// or if its contents were not what failed, as when it was unreadable or its workers died.
fn may_fare_better(run: &RunState, scan: usize, given: &Input, has_changed: bool) -> bool {
    let finding = &run.findings[scan];
    let was_rejected = finding.checksum.is_some() && finding.vertices == 0;
    // An `add` that is only being resumed must not start over.
    let is_settled = scan < run.finished_scans() as usize;
    let has_new_hints = changed_hints(&run.inputs[scan], given).count() > 0;
    has_changed || has_new_hints || (is_settled && !was_rejected)
}
