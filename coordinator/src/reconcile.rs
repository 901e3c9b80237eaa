//! What a command means for the run that is there: which of its inputs are new, which are matched
//! anew, and whether it contradicts the run.

use std::collections::{HashMap, HashSet};

use isomush_stages::start_over;
use isomush_store::{Feature, Files, Finding, Input, Location, RunState, StoreError};
use tracing::warn;

use crate::changes::{Comparison, changed_hints, changed_parameters, compare_files, new_hints};
use crate::{CoordinatorError, Order};

/// A warning that holds for many scans is given for the first few.
const MOST_WARNINGS: usize = 10;

/// Refuses an order that contradicts the run, notes what has become of its files, and returns the
/// inputs to add.
pub(crate) async fn reconcile(
    run: &mut RunState,
    order: &Order,
    location: &Location,
    files: &Files,
) -> Result<Vec<Input>, CoordinatorError> {
    let (known, unknown) = identify(run, &order.inputs);
    let given: HashSet<u32> = known.iter().map(|it| it.0 as u32).collect();
    let mut notes = Vec::new();
    let gone = absent_from_open_batch(run, order, location, &given, files).await?;
    let mut differences = Vec::new();
    for ((scan, _), comparison) in known.iter().zip(compare_files(run, &known, files).await?) {
        differences.push(match comparison {
            Comparison::Changed(how) => Some(how),
            Comparison::Touched(versions) => {
                run.touch(*scan as u32, versions);
                None
            }
            Comparison::Same => None,
        });
    }
    for &scan in &gone {
        notes.push(format!(
            "{} is no longer among the inputs, and is left out",
            run.inputs[scan as usize].location
        ));
        run.withdraw(scan);
    }
    let removed = run
        .removed
        .iter()
        .map(|&scan| run.inputs[scan as usize].name.clone());
    let removed: HashSet<String> = removed.collect();
    let (back, new): (Vec<_>, Vec<_>) = unknown.iter().partition(|it| removed.contains(&it.name));
    let mut new_inputs = Vec::new();
    if let Some(parameters) = &order.parameters {
        let mut changes = changed_parameters(&run.parameters, parameters);
        // A later scan may have taken the place of one of the first batch.
        let names: HashSet<&String> = known.iter().map(|it| &it.1.name).collect();
        let is_missed = |scan: &u32| {
            let is_usable = run.findings[*scan as usize].unusable.is_none();
            is_usable
                && !run.removed.contains(scan)
                && !names.contains(&run.inputs[*scan as usize].name)
        };
        let missed = run.batches[0].scans.clone().filter(is_missed);
        changes.extend(missed.map(|it| {
            format!(
                "{} is no longer among the inputs",
                run.inputs[it as usize].location
            )
        }));
        changes.extend(new.iter().map(|it| format!("{} is new", it.location)));
        changes.extend(take_mended_files(run, &known, differences));
        if !changes.is_empty() {
            return Err(CoordinatorError::Changed(changes));
        }
    } else {
        notes.extend(
            back.iter()
                .map(|it| format!("{} was removed, and is now added again", it.name)),
        );
        new_inputs = to_match_again(run, order, &known, differences, &mut notes)?;
        new_inputs.extend(unknown);
        new_inputs.sort_by(|a, b| a.name.cmp(&b.name));
    }
    (notes.iter().take(MOST_WARNINGS)).for_each(|it| warn!("{it}"));
    if let Some(more @ 1..) = notes.len().checked_sub(MOST_WARNINGS) {
        warn!("and so on, for {more} more");
    }
    let is_new = |name| new_inputs.binary_search_by(|it| it.name.cmp(name)).is_ok();
    let mut has_moved = false;
    for (scan, input) in known.iter().filter(|(_, input)| !is_new(&input.name)) {
        has_moved |= run.relocate(*scan as u32, &input.location);
    }
    if has_moved && run.manifest.open.is_some() {
        run.save_request();
    }
    if !gone.is_empty() {
        run.save_findings();
    }
    Ok(new_inputs)
}

