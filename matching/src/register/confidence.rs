//! Where on a scan a registration is least sure.
//!
//! A match goes wrong by sliding along the surface, which no distance from the scan shows. So a
//! vertex's *risk* is the product of two things, each averaged over its surroundings:
//!
//! - how much the template is bent there;
//! - the disagreement: how far it slides in a second fit that follows the curvatures more closely,
//!   and how far off the other paths have put it, if that is another place altogether.

use crate::fit::{APART, Fit};
use crate::{Model, Placed};

/// The curvatures count this many times as much in the second fit.
const CLOSER: f32 = 4.0;
/// The weight of the paths. Where they are a limb apart, it is mostly the costlier one that is wrong.
const OTHER_PLACE: f32 = 0.05;
/// The averages over neighbours for the bending and the disagreement. They reach about 0.07 and 0.13
/// at unit area.
const SMOOTHINGS: [usize; 2] = [14, 44];
/// The risk at which the confidence is ½: about the worst hundredth of a right fit to another pose.
const HALF: f32 = 0.003;

/// For each vertex of the template, from 0 to 255, given the `fit` of the middle resolution.
pub(super) fn of_vertices(fit: &Fit<'_>, placed: &Placed, model: &Model) -> Vec<u8> {
    let (pyramid, second) = (&model.data().pyramid, fit.reweighted(CLOSER));
    let disagreement = |at: usize| {
        let (here, paths) = (
            fit.vertices[at],
            placed.disagreement[pyramid.coarse.owners[at] as usize],
        );
        (second[at] - here.point).cross(&here.normal).norm()
            + OTHER_PLACE * (paths - APART).max(0.0)
    };
    let bending = fit.deformations().into_iter().map(|(_, bend)| bend);
    let bending = smoothed(fit, bending.collect(), SMOOTHINGS[0]);
    let disagreement = smoothed(
        fit,
        (0..second.len()).map(disagreement).collect(),
        SMOOTHINGS[1],
    );
    let confidence = |&at: &u32| {
        let risk = bending[at as usize] * disagreement[at as usize];
        (255.0 * f32::from(fit.present[at as usize]) / (1.0 + (risk / HALF).powi(2))) as u8
    };
    pyramid.middle.owners.iter().map(confidence).collect()
}

/// Averaged so many times, by area, over the neighbours that the scan has.
fn smoothed(fit: &Fit<'_>, values: Vec<f32>, times: usize) -> Vec<f32> {
    let ring = |at: usize| fit.template.neighbours.of(at).iter().map(|&it| it as usize);
    let weights = fit.template.mass.iter().zip(&fit.present);
    let weights: Vec<f32> = weights.map(|(mass, &it)| mass * f32::from(it)).collect();
    let around = |terms: &[f32], at: usize| ring(at).fold(terms[at], |sum, it| sum + terms[it]);
    let scale = |at: usize| around(&weights, at).max(f32::MIN_POSITIVE).recip();
    let scales: Vec<f32> = (0..values.len()).map(scale).collect();
    (0..times).fold(values, |values, _| {
        let terms: Vec<f32> = values.iter().zip(&weights).map(|(a, b)| a * b).collect();
        (0..values.len())
            .map(|at| around(&terms, at) * scales[at])
            .collect()
    })
}
