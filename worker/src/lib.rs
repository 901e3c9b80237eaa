//! Runs the coordinator's tasks, and caches shapes.
//!
//! A worker keeps nothing that matters. It reads a task's inputs from the run's store, writes the
//! results there, and only then reports, so it may be killed at any moment.

mod cache;
mod cached_store;
mod client;
mod config;
mod error;
mod pool;
mod resources;
mod session;
mod step;
mod sums;
mod task;

pub use config::Config;
pub use error::WorkerError;
pub use session::Worker;
