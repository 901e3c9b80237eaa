//! Least squares for a response of any width, whose rows wait in a temporary file.

use isomush_algebra::dot;

use super::Design;
use crate::error::Result;
use crate::model::Spool;

pub(super) struct Fit {
    /// The change for one unit of the tested variable.
    pub(super) slope: Vec<f32>,
    /// Of the rows' variance: what the tested variable explains, and the covariates do not.
    pub(super) share: f64,
    /// What the blocks' means and the covariates leave of each row.
    pub(super) residuals: Spool,
    /// The sum of their squares.
    pub(super) squares: f64,
}

impl Fit {
    /// `response` gives a scan's `width` numbers.
    pub(super) fn of(
        design: &Design,
        width: usize,
        response: &mut dyn FnMut(usize) -> Result<Vec<f32>>,
    ) -> Result<Self> {
        let mut rows = Spool::new(width)?;
        let (mut overall, mut total) = (vec![0.0; width], 0.0);
        let mut along = vec![vec![0.0; width]; design.columns.len()];
        for block in &design.blocks {
            let mut sum = vec![0.0; width];
            for row in block.clone() {
                let (scans, mut mean) = (&design.rows[row], vec![0.0; width]);
                for &scan in scans {
                    add(&mut mean, 1.0 / scans.len() as f64, &response(scan)?);
                }
                total += mean.iter().map(|it| it * it).sum::<f64>();
                let mean = Vec::from_iter(mean.into_iter().map(|it| it as f32));
                add(&mut sum, 1.0, &mean);
                add(&mut overall, 1.0, &mean);
                rows.write(row, &mean)?;
            }
            for row in block.clone() {
                let mut values = rows.read(row)?;
                subtract(&mut values, 1.0 / block.len() as f64, &sum);
                for (sum, column) in along.iter_mut().zip(&design.columns) {
                    add(sum, column[row], &values);
                }
                rows.write(row, &values)?;
            }
        }
        total -= overall.iter().map(|it| it * it).sum::<f64>() / design.rows.len() as f64;
        let (tested, mut squares) = (along.pop().unwrap_or_default(), 0.0);
        for row in 0..design.rows.len() {
            let mut values = rows.read(row)?;
            for (sum, column) in along.iter().zip(&design.columns) {
                subtract(&mut values, column[row], sum);
            }
            squares += f64::from(dot(&values, &values));
            rows.write(row, &values)?;
        }
        let explained = tested.iter().map(|it| it * it).sum::<f64>();
        Ok(Self {
            slope: tested
                .iter()
                .map(|it| (it / design.length) as f32)
                .collect(),
            share: (explained / total.max(f64::MIN_POSITIVE)).min(1.0),
            residuals: rows,
            squares,
        })
    }
}

fn add(sum: &mut [f64], factor: f64, values: &[f32]) {
    (sum.iter_mut().zip(values)).for_each(|(sum, &it)| *sum += factor * f64::from(it));
}

fn subtract(values: &mut [f32], factor: f64, sum: &[f64]) {
    (values.iter_mut().zip(sum)).for_each(|(it, sum)| *it -= (factor * sum) as f32);
}
