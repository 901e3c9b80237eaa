//! The threads that do the arithmetic.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, mpsc};

use tokio::sync::oneshot;

use crate::WorkerError;
use crate::error::TaskError;

/// As much as a main thread has, so that no algorithm works in a test and overflows here.
const STACK_BYTES: usize = 8 << 20;

type Job = Box<dyn FnOnce() + Send>;

/// A fixed set of threads. tokio's blocking pool would spread the work over many more, and each
/// would keep its own share of the allocator's memory.
#[derive(Debug)]
pub(crate) struct Pool {
    queue: mpsc::Sender<Job>,
}

impl Pool {
    pub(crate) fn new(threads: usize) -> Result<Self, WorkerError> {
        let (queue, jobs) = mpsc::channel::<Job>();
        let jobs = Arc::new(Mutex::new(jobs));
        for number in 0..threads {
            let jobs = Arc::clone(&jobs);
            let next = move || jobs.lock().ok()?.recv().ok();
            std::thread::Builder::new()
                .name(format!("compute-{number}"))
                .stack_size(STACK_BYTES)
                .spawn(move || std::iter::from_fn(next).for_each(|job| job()))
                .map_err(|error| WorkerError::Threads(error.to_string()))?;
        }
        Ok(Self { queue })
    }

    /// Runs `work` when a thread is free, unless the future has been dropped by then.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, TaskError> + Send + 'static,
    ) -> Result<T, TaskError> {
        let (sender, result) = oneshot::channel();
        let job = move || {
            if !sender.is_closed() {
                let _ = sender.send(caught(work).and_then(|result| result));
            }
        };
        let alive = "the threads catch every panic, and outlive the pool";
        self.queue.send(Box::new(job)).expect(alive);
        result.await.expect(alive)
    }
}

/// Runs the mathematics of one scan. A panic there costs that scan, not the run.
pub(crate) fn for_one_scan<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    caught(work).map_err(|panic| panic.to_string())
}

fn caught<T>(work: impl FnOnce() -> T) -> Result<T, TaskError> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let owned = panic.downcast_ref::<String>().map(String::as_str);
        let message = owned.or(panic.downcast_ref::<&str>().copied());
        TaskError::Panic(message.unwrap_or("a panic").to_owned())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_costs_one_scan_and_no_thread() {
        let pool = Pool::new(1).unwrap();
        let lost = pool.run(|| Ok(for_one_scan(|| panic!("on purpose")))).await;
        assert!(matches!(lost, Ok(Err::<(), _>(why)) if why.contains("purpose")));
        let failed = pool.run(|| panic!("on purpose")).await;
        assert!(matches!(failed, Err::<(), _>(TaskError::Panic(_))));
        assert_eq!(pool.run(|| Ok(7)).await.unwrap(), 7);
    }
}
