//! The flags that say which scans to match.

use isomush_coordinator::Order;
use isomush_formats::composed;
use isomush_store::{Files, Location, Parameters, Run};

use crate::exit::Failure;
use crate::hints::HintFlags;
use crate::job::blocking;
use crate::listing::{Filter, list_scans, name_for_adding, no_such_scan};

/// Which files to match, and what the user knows about them.
#[derive(clap::Args, Default)]
pub(crate) struct InputFlags {
    /// Folders of meshes, point clouds or segmentations, searched with their sub-folders, or single
    /// files; paths or s3://, gs://, az:// URLs
    #[arg(id = INPUT, value_name = "INPUT", required = true, env = "ISOMUSH_INPUT")]
    pub(crate) roots: Vec<Location>,
    #[command(flatten)]
    pub(crate) filter: Filter,
    #[command(flatten)]
    pub(crate) hints: HintFlags,
    /// Stop if any file cannot be used, instead of finishing without it
    #[arg(long)]
    pub(crate) strict: bool,
}

/// What the parser knows INPUT by.
pub(crate) const INPUT: &str = "roots";

impl InputFlags {
    /// Without `parameters`, the scans are to be added to the `run`. They have no landmarks yet.
    pub(crate) async fn order(
        &self,
        mut parameters: Option<Parameters>,
        (run, is_replacing): (&Location, bool),
        files: &Files,
    ) -> Result<Order, Failure> {
        let listed = list_scans(&self.roots, &self.filter, files, parameters.is_some());
        let (mut scans, passed_over) = listed.await?;
        if let Some(reference) = parameters.as_mut().and_then(|it| it.reference.as_mut()) {
            let mut names = scans.iter().map(|it| &it.input.name);
            let found = names.find(|name| composed(name) == composed(reference));
            *reference = found
                .ok_or_else(|| no_such_scan("--reference", reference, &scans))?
                .clone();
        }
        if parameters.is_none() {
            let run = run.clone();
            let name = move || {
                name_for_adding(&Run::open_to_add(&run)?, &mut scans, is_replacing);
                Ok(scans)
            };
            scans = blocking(name).await?;
        }
        self.hints.apply(&mut scans)?;
        Ok(Order {
            parameters,
            inputs: scans.into_iter().map(|scan| scan.input).collect(),
            passed_over,
            replace: is_replacing.then(|| self.roots.iter().cloned().collect()),
        })
    }
}
