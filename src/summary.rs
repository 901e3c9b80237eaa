//! What a person needs to know about a run's scans.

use std::borrow::Cow;
use std::collections::HashMap;

use isomush_geometry::Defect;
use isomush_reduce::{Doubt, Extent};
use isomush_results::{Mistake, diagnosis, mistakes, some_of};
use isomush_store::{Location, Run, ScanRecord};

use crate::ending::leave_message;
use crate::exit::{Exit, Failure};
use crate::job::Did;
use crate::output::{Style, counted, duration, say, style};

/// Past this many scans of a kind, the summary points to `status`.
const SCANS_LISTED: usize = 10;
/// An unmatched share of a scan below this is the cap on a cut, or a little beyond the template's.
const NOTABLE_SHARE: f32 = 0.04;

/// Prints how a job ended, and returns its exit code. `is_add` limits both to the added scans.
pub(crate) fn conclude(location: &Location, did: Did, is_add: bool) -> Result<Exit, Failure> {
    let run = Run::open_finished(location)?;
    let manifest = run.manifest();
    let batch = match is_add {
        true => run.batches().iter().rfind(|it| !it.is_note),
        false => run.batches().first(),
    };
    let batch = batch.expect("a finished run has a batch");
    let is_in_batch = |scan: &&ScanRecord| batch.scans.contains(&scan.number);
    let scans: Vec<&ScanRecord> = match (did, is_add) {
        (Did::Matching, true) => run.last_batch().iter().collect(),
        (Did::Nothing, true) if batch.scans.start == 0 => Vec::new(),
        _ => run.scans().iter().filter(is_in_batch).collect(),
    };
    let matched = scans.iter().filter(|it| it.finding.unusable.is_none());
    let replaced = matched.clone().filter(|it| it.replaces).count();
    let matched = matched.count();
    let mut lines = vec![match (did, is_add) {
        (Did::Nothing, true) => "Nothing to do: the run has these scans already.".to_owned(),
        (Did::Nothing, false) => format!("Nothing to do: the run has finished. {}", outline(&run)),
        (Did::Matching, true) => match (matched - replaced, replaced) {
            (added, 0) => format!("Added {}.", counted(added, "scan")),
            (0, _) => format!("Replaced {}.", counted(replaced, "scan")),
            (added, _) => format!("Added {}, and replaced {replaced}.", counted(added, "scan")),
        },
        (Did::Matching, false) => {
            let time = duration(manifest.seconds.values().sum());
            format!("Finished in {time}. {}", outline(&run))
        }
    }];
    leave_message(in_brief(&lines[0], &scans));
    lines.extend(remarks(&scans, batch.passed_over, SCANS_LISTED));
    let is_kept = |it: &&&ScanRecord| it.replaces && it.finding.unusable.is_some();
    let kept: Vec<&str> = scans.iter().filter(is_kept).map(|it| it.name()).collect();
    if !kept.is_empty() {
        lines.push(format!("The earlier match stays for {}.", some_of(&kept)));
    }
    lines.extend(hints(&run, &scans));
    lines.extend(diagnosis(&run));
    let mut found = mistakes(&run)?;
    found.retain(|(scan, _)| !is_add || is_in_batch(scan));
    for warning in warnings(&found, SCANS_LISTED) {
        tracing::warn!("{warning}");
    }
    manifest
        .mixed_instruction_sets()
        .inspect(|warning| tracing::warn!("{warning}"));
    let run = for_shell(location);
    lines.push(format!(
        "Next: isomush review {run}, or isomush report {run} --out report.html"
    ));
    match style() {
        Style::Json => lines.iter().for_each(|line| tracing::info!("{line}")),
        _ => say(lines.join("\n"))?,
    }
    Ok(match matched < scans.len() {
        true => Exit::Incomplete,
        false => Exit::Done,
    })
}

/// The flags that would settle what shape could not. A run keeps its flags, so they need a new one.
fn hints(run: &Run, scans: &[&ScanRecord]) -> Vec<String> {
    let (parameters, mut lines) = (run.parameters(), Vec::new());
    let template = run.root().and_then(|it| it.finding.summary.as_ref());
    let ends_elsewhere =
        |it: &&ScanRecord| it.finding.looks_partial || it.finding.unmatched > NOTABLE_SHARE;
    if parameters.extent == Extent::Unknown
        && template.is_some_and(|it| it.is_cut || it.rim > 0.0)
        && scans.iter().any(ends_elsewhere)
    {
        lines.push("If all scans end at agreed places, a new run with --whole makes rim meet rim.");
    }
    if !parameters.is_prealigned && scans.iter().any(|it| it.finding.doubt == Some(Doubt::Turn)) {
        lines.push("If the scans face the same way, a new run with --prealigned rules out turns.");
    }
    lines.into_iter().map(str::to_owned).collect()
}

/// The first line of a summary, and the scans that have no match or a doubtful one.
fn in_brief(first: &str, scans: &[&ScanRecord]) -> String {
    let doubtful = scans.iter().filter(|it| it.finding.is_doubtful());
    let doubtful: Vec<&str> = doubtful.map(|it| it.name()).collect();
    let why = |it: &&ScanRecord| {
        Some(format!(
            "{}: {}",
            it.input.location,
            it.finding.unusable.as_ref()?
        ))
    };
    let unusable: Vec<String> = scans.iter().filter_map(why).collect();
    let mut lines = vec![first.to_owned()];
    if !doubtful.is_empty() {
        lines.push(format!("Doubtful: {}.", some_of(&doubtful)));
    }
    if !unusable.is_empty() {
        lines.push(format!("Left out {}:", counted(unusable.len(), "scan")));
        lines.extend(
            unusable
                .iter()
                .take(SCANS_LISTED)
                .map(|it| format!("  {it}")),
        );
    }
    lines.join("\n")
}

