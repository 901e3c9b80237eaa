//! Non-rigid registration: the template is deformed onto a scan, as rigidly as possible.
//!
//! The same fit judges seeds on a coarse template and gives the dense maps on a fine one. Each
//! round finds [`matches`], derives [`targets`] from them, and lets [`solver`] balance those
//! against [`rigidity`].

mod axis;
#[cfg(test)]
mod fixture;
mod foot;
mod level;
mod limbs;
mod matches;
mod misfit;
mod oriented;
mod padded;
mod patchwork;
mod rigidity;
mod sleeve;
mod solver;
mod targets;
mod terrain;
mod untwist;

pub use foot::Foot;
pub(crate) use level::{Level, Rest, Step};
pub(crate) use limbs::Limb;
pub(crate) use matches::spread;
pub(crate) use misfit::Terms;
pub(crate) use oriented::Oriented;
pub(crate) use sleeve::smooth_sleeves;
pub(crate) use solver::{Fit, Pin, Search};
pub(crate) use terrain::Terrain;
pub(crate) use untwist::{best_limbs, untwist};
