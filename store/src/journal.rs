//! The numbered manifests, and the fencing that they give.

use std::time::{SystemTime, UNIX_EPOCH};

use object_store::path::Path;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::{Checksum, Feature, Manifest, Store, StoreError, format_1};

/// The stored format that this build writes, and the newest that it reads.
pub const FORMAT: u64 = 2;

const MANIFESTS: &str = "manifests";

/// A reader's or a writer's position in a run's series of manifests.
///
/// A writer may only create the number after the one that it last saw. A new coordinator starts by
/// writing one, so the next commit of an older one finds its number taken, and fails for good.
/// Manifests are never deleted: a gap would let a long-paused writer through.
#[derive(Clone, Debug)]
pub struct Journal {
    store: Store,
    number: u64,
}

/// A manifest file.
#[derive(Serialize, Deserialize)]
struct Envelope {
    format: u64,
    isomush: String,
    writer: String,
    written_at: u64,
    checksum: String,
    manifest: Box<RawValue>,
}

/// The one field that every future format will keep.
#[derive(Deserialize)]
struct Versioned {
    format: u64,
}

impl Journal {
    /// The end of a run's series, as it is now.
    pub async fn open(store: &Store) -> Result<Self, StoreError> {
        let paths = store.list(MANIFESTS).await?;
        let numbers = paths.iter().filter_map(|path| {
            let name = path.rsplit('/').next()?;
            name.strip_suffix(".json")?.parse().ok()
        });
        Ok(Self {
            store: store.clone(),
            number: numbers.max().unwrap_or(0),
        })
    }

    /// The manifest at this position and its time in seconds since 1970, unless there is no run.
    pub async fn latest(&self) -> Result<Option<(Manifest, u64)>, StoreError> {
        match self.number {
            0 => Ok(None),
            number => self.read(number).await.map(Some),
        }
    }

    /// The newest manifest that is not damaged, and the damage to the newest of all, if any.
    pub async fn latest_intact(
        &self,
    ) -> Result<(Option<Manifest>, Option<StoreError>), StoreError> {
        let mut damage = None;
        for number in (1..=self.number).rev() {
            match self.read(number).await {
                Err(error @ StoreError::DamagedManifest(_)) => damage = damage.or(Some(error)),
                read => return read.map(|(manifest, _)| (Some(manifest), damage)),
            }
        }
        Ok((None, damage))
    }

    /// Writes the next manifest, or fails with [`StoreError::Fenced`]. `writer` must be unique to
    /// the process. After any other error, call it again with the same manifest.
    pub async fn commit(&mut self, manifest: &Manifest, writer: &str) -> Result<(), StoreError> {
        self.store.write_held().await?;
        let body = serde_json::value::to_raw_value(manifest).expect("a manifest is plain data");
        let now = SystemTime::now().duration_since(UNIX_EPOCH);
        let envelope = Envelope {
            format: FORMAT,
            isomush: env!("CARGO_PKG_VERSION").to_owned(),
            writer: writer.to_owned(),
            written_at: now.unwrap_or_default().as_secs(),
            checksum: Checksum::of(body.get().as_bytes()).to_string(),
            manifest: body,
        };
        let bytes = serde_json::to_vec(&envelope).expect("an envelope is plain data");
        let path = path_of(self.number + 1);
        if !self.store.create(&path, bytes).await? {
            // It may be this very write, whose answer was lost. S3 also says this of a race that
            // nobody has won yet.
            let Some(found) = self.store.fetch(&path).await? else {
                let path = self.store.location().join(path.as_ref());
                let cause = "another write to it is in progress";
                return Err(StoreError::unavailable("write", path, cause));
            };
            let found = serde_json::from_slice::<Envelope>(&found);
            if !found.is_ok_and(|it| it.writer == writer && it.checksum == envelope.checksum) {
                return Err(StoreError::Fenced(self.store.location().clone()));
            }
        }
        self.number += 1;
        Ok(())
    }

    /// Fails with [`StoreError::Fenced`] if somebody has written past this position.
    pub async fn check_ownership(&self) -> Result<(), StoreError> {
        match self.store.fetch(&path_of(self.number + 1)).await? {
            Some(_) => Err(StoreError::Fenced(self.store.location().clone())),
            None => Ok(()),
        }
    }

    async fn read(&self, number: u64) -> Result<(Manifest, u64), StoreError> {
        let path = path_of(number);
        let name = || self.store.location().join(path.as_ref()).to_string();
        let bytes = self.store.fetch(&path).await?.unwrap_or_default();
        if let Ok(Versioned { format }) = serde_json::from_slice(&bytes)
            && format > FORMAT
        {
            return Err(StoreError::NewerFormat {
                run: self.store.location().clone(),
                found: format,
                known: FORMAT,
            });
        }
        let envelope = serde_json::from_slice::<Envelope>(&bytes)
            .ok()
            .filter(|it| Checksum::of(it.manifest.get().as_bytes()).to_string() == it.checksum)
            .ok_or_else(|| StoreError::DamagedManifest(name()))?;
        let text = envelope.manifest.get();
        let manifest: Manifest = match envelope.format {
            1 => format_1::manifest(&self.store, text, name()).await?,
            _ => serde_json::from_str(text)
                .map_err(|cause| StoreError::undecodable(name(), cause))?,
        };
        let is_unknown = |name: &&String| Feature::ALL.iter().all(|it| it.name() != *name);
        if let Some(feature) = manifest.requires.iter().find(is_unknown) {
            return Err(StoreError::NewerFeature {
                run: self.store.location().clone(),
                feature: feature.clone(),
            });
        }
        Ok((manifest, envelope.written_at))
    }
}

fn path_of(number: u64) -> Path {
    Path::from(format!("{MANIFESTS}/{number:08}.json"))
}
