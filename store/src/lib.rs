//! A run's layout, manifests and format version, on a folder or in a bucket.
//!
//! Guarantees:
//! - Objects never change. A [`Key`] ends in the checksum of its object, so a damaged object is
//!   always noticed, and a late writer can only write the same bytes again.
//! - Manifests are numbered, written with create-if-absent and never deleted. Whoever holds the
//!   highest number owns the run: see [`Journal`].
//! - Results follow the [`schema`], which every later release reads. What is carried
//!   from pass to pass is opaque here.
//! - A run of an older format looks like one of the current format, and is not written to until a
//!   manifest is committed.
//!
//! The coordinator and the workers use [`Store`]. Everything that only reads a run uses [`Run`]:
//!
//! ```no_run
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! use isomush_store::Run;
//!
//! let run = Run::open_finished(&"s3://bucket/run".parse()?)?;
//! for scan in run.matched() {
//!     println!("{}: {} vertices", scan.name(), scan.finding.vertices);
//! }
//! # Ok(())
//! # }
//! ```

mod abort;
mod batch;
mod bucket;
mod current;
mod disk;
mod error;
mod files;
mod format_1;
mod journal;
mod key;
mod location;
mod manifest;
mod names;
mod objects;
mod prune;
mod reading;
mod remove;
mod request;
mod run;
pub mod schema;
mod state;
mod task_output;
mod uploads;
mod verdicts;

pub use abort::abort;
pub use batch::BatchRecord;
pub use bucket::with_certificate_advice;
pub use error::StoreError;
pub use files::{Files, ListedFile};
pub use journal::{FORMAT, Journal};
pub use key::{Checksum, Key, Place};
pub use location::{Location, LocationError};
pub use manifest::{Feature, HalfStep, Manifest, OpenBatch, Partition, TemplateRecord};
pub use objects::{Object, Store, decode, encode};
pub use prune::{Pruned, prune};
pub use remove::remove;
pub use request::{Finding, Input, Landmark, Parameters};
pub use run::{Run, ScanRecord};
pub use state::{Batch, RunState};
pub use task_output::{Entry, TaskOutput};
pub use uploads::Uploads;
pub use verdicts::{Decision, Verdict, Verdicts};
