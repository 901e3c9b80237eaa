//! Hypotheses of where a coarse template lies on a scan, from nothing.
//!
//! Several kinds of [`Start`] match the scan to a *guide*, a scan on which the template is placed
//! already. Each start is registered, and one cost orders all that they lead to.

mod choice;
mod descriptors;
mod embedding;
mod extremities;
mod part;
mod patches;
mod proposals;
mod rigid;
mod tournament;
pub(crate) mod zoomout;

pub(crate) use choice::GOOD;
pub(crate) use patches::PatchTarget;
pub(crate) use proposals::{Hypothesis, Proposals, Start, Via, landmark_pins};
