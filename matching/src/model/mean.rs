//! The core's mean shape.
//!
//! One scan makes a biased template: it has its own build, its own pose and its own folds. The
//! mean of many fits has none of these, and their variance tells the joints from the bones.

use isomush_geometry::unit_or_zero;
use nalgebra::{Vector3, Vector4};

use crate::fit::{Fit, RestShape};

/// The trust in a curvature that all scans agree on. It halves at a variance of `NOISE`, which is
/// about what meshing alone causes.
const FULL_TRUST: f32 = 2.0;
const NOISE: f32 = 0.025;
/// Keeps the steadiest vertices from counting more than four times the average in the cost.
const LEAST_UNSTEADY: f32 = 0.3;
/// An edge's stiffness falls with this power of its bending in the collection. Stretch then stays
/// in the joints, instead of dragging the skin beside them.
const SOFTENING: f32 = 1.25;

/// Mean edges and curvatures for one of the template's meshes.
#[derive(Clone, Debug, PartialEq)]
pub struct MeanShape {
    /// For each vertex and each of its neighbours in ascending order: the edge to the vertex in its
    /// own frame, and then the edge's stiffness.
    pub spokes: Vec<Vector4<f32>>,
    /// Each vertex's curvatures.
    pub features: Vec<Vector4<f32>>,
    /// How much each of those counts.
    pub trust: Vec<Vector4<f32>>,
    /// How much each vertex counts in the cost.
    pub steadiness: Vec<f32>,
}

impl MeanShape {
    /// The mean of some fits of a template that is as `rest` has it. Where none has a vertex, or there
    /// are none, that stays.
    pub(super) fn of(rest: &RestShape, fits: &[Fit<'_>]) -> Self {
        let mut spokes: Vec<_> = rest
            .spokes
            .iter()
            .map(|it| it.rest.push(it.weight))
            .collect();
        let (mut features, mut trust) = (rest.features.clone(), rest.trust.clone());
        let (mut bending, mut spread) = (vec![0.0; rest.len()], vec![0.0; rest.len()]);
        for vertex in 0..rest.len() {
            let fits: Vec<_> = fits.iter().filter(|it| it.present[vertex]).collect();
            if fits.is_empty() {
                continue;
            }
            let (count, here) = (fits.len() as f32, |fit: &Fit<'_>| {
                fit.vertices[vertex].point
            });
            for at in rest.neighbours.span(vertex) {
                let to = rest.spokes[at].to as usize;
                let edges = fits
                    .iter()
                    .map(|it| it.frame(vertex).transpose() * (here(it) - it.vertices[to].point));
                let moments = edges
                    .map(|it: Vector3<f32>| it.push(it.norm_squared()))
                    .sum::<Vector4<f32>>()
                    / count;
                // The mean of a spoke that swings is shorter than the spoke ever is.
                spokes[at] = (unit_or_zero(moments.xyz()) * moments.w.sqrt()).push(spokes[at].w);
                let variance = (moments.w - moments.xyz().norm_squared()).max(0.0);
                bending[vertex] += spokes[at].w * variance / rest.mass[vertex];
            }
            let under = fits.iter().map(|it| {
                it.surface
                    .features_at(it.forward[vertex] as usize, here(it))
            });
            features[vertex] = under.clone().sum::<Vector4<f32>>() / count;
            let variance = under
                .map(|it| (it - features[vertex]).map(|it| it * it))
                .sum::<Vector4<f32>>()
                / count;
            trust[vertex] = variance.map(|variance| FULL_TRUST / (1.0 + variance / NOISE));
            (bending[vertex], spread[vertex]) =
                (bending[vertex].sqrt(), (variance.y + variance.w).sqrt());
        }
        let [bending, spread] = [bending, spread].map(|it| relative(&it, &rest.mass));
        for (mean, spoke) in spokes.iter_mut().zip(&rest.spokes) {
            let bending = bending[spoke.from as usize].midpoint(bending[spoke.to as usize]);
            mean.w /= bending.max(LEAST_UNSTEADY).powf(SOFTENING);
        }
        let steadiness =
            |(bending, spread): (&f32, f32)| (LEAST_UNSTEADY + bending.midpoint(spread)).recip();
        Self {
            steadiness: bending.iter().zip(spread).map(steadiness).collect(),
            spokes,
            features,
            trust,
        }
    }

    /// A template at rest, brought to this shape.
    pub(super) fn on(&self, mut rest: RestShape) -> RestShape {
        for (spoke, mean) in rest.spokes.iter_mut().zip(&self.spokes) {
            (spoke.rest, spoke.weight) = (mean.xyz(), mean.w);
        }
        RestShape {
            features: self.features.clone(),
            trust: self.trust.clone(),
            steadiness: self.steadiness.clone(),
            ..rest
        }
    }
}

/// Each value over their mean; all ones if that is zero.
fn relative(values: &[f32], mass: &[f32]) -> Vec<f32> {
    let mean = values
        .iter()
        .zip(mass)
        .map(|(value, mass)| value * mass)
        .sum::<f32>()
        + 1e-3;
    values.iter().map(|value| (value + 1e-3) / mean).collect()
}
