//! Whether shape changes with a variable, and where: one linear model for every design.
//!
//! Two groups are a variable that is 0 for one and 1 for the other.

mod design;
mod fit;
mod permutation;
#[cfg(test)]
mod tests;
mod vertex_tests;

use isomush_algebra::dot;

pub(crate) use self::design::{Design, Exchange, Observation};
use self::fit::Fit;
pub(crate) use self::permutation::ARRANGEMENTS;
use crate::error::Result;
use crate::model::Model;

/// A vertex counts as different below this q.
pub(crate) const FALSE_DISCOVERY_RATE: f32 = 0.05;

/// What the tested variable of a design does.
pub(crate) struct Effect {
    /// How the shape changes for one unit of it, in the model's units.
    pub(crate) slope: Vec<f32>,
    /// Of the variance of the shapes: what it explains, and the covariates do not.
    pub(crate) share: f64,
    /// The share of arrangements with at least as large an F.
    pub(crate) p: f64,
    /// For each vertex, the least false discovery rate at which it moves.
    pub(crate) q: Vec<f32>,
    /// How size changes for one unit, in the files' units.
    pub(crate) size_slope: f64,
    pub(crate) size_p: f64,
}

impl Effect {
    /// The same `seed` gives the same p.
    pub(crate) fn of(design: &Design, model: &mut Model, seed: u64) -> Result<Self> {
        let size = &mut |scan: usize| Ok(vec![(model.sizes[scan] / model.unit - 1.0) as f32]);
        let mut size = Fit::of(design, 1, size)?;
        let mut shape = Fit::of(design, model.mean.len(), &mut |scan| model.offset(scan))?;
        Ok(Self {
            p: permutation::p_value(design, &mut shape, seed)?,
            q: vertex_tests::q_values(design, &mut shape, &mut |scan| model.own_shares(scan))?,
            size_p: permutation::p_value(design, &mut size, seed)?,
            size_slope: f64::from(size.slope[0]) * model.unit,
            share: shape.share,
            slope: shape.slope,
        })
    }

    /// The slope's root-mean-square over the vertices. Of two groups, it is their Procrustes distance.
    pub(crate) fn distance(&self) -> f32 {
        (dot(&self.slope, &self.slope) / self.q.len() as f32).sqrt()
    }
}
