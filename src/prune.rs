//! `isomush prune`

use isomush_store::{Files, Location, Store, prune};

use crate::exit::{Exit, Failure};
use crate::job::block_on;
use crate::output::{counted, say};

/// Delete what a finished run no longer needs, to save room
///
/// That is the results of scans that were removed or replaced, and the caches of earlier releases.
/// Every command works as before, and gives the same results.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush prune run
  isomush prune s3://bucket/run")]
pub(crate) struct Args {
    /// The run's folder or URL
    run: Location,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let pruned = block_on(async { Ok(prune(&Store::open(&args.run, &Files::default())?).await?) })?;
    say(match pruned.objects {
        0 => "Nothing to do: the run needs all that it holds.".to_owned(),
        objects => {
            let megabytes = pruned.bytes as f64 / 1e6;
            format!("Deleted {}, {megabytes:.1} MB.", counted(objects, "object"))
        }
    })?;
    Ok(Exit::Done)
}
