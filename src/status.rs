//! `isomush status`

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use isomush_results::{Mistake, diagnosis, mistakes};
use isomush_stages::{RETIRED_STAGES, in_order};
use isomush_store::{Decision, HalfStep, Location, Parameters, Run, ScanRecord};
use serde::Serialize;

use crate::exit::{Exit, Failure};
use crate::output::{counted, duration, say};
use crate::summary;

/// Show how far a run is, and what it found
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush status run
  isomush status s3://bucket/run --json | jq '.scans[] | [.name, .confidence]'")]
pub(crate) struct Args {
    /// The run's folder or URL
    run: Location,
    /// Print one JSON object, with every scan's confidence
    #[arg(long)]
    json: bool,
}

/// The fields are documented, and scripts rely on them.
#[derive(Serialize)]
struct Status<'a> {
    state: &'static str,
    stage: &'a str,
    updated_at: u64,
    parameters: &'a Parameters,
    template: Option<&'a str>,
    route: Option<&'a str>,
    universe_size: Option<u64>,
    iterations: u32,
    converged: bool,
    objective: &'a [HalfStep],
    seconds: BTreeMap<&'a str, f64>,
    passed_over: u64,
    instruction_sets: Vec<&'a str>,
    warning: Option<String>,
    doubtful: Vec<&'a str>,
    unusable: Vec<&'a str>,
    scans: Vec<ScanStatus<'a>>,
}

#[derive(Serialize)]
struct ScanStatus<'a> {
    name: &'a str,
    file: &'a Location,
    state: &'static str,
    cause: Option<&'a str>,
    vertices: Option<u64>,
    mirrored: bool,
    repairs: &'a [String],
    looks_partial: bool,
    unmatched: f32,
    other_units: bool,
    same_as: Option<&'a str>,
    confidence: Option<f32>,
    doubtful: bool,
    reason: Option<String>,
    warnings: Vec<String>,
    verdict: Option<Decision>,
    note: Option<&'a str>,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let run = Run::open(&args.run)?;
    let mistakes = mistakes(&run)?;
    let status = Status::of(&run, &mistakes);
    match args.json {
        true => say(serde_json::to_string(&status).expect("a status is plain data"))?,
        false => say(status.in_words(&run, &mistakes).join("\n"))?,
    }
    Ok(Exit::Done)
}

impl<'a> Status<'a> {
    fn of(run: &'a Run, mistakes: &[(&ScanRecord, Mistake<'a>)]) -> Self {
        let (mut other_units, mut originals) = (HashSet::new(), HashMap::new());
        let mut warnings: HashMap<u32, Vec<String>> = HashMap::new();
        for (scan, mistake) in mistakes {
            warnings
                .entry(scan.number)
                .or_default()
                .push(mistake.to_string());
            match mistake {
                Mistake::OtherUnits(_) => _ = other_units.insert(scan.number),
                Mistake::SameAs(other) => _ = originals.insert(scan.number, other.name()),
                _ => {}
            }
        }
        let manifest = run.manifest();
        let names = |wanted: fn(&&ScanRecord) -> bool| {
            (run.scans().iter().filter(wanted).map(ScanRecord::name)).collect()
        };
        let finished = run.finished_scans();
        let scan_status = |scan: &'a ScanRecord| ScanStatus {
            name: scan.name(),
            file: &scan.input.location,
            state: match scan.finding.unusable {
                Some(_) => "unusable",
                None if scan.number < finished => "matched",
                None => "pending",
            },
            cause: scan.finding.unusable.as_deref(),
            vertices: Some(scan.finding.vertices).filter(|&count| count > 0),
            mirrored: scan.is_mirrored(),
            repairs: &scan.finding.repairs,
            looks_partial: scan.finding.looks_partial,
            unmatched: scan.finding.unmatched,
            other_units: other_units.contains(&scan.number),
            same_as: originals.get(&scan.number).copied(),
            confidence: scan.finding.confidence,
            doubtful: scan.finding.is_doubtful(),
            reason: scan.finding.doubt.map(|doubt| doubt.to_string()),
            warnings: warnings.get(&scan.number).cloned().unwrap_or_default(),
            verdict: scan.verdict.as_ref().map(|it| it.decision),
            note: (scan.verdict.as_ref().map(|it| &*it.note)).filter(|it| !it.is_empty()),
        };
        let retired = RETIRED_STAGES.map(|stage| (stage, 0.0));
        let seconds = manifest
            .seconds
            .iter()
            .map(|(stage, &time)| (&**stage, time));
        Self {
            state: match manifest.open {
                None => "finished",
                Some(_) => "unfinished",
            },
            stage: manifest.stage(),
            instruction_sets: manifest
                .instruction_sets
                .iter()
                .map(String::as_str)
                .collect(),
            updated_at: run.written_at(),
            parameters: run.parameters(),
            template: run.root().map(ScanRecord::name),
            route: manifest.template.as_ref().map(|it| it.route.as_str()),
            universe_size: manifest.template.as_ref().map(|it| it.universe_size),
            iterations: manifest.objective.last().map_or(0, |step| step.iteration),
            converged: manifest.converged,
            objective: &manifest.objective,
            seconds: retired.into_iter().chain(seconds).collect(),
            passed_over: run.batches().iter().map(|it| it.passed_over).sum(),
            warning: diagnosis(run),
            doubtful: names(|scan| scan.finding.is_doubtful()),
            unusable: names(|scan| scan.finding.unusable.is_some()),
            scans: run.scans().iter().map(scan_status).collect(),
        }
    }

    fn in_words(&self, run: &Run, mistakes: &[(&ScanRecord, Mistake<'_>)]) -> Vec<String> {
        let mut lines = vec![format!("State: {}", self.state)];
        if run.manifest().open.is_some() {
            let written = UNIX_EPOCH + Duration::from_secs(self.updated_at);
            let age = SystemTime::now().duration_since(written);
            let pending = (run.last_batch().iter()).filter(|it| it.finding.unusable.is_none());
            lines.push(format!(
                "Stage: {}, with {}; last checkpoint {} ago. If nothing is working on it, the \
                 command that started it resumes it.",
                self.stage,
                counted(pending.count(), "scan"),
                duration(age.unwrap_or_default().as_secs_f64()),
            ));
        }
        if run.finished_scans() > 0 {
            lines.push(summary::outline(run));
        }
        lines.extend(self.route.map(|route| format!("Route: {route}")));
        if !self.objective.is_empty() {
            lines.push("Objective after each half-step:".to_owned());
        }
        for step in self.objective {
            let (iteration, stage) = (step.iteration, &step.stage);
            lines.push(format!("  {iteration:>3} {stage:<8} {:.9e}", step.value));
        }
        if !run.manifest().seconds.is_empty() {
            lines.push("Time in each stage:".to_owned());
        }
        for (stage, &seconds) in in_order(&run.manifest().seconds) {
            lines.push(format!("  {stage:<9} {:>11}", duration(seconds)));
        }
        let scans: Vec<&ScanRecord> = run.scans().iter().collect();
        lines.extend(summary::remarks(&scans, self.passed_over, usize::MAX));
        lines.extend(summary::warnings(mistakes, usize::MAX));
        lines.extend(self.warning.clone());
        lines
    }
}
