//! Passes, leases, the reduce and the stopping rule.
//!
//! A run is a series of passes. Each is a set of tasks for the workers, then a small reduce, then
//! a manifest. From the inside out:
//!
//! - `plan` and `reports` follow the table of stages: they make a pass's tasks, and add up their results.
//! - `schedule` knows one pass: leases, second copies, retries, and scans that kill workers.
//! - `roster` knows the workers, and `claims` what in their reports needs a second look.
//! - `pass` and `machine` join them. Up to here there is no socket, no storage and no clock.
//! - [`Coordinator`] adds storage and the clock, and [`Server`] the sockets.
//!
//! The coordinator holds M and a few numbers for each scan, never a mesh or a basis.

mod changes;
mod claims;
mod connections;
mod driver;
mod error;
mod handle;
mod listener;
mod machine;
mod metrics;
mod options;
mod pass;
mod plan;
mod progress;
mod reconcile;
mod reports;
mod roster;
mod schedule;
mod server;
mod service;
mod start;
mod startup;
mod stored_failure;
mod usable;
mod verifier;

pub use driver::Coordinator;
pub use error::CoordinatorError;
pub use handle::Handle;
pub use options::Options;
pub use progress::Progress;
pub use server::{Security, Server};
pub use start::Order;
pub use startup::Startup;
pub use stored_failure::store_failure;
pub use verifier::ReadInput;
