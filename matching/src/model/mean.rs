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
/// A curvature counts half where its variance among the scans is this share of that over the
/// surface, and falls off with this power. The steadiest one has 0.17 on teeth, and 0.4 on hippocampi.
const WORTHLESS: (f32, i32) = (0.25, 8);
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
    /// are none, that stays. If it `keeps_still`, curvatures count only as much as they are [`worth`].
    pub(super) fn of(rest: &RestShape, fits: &[Fit<'_>], keeps_still: bool) -> Self {
        let mut spokes: Vec<_> = rest
            .spokes
            .iter()
            .map(|it| it.rest.push(it.weight))
            .collect();
        let (mut features, mut trust) = (rest.features.clone(), rest.trust.clone());
        let (mut bending, mut spread) = (vec![0.0; rest.len()], vec![0.0; rest.len()]);
        let mut noise = Vector4::zeros();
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
            noise += variance * rest.mass[vertex];
            trust[vertex] = variance.map(|variance| FULL_TRUST / (1.0 + variance / NOISE));
            (bending[vertex], spread[vertex]) =
                (bending[vertex].sqrt(), (variance.y + variance.w).sqrt());
        }
        if keeps_still && !fits.is_empty() {
            let worth = worth(&features, noise, &rest.mass);
            trust
                .iter_mut()
                .for_each(|it| it.component_mul_assign(&worth));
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

/// For each curvature, from 0 to 1: whether it differs far more from place to place than from scan to
/// scan, by its variance there, the `noise`. On a smooth organ it does not, and to follow it would
/// only make the template slide.
fn worth(features: &[Vector4<f32>], noise: Vector4<f32>, mass: &[f32]) -> Vector4<f32> {
    let weighted = || features.iter().zip(mass);
    let mean = weighted()
        .map(|(it, &mass)| it * mass)
        .sum::<Vector4<f32>>()
        / mass.iter().sum::<f32>();
    let signal: Vector4<f32> = weighted()
        .map(|(it, &mass)| (it - mean).map(|it| it * it * mass))
        .sum();
    signal.zip_map(&noise, |signal, noise| {
        let ratio = noise / signal.max(f32::MIN_POSITIVE);
        (1.0 + (ratio / WORTHLESS.0).powi(WORTHLESS.1)).recip()
    })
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
