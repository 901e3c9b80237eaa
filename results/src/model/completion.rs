//! Fills in what scans lack, by regularised iterative PCA.
//!
//! Where a scan is cut off, its fit is the template's own shape, loosely attached. Left like that,
//! the length of the cut would be the first mode. So each scan is aligned by what it has, and gets
//! the rest from the model, which is then made again from the filled shapes.

use isomush_algebra::{Matrix, dot};
use nalgebra::{DMatrix, DVector, Vector3};

use super::pca::{self, Components};
use super::procrustes::{self, best_rotation, normalised, points};
use super::{Coverage, Spool};
use crate::error::Result;

/// Of the first mean, and of filling. Each fits a model, so more would cost more than they change.
const ROUNDS: usize = 5;
/// At least this share of the variance counts as noise, so that no faint mode is taken at its word.
const LEAST_NOISE: f32 = 0.05;
/// Later modes are local, and say little about one region given another.
const MOST_MODES: usize = 8;
/// With a mode for each scan, the model would only give a scan's last filling back.
const SCANS_PER_MODE: usize = 3;

/// Replaces each incomplete shape by a complete, normalised one, and corrects its size.
pub(super) fn fill(
    shapes: &mut Spool,
    sizes: &mut [f64],
    coverage: &mut Coverage,
    members: &[usize],
    start: &[f32],
) -> Result<()> {
    let mut prior = Prior {
        mean: first_mean(shapes, coverage, members, start)?,
        modes: Matrix::zeros(0, start.len()),
        penalties: Vec::new(),
    };
    let mut filled = Spool::new(start.len())?;
    for _ in 1..ROUNDS {
        for (row, &at) in members.iter().enumerate() {
            let own = shapes.read(at)?;
            match coverage.of(at)? {
                Some(weights) => filled.write(row, &prior.complete(&own, &weights).0)?,
                None => filled.write(row, &own)?,
            }
        }
        prior = Prior::of(&mut filled, members.len(), prior.mean)?;
    }
    for (at, size) in sizes.iter_mut().enumerate() {
        if let Some(weights) = coverage.of(at)? {
            let (shape, growth) = prior.complete(&shapes.read(at)?, &weights);
            shapes.write(at, &shape)?;
            *size *= f64::from(growth);
        }
    }
    Ok(())
}

/// At each vertex, the mean of the scans that have it. Where none has, it is the template.
fn first_mean(
    shapes: &mut Spool,
    coverage: &mut Coverage,
    members: &[usize],
    start: &[f32],
) -> Result<Vec<f32>> {
    let mut mean = start.to_vec();
    let whole = vec![1.0; mean.len() / 3];
    for _ in 0..ROUNDS {
        let mut sums = vec![(Vector3::zeros(), 0.0); whole.len()];
        for &at in members {
            let weights = coverage.of(at)?;
            let weights = weights.as_ref().unwrap_or(&whole);
            let (shape, _) = placed(&shapes.read(at)?, weights, &mean);
            for ((sum, total), (point, &weight)) in sums.iter_mut().zip(points(&shape).zip(weights))
            {
                *sum += (point * weight).cast::<f64>();
                *total += f64::from(weight);
            }
        }
        let average = |((sum, total), old): ((Vector3<f64>, f64), _)| match total > 0.0 {
            true => (sum / total).cast(),
            false => old,
        };
        let averages: Vec<_> = sums.into_iter().zip(points(&mean)).map(average).collect();
        mean = normalised(&averages).0;
    }
    Ok(mean)
}

/// What the collection says that a shape is like.
struct Prior {
    mean: Vec<f32>,
    modes: Matrix,
    /// For each mode, the variance of a mode that was left out over its own.
    penalties: Vec<f32>,
}

impl Prior {
    fn of(shapes: &mut Spool, count: usize, start: Vec<f32>) -> Result<Self> {
        let all: Vec<usize> = (0..count).collect();
        let mean = procrustes::align(shapes, &vec![1.0; count], &all, start)?;
        let wanted = MOST_MODES.min((count - 1) / SCANS_PER_MODE);
        let Components {
            modes,
            variances,
            total_variance,
        } = pca::components(shapes, &all, &mean, wanted)?;
        // The variance that is left lies mostly in the next few modes, however many scans there are.
        let others = (count - 1 - variances.len()).clamp(1, SCANS_PER_MODE * MOST_MODES);
        let left =
            (total_variance - variances.iter().sum::<f32>()).max(LEAST_NOISE * total_variance);
        let penalty = |variance: &f32| left / others as f32 / variance;
        Ok(Self {
            mean,
            modes,
            penalties: variances.iter().map(penalty).collect(),
        })
    }

    /// The normalised blend of a shape and of the likeliest one that agrees with it, and the size
    /// of that against the size of `own`.
    fn complete(&self, own: &[f32], weights: &[f32]) -> (Vec<f32>, f32) {
        // A part lies on the mean otherwise than its whole would, and that must not pass for a mode.
        let mut directions = self.modes.clone();
        directions.append(&motions(&self.mean));
        let count = directions.rows();
        let weighted = Matrix::from_fn(count, own.len(), |row, at| {
            directions.row(row)[at] * weights[at / 3]
        });
        let mut system = DMatrix::from_fn(count, count, |row, col| {
            f64::from(dot(weighted.row(row), directions.row(col)))
        });
        for (mode, &penalty) in self.penalties.iter().enumerate() {
            system[(mode, mode)] += f64::from(penalty);
        }
        let (mut offset, _) = placed(own, weights, &self.mean);
        (offset.iter_mut().zip(&self.mean)).for_each(|(it, mean)| *it -= mean);
        let along = DVector::from_fn(count, |row, _| f64::from(dot(weighted.row(row), &offset)));
        let mut likeliest = self.mean.clone();
        if let Some(scores) = system.cholesky().map(|factor| factor.solve(&along)) {
            for mode in 0..self.modes.rows() {
                let steps = likeliest.iter_mut().zip(self.modes.row(mode));
                steps.for_each(|(it, step)| *it += scores[mode] as f32 * step);
            }
        }
        let (own, scale) = placed(own, weights, &likeliest);
        let blend = (points(&likeliest).zip(points(&own)).zip(weights))
            .map(|((model, own), &weight)| model.lerp(&own, weight));
        let (shape, size) = normalised(&blend.collect::<Vec<_>>());
        (shape, size / scale)
    }
}

