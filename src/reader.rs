//! Finds and reads meshes, for the commands that work without a run.

use isomush_formats::{MAX_FILE_BYTES, RawMesh, read_mesh, scan_name};
use isomush_store::{Files, Input, Location, StoreError};
use tokio::runtime::{Builder, Runtime};

use crate::exit::{Exit, Failure};
use crate::listing::{is_hidden, list_scans};

pub(crate) struct Reader {
    runtime: Runtime,
    files: Files,
}

impl Reader {
    pub(crate) fn new() -> Result<Self, Failure> {
        let runtime = Builder::new_current_thread().enable_all().build();
        Ok(Self {
            runtime: runtime.map_err(|error| Failure::new(Exit::Failed, error))?,
            files: Files::default(),
        })
    }

    /// The scans that a run would take from these places.
    pub(crate) fn scans(&self, roots: &[Location]) -> Result<Vec<Input>, Failure> {
        let (scans, _) = self
            .runtime
            .block_on(list_scans(roots, &self.files, true))?;
        Ok(scans.into_iter().map(|scan| scan.input).collect())
    }

    /// The meshes in a folder; or else `root` itself, so that reading it says what is wrong.
    pub(crate) fn meshes_at(&self, root: &Location) -> Vec<Location> {
        let listed = self.runtime.block_on(self.files.list(root));
        let meshes: Vec<Location> = (listed.into_iter().flatten())
            .filter(|file| !is_hidden(file) && scan_name(&file.relative).is_some())
            .map(|file| file.location)
            .collect();
        match meshes.is_empty() {
            true => vec![root.clone()],
            false => meshes,
        }
    }

    pub(crate) fn mesh(&self, file: &Location) -> Result<RawMesh, Failure> {
        let sibling = |name: &str| self.bytes(&file.sibling(name)).ok();
        read_mesh(file.file_name(), &self.bytes(file)?, &sibling)
            .map_err(|error| Failure::bad_input(format!("{file}: {error}")))
    }

    fn bytes(&self, file: &Location) -> Result<Vec<u8>, StoreError> {
        let read = self.files.read(file, MAX_FILE_BYTES);
        Ok(self.runtime.block_on(read)?.into())
    }
}
