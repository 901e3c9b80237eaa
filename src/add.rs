//! `isomush add`

use isomush_store::Location;

use crate::exit::{Exit, Failure};
use crate::flags::ResourceFlags;
use crate::inputs::InputFlags;
use crate::job::Job;
use crate::summary;

/// Match new scans into a finished run, leaving its matches as they are
///
/// Scans that the run has already are skipped, so INPUT may be the whole, grown folder. A file
/// that was left out as unusable can be mended and added.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush add run new-scans/
  isomush add run scans/patient-17.ply --replace
  isomush add s3://bucket/run patient-41.ply --mirror patient-41")]
pub(crate) struct Args {
    /// The run's folder or URL
    run: Location,
    /// Match anew the scans that are given as files, and those in folders whose file or hints have
    /// changed
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    inputs: InputFlags,
    #[command(flatten)]
    resources: ResourceFlags,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let job = Job {
        inputs: args.inputs,
        run: args.run,
        parameters: None,
        replace: args.replace,
    };
    let did = job.run_here(&args.resources)?;
    summary::conclude(&job.run, did, true)
}
