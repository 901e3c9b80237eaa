//! Hotelling's T² at each vertex, corrected for false discovery.

use nalgebra::{Matrix3, Vector3};
use special::Beta;

/// The variance of rounding in a shape of unit size. Without it, copies of one scan would differ.
const ROUNDING: f64 = 1e-12;
/// Two means and three coordinates use up so many degrees of freedom.
const USED_FREEDOM: f64 = 4.0;

/// Sums over one group's positions of one vertex.
#[derive(Clone, Default)]
pub(super) struct Moments {
    count: f64,
    sum: Vector3<f64>,
    products: Matrix3<f64>,
}

impl Moments {
    pub(super) fn add(&mut self, point: Vector3<f64>) {
        self.count += 1.0;
        self.sum += point;
        self.products += point * point.transpose();
    }

    fn scatter(&self) -> Matrix3<f64> {
        self.products - self.sum * self.sum.transpose() / self.count
    }
}

/// Benjamini and Hochberg's adjusted p of each vertex; 1 where too few scans have it for a test.
pub(super) fn q_values(a: &[Moments], b: &[Moments]) -> Vec<f32> {
    let tests = a.iter().zip(b).enumerate();
    let tests = tests.filter_map(|(vertex, (a, b))| Some((hotelling(a, b)?, vertex)));
    let mut tests: Vec<(f64, usize)> = tests.collect();
    tests.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut q, mut least) = (vec![1.0; a.len()], 1f64);
    for (before, &(p, vertex)) in tests.iter().enumerate().rev() {
        least = least.min(p * tests.len() as f64 / (before + 1) as f64);
        q[vertex] = least as f32;
    }
    q
}

/// The p of the two-sample test with a pooled covariance.
fn hotelling(a: &Moments, b: &Moments) -> Option<f64> {
    let count = a.count + b.count;
    if a.count == 0.0 || b.count == 0.0 || count <= USED_FREEDOM {
        return None;
    }
    let step = a.sum / a.count - b.sum / b.count;
    let scatter = a.scatter() + b.scatter() + Matrix3::identity() * ROUNDING * count;
    let between = step.dot(&scatter.cholesky()?.solve(&step)) * a.count * b.count / count;
    // Wilks' lambda, which has a beta distribution.
    let lambda = Some(1.0 / (1.0 + between.max(0.0))).filter(|it| it.is_finite())?;
    let (within, coordinates) = ((count - USED_FREEDOM) / 2.0, 3.0 / 2.0);
    Some(lambda.inc_beta(within, coordinates, within.ln_beta(coordinates)))
}

#[cfg(test)]
mod tests {
    use isomush_algebra::Matrix;

    use super::*;

    fn moments(count: usize, seed: u64, shift: f32) -> Moments {
        let (mut moments, noise) = (Moments::default(), Matrix::random(count, 3, seed));
        let points = crate::model::points(noise.entries());
        points.for_each(|point| moments.add(point.add_scalar(shift).cast()));
        moments
    }

    #[test]
    fn groups_of_any_size_that_do_not_differ_pass_one_time_in_twenty() {
        for (a, b) in [(4, 5), (40, 10), (1500, 2500)] {
            let p = |seed| hotelling(&moments(a, seed, 0.0), &moments(b, !seed, 0.0)).unwrap();
            let passed = (0..1000).map(p).filter(|&p| p < 0.05).count();
            assert!((30..=75).contains(&passed), "{passed} of {a} and {b}");
        }
    }

    #[test]
    fn only_the_shifted_vertex_is_found_and_one_without_scans_is_not_tested() {
        let mut a: Vec<Moments> = (0..100).map(|seed| moments(8, seed, 0.0)).collect();
        let mut b: Vec<Moments> = (100..200).map(|seed| moments(8, seed, 0.0)).collect();
        (a[7], a[8]) = (moments(8, 7, 4.0), Moments::default());
        (a[9], b[9]) = (moments(2, 1, 9.0), moments(2, 2, 0.0));
        let q = q_values(&a, &b);
        assert_eq!((0..100).filter(|&at| q[at] < 0.01).collect::<Vec<_>>(), [7]);
        assert_eq!(q[8..10], [1.0; 2]);
    }
}
