//! `isomush report`

use std::path::PathBuf;

use isomush_results::{Collection, Groups, report};
use isomush_store::Location;

use crate::destination::ForceFlag;
use crate::exit::{Exit, Failure};
use crate::output::say;

/// Write one offline web page that shows the matches in 3D, the confidences and the mean shape
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush report run --out report.html
  isomush report run --groups groups.csv --out groups.html
  isomush report s3://bucket/run --out report.html --force")]
pub(crate) struct Args {
    /// The run's folder or URL
    run: Location,
    /// The page to write, as a path or a URL
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// A table of `scan,group`: colours the scores by group, and shows how the groups differ
    #[arg(long, value_name = "FILE")]
    groups: Option<PathBuf>,
    #[command(flatten)]
    force: ForceFlag,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let collection = Collection::open(&args.run)?;
    let file = collection
        .destination(&args.out, args.force.existing())?
        .sparing(args.groups.as_deref())
        .file()?;
    let groups = (args.groups.as_ref()).map(|file| Groups::read(file, &collection));
    let page = report(&collection, groups.transpose()?.as_ref())?;
    file.save(&page)?;
    let (out, megabytes) = (args.out.display(), page.len() as f64 / 1e6);
    say(format!(
        "Wrote {out} ({megabytes:.1} MB). Open it in a browser."
    ))?;
    Ok(Exit::Done)
}
