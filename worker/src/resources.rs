//! The limits that all of a worker's tasks share.

use isomush_store::Files;
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::WorkerError;
use crate::pool::Pool;

/// The program, its buffers, the atlas and the universe, which neither half of the limit holds.
const BASE_BYTES: u64 = 160 << 20;
/// What the arithmetic of one ordinary scan needs.
const BYTES_PER_THREAD: u64 = 64 << 20;
/// A large scan's peak memory against the size of its file, if that is binary.
const BYTES_PER_FILE_BYTE: u64 = 16;
/// One scan computes on each thread while another is being read or written.
const SLOTS_PER_THREAD: usize = 2;

/// What a worker has to work with.
#[derive(Debug)]
pub(crate) struct Resources {
    pub(crate) pool: Pool,
    pub(crate) files: Files,
    /// Scans in progress.
    pub(crate) slots: Semaphore,
    /// In MiB.
    working_memory: Semaphore,
    working_mebibytes: u32,
    pub(crate) cache_bytes: usize,
}

impl Resources {
    /// Up to half of `memory` goes to the cache, and the rest to the scans in progress.
    pub(crate) fn new(threads: usize, memory: u64) -> Result<Self, WorkerError> {
        let spare = memory.saturating_sub(BASE_BYTES);
        let cache = (spare / 2).min(spare.saturating_sub(threads as u64 * BYTES_PER_THREAD));
        let working_mebibytes = ((spare - cache) >> 20).clamp(1, 1 << 28) as u32;
        Ok(Self {
            pool: Pool::new(threads)?,
            files: Files::default(),
            slots: Semaphore::new(threads * SLOTS_PER_THREAD),
            working_memory: Semaphore::new(working_mebibytes as usize),
            working_mebibytes,
            cache_bytes: usize::try_from(cache).unwrap_or(usize::MAX),
        })
    }

    /// Waits until a scan at full resolution fits. One that never would is run alone.
    pub(crate) async fn room_for(&self, file_bytes: u64) -> Option<SemaphorePermit<'_>> {
        let wanted = file_bytes.saturating_mul(BYTES_PER_FILE_BYTE) >> 20;
        let wanted = wanted.min(self.working_mebibytes.into()) as u32;
        self.working_memory.acquire_many(wanted).await.ok()
    }
}
