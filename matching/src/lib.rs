//! The mathematics of matching, and all of its policy.
//!
//! Every function is pure, single-threaded and deterministic, and none does I/O. Each step of a
//! run has a folder:
//!
//! | Folder | Step |
//! |---|---|
//! | `scan` | [`prepare`] makes a file's triangles a [`Scan`]. |
//! | `graph` | [`choose_core`] picks a few scans, and [`link`] matches them along a sparse graph. |
//! | `model` | [`Model::of_core`] synchronises that graph, and freezes the core's mean shape. |
//! | `place` | [`place()`] lays the model on any scan, and says how sure that is. |
//! | `register` | [`refine`] and [`register()`] fit it closely; [`dense_map`] joins two such fits. |
//! | `universe` | [`assign`] and [`project`] are Algorithm 1. |
//! | `wrap` | A [`Wrapper`] lays one scan's own mesh on each of the others. |
//!
//! `propose` has the starts that the graph and the placing share, and `fit` the registration.

mod fit;
mod graph;
mod index;
mod model;
mod place;
mod propose;
mod register;
mod scan;
mod settings;
mod universe;
mod wrap;

pub use fit::{Decimation, Placement, Pyramid, SurfacePoint};
pub use graph::{LINK_ROUNDS, Links, Traits, choose_core, link};
pub use index::{Sample, UniversePoint, WorkingVertex};
pub use isomush_algebra::Matrix;
pub use isomush_algebra::{INSTRUCTION_SETS, instruction_set};
pub use model::{Guide, MeanShape, Model, ModelData, Positions, Template, departure, median_shape};
pub use place::{Known, Placed, Verdict, place};
pub use register::{
    Quality, Refined, Registration, Target, dense_map, local_stretches, refine, register,
};
pub use scan::{Descriptors, Eigenbasis, NamedPoint, PrepareError, Prepared, Scan, prepare};
pub use settings::{Hints, Samples, Settings};
pub use universe::{
    Interpolation, Sampled, Sampling, State, Universe, add_to_universe, assign, project,
};
pub use wrap::{Wrapped, Wrapper};

/// The version of the method. Raise it with any change to what a stage computes, or to a type that
/// is stored as a cache: caches and unfinished batches of another version are then made again.
pub const METHOD: u32 = 10;

/// The version of what a [`ModelData`]'s numbers mean. Raise it with any change to the curvatures or
/// the cost: a run's model is then made again from its results, when scans are next added to it.
pub const MODEL: u32 = 2;
