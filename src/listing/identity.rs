//! Which of the files for an `add` are scans that the run has, and what the others are called.
//!
//! A scan is known by where its file lies. A file elsewhere is a new scan, and is named as it would
//! have been in one `run`, unless it has moved or is plainly a correction.

use std::collections::{HashMap, HashSet};

use isomush_formats::{MAX_FILE_BYTES, composed, scan_name};
use isomush_results::some_of;
use isomush_store::{Checksum, Input, Location, Run, ScanRecord};

use super::Found;
use super::folder_names::{folders, prefixed};

/// So many copies show that a folder was moved or copied. One may be a mistake.
const COPIES_OF_A_MOVE: usize = 2;

/// The folders of an old file and of a new one, without those that end both.
type Relocation = [Vec<String>; 2];

/// Gives each file the name of its scan in the run, or else a name that no scan has.
pub(super) fn name_as_in(run: &Run, scans: &mut [Found], is_replacing: bool) {
    let known = run.scans().iter().chain(run.last_batch());
    let by_file: HashMap<&Location, &ScanRecord> =
        known.map(|it| (&it.input.location, it)).collect();
    let mut records: Vec<Option<&ScanRecord>> = (scans
        .iter()
        .map(|it| by_file.get(&it.input.location).copied()))
    .collect();
    let mut claimed: HashSet<&str> = records.iter().flatten().map(|it| it.name()).collect();
    let namesake = |(at, scan): (usize, &Found)| {
        let depths = (0..=folders(&scan.input.location).len()).rev();
        let names = depths.map(|depth| prefixed(&scan.input.location, &scan.stem, depth));
        let mut found = names.filter_map(|name| run.named(&name));
        Some((at, found.find(|it| !claimed.contains(it.name()))?))
    };
    let elsewhere = scans
        .iter()
        .enumerate()
        .filter(|(at, _)| records[*at].is_none());
    let namesakes: Vec<(usize, &ScanRecord)> = elsewhere.filter_map(namesake).collect();
    for (at, record) in the_same_scans(run, scans, &namesakes, is_replacing) {
        records[at] = claimed.insert(record.name()).then_some(record);
    }
    let mut new = Vec::new();
    for (scan, record) in scans.iter_mut().zip(records) {
        match record {
            Some(record) => scan.input.name = record.name().to_owned(),
            None => new.push(scan),
        }
    }
    name_new_scans(run, &mut new);
    let is_new = |it: &&(usize, &ScanRecord)| scans[it.0].input.name != it.1.name();
    let apart = namesakes.iter().filter(is_new).map(|(at, old)| {
        let new = &scans[*at].input;
        format!(
            "{} is {}, beside {} from {}",
            new.location,
            new.name,
            old.name(),
            old.input.location
        )
    });
    let apart: Vec<String> = apart.collect();
    if !apart.is_empty() {
        tracing::warn!(
            "a file in another folder is another scan: {}",
            some_of(&apart)
        );
    }
}

