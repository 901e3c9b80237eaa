//! Reads a scan's file, and keeps account of the files beside it that this refers to.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use isomush_formats::MAX_FILE_BYTES;
use isomush_proto::{Message, ScanOutcome};
use isomush_stages::InputFile;
use isomush_store::schema::{Companion, Reading};
use isomush_store::{Checksum, Files, Input, Location, StoreError};
use tokio::runtime::Handle;

use crate::resources::Resources;

/// What one step has asked for.
#[derive(Default)]
pub(crate) struct Siblings {
    outage: OnceLock<StoreError>,
    asked: Mutex<Vec<Companion>>,
}

impl Siblings {
    pub(crate) async fn read_file(
        self: &Arc<Self>,
        input: &Input,
        resources: &Arc<Resources>,
    ) -> Result<InputFile, StoreError> {
        let bytes = resources
            .files
            .read(&input.location, MAX_FILE_BYTES)
            .await?;
        let (this, resources) = (Arc::clone(self), Arc::clone(resources));
        let (location, runtime) = (input.location.clone(), Handle::current());
        let sibling =
            move |name: &str| runtime.block_on(this.read(&location, name, &resources.files));
        Ok(InputFile {
            input: input.clone(),
            bytes,
            sibling: Box::new(sibling),
        })
    }

    async fn read(&self, own: &Location, name: &str, files: &Files) -> Option<Vec<u8>> {
        let (file, mut companion) = (own.sibling(name), Companion::default());
        companion.name = name.to_owned();
        let read = async {
            Ok((
                files.describe(&file).await?,
                files.read(&file, MAX_FILE_BYTES).await?,
            ))
        };
        let bytes = match read.await {
            Ok((listed, bytes)) => {
                (companion.size, companion.version) = (listed.size, listed.version);
                companion.checksum = Checksum::of(&bytes).0.to_vec();
                Some(bytes.into())
            }
            Err(StoreError::Unreadable { .. }) => None,
            Err(error) => {
                let _ = self.outage.set(error);
                None
            }
        };
        (self.asked.lock().unwrap_or_else(PoisonError::into_inner)).push(companion);
        bytes
    }

    /// Adds the files to a step's report. An outage while one was fetched must not condemn the scan.
    pub(crate) fn report(&self, scan: &mut ScanOutcome) -> Result<(), StoreError> {
        let companions =
            std::mem::take(&mut *self.asked.lock().unwrap_or_else(PoisonError::into_inner));
        if scan.unusable.is_some() {
            self.outage.get().cloned().map_or(Ok(()), Err)?;
            let unread = companions.iter().filter(|it| it.checksum.is_empty());
            scan.unread_files = unread.map(|it| it.name.clone()).collect();
        }
        // Two messages, one after the other, read as one with the fields of both.
        let more = Reading {
            companions,
            ..Reading::default()
        };
        scan.reading.extend(more.encode_to_vec());
        Ok(())
    }
}
