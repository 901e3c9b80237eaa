//! Gives the scans their landmarks, and finds the other ends of those.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use isomush_coordinator::Order;
use isomush_results::{Collection, on_template, some_of};
use isomush_stages::MARKED_SCANS;
use isomush_store::{Files, Input, Landmark, Location, Run, ScanRecord};

use crate::exit::Failure;
use crate::job::blocking;
use crate::landmark_files::read_landmarks;
use crate::output::counted;

/// Reads the landmarks at `path`. When scans are added to the `run`, some may be of its own scans.
pub(crate) async fn attach_landmarks(
    order: &mut Order,
    path: &Location,
    are_exact: bool,
    run: &Location,
    files: &Files,
) -> Result<(), Failure> {
    let is_adding = order.parameters.is_none();
    let mut names: BTreeSet<String> = order.inputs.iter().map(|it| it.name.clone()).collect();
    if is_adding {
        let run = run.clone();
        let of_run = move || {
            Ok(Vec::from_iter(
                Run::open_to_add(&run)?
                    .matched()
                    .map(|it| it.name().to_owned()),
            ))
        };
        names.extend(blocking(of_run).await?);
    }
    let names = Vec::from_iter(names);
    let scans = order.inputs.iter().map(|it| &it.location).collect();
    let found = read_landmarks(path, &names, &scans, files).await?;
    let mut given: HashMap<String, Vec<Landmark>> = names.into_iter().zip(found).collect();
    given.retain(|_, landmarks| !landmarks.is_empty());
    pair_by_number(&mut given);
    for input in &mut order.inputs {
        input.landmarks = given.get(&input.name).cloned().unwrap_or_default();
        input.has_exact_landmarks = are_exact && !input.landmarks.is_empty();
    }
    if order.inputs.iter().all(|it| it.landmarks.is_empty()) {
        return Err(Failure::bad_input(format!(
            "{path} has landmarks only for scans that are not among the inputs"
        )));
    }
    if is_adding {
        let (run, asked) = (run.clone(), order.clone());
        *order = blocking(move || {
            with_other_ends(asked, &given, &Collection::of(Run::open_to_add(&run)?)?)
        })
        .await?;
    } else {
        warn_of_loose_ends(&Vec::from_iter(&order.inputs), &[]);
    }
    Ok(())
}

/// 3D Slicer labels points after their list, which is often named after its specimen: `skull7-3`. If no
/// two scans share a label, and all count their points alike, the numbers become the labels.
fn pair_by_number(given: &mut HashMap<String, Vec<Landmark>>) {
    let number = |it: &Landmark| {
        it.label[it
            .label
            .trim_end_matches(|it: char| it.is_ascii_digit())
            .len()..]
            .parse::<u32>()
            .ok()
    };
    let numbers = |all: &Vec<Landmark>| {
        let found: Option<BTreeSet<u32>> = all.iter().map(number).collect();
        found.filter(|it| it.len() == all.len())
    };
    let counts: BTreeSet<_> = given.values().map(numbers).collect();
    let labels = || given.values().flatten().map(|it| &it.label);
    let are_unshared = labels().collect::<BTreeSet<_>>().len() == labels().count();
    if given.len() > 1 && are_unshared && counts.len() == 1 && !counts.contains(&None) {
        tracing::warn!(
            "no two scans share a landmark's label, so the points are paired by the numbers that end them"
        );
        for landmark in given.values_mut().flatten() {
            landmark.label = number(landmark).unwrap_or_default().to_string();
        }
    }
}

