//! `isomush report`

use std::path::PathBuf;

use isomush_results::{Collection, report};
use isomush_store::Location;

use crate::destination::ForceFlag;
use crate::exit::{Exit, Failure};
use crate::output::say;
use crate::study_flags::StudyFlags;

/// Write one offline web page that shows the matches in 3D, the confidences and the mean shape
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush report run --out report.html
  isomush report run --groups groups.csv --out groups.html
  isomush report run --scans 'patient-1*' --out patients.html
  isomush report s3://bucket/run --out report.html --force")]
pub(crate) struct Args {
    /// The run's folder or URL
    run: Location,
    /// The page to write, as a path or a URL
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Hold only these scans and the template's, all in 3D: a name or a glob; may be repeated
    /// [default: all in the table, and up to 72 in 3D]
    #[arg(long, value_name = "NAME_OR_GLOB", num_args = 1..)]
    scans: Vec<String>,
    #[command(flatten)]
    force: ForceFlag,
    #[command(flatten)]
    study: StudyFlags,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let collection = Collection::open(&args.run)?;
    let file = collection
        .destination(&args.out, args.force.existing())?
        .sparing(args.study.file())
        .file()?;
    let study = args.study.plan(&collection)?;
    study.description().into_iter().try_for_each(say)?;
    let page = report(&collection, &study, &args.scans)?;
    file.save(&page)?;
    let (out, megabytes) = (args.out.display(), page.len() as f64 / 1e6);
    say(format!(
        "Wrote {out} ({megabytes:.1} MB). Open it in a browser."
    ))?;
    Ok(Exit::Done)
}
