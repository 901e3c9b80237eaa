//! Placements of the coarse template on one scan, from nothing.
//!
//! Several kinds of start propose matches to a *guide*, a scan that is already placed. One judge
//! decides between them all: the misfit of the registration that each leads to.

mod descriptors;
mod extremities;
mod patch;
mod rigid;
mod search;
mod side;
mod tournament;

pub(crate) use rigid::principal_axes;
pub(crate) use search::{PlacementSearch, landmark_pins};
pub(crate) use tournament::Effort;
