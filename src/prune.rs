//! `isomush prune`

use isomush_store::{Files, Location, Store, prune};

use crate::exit::{Exit, Failure};
use crate::job::block_on;
use crate::output::{counted, say};

/// Delete a finished run's caches, to save room
///
/// Every command works as before, and gives the same results: `add` makes what it needs again.
/// The results of scans that were removed or replaced go too.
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
        0 => "Nothing to do: the run has no caches.".to_owned(),
        objects => {
            let megabytes = pruned.bytes as f64 / 1e6;
            format!("Deleted {}, {megabytes:.1} MB.", counted(objects, "object"))
        }
    })?;
    Ok(Exit::Done)
}