/// Those of the files that stand for their namesakes. Copies come first.
fn the_same_scans<'a>(
    run: &Run,
    scans: &[Found],
    namesakes: &[(usize, &'a ScanRecord)],
    is_replacing: bool,
) -> Vec<(usize, &'a ScanRecord)> {
    let mut copies: HashMap<Relocation, usize> = HashMap::new();
    let (mut same, mut others) = (Vec::new(), Vec::new());
    for &(at, old) in namesakes {
        let new = &scans[at].input;
        let count = copies.entry(relocation(old, new)).or_default();
        if old.input.size == new.size && (*count >= COPIES_OF_A_MOVE || is_copy(run, old, new)) {
            *count += 1;
            same.push((at, old));
        } else {
            others.push((at, old));
        }
    }
    let folder = |input: &Input| input.location.sibling("");
    let in_folder = counted(run.scans().iter().map(|it| folder(&it.input)));
    let between = counted(
        others
            .iter()
            .map(|(at, old)| [&old.input, &scans[*at].input].map(folder)),
    );
    let claims = counted(namesakes.iter().map(|it| it.1.number));
    for (at, old) in others {
        let (new, is_gone) = (&scans[at].input, !run.has_file(&old.input.location));
        let relocation = relocation(old, new);
        let has_moved = copies[&relocation] + usize::from(is_gone) >= COPIES_OF_A_MOVE;
        // Another subject's folder differs by its number, or has another file for each of this one's.
        let [was, is] = relocation.map(|it| it.join("/").replace(char::is_numeric, ""));
        let is_whole_set =
            between[&[&old.input, new].map(folder)] == in_folder[&folder(&old.input)];
        let is_unusable = old.finding.unusable.is_some();
        let is_beside = folder(&old.input) == folder(new);
        let is_other_subject =
            claims[&old.number] > 1 || !is_beside && (was == is || is_whole_set && !is_unusable);
        if has_moved || !is_other_subject && (is_replacing || is_gone || is_unusable || is_beside) {
            same.push((at, old));
        }
    }
    same
}

fn relocation(old: &ScanRecord, new: &Input) -> Relocation {
    let [mut was, mut is] = [&old.input, new].map(|it| folders(&it.location));
    while !was.is_empty() && was.last() == is.last() {
        was.pop();
        is.pop();
    }
    [was, is]
}

/// Two subjects' headers may be the same, so the files that they refer to must be as well.
fn is_copy(run: &Run, old: &ScanRecord, new: &Input) -> bool {
    let checksum = |file: &Location| {
        run.read_file(file, MAX_FILE_BYTES)
            .ok()
            .map(|it| Checksum::of(&it))
    };
    let Some(own) = old.finding.checksum else {
        return old.input.version == new.version;
    };
    let mut companions = old.finding.reading.companions.iter();
    checksum(&new.location) == Some(own)
        && companions.all(|it| {
            checksum(&new.location.sibling(&it.name)).is_none_or(|now| now.0[..] == it.checksum)
        })
}

fn counted<T: Eq + std::hash::Hash>(items: impl Iterator<Item = T>) -> HashMap<T, usize> {
    let mut counts = HashMap::new();
    items.for_each(|item| *counts.entry(item).or_default() += 1);
    counts
}

/// A stem that the run has gets its folders in front: those below the folder that the run's own
/// names start in, or else as many as tell it from them.
fn name_new_scans(run: &Run, new: &mut [&mut Found]) {
    let mut by_stem: HashMap<String, Vec<&ScanRecord>> = HashMap::new();
    for scan in run.scans() {
        let stem = scan_name(scan.input.location.file_name()).unwrap_or_default();
        by_stem
            .entry(composed(&stem).into_owned())
            .or_default()
            .push(scan);
    }
    let mut taken: HashSet<String> = HashSet::new();
    // By stem and depth: the names that the run's scans would have, and the folders that theirs start in.
    let mut would_be: HashMap<(String, usize), HashSet<String>> = HashMap::new();
    let mut starts: HashMap<String, HashSet<Vec<String>>> = HashMap::new();
    for scan in new {
        let (file, stem) = (&scan.input.location, composed(&scan.stem).into_owned());
        let (own, fellows) = (
            folders(file),
            by_stem.get(&stem).map_or(&[][..], Vec::as_slice),
        );
        let is_free = |name: &String| run.named(name).is_none() && !taken.contains(name);
        if fellows.is_empty() && is_free(&scan.input.name) {
            taken.insert(scan.input.name.clone());
            continue;
        }
        let starts = (starts.entry(stem.clone()))
            .or_insert_with(|| fellows.iter().filter_map(|it| start_of_name(it)).collect());
        let usual = (1..=own.len()).find(|depth| starts.contains(&own[..own.len() - depth]));
        let is_apart = |&depth: &usize| {
            let theirs = || {
                fellows
                    .iter()
                    .map(|it| prefixed(&it.input.location, &stem, depth))
                    .collect()
            };
            !would_be
                .entry((stem.clone(), depth))
                .or_insert_with(theirs)
                .contains(&prefixed(file, &stem, depth))
        };
        let depths = usual
            .into_iter()
            .chain((scan.depth().max(1)..=own.len()).filter(is_apart));
        let with_extension = prefixed(file, &file.file_name().replace('.', "_"), 0);
        let numbered = (2..).map(|number| format!("{with_extension}_{number}"));
        let names = depths.map(|depth| prefixed(file, &scan.stem, depth));
        let name = names
            .chain([with_extension.clone()])
            .chain(numbered)
            .find(is_free);
        scan.input.name = name.expect("the numbers have no end");
        taken.insert(scan.input.name.clone());
    }
}

/// The folder above those that are in a scan's name, if any are.
fn start_of_name(scan: &ScanRecord) -> Option<Vec<String>> {
    let (file, mut all) = (&scan.input.location, folders(&scan.input.location));
    let stem = scan_name(file.file_name())?;
    let depth = (1..=all.len()).find(|&depth| prefixed(file, &stem, depth) == scan.name())?;
    all.truncate(all.len() - depth);
    Some(all)
}
