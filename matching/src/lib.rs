//! The mathematics of matching, one shape at a time.
//!
//! Every function is pure, single-threaded and deterministic, and none does I/O. In the order of
//! a run: [`prepare`], [`link`], [`Atlas::build`], [`seed`] and [`reseed`] with [`is_opposite`], [`zoom_out`], [`refine`], then
//! [`assign`] and [`project`] in turn (Algorithm 1), [`register`], and [`dense_map`].
//! A run stores most of these types as caches, which only this [`METHOD`] reads.

mod anchors;
mod atlas;
mod curvature;
mod dense;
mod describe;
mod draft;
mod fit;
mod icp;
mod index;
mod isomush;
mod mean_template;
mod patches;
mod placement;
mod prepare;
mod pyramid;
mod refine;
mod register;
mod restore;
mod route;
mod sampled;
mod sampling;
mod scan;
mod seed;
mod settings;
mod shot;
mod sides;
mod starts;
mod template;
mod vectors;
mod zoomout;

pub use anchors::{Links, link};
pub use atlas::Atlas;
pub use dense::{Target, dense_map};
pub use draft::{Draft, zoom_out};
pub use fit::SurfacePoint;
pub use index::{Sample, UniversePoint, WorkingVertex};
pub use isomush::{State, Universe, add_to_universe, assign, project};
pub use isomush_algebra::Matrix;
pub use mean_template::MeanTemplate;
pub use placement::Placement;
pub use prepare::{PrepareError, Prepared, prepare};
pub use refine::{Refined, refine};
pub use register::{Registration, register};
pub use restore::restore;
pub use route::Route;
pub use sampled::{Interpolation, Sampled};
pub use scan::{Descriptors, Eigenbasis, Scan};
pub use seed::{candidates, reseed, seed};
pub use settings::{Hints, Samples, Settings};
pub use sides::is_opposite;
pub use template::Template;

/// The version of the method. Raise it with any change to what a stage computes, or to a type that
/// is stored as a cache: caches and unfinished batches of another version are then made again.
pub const METHOD: u32 = 5;
