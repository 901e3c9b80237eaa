//! Finds and reads meshes, for the commands that work without a run.

use isomush_formats::{MAX_FILE_BYTES, RawMesh};
use isomush_stages::{InputMesh, read_input};
use isomush_store::{Files, Input, Location, StoreError};
use tokio::runtime::{Builder, Runtime};

use crate::exit::{Exit, Failure};
use crate::listing::{Filter, list_scans, scans_among};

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
        let (scans, _) =
            self.runtime
                .block_on(list_scans(roots, &Filter::default(), &self.files, true))?;
        Ok(scans.into_iter().map(|scan| scan.input).collect())
    }

    /// The meshes in a folder; or else `root` itself, so that reading it says what is wrong.
    pub(crate) fn meshes_at(&self, root: &Location) -> Vec<Location> {
        let listed = self
            .runtime
            .block_on(self.files.list(root))
            .unwrap_or_default();
        if listed.iter().any(|file| file.location == *root) {
            return vec![root.clone()];
        }
        let scans = scans_among(listed, |_| false, &self.files);
        let scans = self.runtime.block_on(scans).into_iter();
        let meshes: Vec<Location> = scans.map(|scan| scan.input.location).collect();
        match meshes.is_empty() {
            true => vec![root.clone()],
            false => meshes,
        }
    }

    pub(crate) fn mesh(&self, file: &Location) -> Result<RawMesh, Failure> {
        Ok(self.input(file, None)?.mesh)
    }

    /// The mesh that a run would make of a file, with this `label` if it is an image.
    pub(crate) fn input(&self, file: &Location, label: Option<&str>) -> Result<InputMesh, Failure> {
        let sibling = |name: &str| self.bytes(&file.sibling(name)).ok();
        read_input(file.file_name(), &self.bytes(file)?, &sibling, label)
            .map_err(|error| Failure::bad_input(format!("{file}: {error}")))
    }

    fn bytes(&self, file: &Location) -> Result<Vec<u8>, StoreError> {
        let read = self.files.read(file, MAX_FILE_BYTES);
        Ok(self.runtime.block_on(read)?.into())
    }
}
