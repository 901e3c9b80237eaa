//! Runs the coordinator's tasks, and caches shapes.
//!
//! A worker keeps nothing that matters. It reads a task's inputs from the run's store, writes the
//! results there, and only then reports, so it may be killed at any moment.

mod access;
mod at_work;
mod cache;
mod cached_store;
mod client;
mod config;
mod ending;
mod error;
mod pool;
mod resources;
mod session;
mod siblings;
mod step;
mod sums;
mod task;
mod unsent;

pub use config::Config;
pub use error::WorkerError;
pub use session::Worker;
