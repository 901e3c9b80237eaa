//! One HTML file that shows a run, offline: the files in `page/`, with the run's data as JSON.

mod assembly;
mod effects;
mod packing;
mod rows;
mod shapes;

use std::collections::{BTreeSet, HashMap};

use isomush_store::ScanRecord;
use serde_json::json;

pub(crate) use self::assembly::assemble;
pub(crate) use self::rows::Row;
use self::rows::rounded;
pub(crate) use self::shapes::Stage;
use crate::error::Result;
use crate::model::{Model, ModelOptions};
use crate::quality::{Assessment, Measured, assess, measure};
use crate::stream::{Threads, evenly};
use crate::study::Names;
use crate::{Collection, Study};

/// The most scans that are shown in 3D unasked, and the most of those that have a remark.
const SHOWN: usize = 72;
const REMARKABLE_SHOWN: usize = 60;
/// The vertices of all shown scans together. Each takes about 37 bytes of the file.
const VERTEX_BUDGET: usize = 360_000;
/// However many scans are asked for.
const LEAST_VERTICES: usize = 1500;
/// Sliders under the mean shape.
const MODES: usize = 6;

/// Each comes after those that it imports.
const SCRIPTS: [&str; 6] = [
    include_str!("page/gallery.js"),
    include_str!("page/effects.js"),
    include_str!("page/charts.js"),
    include_str!("page/model.js"),
    include_str!("page/table.js"),
    include_str!("page/main.js"),
];

/// The page. If names or globs are `chosen`, it has only those scans and the template's. The same
/// run always gives the same bytes.
pub fn report(collection: &Collection, study: &Study, chosen: &[String]) -> Result<String> {
    let (run, scans) = (&collection.run, collection.scans());
    let root =
        (scans.iter()).position(|it| run.root().is_some_and(|root| root.name() == it.name()));
    let (names, mut listed) = (Names::of(collection), BTreeSet::from_iter(root));
    for text in chosen {
        listed.extend(names.chosen("--scans", text)?);
    }
    let mut model = model_of(collection, study)?;
    let stage = Stage::new(&collection.template, &model.mean);

    let assessed = assess(run, &Measured::new())?;
    if chosen.is_empty() {
        listed.extend(0..scans.len());
    }
    let shown = choose(&assessed, &listed, root, chosen.is_empty());
    let (shown, mut shapes) = (
        Vec::from_iter(shown.iter().map(|&at| scans[at])),
        Vec::new(),
    );
    let vertices = (VERTEX_BUDGET / shown.len()).max(LEAST_VERTICES);
    let work = |scan: &&ScanRecord| stage.scan(collection, scan, vertices);
    Threads::for_run(run).in_order(&shown, work, |shape| {
        shapes.push(shape);
        Ok(())
    })?;
    // Where no measures are stored, only the shown scans are worth reading again.
    let assessed = assess(run, &measure(collection, &shown)?)?;
    let groups =
        (study.groups.iter()).flat_map(|(name, scans)| scans.iter().map(move |&at| (at, &**name)));
    let groups: HashMap<usize, &str> = groups.collect();
    let mut rows = Vec::from_iter(Row::of_unusable(run).filter(|_| chosen.is_empty()));
    for &at in &listed {
        let mut row = Row::of(&assessed[at]);
        row.scores = (!scans[at].is_rejected()).then_some(in_deviations(model.scan(at)?.1, &model));
        row.group = groups.get(&at).copied();
        rows.push(row);
    }
    let effects =
        (!study.tests.is_empty()).then(|| effects::effects(collection, study, &mut model, &stage));
    let evaluation = (study.options.evaluate).then(|| model.evaluate(run.parameters().seed));
    let manifest = run.manifest();
    let data = json!({
        "title": run.location().file_name(),
        "version": env!("CARGO_PKG_VERSION"),
        "template": run.root().map(ScanRecord::name),
        "route": manifest.template.as_ref().map(|it| &it.route),
        "universeSize": manifest.template.as_ref().map(|it| it.universe_size),
        "warning": crate::diagnosis(run),
        "basis": run.parameters().basis,
        "converged": manifest.converged,
        "objective": manifest.objective,
        "seconds": isomush_stages::in_order(&manifest.seconds),
        "matched": scans.len(),
        "scans": rows,
        "shapes": shapes,
        "model": stage.model(&model, MODES),
        "keepsSize": study.options.keep_size,
        "modeReach": study.options.mode_reach,
        "effects": effects.transpose()?,
        "evaluation": evaluation.transpose()?,
    });
    let (html, style) = (
        include_str!("page/index.html"),
        include_str!("page/report.css"),
    );
    Ok(assemble(html, style, &SCRIPTS, &data.to_string()))
}

/// If the page has numbers, they are those of `export model`. A mere picture does without doubtful scans.
fn model_of(collection: &Collection, study: &Study) -> Result<Model> {
    let (scans, options) = (collection.scans(), study.options);
    let mut members = study.members.clone();
    if study.tests.is_empty()
        && !options.evaluate
        && members.iter().any(|&at| !scans[at].is_in_doubt())
    {
        members.retain(|&at| !scans[at].is_in_doubt());
    }
    let modes = if options.evaluate {
        options.modes
    } else {
        options.modes.min(MODES)
    };
    Model::of(collection, ModelOptions { modes, ..options }, members)
}

/// The template, then the worst first. A sample has those with a remark, and the rest evenly.
fn choose(
    all: &[Assessment<'_>],
    listed: &BTreeSet<usize>,
    root: Option<usize>,
    is_sample: bool,
) -> Vec<usize> {
    let mut others = Vec::from_iter(listed.iter().copied().filter(|&at| Some(at) != root));
    others.sort_by(|&a, &b| all[b].concern().total_cmp(&all[a].concern()));
    if !is_sample {
        return root.into_iter().chain(others).collect();
    }
    let (remarkable, plain) =
        others.split_at(others.partition_point(|&at| all[at].concern() >= 1.0));
    let room = REMARKABLE_SHOWN.max((SHOWN - 1).saturating_sub(plain.len()));
    let mut shown = Vec::from_iter(
        root.into_iter()
            .chain(remarkable.iter().copied().take(room)),
    );
    shown.extend(evenly(SHOWN - shown.len(), plain.len()).map(|at| plain[at]));
    shown
}

fn in_deviations(scores: Vec<f32>, model: &Model) -> Vec<f64> {
    let scaled = scores.iter().zip(&model.variances).take(MODES);
    scaled
        .map(|(score, variance)| rounded(score / variance.sqrt()))
        .collect()
}
