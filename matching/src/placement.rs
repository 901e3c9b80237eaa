//! A registration as it is stored between stages.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use crate::WorkingVertex;
use crate::fit::{Fit, Level, Misfit, ScanSurface};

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
    /// See [`Fit::unshared`].
    pub(crate) unshared: f32,
    pub(crate) misfit: Misfit,
    /// Whether the patch start gave it, because the others could not.
    pub(crate) is_from_patches: bool,
    pub(crate) is_confirmed: bool,
}

impl Placement {
    /// How badly the template fits: see [`isomush_reduce::UsualMisfit`].
    pub fn misfit(&self) -> f32 {
        self.misfit.total
    }

    /// The scan's working vertex under each template vertex.
    pub fn vertices(&self) -> &[WorkingVertex] {
        &self.vertices
    }

    /// Whether the scan is placed as a part of the template, at a size of its own.
    pub fn is_part(&self) -> bool {
        self.size.is_some()
    }

    pub(crate) fn of(fit: Fit<'_>, misfit: Misfit) -> Self {
        Self {
            points: fit.points(),
            size: fit.surface.part,
            unshared: fit.surface.part.map_or(0.0, |_| fit.unshared()),
            vertices: WorkingVertex::list(fit.forward),
            present: fit.present,
            misfit,
            is_from_patches: false,
            is_confirmed: false,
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

    /// Whether a patch start and another, independent one have both led here.
    pub fn is_confirmed(&self) -> bool {
        self.is_confirmed
    }

    /// Of two from independent starts, the one with the lower misfit; this one, if they are equal.
    pub(crate) fn or_better(self, other: Self) -> Self {
        // A whole scan needs patches only where heat and tears are not to be relied on. Between
        // two placements of the same limbs, they still tell the closer one.
        let has_patches = self.is_from_patches || other.is_from_patches;
        let is_geometric = self.size.is_none() && has_patches && !self.agrees_with(&other);
        let misfit = |it: &Self| {
            if is_geometric {
                it.misfit.geometric
            } else {
                it.misfit.total
            }
        };
        let (mut best, worse) = match misfit(&other) < misfit(&self) {
            true => (other, self),
            false => (self, other),
        };
        if best.agrees_with(&worse) {
            best.is_confirmed |=
                worse.is_confirmed || best.is_from_patches || worse.is_from_patches;
            best.is_from_patches &= worse.is_from_patches;
        }
        best
    }

    /// Whether both put every limb that the scan has in the same place.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        let scale = self.size.unwrap_or(1.0) / other.size.unwrap_or(1.0);
        let present = (0..self.points.len()).filter(|&at| self.present[at] || other.present[at]);
        let is_apart =
            |&at: &usize| self.points[at].metric_distance(&(other.points[at] * scale)) > APART;
        present.clone().filter(is_apart).count() as f32 <= MOST_APART * present.count() as f32
    }
}