/// The seven ways to move, turn or scale a shape a little, as rows.
fn motions(shape: &[f32]) -> Matrix {
    let at: Vec<Vector3<f32>> = points(shape).collect();
    Matrix::from_fn(7, shape.len(), |row, col| match row {
        0..3 => f32::from(row == col % 3),
        3..6 => Vector3::ith(row - 3, 1.0).cross(&at[col / 3])[col % 3],
        _ => shape[col],
    })
}

/// A shape, moved, turned and scaled so that its weighted points lie on those of another; and the
/// scale.
fn placed(shape: &[f32], weights: &[f32], onto: &[f32]) -> (Vec<f32>, f32) {
    let total: f64 = weights.iter().map(|&it| f64::from(it)).sum();
    let measure = |shape: &[f32]| {
        let weighted = || points(shape).zip(weights);
        let sum: Vector3<f64> = weighted().map(|(at, &it)| (at * it).cast()).sum();
        let centre = (sum / total).cast::<f32>();
        let squares = weighted().map(|(at, it)| f64::from((at - centre).norm_squared() * it));
        let spread = (squares.sum::<f64>() / total).sqrt() as f32;
        (centre, spread.max(f32::EPSILON))
    };
    let ((from, own_spread), (to, spread)) = (measure(shape), measure(onto));
    let pairs = points(shape).zip(points(onto)).zip(weights);
    let turn = best_rotation(pairs.map(|((own, other), &it)| ((own - from) * it, other - to)));
    let scale = spread / own_spread;
    let moved = points(shape).flat_map(|at| <[f32; 3]>::from(turn * (at - from) * scale + to));
    (moved.collect(), scale)
}

#[cfg(test)]
mod tests {
    use super::*;

    const RINGS: usize = 40;
    const AROUND: usize = 8;

    /// A flattened tube along z, so thick.
    fn bone(girth: f32) -> Vec<Vector3<f32>> {
        let point = |at: usize| {
            let angle = std::f32::consts::TAU * (at % AROUND) as f32 / AROUND as f32;
            let along = (at / AROUND) as f32 / 10.0;
            Vector3::new(girth * angle.cos(), 0.5 * girth * angle.sin(), along)
        };
        (0..RINGS * AROUND).map(point).collect()
    }

    /// How far each filled bone is from the true one, and its size against the true one's. Beyond
    /// its last ring, a bone's fit is bent far aside.
    fn errors(girths: &[f32], rings: impl Fn(usize) -> usize) -> Vec<(f32, f32)> {
        let mut shapes = Spool::new(3 * RINGS * AROUND).unwrap();
        let (mut coverage, mut sizes) = (Coverage::new(RINGS * AROUND).unwrap(), Vec::new());
        for (at, &girth) in girths.iter().enumerate() {
            let (mut fit, kept) = (bone(girth), rings(at) * AROUND);
            fit[kept..].iter_mut().for_each(|it| it.x += it.z);
            let turn = nalgebra::Rotation3::new(Vector3::new(0.3, 0.2, 0.1) * at as f32);
            let (shape, size) = normalised(&fit.iter().map(|it| turn * it).collect::<Vec<_>>());
            shapes.write(at, &shape).unwrap();
            sizes.push(f64::from(size));
            if kept < fit.len() {
                let weights: Vec<f32> = (0..fit.len()).map(|it| f32::from(it < kept)).collect();
                coverage.insert(at, &weights).unwrap();
            }
        }
        let members: Vec<usize> = (0..girths.len()).collect();
        let start = normalised(&bone(0.5)).0;
        fill(&mut shapes, &mut sizes, &mut coverage, &members, &start).unwrap();
        let error = |at: usize| {
            let (truth, size) = normalised(&bone(girths[at]));
            let (found, _) = placed(&shapes.read(at).unwrap(), &[1.0; RINGS * AROUND], &truth);
            let gaps = found.iter().zip(&truth).map(|(a, b)| (a - b).abs());
            (gaps.fold(0.0, f32::max), sizes[at] as f32 / size)
        };
        members.into_iter().map(error).collect()
    }

    #[test]
    fn cuts_of_one_bone_become_that_bone_even_if_none_is_whole() {
        for count in [1, 2, 9] {
            for (gap, size) in errors(&vec![0.5; count], |at| 10 + 3 * at) {
                assert!(gap < 1e-4 && (size - 1.0).abs() < 1e-4, "{gap} {size}");
            }
        }
    }

    #[test]
    fn a_thick_bone_is_continued_as_a_thick_one() {
        let girths: Vec<f32> = (0..20).map(|at| 0.4 + 0.01 * at as f32).collect();
        let found = errors(&girths, |at| if at % 6 == 1 { 25 } else { RINGS });
        // The mean's shaft would be off by 0.07 on the thickest.
        assert!(found.iter().all(|(gap, _)| *gap < 0.02), "{found:?}");
    }
}
