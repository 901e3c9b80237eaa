//! Triangles between the points of a cloud.
//!
//! The surface passes through the cloud's own points, so results need no second numbering. It takes
//! no normals, and stays open where the cloud ends.

mod front;
mod growth;
mod quadric;
mod samples;
mod thin;
mod tips;

use nalgebra::Vector3;

use crate::Frame;
use samples::Samples;

/// Fewer points than this outline no shape.
const FEWEST_POINTS: usize = 100;
/// A surface that leaves out more than half of the samples is a guess.
const LEAST_COVERED: f64 = 0.5;
/// A point this many times as far from the middle as the usual one is a sensor's mark for "none".
const FARTHEST: f64 = 1e3;

/// The surface of a cloud.
#[derive(Clone, Debug, PartialEq)]
pub struct Reconstruction {
    /// Between some of the points, and consistently wound within each piece.
    pub triangles: Vec<[u32; 3]>,
    /// If the cloud is noisy, the numbers of the triangles' corners and their places without noise.
    pub denoised: Vec<(u32, [f64; 3])>,
}

/// Why a cloud gives no surface.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NoSurface {
    /// It has only this many distinct, finite points.
    #[error("too small: a point cloud of {0} distinct points, and a surface needs {FEWEST_POINTS}")]
    TooFewPoints(usize),
    /// Its points fill a volume, or lie along lines.
    #[error("a point cloud whose points do not lie on a surface, or are too noisy to show it")]
    Scattered,
}

/// Triangulates every piece of a cloud.
///
/// Dense and noisy clouds are thinned first. Points that are not finite are never used.
pub fn reconstruct(positions: &[[f64; 3]]) -> Result<Reconstruction, NoSurface> {
    let (points, numbers, frame) = normalised(positions);
    if points.len() < FEWEST_POINTS {
        return Err(NoSurface::TooFewPoints(points.len()));
    }
    let thinned = thin::thinned(&points).ok_or(NoSurface::Scattered)?;
    let (samples, kept) = (thinned.samples, thinned.kept);
    let faces = growth::triangulate(&samples);
    // A closed surface has two faces for each vertex.
    if (faces.len() as f64) < 2.0 * LEAST_COVERED * kept.len() as f64 {
        return Err(NoSurface::Scattered);
    }
    let number = |sample: u32| numbers[kept[sample as usize] as usize];
    let smoothed = samples.all().filter(|_| thinned.is_smoothed);
    let moved = |sample| (number(sample), frame.to_file(samples.point(sample).cast()));
    Ok(Reconstruction {
        triangles: faces.into_iter().map(|face| face.map(number)).collect(),
        denoised: smoothed.map(moved).collect(),
    })
}

/// The distinct finite points, centred and of about unit size, with their numbers and the way back.
fn normalised(positions: &[[f64; 3]]) -> (Vec<Vector3<f32>>, Vec<u32>, Frame) {
    let position = |number: u32| Vector3::from(positions[number as usize]);
    let mut numbers: Vec<u32> = (0..positions.len() as u32).collect();
    numbers.retain(|&number| position(number).iter().all(|x| x.is_finite()));
    numbers.sort_by_key(|&number| positions[number as usize].map(f64::to_bits));
    numbers.dedup_by_key(|number| positions[*number as usize]);
    numbers.sort_unstable();
    let median = |value: &dyn Fn(Vector3<f64>) -> f64| {
        isomush_reduce::upper_quantile(numbers.iter().map(|&it| value(position(it))), 0.5)
            .unwrap_or(0.0)
    };
    let centre = Vector3::from([0, 1, 2].map(|axis| median(&|point| point[axis])));
    let size = median(&|point| (point - centre).amax());
    let scaled = |number: u32| (position(number) - centre) / size;
    numbers.retain(|&number| scaled(number).iter().all(|x| x.abs() < FARTHEST));
    let points = numbers.iter().map(|&number| scaled(number).cast());
    let frame = Frame {
        centre: centre.into(),
        scale: size,
        mirrored: false,
    };
    (points.collect(), numbers, frame)
}
