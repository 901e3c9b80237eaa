//! `isomush transfer`

use std::path::PathBuf;

use isomush_results::{Cargo, Collection, Paint, transfer};
use isomush_store::Location;

use crate::destination::{ForceFlag, Format, ShardFlag, wrote};
use crate::exit::{Exit, Failure};

/// Carry landmarks, labels, values, colours or a texture from one scan to all the others
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush transfer run --from skull7 --landmarks skull7.mrk.json --out landmarks
  isomush transfer run --from skull7 --landmarks skull7.csv --out all-landmarks.csv
  isomush transfer run --from anna --labels parts.txt --out parts
  isomush transfer run --from anna --texture --out textured --format glb
  isomush transfer run --from anna --checker --out checkered")]
pub(crate) struct Args {
    /// The run's folder or URL
    run: Location,
    /// The scan that has the data
    #[arg(long, value_name = "NAME")]
    from: String,
    /// The folder or URL for a file for each scan; for landmarks, FILE.csv or FILE.tps gives one file instead
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    force: ForceFlag,
    #[command(flatten)]
    shard: ShardFlag,
    /// Take the colours or the texture from this painted copy of the scan
    #[arg(long, value_name = "FILE", conflicts_with_all = ["landmarks", "labels", "values", "checker"])]
    mesh: Option<PathBuf>,
    /// The format of the painted meshes [default: ply for colours, obj for a texture]
    #[arg(long, conflicts_with_all = ["landmarks", "labels", "values"])]
    format: Option<Format>,
    #[command(flatten)]
    what: What,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
#[command(next_help_heading = "What to carry (one of these)")]
struct What {
    /// Named points: CSV or text, .mrk.json, .fcsv, .pp, .pts, .tps, .landmarkAscii or scalismo's JSON
    #[arg(long, value_name = "FILE")]
    landmarks: Option<PathBuf>,
    /// A table with a row for each vertex; each vertex takes its match's row
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,
    /// A table of numbers with a row for each vertex; they are interpolated
    #[arg(long, value_name = "FILE")]
    values: Option<PathBuf>,
    /// The scan's vertex colours
    #[arg(long, alias = "colors")]
    colours: bool,
    /// The scan's UVs and their image
    #[arg(long)]
    texture: bool,
    /// A checker texture that is projected on the scan, for figures
    #[arg(long)]
    checker: bool,
}

impl Args {
    fn cargo(&self) -> Cargo<'_> {
        let (paint, usual) = match &self.what {
            What {
                landmarks: Some(file),
                ..
            } => return Cargo::Landmarks(file),
            What {
                labels: Some(file), ..
            } => return Cargo::Labels(file),
            What {
                values: Some(file), ..
            } => return Cargo::Values(file),
            What { colours: true, .. } => (Paint::Colours, Format::Ply),
            What { texture: true, .. } => (Paint::Texture, Format::Obj),
            What { .. } => (Paint::Checker, Format::Obj),
        };
        Cargo::Paint {
            paint,
            mesh: self.mesh.as_deref(),
            format: self.format.unwrap_or(usual).into(),
        }
    }
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let collection = Collection::open(&args.run)?;
    let given = [
        &args.what.landmarks,
        &args.what.labels,
        &args.what.values,
        &args.mesh,
    ];
    let out = (collection.destination(&args.out, args.force.existing())?)
        .sparing(given.into_iter().filter_map(Option::as_deref))
        .sharded(args.shard.shard);
    let files = out.fill(|out| transfer(&collection, &args.from, args.cargo(), out))?;
    if collection.run().find(&args.from)?.finding.is_doubtful() {
        tracing::warn!(
            "the match of {} is doubtful, and every result depends on it",
            args.from
        );
    }
    warn_of_doubtful(&collection, &args.from);
    wrote(files, &args.out)
}

/// Names the doubtful scans whose files were written, other than the source.
fn warn_of_doubtful(collection: &Collection, source: &str) {
    /// More would bury the line that says what was written.
    const NAMES_SHOWN: usize = 20;
    let doubtful = collection
        .run()
        .matched()
        .filter(|scan| scan.finding.is_doubtful());
    let names: Vec<&str> = doubtful
        .map(|scan| scan.name())
        .filter(|&it| it != source)
        .collect();
    let (shown, hidden) = names.split_at(names.len().min(NAMES_SHOWN));
    let more = match hidden.len() {
        0 => String::new(),
        count => format!(" and {count} more, which `isomush status` lists"),
    };
    if !shown.is_empty() {
        tracing::warn!(
            "doubtful, so look before you use what was written for {}{more}",
            shown.join(", ")
        );
    }
}
