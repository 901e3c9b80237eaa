//! One HTML file that shows a run, offline: the files in `page/`, with the run's data as JSON.

mod groups;
mod packing;
mod shapes;

use isomush_store::{Run, ScanRecord};
use serde_json::{Value, json};

use crate::error::Result;
use crate::model::{Model, ModelOptions};
use crate::stream::{Threads, evenly};
use crate::{Collection, Groups};
use shapes::Stage;

/// The most scans that are shown in 3D, and the most of those that are doubtful ones.
const SHOWN: usize = 72;
const DOUBTFUL_SHOWN: usize = 60;
/// The vertices of all shown scans together. Each takes about 37 bytes of the file.
const VERTEX_BUDGET: usize = 360_000;
/// Sliders under the mean shape.
const MODES: usize = 6;

/// Each comes after those that it imports.
const SCRIPTS: [&str; 12] = [
    include_str!("page/dom.js"),
    include_str!("page/rotation.js"),
    include_str!("page/shape.js"),
    include_str!("page/shaders.js"),
    include_str!("page/renderer.js"),
    include_str!("page/stage.js"),
    include_str!("page/gallery.js"),
    include_str!("page/groups.js"),
    include_str!("page/charts.js"),
    include_str!("page/model.js"),
    include_str!("page/table.js"),
    include_str!("page/main.js"),
];

/// The page. The same run always gives the same bytes.
pub fn report(collection: &Collection, groups: Option<&Groups>) -> Result<String> {
    let (run, scans) = (&collection.run, collection.scans());
    let trusted = (0..scans.len()).filter(|&at| !scans[at].finding.is_doubtful());
    let trusted: Vec<usize> = trusted.collect();
    let options = ModelOptions {
        modes: MODES,
        keep_size: false,
        skip_doubtful: !trusted.is_empty() && groups.is_none_or(|it| it.are_all_among(&trusted)),
    };
    let mut model = Model::of(collection, options)?;
    let stage = Stage::new(collection, &model);

    let (shown, mut shapes) = (choose(run, &scans), Vec::new());
    let work = |scan: &&ScanRecord| stage.scan(scan, VERTEX_BUDGET / shown.len());
    Threads::for_run(&collection.run).in_order(&shown, work, |shape| {
        shapes.push(shape);
        Ok(())
    })?;
    let mut rows = Vec::new();
    let mut matched = scans.iter().enumerate().peekable();
    for scan in run.scans() {
        match matched.next_if(|(_, next)| next.number == scan.number) {
            Some((at, _)) => {
                let scores = in_deviations(model.scan(at)?.1, &model);
                rows.push(row(scan, Some(scores), groups.and_then(|it| it.of(at))));
            }
            None if scan.finding.unusable.is_some() => rows.push(row(scan, None, None)),
            None => {}
        }
    }
    let compare = |it| groups::compare(it, &mut model, &stage, run.parameters().seed);
    let compared = groups.map(compare).transpose()?;
    let manifest = run.manifest();
    let objective = manifest.objective.iter();
    Ok(page(&json!({
        "title": run.location().file_name(),
        "version": env!("CARGO_PKG_VERSION"),
        "template": run.root().map(ScanRecord::name),
        "route": manifest.template.as_ref().map(|it| &it.route),
        "universeSize": manifest.template.as_ref().map(|it| it.universe_size),
        "warning": crate::diagnosis(run),
        "basis": run.parameters().basis,
        "converged": manifest.converged,
        "objective": objective.collect::<Vec<_>>(),
        "seconds": isomush_stages::in_order(&manifest.seconds),
        "scans": rows,
        "shapes": shapes,
        "model": stage.model(&model),
        "groups": compared,
    })))
}

/// The template, the doubtful scans from the worst up, then the rest evenly from worst to best.
fn choose<'a>(run: &'a Run, scans: &[&'a ScanRecord]) -> Vec<&'a ScanRecord> {
    let is_root = |scan: &&ScanRecord| run.root().is_some_and(|root| root.name() == scan.name());
    let (mut shown, mut others): (Vec<_>, Vec<_>) = scans.iter().copied().partition(is_root);
    let confidence = |scan: &ScanRecord| scan.finding.confidence.unwrap_or(0.0);
    others.sort_by(|a, b| confidence(a).total_cmp(&confidence(b)));
    let (doubtful, trusted): (Vec<_>, Vec<_>) =
        others.into_iter().partition(|it| it.finding.is_doubtful());
    let room = DOUBTFUL_SHOWN.max((SHOWN - 1).saturating_sub(trusted.len()));
    shown.extend(doubtful.into_iter().take(room));
    shown.extend(evenly(SHOWN - shown.len(), trusted.len()).map(|at| trusted[at]));
    shown
}

fn in_deviations(scores: Vec<f32>, model: &Model) -> Vec<f64> {
    let scaled = scores.iter().zip(&model.variances);
    scaled
        .map(|(score, variance)| rounded(score / variance.sqrt()))
        .collect()
}

fn row(scan: &ScanRecord, scores: Option<Vec<f64>>, group: Option<&str>) -> Value {
    let found = &scan.finding;
    json!({
        "name": scan.name(),
        "vertices": found.vertices,
        "confidence": found.confidence.map(rounded),
        "doubtful": found.is_doubtful(),
        "reason": found.doubt.map(|doubt| doubt.to_string()),
        "unusable": found.unusable,
        "repairs": found.repairs,
        "mirrored": scan.is_mirrored(),
        "looksPartial": found.looks_partial,
        "scores": scores,
        "group": group,
    })
}

fn rounded(value: f32) -> f64 {
    (f64::from(value) * 1000.0).round() / 1000.0
}

fn page(data: &Value) -> String {
    // The modules become one, in which they share a scope.
    let lines = SCRIPTS
        .iter()
        .flat_map(|script| script.split_inclusive('\n'));
    let script: String = lines.filter(|line| !line.starts_with("import ")).collect();
    // Without a `<`, no file's name can end the element or open a comment.
    let data = data.to_string().replace('<', "\\u003c");
    let style = format!(
        "<style>\n{}</style>\n</head>",
        include_str!("page/style.css")
    );
    let scripts = format!(
        "<script type=\"application/json\" id=\"data\">{data}</script>\n\
         <script type=\"module\">\n{script}</script>\n</body>"
    );
    let page = include_str!("page/index.html").replacen("</head>", &style, 1);
    page.replacen("</body>", &scripts, 1)
}
