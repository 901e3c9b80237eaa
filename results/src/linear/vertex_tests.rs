//! Hotelling's T² for the tested variable at each vertex, corrected for false discovery.

use nalgebra::{DMatrix, Matrix3, Vector3};
use special::Beta;

use super::fit::Fit;
use super::{Design, Exchange};
use crate::error::Result;
use crate::model::points;

/// The variance of rounding in a shape of unit size. Without it, copies of one scan would differ.
const ROUNDING: f64 = 1e-12;
/// A predictor of length 1 with a smaller squared length than this left at a vertex is lost there.
const DEPENDENT: f64 = 1e-9;

/// Sums over the rows that have one vertex.
#[derive(Clone)]
struct Moments {
    freedom: usize,
    squares: Matrix3<f64>,
    /// With each predictor.
    products: Vec<Vector3<f64>>,
    /// The predictors are orthonormal over all rows. These are their products over those that lack the vertex.
    lost: Option<DMatrix<f64>>,
}

/// Benjamini and Hochberg's adjusted p of each vertex; 1 where too few scans have it for a test.
/// `own_shares` says how much of each vertex is a scan's own: what the model has filled in is no evidence.
pub(super) fn q_values(
    design: &Design,
    fit: &mut Fit,
    own_shares: &mut dyn FnMut(usize) -> Result<Option<Vec<f32>>>,
) -> Result<Vec<f32>> {
    let (count, is_within) = (
        design.rows.len(),
        design.exchange == Exchange::WithinSubjects,
    );
    // Rows that were centred together count together. Others get their mean as a predictor.
    let (sets, mean) = match is_within {
        true => (design.blocks.clone(), None),
        false => (
            (0..count).map(|row| row..row + 1).collect(),
            Some((count as f64).powf(-0.5)),
        ),
    };
    let width = design.columns.len() + usize::from(!is_within);
    let empty = Moments {
        freedom: 0,
        squares: Matrix3::zeros(),
        products: vec![Vector3::zeros(); width],
        lost: None,
    };
    let mut all = vec![empty; fit.slope.len() / 3];
    for set in sets {
        let mut has = vec![true; all.len()];
        for &scan in design.rows[set.clone()].iter().flatten() {
            let shares = own_shares(scan)?.into_iter().flatten();
            (has.iter_mut().zip(shares)).for_each(|(has, share)| *has &= share >= 1.0);
        }
        for row in set.clone() {
            let own = design.columns.iter().map(|column| column[row]);
            let predictors: Vec<f64> = mean.into_iter().chain(own).collect();
            let square = DMatrix::from_fn(width, width, |a, b| predictors[a] * predictors[b]);
            let residual = fit.residuals.read(row)?;
            for ((moments, point), &has) in all.iter_mut().zip(points(&residual)).zip(&has) {
                if has {
                    moments.add(point.cast(), &predictors);
                    moments.freedom += usize::from(!is_within || row > set.start);
                } else {
                    *moments
                        .lost
                        .get_or_insert_with(|| DMatrix::zeros(width, width)) += &square;
                }
            }
        }
    }
    Ok(adjusted(&Vec::from_iter(
        all.iter().map(Moments::hotelling),
    )))
}

fn adjusted(p: &[Option<f64>]) -> Vec<f32> {
    let tests = (p.iter().enumerate()).filter_map(|(vertex, &p)| Some((p?, vertex)));
    let mut tests: Vec<(f64, usize)> = tests.collect();
    tests.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut q, mut least) = (vec![1.0; p.len()], 1f64);
    for (before, &(p, vertex)) in tests.iter().enumerate().rev() {
        least = least.min(p * tests.len() as f64 / (before + 1) as f64);
        q[vertex] = least as f32;
    }
    q
}

impl Moments {
    fn add(&mut self, point: Vector3<f64>, predictors: &[f64]) {
        self.squares += point * point.transpose();
        (self.products.iter_mut().zip(predictors)).for_each(|(sum, &it)| *sum += point * it);
    }

    /// The p of the last predictor, after the others have been eliminated.
    fn hotelling(&self) -> Option<f64> {
        let (width, mut products) = (self.products.len(), self.products.clone());
        let mut among = DMatrix::identity(width, width);
        self.lost.iter().for_each(|lost| among -= lost);
        let (mut scatter, mut freedom, mut step) = (self.squares, self.freedom as f64, None);
        for at in 0..width {
            let (pivot, own) = (among[(at, at)], products[at]);
            step = (pivot > DEPENDENT).then(|| own / pivot.sqrt());
            let Some(step) = step else { continue };
            (scatter, freedom) = (scatter - step * step.transpose(), freedom - 1.0);
            for later in at + 1..width {
                let factor = among[(later, at)] / pivot;
                products[later] -= own * factor;
                (at + 1..width).for_each(|it| among[(later, it)] -= factor * among[(at, it)]);
            }
        }
        // Three coordinates need three degrees of freedom.
        let step = step.filter(|_| freedom >= 3.0)?;
        let scatter = scatter + Matrix3::identity() * ROUNDING * self.freedom as f64;
        let between = step.dot(&scatter.cholesky()?.solve(&step));
        // Wilks' lambda, which has a beta distribution.
        let lambda = Some(1.0 / (1.0 + between.max(0.0))).filter(|it| it.is_finite())?;
        let (within, coordinates) = ((freedom - 2.0) / 2.0, 3.0 / 2.0);
        Some(lambda.inc_beta(within, coordinates, within.ln_beta(coordinates)))
    }
}