/// One sentence on a run that has results.
pub(crate) fn outline(run: &Run) -> String {
    let manifest = run.manifest();
    let iterations = manifest.objective.last().map_or(0, |step| step.iteration);
    format!(
        "{} share a universe of {} points, with {} as the template, after {}{}.",
        counted(run.matched().count(), "scan"),
        manifest.template.as_ref().map_or(0, |it| it.universe_size),
        run.root().map_or("none", ScanRecord::name),
        counted(iterations as usize, "iteration"),
        if manifest.converged {
            ""
        } else {
            " (the limit)"
        },
    )
}

/// What was passed over, repaired, doubted and left out, with at most `limit` scans of each kind.
/// Harmless repairs are only counted, unless there is no limit.
pub(crate) fn remarks(scans: &[&ScanRecord], passed_over: u64, limit: usize) -> Vec<String> {
    let mut lines = Vec::new();
    if passed_over > 0 {
        let files = counted(passed_over as usize, "file");
        lines.push(format!("Passed over {files}: hidden, or not meshes."));
    }
    let is_listed = |repair: &String| limit == usize::MAX || !Defect::is_harmless(repair);
    let is_counted = |scan: &&&ScanRecord| !scan.finding.repairs.iter().all(is_listed);
    if let count @ 1.. = scans.iter().filter(is_counted).count() {
        let scans = counted(count, "scan");
        lines.push(format!(
            "Made harmless repairs to {scans}, which `isomush status` lists."
        ));
    }
    let mut section = |heading: &str, line: &dyn Fn(&ScanRecord) -> Option<String>| {
        let found: Vec<String> = scans.iter().filter_map(|scan| line(scan)).collect();
        if !found.is_empty() {
            lines.push(heading.replace("{}", &counted(found.len(), "scan")));
            lines.extend(found.iter().take(limit).map(|line| format!("  {line}")));
        }
        if let Some(more @ 1..) = found.len().checked_sub(limit) {
            lines.push(format!("  and {more} more, which `isomush status` lists"));
        }
    };
    section("Repaired {}; the files are unchanged:", &|scan| {
        let repairs = scan.finding.repairs.iter().filter(|it| is_listed(it));
        let repairs: Vec<&str> = repairs.map(String::as_str).collect();
        (!repairs.is_empty()).then(|| format!("{}: {}", scan.name(), repairs.join("; ")))
    });
    section("Reflected {} of the other side than most:", &|scan| {
        (scan.finding.is_reflected).then(|| scan.name().to_owned())
    });
    section("Only a part of the template is in {}:", &|scan| {
        (scan.finding.looks_partial).then(|| scan.name().to_owned())
    });
    section("The template has nothing for some of {}:", &|scan| {
        let share = scan.finding.unmatched;
        let percent = 100.0 * share;
        (share > NOTABLE_SHARE).then(|| format!("{} ({percent:.0}% of its area)", scan.name()))
    });
    section(
        "Doubtful, so look before you use the results of {}:",
        &|scan| {
            let (confidence, why) = scan
                .finding
                .confidence
                .zip(scan.finding.doubt)
                .filter(|_| scan.is_in_doubt())?;
            Some(format!(
                "{} (confidence {confidence:.2}): {why}",
                scan.name()
            ))
        },
    );
    section("Rejected {}:", &|scan| {
        let verdict = scan.verdict.as_ref().filter(|_| scan.is_rejected())?;
        let colon = if verdict.note.is_empty() { "" } else { ": " };
        Some(format!("{}{colon}{}", scan.name(), verdict.note))
    });
    section("Left out {}:", &|scan| {
        let cause = scan.finding.unusable.as_ref()?;
        Some(format!("{}: {cause}", scan.input.location))
    });
    lines
}

/// A sentence on each of the first `limit` mistakes. Scans of which the same is said share one.
pub(crate) fn warnings(mistakes: &[(&ScanRecord, Mistake<'_>)], limit: usize) -> Vec<String> {
    let (mut sentences, mut places) = (Vec::<(Vec<&str>, String)>::new(), HashMap::new());
    for (scan, mistake) in mistakes {
        let place = *places.entry(mistake.to_string()).or_insert(sentences.len());
        if place == sentences.len() {
            sentences.push((Vec::new(), mistake.to_string()));
        }
        sentences[place].0.push(scan.name());
    }
    let line = |(names, words): &(Vec<&str>, String)| match limit {
        usize::MAX => format!("{}: {words}", names.join(", ")),
        _ => format!("{}: {words}", some_of(names)),
    };
    let mut lines: Vec<String> = sentences.iter().take(limit).map(line).collect();
    if let Some(more @ 1..) = sentences.len().checked_sub(limit) {
        lines.push(format!("and {more} more, which `isomush status` lists"));
    }
    lines
}

/// A location as it would be typed here.
pub(crate) fn for_shell(location: &Location) -> String {
    let here = std::env::current_dir().ok();
    let below = (location.path().zip(here)).and_then(|(path, here)| path.strip_prefix(here).ok());
    let text = match below.map(|path| path.to_string_lossy()) {
        Some(text) if !text.is_empty() && !text.starts_with('-') => text,
        _ => Cow::Owned(location.to_string()),
    };
    let is_plain = |letter: char| letter.is_alphanumeric() || "/\\:._-".contains(letter);
    match text.chars().all(is_plain) {
        true => text.into_owned(),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}
