//! From one pass to the next, by the table.

use isomush_matching::{METHOD, MODEL};
use isomush_proto::{Message, Outcome, ScanOutcome};
use isomush_reduce::{Doubt, Extent, FixedSum};
use isomush_store::schema::{self, kind};
use isomush_store::{Checksum, Finding, HalfStep, Key, Place, RunState, TemplateRecord};

use crate::stage::{Next, Pass};
use crate::table::position;
use crate::{STAGES, Stage};

/// What the tasks of a pass have reported.
#[derive(Debug, Default)]
pub struct PassResults {
    /// All their outcomes in one.
    pub outcome: Outcome,
    /// None, or one for each of the stage's sums.
    pub sums: Vec<FixedSum>,
}

/// The stage that comes next, unless the run has finished.
pub fn current(run: &RunState) -> Option<&'static Stage> {
    crate::stage_named(&run.manifest.open.as_ref()?.stage)
}

/// Takes in the results of the pass that has just ended, and moves on to the next stage that has
/// work to do.
pub fn advance(run: &mut RunState, results: PassResults, seconds: f64) {
    let Some(stage) = current(run) else { return };
    *(run.manifest.seconds.entry(stage.name.into())).or_default() += seconds;
    let PassResults { outcome, sums } = results;
    let has_lost_a_scan = outcome.scans.iter().any(|scan| scan.unusable.is_some());
    if has_lost_a_scan {
        run.open_mut().baseline = None;
    }
    let findings_before = run.findings[run.batch().start as usize..].to_vec();
    keep_outcome(run, outcome);
    keep_sums(run, stage, &sums);

    let from = match (stage.reduce)(run, Pass { has_lost_a_scan }) {
        Next::Following => position(stage) + 1,
        Next::Again => position(stage),
        Next::Back(earlier) => position(earlier),
    };
    match STAGES[from..].iter().find(|next| (next.enter)(run)) {
        Some(next) => {
            let open = run.open_mut();
            open.stage = next.name.to_owned();
            for partition in open.partitions.iter_mut().filter(|_| next.is_fallback) {
                partition.fallback = partition.output.clone();
            }
            if run.findings[run.batch().start as usize..] != findings_before {
                run.save_findings();
            }
        }
        None => run.finish_batch(),
    }
    run.manifest.pass += 1;
}

/// Goes back to the latest stage that makes a damaged object again. Every step is deterministic,
/// so the run ends as it would have.
pub fn recompute(run: &mut RunState, damaged: &Key) {
    let done = &STAGES[..current(run).map_or(0, position)];
    let fallback = done.iter().rposition(|stage| stage.is_fallback);
    let is_made_from = |&first: &usize| {
        let mut outputs = run.open().partitions.iter().map(|it| it.output.as_ref());
        let is_frozen = run.is_adding() && run.manifest.shared.contains(damaged);
        outputs.any(|key| key == Some(damaged))
            || (!is_frozen && is_made_by(&STAGES[first..], damaged))
    };
    if *damaged == run.open().request {
        run.save_request();
    } else if let Some(first) = fallback.filter(is_made_from) {
        for partition in &mut run.open_mut().partitions {
            partition.output = partition.fallback.clone();
        }
        go_back_to(run, first);
    } else {
        // That of a finished run is made again from its results.
        let has_lost_its_model = |_: &&mut TemplateRecord| damaged.kind() == kind::MODEL;
        if let Some(template) = run.manifest.template.as_mut().filter(has_lost_its_model) {
            template.model = 0;
        }
        // A guide of an earlier batch cannot be made again, and the others do without it.
        let finished = run.finished_scans();
        if let Some(template) = &mut run.manifest.template {
            (template.guides).retain(|&scan| scan >= finished || damaged.scan() != Some(scan));
        }
        start_over(run);
    }
    run.manifest.pass += 1;
}

