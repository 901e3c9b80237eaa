//! The limits that all of a worker's tasks share.

use std::sync::Arc;

use isomush_matching::Settings;
use isomush_store::Files;
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::at_work::AtWork;
use crate::pool::Pool;
use crate::{Config, WorkerError};

/// The program, its buffers, the model and the universe, which neither half of the limit holds.
const BASE_BYTES: u64 = 160 << 20;
/// What the arithmetic of one ordinary scan needs.
const BYTES_PER_THREAD: u64 = 64 << 20;
/// Those two suit working meshes of this size.
const USUAL_VERTICES: usize = 5000;
/// For each vertex beyond: the core's bases, the model and the sums, and each scan in progress.
const BYTES_PER_FURTHER_VERTEX: (u64, u64) = (12_000, 2000);
/// One scan computes on each thread while another is being read or written.
const SLOTS_PER_THREAD: usize = 2;

/// Memory that is set aside for one scan.
pub(crate) type Room<'a> = Option<SemaphorePermit<'a>>;

/// What a worker has to work with.
#[derive(Debug)]
pub(crate) struct Resources {
    pub(crate) pool: Pool,
    pub(crate) files: Files,
    /// Scans in progress.
    pub(crate) slots: Semaphore,
    slot_count: u32,
    pub(crate) at_work: Arc<AtWork>,
    /// In MiB.
    working_memory: Semaphore,
    working_mebibytes: u32,
    cache_bytes: u64,
    /// All that the user allows.
    memory: u64,
}

impl Resources {
    /// Up to half of `memory` goes to the cache, and the rest to the scans in progress.
    pub(crate) fn new(config: &Config) -> Result<Self, WorkerError> {
        let (threads, memory) = (config.threads, config.memory);
        let spare = memory.saturating_sub(BASE_BYTES);
        let cache = (spare / 2).min(spare.saturating_sub(threads as u64 * BYTES_PER_THREAD));
        let working_mebibytes = ((spare - cache) >> 20).clamp(1, 1 << 28) as u32;
        Ok(Self {
            pool: Pool::new(threads)?,
            files: Files::default(),
            slots: Semaphore::new(threads * SLOTS_PER_THREAD),
            slot_count: (threads * SLOTS_PER_THREAD) as u32,
            at_work: Arc::new(
                config
                    .death_note
                    .as_deref()
                    .map(AtWork::noting)
                    .unwrap_or_default(),
            ),
            working_memory: Semaphore::new(working_mebibytes as usize),
            working_mebibytes,
            cache_bytes: cache,
            memory,
        })
    }

    /// The cache gives up what more samples than the usual ones need.
    pub(crate) fn cache_bytes(&self, settings: &Settings) -> usize {
        let more = settings.working_vertices().saturating_sub(USUAL_VERTICES) as u64;
        let (once, each) = BYTES_PER_FURTHER_VERTEX;
        let needed = more * (once + each * u64::from(self.slot_count));
        usize::try_from(self.cache_bytes.saturating_sub(needed)).unwrap_or(usize::MAX)
    }

    /// Waits until no other scan is in progress.
    pub(crate) async fn all_slots(&self) -> Option<SemaphorePermit<'_>> {
        self.slots.acquire_many(self.slot_count).await.ok()
    }

    /// Waits until a scan at full resolution fits. One that never would is run alone.
    pub(crate) async fn room_for(&self, bytes: u64) -> Room<'_> {
        let wanted = self.mebibytes(bytes);
        self.working_memory.acquire_many(wanted).await.ok()
    }

    /// Gives back what is not needed, or waits for more. It waits with nothing, since two scans
    /// that each held a part could wait for ever.
    pub(crate) async fn resize<'a>(&'a self, room: &mut Room<'a>, bytes: u64) {
        let wanted = self.mebibytes(bytes) as usize;
        *room = room.take().and_then(|mut held| held.split(wanted));
        if room.is_none() {
            *room = self.room_for(bytes).await;
        }
    }

    /// Refuses a file that would pass the limit while it is unpacked, before any of it is used.
    pub(crate) fn check_unpacked(&self, bytes: u64) -> Result<(), String> {
        let spare = self.memory.saturating_sub(BASE_BYTES).max(BYTES_PER_THREAD);
        if bytes <= spare {
            return Ok(());
        }
        let [bytes, memory] = [bytes, self.memory].map(|it| it.div_ceil(1_000_000));
        Err(format!(
            "too large: it unpacks to {bytes} MB, which does not fit in --memory {memory}MB"
        ))
    }

    fn mebibytes(&self, bytes: u64) -> u32 {
        (bytes >> 20).min(self.working_mebibytes.into()) as u32
    }
}
