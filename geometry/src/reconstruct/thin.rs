//! Thins and smooths a cloud, until it is small and clean enough to triangulate.

use std::collections::HashMap;

use isomush_reduce::upper_quantile;
use nalgebra::Vector3;

use super::{FEWEST_POINTS, Samples};
use crate::PointIndex;

/// A larger cloud is thinned. This many keep the two sides of a skull's plates apart.
const MOST_SAMPLES: usize = 100_000;
/// Noise is not worth thinning a cloud to fewer points than this.
const FEWEST_SMOOTHED: usize = 3000;
/// The noise above which points are smoothed. Clean scans have about 0.01.
const NOISY: f64 = 0.03;
/// Smoothing goes on no longer than this, since each round also blunts the shape.
const SMOOTHING_ROUNDS: usize = 3;
/// The noise above which neighbourhoods are too small to show the surface, and must be widened.
const TOO_NOISY: f64 = 0.15;
/// The noise above which points fill a volume. Random points in a box have 0.35.
const SCATTERED: f64 = 0.28;
/// Each try keeps about two thirds of the points of the last.
const WIDENING: f32 = 1.25;
/// A point whose spacing is this many times that of its neighbours belongs to no surface.
const OUTLIER: f64 = 3.0;

/// What is triangulated of a cloud.
pub(super) struct Thinned {
    pub(super) samples: Samples,
    /// For each sample, the point that stands for it.
    pub(super) kept: Vec<u32>,
    /// Whether the samples were moved to take noise out.
    pub(super) is_smoothed: bool,
}

/// `None` if the points lie on no surface.
pub(super) fn thinned(points: &[Vector3<f32>]) -> Option<Thinned> {
    let (mut centres, mut kept): (_, Vec<u32>) =
        (points.to_vec(), (0..points.len() as u32).collect());
    let excess = (points.len() as f32 / MOST_SAMPLES as f32).max(1.0);
    let mut radius = usual_gap(points) * excess.sqrt();
    let mut samples = loop {
        if centres.len() < FEWEST_POINTS {
            return None;
        }
        if centres.len() <= MOST_SAMPLES {
            let samples = Samples::new(&centres);
            if noise(&samples) < TOO_NOISY || centres.len() < FEWEST_SMOOTHED {
                break Some(samples).filter(|it| noise(it) < SCATTERED)?;
            }
        }
        radius *= WIDENING;
        (centres, kept) = clusters(points, radius);
    };
    let inliers: Vec<u32> = samples.all().filter(|&it| belongs(&samples, it)).collect();
    if (FEWEST_POINTS..kept.len()).contains(&inliers.len()) {
        centres = inliers.iter().map(|&at| centres[at as usize]).collect();
        kept = inliers.iter().map(|&at| kept[at as usize]).collect();
        samples = Samples::new(&centres);
    }
    let is_smoothed = noise(&samples) > NOISY;
    for _ in 0..SMOOTHING_ROUNDS {
        if noise(&samples) > NOISY / 2.0 && is_smoothed {
            samples = Samples::new(&samples.smoothed());
        }
    }
    Some(Thinned {
        samples,
        kept,
        is_smoothed,
    })
}

/// The roughness of the smoothest tenth. Noise is everywhere, while a clean cloud is rough only
/// where it is thin or touches itself.
fn noise(samples: &Samples) -> f64 {
    upper_quantile(samples.all().map(|sample| samples.roughness(sample)), 0.1)
        .unwrap_or(f64::INFINITY)
}

/// The median distance to the nearest other point.
fn usual_gap(points: &[Vector3<f32>]) -> f32 {
    /// Enough for a median.
    const TRIED: usize = 500;
    /// Below this, single precision tells no points of a unit cloud apart.
    const LEAST: f64 = 1e-5;
    let index = index_of(points);
    let gap =
        |&point: &Vector3<f32>| f64::from(index.several_nearest(&point.into(), 2)[1].1).sqrt();
    upper_quantile(
        points.iter().step_by(points.len().div_ceil(TRIED)).map(gap),
        0.5,
    )
    .map_or(LEAST, |it| it.max(LEAST)) as f32
}

/// Gathers the points around seeds that are `radius` apart. Gives each cluster's mean, which has
/// less noise than its points, and the point nearest to that.
fn clusters(points: &[Vector3<f32>], radius: f32) -> (Vec<Vector3<f32>>, Vec<u32>) {
    let mut cells: HashMap<[i32; 3], Vec<Vector3<f32>>> = HashMap::new();
    let mut seeds = Vec::new();
    for &point in points {
        // Cells are as wide as a ball, which so reaches into eight of them.
        let scaled = point / (2.0 * radius);
        let own = [0, 1, 2].map(|axis| scaled[axis].floor() as i32);
        let side = [0, 1, 2].map(|axis| {
            if scaled[axis] - own[axis] as f32 > 0.5 {
                1
            } else {
                -1
            }
        });
        let cell =
            |corner: i32| [0, 1, 2].map(|axis| own[axis] + side[axis] * (corner >> axis & 1));
        let mut near = (0..8).filter_map(|it| cells.get(&cell(it))).flatten();
        if near.all(|seed| (seed - point).norm_squared() >= radius * radius) {
            cells.entry(own).or_default().push(point);
            seeds.push(point);
        }
    }
    let index = index_of(&seeds);
    let owners: Vec<usize> = (points.iter())
        .map(|&point| index.nearest(&point.into()).0 as usize)
        .collect();
    let mut sums = vec![(Vector3::zeros(), 0.0); seeds.len()];
    for (point, &owner) in points.iter().zip(&owners) {
        sums[owner] = (sums[owner].0 + point.cast::<f64>(), sums[owner].1 + 1.0);
    }
    let means: Vec<Vector3<f32>> = sums
        .iter()
        .map(|(sum, count)| (sum / *count).cast())
        .collect();
    let mut nearest = vec![(f32::INFINITY, 0); seeds.len()];
    for ((point, owner), number) in points.iter().zip(owners).zip(0..) {
        let distance = point.metric_distance(&means[owner]);
        if distance < nearest[owner].0 {
            nearest[owner] = (distance, number);
        }
    }
    (means, nearest.into_iter().map(|it| it.1).collect())
}

fn belongs(samples: &Samples, sample: u32) -> bool {
    let around = samples.ring(sample).iter().map(|&it| samples.spacing(it));
    upper_quantile(around, 0.5).is_some_and(|usual| samples.spacing(sample) <= OUTLIER * usual)
}

fn index_of(points: &[Vector3<f32>]) -> PointIndex<3> {
    PointIndex::new(&points.iter().map(|&it| it.into()).collect::<Vec<_>>())
}
