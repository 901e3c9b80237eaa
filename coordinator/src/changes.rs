//! Names, in the user's words, how a command differs from the one that started a run.

use std::fmt::Display;

use futures_util::{StreamExt, TryStreamExt, stream};
use isomush_reduce::Extent;
use isomush_store::{Checksum, Files, Finding, Input, Parameters, RunState, StoreError};

/// Files that are read at once to compare them: hides a bucket's latency in little memory.
const READS_AT_ONCE: usize = 4;

pub(crate) fn changed_parameters(old: &Parameters, new: &Parameters) -> Vec<String> {
    let pairs = flags(old).into_iter().zip(flags(new));
    let changed = pairs.filter(|(old, new)| old != new);
    changed
        .map(|((flag, old), (_, new))| format!("{flag} was {old} and is now {new}"))
        .collect()
}

fn flags(parameters: &Parameters) -> [(&'static str, String); 10] {
    fn or(value: &Option<impl Display>, otherwise: &str) -> String {
        (value.as_ref()).map_or(otherwise.to_owned(), ToString::to_string)
    }
    let Parameters {
        basis,
        samples,
        universe,
        reference,
        extent,
        is_prealigned,
        tolerance,
        max_iterations,
        seed,
    } = parameters;
    [
        ("--basis", basis.to_string()),
        ("--samples", or(samples, "all")),
        ("--universe", or(universe, "not given")),
        ("--reference", or(reference, "not given")),
        (
            "--partial",
            on_or_off(*extent == Extent::Partial).to_owned(),
        ),
        ("--whole", on_or_off(*extent == Extent::Whole).to_owned()),
        ("--prealigned", on_or_off(*is_prealigned).to_owned()),
        ("--tolerance", tolerance.to_string()),
        ("--max-iterations", max_iterations.to_string()),
        ("--seed", seed.to_string()),
    ]
}

pub(crate) fn changed_hints(old: &Input, new: &Input) -> impl Iterator<Item = String> {
    let name = &new.name;
    let switch = |flag: &str, was: bool, is: bool| {
        let (was, is) = (on_or_off(was), on_or_off(is));
        (was != is).then(|| format!("{flag} was {was} for {name} and is now {is}"))
    };
    let changes = [
        switch("--mirror", old.mirror, new.mirror),
        // `--mirror` decides for the scans that it names.
        switch("--keep-sides", old.keeps_side, new.keeps_side)
            .filter(|_| !old.mirror && !new.mirror),
        (old.landmarks != new.landmarks).then(|| format!("the landmarks of {name} have changed")),
        switch(
            "--exact-landmarks",
            old.has_exact_landmarks,
            new.has_exact_landmarks,
        ),
        (old.label != new.label).then(|| format!("the --label of {name} has changed")),
    ];
    changes.into_iter().flatten()
}

/// The flags that say something new about a scan. A hint that is not repeated is no news.
pub(crate) fn new_hints(old: &Input, finding: &Finding, new: &Input) -> Vec<&'static str> {
    let hints = [
        ("--mirror", new.mirror && !old.mirror),
        (
            "--keep-sides",
            new.keeps_side && !new.mirror && finding.is_reflected,
        ),
        (
            "--landmarks",
            !new.landmarks.is_empty() && new.landmarks != old.landmarks,
        ),
        (
            "--exact-landmarks",
            new.has_exact_landmarks && !old.has_exact_landmarks,
        ),
        ("--label", new.label.is_some() && new.label != old.label),
    ];
    (hints
        .into_iter()
        .filter_map(|(flag, is_new)| is_new.then_some(flag)))
    .collect()
}

/// How a scan's files are now.
pub(crate) enum Comparison {
    Same,
    /// Their contents are the same, and these are the new versions of its own file and its companions.
    Touched(Vec<String>),
    /// In words.
    Changed(String),
}

/// For each scan and the file that is now given for it.
pub(crate) async fn compare_files(
    run: &RunState,
    known: &[(usize, Input)],
    files: &Files,
) -> Result<Vec<Comparison>, StoreError> {
    let compare = |at: usize| {
        let (scan, new) = &known[at];
        compare(&run.inputs[*scan], &run.findings[*scan], new, files)
    };
    let comparisons = stream::iter(0..known.len()).map(compare);
    comparisons.buffered(READS_AT_ONCE).try_collect().await
}

/// A file that was only touched or copied has not changed, but that takes reading it.
async fn compare(
    old: &Input,
    finding: &Finding,
    new: &Input,
    files: &Files,
) -> Result<Comparison, StoreError> {
    let file = &new.location;
    let changed = |how: String| {
        Ok(Comparison::Changed(match *file == old.location {
            true => how,
            false => format!("{how}; {} was matched from {}", old.name, old.location),
        }))
    };
    if old.size != new.size {
        return changed(format!(
            "{file} has changed, from {} to {} bytes",
            old.size, new.size
        ));
    }
    let mut is_touched = old.version != new.version;
    if is_touched {
        let Some(checksum) = finding.checksum else {
            return changed(format!("{file} was modified after the run started"));
        };
        if Checksum::of(&files.read(file, new.size).await?) != checksum {
            return changed(format!("{file} has changed"));
        }
    }
    let mut versions = vec![new.version.clone()];
    for then in &finding.reading.companions {
        let beside = file.sibling(&then.name);
        let now = match files.describe(&beside).await {
            // A file that is gone may have been put away, and its match stands.
            Err(StoreError::Unreadable { .. }) => {
                versions.push(then.version.clone());
                continue;
            }
            now => now?,
        };
        if (now.size, &now.version) != (then.size, &then.version) {
            if now.size != then.size
                || Checksum::of(&files.read(&beside, now.size).await?).0[..] != then.checksum
            {
                return changed(format!(
                    "{beside}, which {} refers to, has changed",
                    file.file_name()
                ));
            }
            is_touched = true;
        }
        versions.push(now.version);
    }
    Ok(if is_touched {
        Comparison::Touched(versions)
    } else {
        Comparison::Same
    })
}

fn on_or_off(flag: bool) -> &'static str {
    if flag { "on" } else { "off" }
}
