//! The flags that say which scans to match.

use isomush_coordinator::Order;
use isomush_store::{Files, Location, Parameters};

use crate::exit::Failure;
use crate::hints::HintFlags;
use crate::listing::{list_scans, no_such_scan};

/// Which files to match, and what the user knows about them.
#[derive(clap::Args)]
pub(crate) struct InputFlags {
    /// Folders of meshes, point clouds or segmentations, searched with their sub-folders, or single
    /// files; paths or s3://, gs://, az:// URLs
    #[arg(value_name = "INPUT", required = true, env = "ISOMUSH_INPUT")]
    pub(crate) roots: Vec<Location>,
    #[command(flatten)]
    pub(crate) hints: HintFlags,
    /// Stop if any file cannot be used, instead of finishing without it
    #[arg(long)]
    pub(crate) strict: bool,
}

impl InputFlags {
    /// Without `parameters`, the scans are to be added to a run. They have no landmarks yet.
    pub(crate) async fn order(
        &self,
        parameters: Option<Parameters>,
        files: &Files,
    ) -> Result<Order, Failure> {
        let (mut scans, passed_over) = list_scans(&self.roots, files, parameters.is_some()).await?;
        if let Some(reference) = parameters.as_ref().and_then(|it| it.reference.as_ref())
            && !scans.iter().any(|scan| scan.input.name == *reference)
        {
            return Err(no_such_scan("--reference", reference, &scans));
        }
        self.hints.apply(&mut scans)?;
        Ok(Order {
            parameters,
            inputs: scans.into_iter().map(|scan| scan.input).collect(),
            passed_over,
            replace: None,
        })
    }
}