/// The inputs that the run has, with their scans, and the others. A scan is known by where its file
/// lies, and failing that by its name.
fn identify(run: &RunState, given: &[Input]) -> (Vec<(usize, Input)>, Vec<Input>) {
    let open =
        (run.finished_scans()..run.inputs.len() as u32).filter(|it| !run.removed.contains(it));
    let scans = run.current().into_iter().chain(open);
    let scans = scans.map(|scan| (&run.inputs[scan as usize], scan as usize));
    let by_file: HashMap<&Location, usize> = scans
        .clone()
        .map(|(it, scan)| (&it.location, scan))
        .collect();
    let mut by_name: HashMap<&str, usize> = scans.map(|(it, scan)| (&*it.name, scan)).collect();
    for &scan in given.iter().filter_map(|it| by_file.get(&it.location)) {
        by_name.remove(&*run.inputs[scan].name);
    }
    let (mut known, mut unknown) = (Vec::new(), Vec::new());
    for mut input in given.iter().cloned() {
        match by_file.get(&input.location).or(by_name.get(&*input.name)) {
            Some(&scan) => {
                input.name.clone_from(&run.inputs[scan].name);
                known.push((scan, input));
            }
            None => unknown.push(input),
        }
    }
    (known, unknown)
}

/// The scans of the open batch that the order leaves out, and that it can do without: those that are
/// unusable, and those whose files were taken away before they had been read.
///
/// An `add` is only finished by the command that began it, since it may have been stopped on purpose.
async fn absent_from_open_batch(
    run: &RunState,
    order: &Order,
    location: &Location,
    given: &HashSet<u32>,
    files: &Files,
) -> Result<Vec<u32>, CoordinatorError> {
    let open = run.finished_scans()..run.inputs.len() as u32;
    let newest: HashMap<&str, u32> = open
        .clone()
        .map(|it| (&*run.inputs[it as usize].name, it))
        .collect();
    let matched = run
        .current()
        .into_iter()
        .filter(|&scan| run.is_matched(scan));
    let matched: HashSet<&str> = matched
        .map(|scan| &*run.inputs[scan as usize].name)
        .collect();
    let (mut gone, mut unasked) = (Vec::new(), Vec::new());
    for scan in open.filter(|scan| !run.removed.contains(scan)) {
        let (input, finding) = (&run.inputs[scan as usize], &run.findings[scan as usize]);
        let is_usable = finding.unusable.is_none();
        if given.contains(&scan) {
            let may_be_matched = order.replace.is_some() || !matched.contains(&*input.name);
            let is_asked = order.parameters.is_none() && may_be_matched;
            unasked.extend((is_usable && !is_asked).then(|| input.location.to_string()));
        } else if newest[&*input.name] != scan {
            continue;
        } else if !is_usable || finding.checksum.is_none() && is_gone(&input.location, files).await
        {
            gone.push(scan);
        } else {
            unasked.push(input.location.to_string());
        }
    }
    match run.is_adding() && !unasked.is_empty() {
        true => Err(CoordinatorError::OtherAdd {
            run: location.clone(),
            files: unasked,
        }),
        false => Ok(gone),
    }
}

async fn is_gone(file: &Location, files: &Files) -> bool {
    matches!(
        files.describe(file).await,
        Err(StoreError::Unreadable { .. })
    )
}

/// An unfinished first batch takes a new version of a file that it could not use, and starts again.
/// Returns every other way in which the `known` scans have changed.
fn take_mended_files(
    run: &mut RunState,
    known: &[(usize, Input)],
    differences: Vec<Option<String>>,
) -> Vec<String> {
    let (mut changes, mut has_taken) = (Vec::new(), false);
    for ((scan, now), difference) in known.iter().zip(differences) {
        let is_of_first = run.batches[0].scans.contains(&(*scan as u32));
        let hints = changed_hints(&run.inputs[*scan], now).filter(|_| is_of_first);
        let own: Vec<String> = hints.chain(difference).collect();
        if !own.is_empty() && run.finished_scans() == 0 && run.findings[*scan].unusable.is_some() {
            (run.inputs[*scan], run.findings[*scan], has_taken) =
                (now.clone(), Finding::default(), true);
        } else {
            changes.extend(own);
        }
    }
    if has_taken {
        run.manifest.pass += 1;
        start_over(run);
    }
    changes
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
