//! `isomush add`

use isomush_proto::unique_name;
use isomush_store::{Files, Location, Store, abort};

use crate::exit::{Exit, Failure};
use crate::flags::ResourceFlags;
use crate::inputs::{INPUT, InputFlags};
use crate::job::{Job, block_on};
use crate::output::say;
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
  isomush add s3://bucket/run patient-41.ply --mirror patient-41
  isomush add run --abort")]
#[command(mut_arg(INPUT, |it| it.required(false).required_unless_present("abort")))]
pub(crate) struct Args {
    /// The run's folder or URL
    run: Location,
    /// Match anew the scans that are given as files, and those in folders whose file or hints have
    /// changed
    #[arg(long)]
    replace: bool,
    /// Give up an `add` that has not finished, and leave the run as it was before
    #[arg(long, conflicts_with = "replace")]
    abort: bool,
    #[command(flatten)]
    inputs: InputFlags,
    #[command(flatten)]
    resources: ResourceFlags,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    if args.abort {
        let store = Store::open(&args.run, &Files::default())?;
        say(
            match block_on(async { Ok(abort(&store, &unique_name()).await?) })? {
                true => "Gave up the unfinished `add`. The run is as it was before.",
                false => "Nothing to do: no `add` is unfinished.",
            },
        )?;
        return Ok(Exit::Done);
    }
    let job = Job {
        inputs: args.inputs,
        run: args.run,
        parameters: None,
        replace: args.replace,
    };
    let did = job.run_here(&args.resources)?;
    summary::conclude(&job.run, did, true)
}