/// Looks for each label on the scans whose matches stay: first among the landmarks that are `given`
/// now, and then among those that the run has. The template's own scan is preferred, then a sure one.
fn with_other_ends(
    mut order: Order,
    given: &HashMap<String, Vec<Landmark>>,
    collection: &Collection,
) -> Result<Order, Failure> {
    let run = collection.run();
    let is_due = |input: &Input| match (run.find(&input.name), &order.replace) {
        (Err(_), _) => true,
        (Ok(_), None) => false,
        (Ok(ScanRecord { input: old, .. }), Some(named)) => {
            let hints = |it: &Input| (it.has_exact_landmarks, it.mirror, it.label.clone());
            named.contains(&input.location)
                || (&old.version, &old.landmarks, hints(old))
                    != (&input.version, &input.landmarks, hints(input))
        }
    };
    let due: BTreeSet<String> = (order.inputs.iter().filter(|it| is_due(it)))
        .map(|it| it.name.clone())
        .collect();
    let mut due_inputs: Vec<&mut Input> = order
        .inputs
        .iter_mut()
        .filter(|it| due.contains(&it.name))
        .collect();
    let labels = due_inputs.iter().flat_map(|it| &it.landmarks);
    let mut open: BTreeSet<String> = labels.map(|it| it.label.clone()).collect();

    let mut staying: Vec<&ScanRecord> = run
        .matched()
        .filter(|it| !due.contains(it.name()))
        .collect();
    let is_root = |scan: &ScanRecord| run.root().is_some_and(|root| root.name() == scan.name());
    staying.sort_by_key(|it| (!is_root(it), it.finding.is_doubtful(), Reverse(it.number)));
    let now = staying
        .iter()
        .filter_map(|&it| Some((it, given.get(it.name())?)));
    let mut ends = BTreeMap::new();
    for (scan, landmarks) in now.chain(staying.iter().map(|&it| (it, &it.input.landmarks))) {
        let wanted: Vec<&Landmark> = landmarks
            .iter()
            .filter(|it| open.contains(&it.label))
            .collect();
        if wanted.is_empty() {
            continue;
        }
        for (landmark, place) in wanted.iter().zip(on_template(collection, scan, &wanted)?) {
            if let Some(place) = place {
                ends.extend(open.take(&landmark.label).map(|label| (label, place)));
            }
        }
    }
    for input in &mut due_inputs {
        let end = |it: &Landmark| Some((it.label.clone(), ends.get(&it.label)?.clone()));
        input.other_ends = input.landmarks.iter().filter_map(end).collect();
    }
    // The model keeps the landmarks that the template's scan first had, even if that is removed.
    let of_model = run.root().map_or(&[][..], |root| &root.input.landmarks);
    warn_of_loose_ends(&Vec::from_iter(due_inputs.iter().map(|it| &**it)), of_model);
    Ok(order)
}

/// Names the landmarks of a batch that can have no effect.
fn warn_of_loose_ends(inputs: &[&Input], of_model: &[Landmark]) {
    let mut owners: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for input in inputs {
        let labels = input.landmarks.iter().map(|it| &*it.label);
        for label in labels.filter(|&it| !input.other_ends.contains_key(it)) {
            owners.entry(label).or_default().push(&input.name);
        }
    }
    owners.retain(|label, _| of_model.iter().all(|it| it.label != *label));
    let (lone, shared): (Vec<_>, Vec<_>) = owners.into_iter().partition(|it| it.1.len() == 1);
    if !lone.is_empty() {
        let scans: BTreeSet<&str> = lone.iter().map(|it| it.1[0]).collect();
        let labels: Vec<&str> = lone.iter().map(|it| it.0).collect();
        tracing::warn!(
            "{} of {} can have no effect, since no other scan has a landmark of the same label: {}",
            counted(lone.len(), "landmark"),
            some_of(&Vec::from_iter(scans)),
            some_of(&labels),
        );
    }
    let lasts: BTreeSet<_> = shared.iter().map(|it| it.1.last()).collect();
    if lasts.len() > MARKED_SCANS {
        tracing::warn!(
            "the landmarks' labels join the scans in {} separate groups, and only {MARKED_SCANS} are \
             sure to take effect; give one scan all the labels, or add the groups one after another",
            lasts.len(),
        );
    }
}
