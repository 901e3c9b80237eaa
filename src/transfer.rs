//! `isomush transfer`

use std::path::PathBuf;

use isomush_results::{Cargo, Collection, Paint, some_of, transfer, transfer_landmarks};
use isomush_store::{Location, ScanRecord};

use crate::destination::{ForceFlag, Format, ShardFlag, wrote};
use crate::exit::{Exit, Failure};

/// Carry landmarks, labels, values, colours or a texture from one scan to all the others
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush transfer run --from skull7 --landmarks skull7.mrk.json --out landmarks
  isomush transfer run --from skull7 --landmarks skull7.csv --out all-landmarks.csv
  isomush transfer run --from skull7 --from skull9 --from skull12 --landmarks placed/ --out consensus.csv
  isomush transfer run --from anna --labels parts.txt --out parts
  isomush transfer run --from anna --texture --out textured --format glb
  isomush transfer run --from anna --checker --out checkered")]
pub(crate) struct Args {
    /// The run's folder or URL
    run: Location,
    /// The scan that has the data; for landmarks it may be repeated, and each scan gets their consensus
    #[arg(long, value_name = "NAME", required = true)]
    from: Vec<String>,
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
    /// Named points: CSV or text, .mrk.json, .fcsv, .pp, .pts, .tps, .landmarkAscii or scalismo's JSON;
    /// or a folder with such a file for each source
    #[arg(long, value_name = "PATH")]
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
    /// Unless that is landmarks.
    fn cargo(&self) -> Cargo<'_> {
        let (paint, usual) = match &self.what {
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
    if args.from.len() > 1 && args.what.landmarks.is_none() {
        return Err(Failure::usage(
            "only --landmarks can come from several scans; give --from once",
        ));
    }
    let collection = Collection::open(&args.run)?;
    let given = [
        &args.what.landmarks,
        &args.what.labels,
        &args.what.values,
        &args.mesh,
    ];
    let folder = args.what.landmarks.iter().flat_map(std::fs::read_dir);
    let in_folder = folder.flatten().flatten().map(|entry| entry.path());
    let out = (collection.destination(&args.out, args.force.existing())?)
        .sparing(given.into_iter().filter_map(Option::as_deref))
        .sparing(in_folder)
        .sharded(args.shard.shard);
    let files = out.fill(|out| match &args.what.landmarks {
        Some(path) => transfer_landmarks(&collection, &args.from, path, out),
        None => transfer(&collection, &args.from[0], args.cargo(), out),
    })?;
    warn_of_doubtful(&collection, &args.from)?;
    wrote(files, &args.out)
}

/// Names the doubtful and the rejected scans: the sources, and then those whose files were written.
fn warn_of_doubtful(collection: &Collection, sources: &[String]) -> Result<(), Failure> {
    let run = collection.run();
    let sources: Vec<&ScanRecord> = sources
        .iter()
        .map(|it| run.find(it))
        .collect::<Result<_, _>>()?;
    let doubtful: fn(&ScanRecord) -> bool = ScanRecord::is_in_doubt;
    for (word, applies) in [
        ("doubtful", doubtful),
        ("rejected", ScanRecord::is_rejected),
    ] {
        let is_source = |scan: &&ScanRecord| sources.iter().any(|it| it.number == scan.number);
        let (own, others): (Vec<_>, Vec<_>) =
            run.matched().filter(|it| applies(it)).partition(is_source);
        for name in own.iter().map(|it| it.name()) {
            tracing::warn!("the match of {name} is {word}, and every result depends on it");
        }
        if !others.is_empty() {
            let names = some_of(&Vec::from_iter(others.iter().map(|it| it.name())));
            tracing::warn!("{word}, so look before you use what was written for {names}");
        }
    }
    Ok(())
}
