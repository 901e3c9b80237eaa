//! How much of the template each scan has.

use std::collections::HashMap;

use isomush_geometry::Geodesics;

use super::Spool;
use crate::error::Result;

/// Within this distance of a cut, at unit area, the fit is bent by the rim or the cap, so the
/// scan's own points give way to the model's: 1 cm on a femur.
const MARGIN: f32 = 0.04;
/// Fewer points do not fix a rotation. Such a scan keeps its fit as it is.
const LEAST_POINTS: f32 = 3.0;

/// For each incomplete scan, a weight for each template vertex: 0 where the scan lacks it, and 1
/// away from such places.
pub(super) struct Coverage {
    weights: Spool,
    rows: HashMap<usize, usize>,
}

impl Coverage {
    pub(super) fn new(vertices: usize) -> Result<Self> {
        Ok(Self {
            weights: Spool::new(vertices)?,
            rows: HashMap::new(),
        })
    }

    pub(super) fn insert(&mut self, scan: usize, weights: &[f32]) -> Result<()> {
        let row = self.rows.len();
        self.rows.insert(scan, row);
        self.weights.write(row, weights)
    }

    /// `None` for a whole scan.
    pub(super) fn of(&mut self, scan: usize) -> Result<Option<Vec<f32>>> {
        let row = self.rows.get(&scan);
        row.map(|&row| self.weights.read(row)).transpose()
    }

    pub(super) fn incomplete(&self) -> usize {
        self.rows.len()
    }
}

/// The weights of a scan that has these vertices of the template, unless it is whole.
pub(super) fn weights(present: &[bool], template: &Geodesics) -> Option<Vec<f32>> {
    let absent: Vec<u32> = (0..)
        .zip(present)
        .filter_map(|(vertex, present)| (!present).then_some(vertex))
        .collect();
    if absent.is_empty() {
        return None;
    }
    let distances = template.distances(&absent).into_iter();
    let weights: Vec<f32> = distances.map(|it| (it / MARGIN).min(1.0)).collect();
    (weights.iter().sum::<f32>() >= LEAST_POINTS).then_some(weights)
}