/// Starts the open batch from its files, with this method. Scans that were left out stay out.
pub fn start_over(run: &mut RunState) {
    for partition in &mut run.open_mut().partitions {
        (partition.output, partition.fallback) = (None, None);
    }
    let first = run.batch().start as usize;
    for finding in &mut run.findings[first..] {
        (finding.misfit, finding.confidence, finding.doubt) = (None, None, None);
        (
            finding.sidelined,
            finding.is_reflected,
            finding.looks_partial,
        ) = (false, false, false);
        finding.objects.clear();
    }
    if !run.is_adding() {
        run.manifest.template = None;
    }
    run.open_mut().method = METHOD;
    go_back_to(run, 0);
    run.save_request();
    run.save_findings();
}

fn go_back_to(run: &mut RunState, first: usize) {
    let (is_adding, manifest) = (run.is_adding(), &mut run.manifest);
    let is_frozen = |key: &Key| is_adding && key.cache_method().is_none();
    let is_kept = |key: &Key| first > 0 && !is_made_by(&STAGES[first..], key);
    manifest.shared.retain(|key| is_frozen(key) || is_kept(key));
    if !is_adding {
        manifest.objective.clear();
        manifest.converged = false;
    }
    let open = run.open_mut();
    (open.stage, open.round, open.baseline) = (STAGES[first].name.to_owned(), 0, None);
}

fn is_made_by(stages: &[&Stage], key: &Key) -> bool {
    let is_made = |stage: &&Stage| {
        let sums = stage.sums.iter().map(|sum| &sum.kind);
        (stage.writes.iter().chain(sums)).any(|kind| kind.name == key.kind())
    };
    stages.iter().any(is_made)
}

fn keep_outcome(run: &mut RunState, outcome: Outcome) {
    for scan in outcome.scans {
        note(
            &mut run.findings[scan.scan as usize],
            scan,
            run.parameters.extent,
        );
    }
    for key in outcome.shared {
        run.manifest.share(Key(key));
    }
    if let Some(atlas) = outcome.atlas {
        run.manifest.template = Some(TemplateRecord {
            root: atlas.root,
            route: atlas.route,
            universe_size: atlas.universe_size,
            model: MODEL,
            guides: atlas.guides,
        });
    }
}

fn keep_sums(run: &mut RunState, stage: &Stage, sums: &[FixedSum]) {
    for (declared, sum) in stage.sums.iter().zip(sums) {
        if declared.kind.name == kind::UNIVERSE {
            let iteration = run.open().round + u32::from(stage.is_iterated);
            run.manifest.objective.push(HalfStep {
                iteration,
                stage: stage.name.to_owned(),
                value: sum.squared_norm(),
            });
        }
        let place = Place::Reduced(run.manifest.pass, declared.kind.name);
        let key = run.save(place, &schema::Sum::from(sum));
        run.manifest.share(key);
    }
}

fn note(finding: &mut Finding, outcome: ScanOutcome, extent: Extent) {
    if let Ok(checksum) = outcome.file_checksum.try_into() {
        finding.checksum = Some(Checksum(checksum));
        finding.vertices = outcome.vertices;
        finding.repairs = outcome.repairs;
        finding.reading = schema::Reading::decode(&outcome.reading[..]).unwrap_or_default();
        let summary = schema::ShapeSummary::decode(&outcome.survey[..]);
        finding.summary = summary.ok().map(Into::into);
    }
    let made: Vec<Key> = outcome.objects.into_iter().map(Key).collect();
    (finding.objects).retain(|old| made.iter().all(|new| new.kind() != old.kind()));
    finding.objects.extend(made);
    if outcome.confidence.is_some() || outcome.unusable.is_some() {
        (finding.misfit, finding.confidence) = (outcome.misfit, outcome.confidence);
        (finding.doubt, finding.is_reflected) =
            (Doubt::numbered(outcome.doubt), outcome.is_reflected);
        finding.looks_partial = outcome.is_part && extent != Extent::Partial;
    }
    finding.unmatched = outcome.unmatched;
    let quality = Some(&outcome.quality[..]).filter(|it| !it.is_empty());
    finding.quality = quality.and_then(|it| schema::Quality::decode(it).ok());
    finding.unusable = outcome.unusable;
    if finding.unusable.is_some() {
        (finding.summary, finding.objects) = (None, Vec::new());
    }
}
