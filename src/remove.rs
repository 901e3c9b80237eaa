//! `isomush remove`

use isomush_proto::unique_name;
use isomush_store::{Files, Location, Run, Store, remove};

use crate::exit::{Exit, Failure};
use crate::job::block_on;
use crate::output::{counted, say};

/// Take scans out of a finished run, leaving the other matches as they are
///
/// Their files are not touched, and `add` brings them back. `prune` deletes what the run still
/// holds of them.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush remove run patient-17
  isomush remove s3://bucket/run patient-17 patient-40")]
pub(crate) struct Args {
    /// The run's folder or URL
    run: Location,
    /// The scans, as `status` names them
    #[arg(value_name = "NAME", required = true)]
    names: Vec<String>,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let names = args.names.into_iter().collect();
    let removed = block_on(async {
        let store = Store::open(&args.run, &Files::default())?;
        Ok(remove(&store, &names, &unique_name()).await?)
    })?;
    if removed == 0 {
        say("Nothing to do: these scans have been removed already.")?;
        return Ok(Exit::Done);
    }
    let run = Run::open(&args.run)?;
    let (removed, left) = (counted(removed, "scan"), run.matched().count());
    say(format!("Removed {removed}, which leaves {left}."))?;
    if let Some(root) = run.root().filter(|root| names.contains(root.name())) {
        let name = root.name();
        say(format!("The template was made from {name}, and stays."))?;
    }
    Ok(Exit::Done)
}
