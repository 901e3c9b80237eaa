//! A registration as it is stored between stages.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use crate::WorkingVertex;
use crate::fit::{Fit, Level, ScanSurface};

/// Placements agree if no more than this share of the vertices lie apart. A limb has a tenth.
const MOST_APART: f32 = 0.04;
/// At unit area; a twisted hand lies nearer than this to a straight one.
const APART: f32 = 0.1;

/// Where the template lies on one scan.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Placement {
    /// The template's vertices, at the template's scale.
    pub(crate) points: Vec<Vector3<f32>>,
    /// The scan's working vertex that is nearest to each.
    pub(crate) vertices: Vec<WorkingVertex>,
    /// Whether the scan has each.
    pub(crate) present: Vec<bool>,
    /// For a part, its size as a share of the template's.
    pub(crate) size: Option<f32>,
    pub(crate) misfit: f32,
}

impl Placement {
    /// How badly the template fits: see [`isomush_reduce::UsualMisfit`].
    pub fn misfit(&self) -> f32 {
        self.misfit
    }

    /// The scan's working vertex under each template vertex.
    pub fn vertices(&self) -> &[WorkingVertex] {
        &self.vertices
    }

    pub(crate) fn of(fit: Fit<'_>, misfit: f32) -> Self {
        Self {
            points: fit.points(),
            size: fit.surface.part,
            vertices: WorkingVertex::list(fit.forward),
            present: fit.present,
            misfit,
        }
    }

    /// The fit to go on from.
    pub(crate) fn resume<'a>(&self, level: &'a Level, surface: &'a ScanSurface<'a>) -> Fit<'a> {
        let places = self
            .points
            .iter()
            .copied()
            .zip(self.vertices.iter().map(|vertex| vertex.0));
        let mut fit = Fit::new(level, surface, places, self.present.clone());
        fit.follow_forward();
        fit
    }

    /// The one with the lower misfit; this one, if they are equal.
    pub(crate) fn or_better(self, other: Self) -> Self {
        if other.misfit < self.misfit {
            other
        } else {
            self
        }
    }

    /// Whether both put every limb in the same place.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        let apart = self
            .points
            .iter()
            .zip(&other.points)
            .filter(|(a, b)| a.metric_distance(*b) > APART);
        apart.count() as f32 <= MOST_APART * self.points.len() as f32
    }
}
