//! `isomush compare`

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use isomush_compare::{Comparison, MOST_SCANS, Method, Row, Shape, Start, Stopping};
use isomush_matching::PrepareError;
use isomush_results::{Output, pck_plot};
use isomush_store::{Input, Location};
use serde::Serialize;

use crate::destination::ForceFlag;
use crate::eval::svg_path;
use crate::exit::{Exit, Failure};
use crate::flags::DEFAULT_BASIS;
use crate::output::say;
use crate::reader::Reader;
use crate::truth::TruthFlags;

/// The paper does not give its b. Its methods did better with this than with 50, and the larger a
/// map is, the more of it the band filter cuts.
const PAPER_BASIS: usize = 70;
/// The methods use the first functions of a run's default basis.
const BASIS_SIZES: std::ops::RangeInclusive<u64> = 10..=DEFAULT_BASIS as u64;

/// Run the methods of the IsoMuSh paper's comparison on a small collection, and score them
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush compare scans/ --truth truth --sides sides --plot pck.svg
  isomush compare scans/ --truth truth --start seed --json
  isomush compare scans/ --same-order --methods hippi,isomush")]
pub(crate) struct Args {
    /// Folders of meshes or single files, 30 scans at most; paths or URLs
    #[arg(value_name = "INPUT", required = true)]
    roots: Vec<Location>,
    #[command(flatten)]
    known: TruthFlags,
    /// The methods to show, separated by commas [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = method())]
    methods: Vec<Method>,
    /// Where the first maps come from, for all methods but `isomush`
    #[arg(long, value_enum, default_value_t = StartFlag::Paper)]
    start: StartFlag,
    /// Labels for the paper's start: NAME.txt, with -1 (left), 1 (right) or 0 for each vertex
    #[arg(long, value_name = "DIR")]
    sides: Option<PathBuf>,
    /// Basis functions on each scan, for all methods but `isomush`
    #[arg(long, value_name = "N", default_value_t = PAPER_BASIS)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(BASIS_SIZES))]
    basis: usize,
    /// Draw all PCK curves in this SVG file
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    plot: Option<PathBuf>,
    #[command(flatten)]
    force: ForceFlag,
    /// Print one JSON object for each method, on a line of its own
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum StartFlag {
    /// Functional maps from HKS and SHOT
    Paper,
    /// The seed of `isomush run`
    Seed,
}

/// The fields are documented, and scripts rely on them.
#[derive(Serialize)]
struct Line {
    method: &'static str,
    auc: f64,
    seconds: f64,
    cycle_error: f64,
    coverage: f64,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let start = match (args.start, &args.sides) {
        (StartFlag::Paper, _) => Start::Paper,
        (StartFlag::Seed, None) => Start::Seed,
        (StartFlag::Seed, Some(_)) => {
            return Err(Failure::usage(
                "--start seed uses no labels; leave out --sides",
            ));
        }
    };
    let plot = args.plot.as_ref();
    let plot = (plot.map(|path| Output::file(path, args.force.existing()))).transpose()?;
    let comparison = Comparison::new(read_shapes(&args)?, start, Stopping::DEFAULT);

    if !args.json {
        say("method                AUC  seconds  cycle error  coverage")?;
    }
    let is_wanted = |method: &Method| args.methods.is_empty() || args.methods.contains(method);
    let mut scores = Vec::new();
    for method in Method::ALL.into_iter().filter(is_wanted) {
        let name = method.name();
        let row = (comparison.measure(method))
            .map_err(|error| Failure::bad_input(format!("cannot score {name}: {error}")))?;
        say(line(name, &row, args.json))?;
        scores.push((name, row.score));
    }
    if let Some(plot) = plot {
        let curves: Vec<_> = scores.iter().map(|(name, score)| (*name, score)).collect();
        plot.save(pck_plot(&curves))?;
    }
    Ok(Exit::Done)
}

fn method() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.map(Method::name)).map(|name| {
        let named = Method::ALL.into_iter().find(|it| it.name() == name);
        named.expect("only these names are let through")
    })
}

fn line(method: &'static str, row: &Row, is_json: bool) -> String {
    let Row {
        seconds,
        cycle_error,
        ..
    } = *row;
    let (auc, coverage) = (row.score.auc, row.score.coverage);
    if is_json {
        let line = Line {
            method,
            auc,
            seconds,
            cycle_error,
            coverage,
        };
        return serde_json::to_string(&line).expect("plain data");
    }
    format!(
        "{method:18}{auc:7.3}{seconds:9.1}{cycle_error:13.3}{:9.1}%",
        100.0 * coverage
    )
}

/// Every scan with its truth and labels, or else all that is wrong with them.
fn read_shapes(args: &Args) -> Result<Vec<Shape>, Failure> {
    let reader = Reader::new()?;
    let inputs = reader.scans(&args.roots)?;
    if inputs.len() > MOST_SCANS {
        return Err(Failure::bad_input(format!(
            "there are {} scans, and compare takes at most {MOST_SCANS}, because its methods match \
             all pairs; list fewer files, or use `isomush run` and `isomush eval`",
            inputs.len()
        )));
    }
    for folder in args.known.truth.iter().chain(&args.sides) {
        folder.read_dir().map_err(|cause| bad_file(folder, cause))?;
    }
    let (mut shapes, mut faults, mut first) = (Vec::new(), Vec::new(), None);
    for input in &inputs {
        match read_shape(args, &reader, input) {
            Ok((shape, points)) => match *first.get_or_insert((&input.name, points)) {
                (other, expected) if points != expected => faults.push(format!(
                    "{:?} has {points} true points and {other:?} has {expected}; they must have \
                     equally many",
                    input.name
                )),
                _ => shapes.push(shape),
            },
            Err(failure) if failure.exit == Exit::BadInput => faults.push(failure.to_string()),
            Err(failure) => return Err(failure),
        }
    }
    match faults.is_empty() {
        true => Ok(shapes),
        false => Err(Failure::bad_input(faults.join("\n"))),
    }
}

/// A scan, and the number of its true points.
fn read_shape(args: &Args, reader: &Reader, input: &Input) -> Result<(Shape, usize), Failure> {
    let (name, mesh) = (&input.name, reader.mesh(&input.location)?);
    let Some(mut truth) = args.known.truth().points(name, mesh.positions.len())? else {
        let folder = args.known.truth.clone().unwrap_or_default();
        return Err(bad_file(
            &folder,
            format!("there is no {name}.txt or {name}.vts"),
        ));
    };
    let points = truth.len();
    truth.truncate(args.known.points().unwrap_or(points));
    let mut shape = Shape::new(&mesh, truth, args.basis).map_err(|cause| {
        let cause = match cause {
            // Its own advice, to lower --basis, would not help here.
            PrepareError::BasisTooLarge { vertices, functions } => {
                format!("too small: its surface has {vertices} vertices, and compare needs more than {functions}")
            }
            other => other.to_string(),
        };
        Failure::bad_input(format!("{}: {cause}", input.location))
    })?;
    if let Some(folder) = &args.sides {
        let path = folder.join(format!("{name}.txt"));
        let bytes = std::fs::read(&path).map_err(|cause| bad_file(&path, cause))?;
        shape
            .read_sides(&bytes)
            .map_err(|cause| bad_file(&path, cause))?;
    }
    Ok((shape, points))
}

fn bad_file(path: &Path, cause: impl std::fmt::Display) -> Failure {
    Failure::bad_input(format!("{}: {cause}", path.display()))
}
