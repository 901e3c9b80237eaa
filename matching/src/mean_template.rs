//! The collection's mean template.
//!
//! One scan makes a biased template: it has its own build, its own pose and its own folds. The
//! mean of all drafts has none of these, and their variance tells the joints from the bones.

use isomush_geometry::unit_or_zero;
use isomush_reduce::FixedSum;
use nalgebra::{Vector3, Vector4};

use crate::fit::{Level, Rest, Terms};
use crate::pyramid::{FINE_STEPS, MEAN_STEPS};
use crate::{Atlas, Route, Scan, WorkingVertex};

/// The sum has a row for each spoke, and then these for each vertex: a count, the features, their
/// squares and the heat.
const ROWS_PER_VERTEX: usize = 4;
/// Spokes are summed at this multiple of their length, so that their squares keep their digits.
const SPOKE_SCALE: f32 = 50.0;

/// The trust in a curvature that all scans agree on. It halves at a variance of `NOISE`, which is
/// about what meshing alone causes.
const FULL_TRUST: f32 = 2.0;
const NOISE: f32 = 0.025;
/// Keeps the steadiest vertices from counting more than four times the average in the misfit.
const LEAST_UNSTEADY: f32 = 0.3;
/// An edge's stiffness falls with this power of its bending in the collection. Stretch then stays
/// in the joints, instead of dragging the skin beside them.
const SOFTENING: f32 = 0.7;

/// The template for the last registration: the root's triangles, with the collection's mean edges
/// and curvatures.
pub struct MeanTemplate {
    pub(crate) middle: Level,
    pub(crate) fine: Level,
    /// For each fine vertex, a middle vertex near it.
    pub(crate) owners: Vec<u32>,
    /// The fine vertex at each universe point.
    pub(crate) universe: Vec<WorkingVertex>,
    /// The fine vertex whose image each sample is, unless a scan's samples are its own vertices.
    pub(crate) samples: Vec<WorkingVertex>,
    pub(crate) root: Scan,
    pub(crate) route: Route,
}

impl Atlas {
    /// The empty sum of drafts, from which the mean template is made.
    pub fn zero_template(&self) -> FixedSum {
        let rest = self.middle();
        FixedSum::zeros(rest.spokes.len() + ROWS_PER_VERTEX * rest.len(), 4)
    }
}

/// Adds one vertex of one draft: its spokes in its own frame, and what the scan has under it.
pub(crate) fn add_vertex(
    sum: &mut FixedSum,
    rest: &Rest,
    vertex: usize,
    spokes: impl Iterator<Item = Vector3<f32>>,
    [features, heat]: [Vector4<f32>; 2],
) {
    for (row, spoke) in rest
        .neighbours
        .span(vertex)
        .zip(spokes.map(|spoke| spoke * SPOKE_SCALE))
    {
        sum.add_row(row, spoke.push(spoke.norm_squared()).as_slice());
    }
    let first = rest.spokes.len() + ROWS_PER_VERTEX * vertex;
    for (row, terms) in (first..).zip([
        Vector4::repeat(1.0),
        features,
        features.component_mul(&features),
        heat,
    ]) {
        sum.add_row(row, terms.as_slice());
    }
}

impl MeanTemplate {
    /// Makes the mean template from the sum of the drafts.
    pub fn new(atlas: &Atlas, sum: &FixedSum) -> Self {
        let root = &atlas.root_anchor().scan;
        let middle = Level::new(
            mean(atlas.pyramid.middle.rest(root), sum),
            &MEAN_STEPS,
            Terms::FINAL,
        );
        let fine = Rest::new(root.mesh.clone(), root, 0..root.mesh.points.len());
        Self {
            middle,
            fine: Level::new(fine, &FINE_STEPS, Terms::FINAL),
            owners: atlas.pyramid.middle.owners.clone(),
            universe: atlas.template.universe.clone(),
            samples: atlas.template.samples.clone(),
            root: root.clone(),
            route: atlas.route(),
        }
    }
}

/// Replaces the root's edges and curvatures by the means, and trusts each by its variance.
fn mean(mut rest: Rest, sum: &FixedSum) -> Rest {
    let values: Vec<f32> = sum.values().map(|value| value as f32).collect();
    let rows: Vec<Vector4<f32>> = values
        .chunks_exact(4)
        .map(Vector4::from_column_slice)
        .collect();
    let (spokes, vertices) = rows.split_at(rest.spokes.len());
    let (mut bending, mut spread) = (vec![0.0; rest.len()], vec![0.0; rest.len()]);
    for (vertex, &[count, features, squares, heat]) in vertices.as_chunks().0.iter().enumerate() {
        if count.x == 0.0 {
            continue;
        }
        for at in rest.neighbours.span(vertex) {
            let (spoke, moments) = (&mut rest.spokes[at], spokes[at] / count.x);
            let variance = (moments.w - moments.xyz().norm_squared()).max(0.0);
            // The mean of a spoke that swings is shorter than the spoke ever is.
            let direction = unit_or_zero(moments.xyz());
            spoke.rest = direction * moments.w.sqrt() / SPOKE_SCALE;
            bending[vertex] += spoke.weight * variance / SPOKE_SCALE.powi(2) / rest.mass[vertex];
        }
        rest.features[vertex] = features / count.x;
        rest.heat[vertex] = heat / count.x;
        let variance = squares.zip_map(&rest.features[vertex], |square, mean| {
            (square / count.x - mean * mean).max(0.0)
        });
        rest.trust[vertex] = variance.map(|variance| (1.0 + variance / NOISE).recip() * FULL_TRUST);
        spread[vertex] = (variance.y + variance.w).sqrt();
    }
    bending
        .iter_mut()
        .for_each(|bending| *bending = bending.sqrt());
    let (bending, spread) = (
        relative(&bending, &rest.mass),
        relative(&spread, &rest.mass),
    );

    for spoke in &mut rest.spokes {
        let bending = bending[spoke.from as usize].midpoint(bending[spoke.to as usize]);
        spoke.weight /= bending.max(LEAST_UNSTEADY).powf(SOFTENING);
    }
    rest.steadiness = bending
        .iter()
        .zip(spread)
        .map(|(bending, spread)| (LEAST_UNSTEADY + (bending + spread) / 2.0).recip())
        .collect();
    rest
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
