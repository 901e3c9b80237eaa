//! Non-rigid registration: the template is deformed onto a scan, as rigidly as possible.
//!
//! The same fit judges hypotheses on a coarse template and gives the dense maps on a fine one. Each
//! round finds [`mod@matches`], derives [`targets`] from them, and lets [`solver`] balance those
//! against [`rigidity`].

mod axis;
mod combine;
mod cost;
mod deformable;
mod exact;
#[cfg(test)]
pub(crate) mod fixture;
pub(crate) mod icp;
mod limbs;
mod matches;
mod oriented;
mod overlap;
mod placement;
mod pyramid;
mod rigidity;
mod rims;
mod scan_surface;
mod shaft;
mod solver;
mod start;
mod surface_point;
mod targets;
mod untwist;
pub(crate) mod vectors;
mod walk;

pub(crate) use cost::Terms;
pub(crate) use deformable::{DeformableMesh, RestShape, Step};
pub(crate) use limbs::Limb;
pub(crate) use oriented::Oriented;
pub use placement::Placement;
pub(crate) use placement::{AGREE, APART, share_apart};
pub(crate) use pyramid::{COARSE_STEPS, FINE_STEPS, MIDDLE_STEPS};
pub use pyramid::{Decimation, Pyramid};
pub(crate) use scan_surface::ScanSurface;
pub(crate) use shaft::even_out_twist;
pub(crate) use solver::{Fit, Pin};
pub use surface_point::SurfacePoint;
pub(crate) use untwist::{best_limbs, untwist};
pub(crate) use walk::walk_all;
