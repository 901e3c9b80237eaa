//! `isomush eval`

use std::path::PathBuf;

use isomush_results::{Collection, EvalOptions, Evaluation, Output, Score, evaluate, pck_plot};
use isomush_store::Location;

use crate::destination::ForceFlag;
use crate::exit::{Exit, Failure};
use crate::output::{counted, say};
use crate::truth::TruthFlags;

/// The thousandths of the diameter at which the curve is printed.
const PRINTED_STEPS: [usize; 9] = [0, 5, 10, 20, 30, 50, 75, 100, 150];
/// The length of a full bar, in characters.
const BAR: f64 = 50.0;

/// Score a run against known matches, by the Princeton protocol
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush eval demo/run --truth demo/truth
  isomush eval run --truth corres --pairs test-pairs.txt --plot pck.svg
  isomush eval run --same-order --json")]
pub(crate) struct Args {
    /// The run's folder or URL
    run: Location,
    #[command(flatten)]
    known: TruthFlags,
    /// Score these pairs, two names a line [default: all; past 50 scans, 10 for each]
    #[arg(long, value_name = "FILE")]
    pairs: Option<PathBuf>,
    /// Draw the PCK curves in this SVG file
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    plot: Option<PathBuf>,
    #[command(flatten)]
    force: ForceFlag,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let collection = Collection::open(&args.run)?;
    let plot = args
        .plot
        .map(|path| Output::file(&path, args.force.existing()))
        .transpose()?;

    let options = EvalOptions {
        pairs: args.pairs.as_deref(),
        points: args.known.points(),
    };
    let found = evaluate(&collection, &args.known.truth(), options)?;
    if let Some(plot) = plot {
        plot.save(pck_plot(&curves(&found)))?;
    }
    match args.json {
        true => say(serde_json::to_string(&found).expect("it has only text for keys"))?,
        false => say(in_words(&found))?,
    }
    Ok(Exit::Done)
}

pub(crate) fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = text.to_lowercase().ends_with(".svg");
    is_svg
        .then(|| text.into())
        .ok_or("the plot is SVG, so its name must end in .svg")
}

fn curves(found: &Evaluation) -> Vec<(&str, &Score)> {
    let universe = found.universe.iter().map(|score| ("universe", score));
    [("dense maps", &found.dense)]
        .into_iter()
        .chain(universe)
        .collect()
}

fn in_words(found: &Evaluation) -> String {
    let (pairs, scans) = (counted(found.pairs, "pair"), counted(found.scans, "scan"));
    let mut lines = vec![
        format!(
            "Scored {pairs} of {scans}. The truth was read as {}.",
            found.truth
        ),
        "Error is the mean geodesic distance x 100, over the square root of the target's area."
            .to_owned(),
        "PCK and its AUC, from 0 to 0.15, are over the target's geodesic diameter.\n".to_owned(),
        "              error    AUC   exact  coverage".to_owned(),
    ];
    for (name, score) in curves(found) {
        let (exact, coverage) = (100.0 * score.exact, 100.0 * score.coverage);
        lines.push(format!(
            "{name:12}{:7.2}{:7.3}{exact:7.1}%{coverage:9.1}%",
            score.error, score.auc
        ));
    }
    lines.push(format!(
        "\nCycle error: {} in the universe. Cycles of dense maps end with an error of {:.2}.",
        found.cycle_error, found.dense_cycle_error
    ));
    if !found.wrong.is_empty() {
        lines.push(format!(
            "Wrong, with a median error above 10: {}",
            found.wrong.join(", ")
        ));
    }
    lines.push("\nPCK of the dense maps:".to_owned());
    for step in PRINTED_STEPS {
        let (within, share) = (step as f64 / 1000.0, found.dense.pck[step]);
        let bar = "█".repeat((BAR * share).round() as usize);
        lines.push(format!(
            "  within {within:.3} {:6.1}%  {bar}",
            100.0 * share
        ));
    }
    lines.join("\n")
}
