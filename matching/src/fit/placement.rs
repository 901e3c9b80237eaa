//! A registration as it is kept, and how far two of them disagree.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::{DeformableMesh, Fit, ScanSurface};
use crate::WorkingVertex;

/// Two images of a point are apart from this distance on, at unit area. It is the error from which
/// a match is called wrong. A twisted hand lies nearer than this to a straight one.
pub(crate) const APART: f32 = 0.1;
/// Two maps agree if no more than this share of their points lie apart. A limb has a tenth.
pub(crate) const AGREE: f32 = 0.04;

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
    /// Whether it lies on the scan's [reflection](crate::Scan::reflected).
    pub(crate) is_reflected: bool,
}

impl Placement {
    /// The scan's working vertex under each template vertex.
    pub fn vertices(&self) -> &[WorkingVertex] {
        &self.vertices
    }

    /// Whether the scan is placed as a part of the template, at a size of its own.
    pub fn is_part(&self) -> bool {
        self.size.is_some()
    }

    /// Whether some of the template has no surface on the scan. One that only has more lacks nothing.
    pub fn lacks_some(&self) -> bool {
        self.is_part() && self.present.contains(&false)
    }

    /// Whether it is the scan's mirror image that is matched.
    pub fn is_reflected(&self) -> bool {
        self.is_reflected
    }

    pub(crate) fn of(fit: &Fit<'_>) -> Self {
        Self {
            points: fit.points(),
            vertices: WorkingVertex::list(fit.forward.iter().copied()),
            present: fit.present.clone(),
            size: fit.surface.part,
            is_reflected: fit.surface.scan.is_reflected,
        }
    }

    /// The fit to go on from.
    pub(crate) fn resume<'a>(
        &self,
        template: &'a DeformableMesh,
        surface: &'a ScanSurface<'a>,
    ) -> Fit<'a> {
        let places = (self.points.iter().copied()).zip(self.vertices.iter().map(|it| it.0));
        let mut fit = Fit::new(template, surface, places, self.present.clone());
        fit.follow_forward();
        fit
    }

    /// The scan's vertex for each template vertex that it has.
    pub(crate) fn map(&self) -> Vec<Option<u32>> {
        let both = self.vertices.iter().zip(&self.present);
        both.map(|(vertex, present)| present.then_some(vertex.0))
            .collect()
    }

    /// How far apart the two put each template vertex that either finds on the scan.
    pub(crate) fn distances(&self, other: &Self) -> impl Iterator<Item = Option<f32>> {
        let mut scale = Vector3::repeat(self.size.unwrap_or(1.0) / other.size.unwrap_or(1.0));
        scale.x *= if self.is_reflected == other.is_reflected {
            1.0
        } else {
            -1.0
        };
        (0..self.points.len()).map(move |at| {
            let distance = self.points[at].metric_distance(&other.points[at].component_mul(&scale));
            (self.present[at] || other.present[at]).then_some(distance)
        })
    }

    /// The share of the template that the two put in different places.
    pub(crate) fn disagreement(&self, other: &Self) -> f32 {
        share_apart(self.distances(other).flatten())
    }

    /// Whether both are of one side, and put every limb in the same place.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        self.is_reflected == other.is_reflected && self.disagreement(other) <= AGREE
    }
}

/// The share of some distances that are too long for two right matches; 1 if there are none.
pub(crate) fn share_apart(distances: impl Iterator<Item = f32>) -> f32 {
    let count = |(near, all), distance| (near + f32::from(distance <= APART), all + 1.0);
    let (near, all) = distances.fold((0.0, 0.0), count);
    1.0 - near / f32::max(all, 1.0)
}
