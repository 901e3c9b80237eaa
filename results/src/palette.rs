//! The colours that name the points of the template.

use isomush_geometry::{Geodesics, Mesh};
use nalgebra::Vector3;

use crate::axes::Axes;

/// The colour of a region that has no match.
pub(crate) const UNMATCHED: [u8; 3] = [160; 3];
/// Each channel runs through this range: bright enough to show shading, and never white.
const CHANNEL_RANGE: (f32, f32) = (80.0, 255.0);
/// Colours that are easily told apart, for extremities and labels.
pub(crate) const DISTINCT: [[u8; 3]; 10] = [
    [235, 70, 70],
    [60, 120, 245],
    [250, 215, 50],
    [50, 190, 90],
    [190, 80, 230],
    [255, 145, 35],
    [55, 220, 230],
    [255, 130, 195],
    [175, 230, 60],
    [150, 105, 70],
];
/// An extremity's colour reaches this share of the way to the next one, and is this strong at its tip.
const TIP: (f32, f32) = (0.42, 0.9);

/// A colour for each vertex of the template. Each channel follows one of its axes, so that a
/// swap of left and right, or of front and back, shows.
pub(crate) fn template_colours(template: &Mesh) -> Vec<[u8; 3]> {
    let axes = Axes::of(template);
    let points: Vec<Vector3<f32>> = template.points.iter().map(|&at| axes.apply(at)).collect();
    let variance = points
        .iter()
        .map(|at| at.component_mul(at))
        .sum::<Vector3<f32>>()
        / points.len() as f32;
    let spread = variance.map(|variance| variance.sqrt().max(1e-6));
    let (low, high) = CHANNEL_RANGE;
    let channel = |deviations: f32| (low + (high - low) / (1.0 + (-1.7 * deviations).exp())) as u8;
    let colour = |at: &Vector3<f32>| {
        let [long, middle, short] = at.component_div(&spread).map(channel).into();
        [long, short / 2 + 95, middle]
    };
    points.iter().map(colour).collect()
}

/// The same, with a colour of its own at each extremity: fingers lie too close together for the axes.
pub(crate) fn colours_with_tips(template: &Mesh) -> Vec<[u8; 3]> {
    let (geodesics, mut colours) = (Geodesics::of(template), template_colours(template));
    let tips = geodesics.farthest_points(0, DISTINCT.len());
    for (&tip, own) in tips.iter().zip(DISTINCT) {
        let distances = geodesics.distances(&[tip]);
        let others = tips
            .iter()
            .filter(|&&it| it != tip)
            .map(|&it| distances[it as usize]);
        let reach = TIP.0 * others.fold(1.0, f32::min);
        for (colour, distance) in colours.iter_mut().zip(distances) {
            let share = TIP.1 * (-(distance / reach).powi(4)).exp();
            *colour = blend_colours([*colour, own, own], [1.0 - share, share, 0.0]);
        }
    }
    colours
}

/// From grey at 0 through amber to red at 1, as in the report.
pub(crate) fn heat(share: f32) -> [u8; 3] {
    let (low, high) = ((1.0 - 2.0 * share).max(0.0), (2.0 * share - 1.0).max(0.0));
    let stops = [[214, 222, 232], [255, 194, 51], [204, 20, 51]];
    blend_colours(stops, [low, 1.0 - low - high, high])
}

/// A colour inside a face.
pub(crate) fn blend_colours(corners: [[u8; 3]; 3], weights: [f32; 3]) -> [u8; 3] {
    [0, 1, 2].map(|channel| {
        let terms = corners.iter().zip(weights);
        let sum: f32 = terms.map(|(at, part)| f32::from(at[channel]) * part).sum();
        sum.round() as u8
    })
}
