//! The mathematics of matching, one shape at a time.
//!
//! Every function is pure, single-threaded and deterministic, and none does I/O. In the order of
//! a run: [`prepare`], [`link`], [`Atlas::build`], [`seed`] and [`reseed`], [`zoom_out`], then
//! [`assign`] and [`project`] in turn (Algorithm 1), [`register`], and [`dense_map`].
//! The serialised form of each type is part of a stored run's format.

mod anchors;
mod atlas;
mod curvature;
mod dense;
mod draft;
mod fit;
mod icp;
mod index;
mod isomush;
pub mod pipeline;
mod placement;
mod prepare;
mod pyramid;
mod register;
mod route;
mod sampled;
mod sampling;
mod scan;
mod seed;
mod settings;
mod shot;
mod starts;
mod template;
mod zoomout;

pub use anchors::{Links, link};
pub use atlas::Atlas;
pub use dense::{Target, dense_map};
pub use draft::{Draft, Zoomed, zoom_out};
pub use fit::SurfacePoint;
pub use index::{Sample, UniversePoint, WorkingVertex};
pub use isomush::{State, Universe, add_to_universe, assign, project};
pub use isomush_algebra::Matrix;
pub use placement::Placement;
pub use prepare::{PrepareError, Prepared, prepare};
pub use register::{Registration, register};
pub use route::Route;
pub use sampled::Sampled;
pub use scan::Scan;
pub use seed::{candidates, reseed, seed};
pub use settings::{Hints, Samples, Settings};
pub use template::Template;
