//! What a finished run is good for: exports, transfers, evaluation, statistics, the report and the review.
//!
//! - Scans are read, used and dropped a few at a time, so memory does not grow with the collection.
//! - Every file goes through [`Output`], which replaces nothing unasked and leaves no half-written file.
//! - Vertex numbers and positions are those of the user's own files.

mod axes;
mod collection;
mod diagnosis;
mod error;
mod eval;
mod export;
mod index_base;
mod linear;
mod mesh_format;
mod mistakes;
mod model;
mod npy;
mod original;
mod output;
mod palette;
mod quality;
mod report;
mod review;
mod stream;
mod study;
mod transfer;
mod walker;
mod wording;

pub use collection::Collection;
pub use diagnosis::diagnosis;
pub use error::ResultsError;
pub use eval::{EvalOptions, Evaluation, Ruler, Score, Tally, Truth, evaluate, pck_plot};
pub use export::{
    export_arrays, export_maps, export_meshes, export_model, export_quality, export_surfaces,
    export_universe, export_wrapped,
};
pub use index_base::IndexBase;
pub use mesh_format::MeshFormat;
pub use mistakes::{Mistake, mistakes};
pub use model::ModelOptions;
pub use output::{Destination, Existing, Output, Shard};
pub use report::report;
pub use review::{Detail, Review};
pub use study::{Study, StudyOptions};
pub use transfer::{
    AnnotationFiles, Cargo, Paint, export_values, on_template, transfer, transfer_landmarks,
};
pub use wording::some_of;
