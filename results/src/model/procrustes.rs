//! Generalised Procrustes alignment.

use isomush_geometry::closest_rotation;
use nalgebra::{Matrix3, Vector3};

use super::Spool;
use crate::error::Result;

/// The mean has settled when its vertices move less than this, at unit size.
const SETTLED: f32 = 1e-5;
/// Three or four rounds are usual.
const MOST_ROUNDS: usize = 20;

/// A shape's coordinates, centred and at a root-mean-square radius of 1, and the radius that it had.
pub(crate) fn normalised(points: &[Vector3<f32>]) -> (Vec<f32>, f32) {
    let count = points.len() as f64;
    let centre = (points
        .iter()
        .map(|at| at.cast::<f64>())
        .sum::<Vector3<f64>>()
        / count)
        .cast::<f32>();
    let squares = points
        .iter()
        .map(|at| f64::from((at - centre).norm_squared()));
    let size = ((squares.sum::<f64>() / count).sqrt() as f32).max(f32::MIN_POSITIVE);
    let shape = points
        .iter()
        .flat_map(|at| <[f32; 3]>::from((at - centre) / size));
    (shape.collect(), size)
}

/// Scales each normalised shape and turns it towards the mean of the `members`, which is returned.
pub(super) fn align(
    shapes: &mut Spool,
    scales: &[f32],
    members: &[usize],
    start: Vec<f32>,
) -> Result<Vec<f32>> {
    let turned = |shape: &[f32], scale: f32, onto: &[f32]| -> Vec<f32> {
        let turn = best_rotation(points(shape).zip(points(onto))) * scale;
        points(shape)
            .flat_map(|at| <[f32; 3]>::from(turn * at))
            .collect()
    };
    let mut onto = start;
    let mut round = 1;
    let mean = loop {
        let mut sum = vec![0.0; onto.len()];
        for &at in members {
            let shape = turned(&shapes.read(at)?, scales[at], &onto);
            (sum.iter_mut().zip(shape)).for_each(|(sum, value)| *sum += f64::from(value));
        }
        let mean: Vec<f32> = sum
            .iter()
            .map(|sum| (sum / members.len() as f64) as f32)
            .collect();
        let has_settled = mean
            .iter()
            .zip(&onto)
            .all(|(new, old)| (new - old).abs() < SETTLED);
        if has_settled || round == MOST_ROUNDS {
            break mean;
        }
        (onto, round) = (mean, round + 1);
    };
    for (at, &scale) in scales.iter().enumerate() {
        let shape = turned(&shapes.read(at)?, scale, &onto);
        shapes.write(at, &shape)?;
    }
    Ok(mean)
}

/// The rotation that best takes each first point to its second, when both sets are centred.
pub(crate) fn best_rotation(
    pairs: impl Iterator<Item = (Vector3<f32>, Vector3<f32>)>,
) -> Matrix3<f32> {
    let products = pairs.map(|(from, to)| to.cast::<f64>() * from.cast::<f64>().transpose());
    closest_rotation(&products.sum()).into_inner()
}

pub(crate) fn points(shape: &[f32]) -> impl Iterator<Item = Vector3<f32>> {
    shape.chunks_exact(3).map(Vector3::from_column_slice)
}

#[cfg(test)]
mod tests {
    use super::*;
    use isomush_algebra::Matrix;

    #[test]
    fn moved_copies_of_a_shape_become_one() {
        let original: Vec<Vector3<f32>> = points(Matrix::random(50, 3, 1).entries()).collect();
        let mut shapes = Spool::new(150).unwrap();
        for (at, angle) in [0.3, 2.0, std::f32::consts::PI].into_iter().enumerate() {
            let turn = nalgebra::Rotation3::new(original[at].normalize() * angle);
            let copy: Vec<Vector3<f32>> = original
                .iter()
                .map(|&it| (turn * it * angle).add_scalar(angle))
                .collect();
            shapes.write(at, &normalised(&copy).0).unwrap();
        }
        let (start, _) = normalised(&original);
        let mean = align(&mut shapes, &[1.0; 3], &[0, 1], start.clone()).unwrap();
        for shape in [mean, shapes.read(1).unwrap(), shapes.read(2).unwrap()] {
            assert!(shape.iter().zip(&start).all(|(a, b)| (a - b).abs() < 1e-4));
        }
    }
}
