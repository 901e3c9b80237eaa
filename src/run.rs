//! `isomush run`

use isomush_store::Location;

use crate::exit::{Exit, Failure};
use crate::flags::{MethodFlags, ResourceFlags};
use crate::inputs::InputFlags;
use crate::job::Job;
use crate::summary;

/// Match a collection of scans on this machine
///
/// Giving the same command again resumes a run that was stopped, and does nothing to one that has
/// finished.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush run scans/ --out run
  isomush run s3://bucket/scans --out s3://bucket/run
  isomush run fragments/ --out run --partial --reference whole
  isomush run femurs/ --out run --mirror '*_left' --landmarks points.csv")]
pub(crate) struct Args {
    /// The folder or URL that keeps the run
    #[arg(long, value_name = "RUN")]
    out: Location,
    #[command(flatten)]
    inputs: InputFlags,
    #[command(flatten)]
    method: MethodFlags,
    #[command(flatten)]
    resources: ResourceFlags,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let job = Job {
        inputs: args.inputs,
        run: args.out,
        parameters: Some(args.method.parameters()?),
        replace: false,
    };
    let did = job.run_here(&args.resources)?;
    summary::conclude(&job.run, did, false)
}
