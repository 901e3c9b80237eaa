//! A permutation test of the distance between two groups' mean shapes.
//!
//! A regrouping is a contrast: a row with 1/a for each of the a scans of one group, and -1/b for
//! the b others. Its product with the shapes is the difference of the two means.

use isomush_algebra::{Matrix, dot};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

use crate::error::Result;

/// The true grouping and 9,999 random ones, as in SciPy: p is within 0.005 of the exact one near
/// 0.05. With no more regroupings than this, each is taken once.
const REGROUPINGS: usize = 10_000;
/// Contrasts, and shapes, that are multiplied at once: each is 60 kB on a template of 5,000 vertices.
const CONTRASTS_AT_ONCE: usize = 500;
const SHAPES_AT_ONCE: usize = 64;
/// Up to this many shapes fit in memory, and their inner products serve every regrouping. More are
/// read again for each block of contrasts, which takes time in proportion to their number.
const MOST_RESIDENT: usize = 512;
/// Squared distances that differ by less than this share of a usual one are a tie: far more than
/// the rounding of single precision, and far less than the steps between regroupings.
const TIE: f32 = 1e-5;

/// `shape` gives the first group's shapes by their numbers, and then the second's.
pub(super) fn p_value(
    sizes: [usize; 2],
    seed: u64,
    shape: impl FnMut(usize) -> Result<Vec<f32>>,
) -> Result<f64> {
    let squares = squared_distances(sizes, seed, MOST_RESIDENT, shape)?;
    let usual = squares.iter().sum::<f32>() / squares.len() as f32;
    let least = squares[0] - TIE * (squares[0] + usual);
    Ok(squares.iter().filter(|&&it| it >= least).count() as f64 / squares.len() as f64)
}

/// Of the means under each regrouping, the true one first.
fn squared_distances(
    sizes: [usize; 2],
    seed: u64,
    most_resident: usize,
    mut shape: impl FnMut(usize) -> Result<Vec<f32>>,
) -> Result<Vec<f32>> {
    let (count, width) = (sizes[0] + sizes[1], shape(0)?.len());
    let mut block = |first: usize, rows: usize| {
        let mut entries = Vec::with_capacity(rows * width);
        for row in first..first + rows {
            entries.extend(shape(row)?);
        }
        Ok(Matrix::from_entries(rows, width, entries))
    };
    let resident: Option<Result<Matrix>> = (count <= most_resident).then(|| block(0, count));
    let products = resident.transpose()?.map(|it| it.view().times(it.t()));

    let (mut regroupings, mut squares) = (regroupings(sizes, seed).peekable(), Vec::new());
    while regroupings.peek().is_some() {
        let weight = |is_first: bool| match is_first {
            true => 1.0 / sizes[0] as f32,
            false => -1.0 / sizes[1] as f32,
        };
        let some = regroupings.by_ref().take(CONTRASTS_AT_ONCE);
        let entries: Vec<f32> = some.flatten().map(weight).collect();
        let contrasts = Matrix::from_entries(entries.len() / count, count, entries);
        let rows = 0..contrasts.rows();
        if let Some(products) = &products {
            let weighted = contrasts.view().times(products.view());
            squares.extend(rows.map(|row| dot(weighted.row(row), contrasts.row(row))));
            continue;
        }
        let (by_scan, mut steps) = (contrasts.t().to_matrix(), Matrix::zeros(rows.end, width));
        for first in (0..count).step_by(SHAPES_AT_ONCE) {
            let shapes = block(first, SHAPES_AT_ONCE.min(count - first))?;
            let weights = by_scan.band(first..first + shapes.rows());
            steps.add_product(1.0, weights.t(), shapes.view());
        }
        squares.extend(rows.map(|row| dot(steps.row(row), steps.row(row))));
    }
    Ok(squares)
}

/// For each scan, whether it is in the first group. The true grouping comes first.
fn regroupings(sizes: [usize; 2], seed: u64) -> impl Iterator<Item = Vec<bool>> {
    let [a, b] = sizes;
    let choices = (1..=a).fold(1.0, |product, at| product * (b + at) as f64 / at as f64);
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let next = move |last: &Vec<bool>| {
        let mut next = last.clone();
        if choices <= REGROUPINGS as f64 {
            // The one before it in lexicographic order.
            let fall = next.windows(2).rposition(|two| two[0] && !two[1])?;
            let last_out = next.iter().rposition(|is_in| !is_in)?;
            next.swap(fall, last_out);
            next[fall + 1..].reverse();
        } else {
            next.shuffle(&mut random);
        }
        Some(next)
    };
    let given = (0..a + b).map(|at| at < a).collect();
    std::iter::successors(Some(given), next).take(REGROUPINGS)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn p_of(sizes: [usize; 2], shapes: &Matrix) -> f64 {
        p_value(sizes, 0, |row| Ok(shapes.row(row).to_vec())).unwrap()
    }

    #[test]
    fn small_groups_take_each_regrouping_once() {
        for (sizes, count) in [([1, 1], 2), ([2, 5], 21), ([5, 5], 252), ([9, 1], 10)] {
            let all: Vec<_> = regroupings(sizes, 0).collect();
            let distinct: HashSet<_> = all.iter().collect();
            assert_eq!((all.len(), distinct.len()), (count, count));
            let size = |it: &Vec<bool>| it.iter().filter(|&&is_in| is_in).count();
            assert!(all.iter().all(|it| size(it) == sizes[0]));
        }
    }

    #[test]
    fn groups_far_apart_get_the_least_p_and_equal_shapes_get_one() {
        // Groups of one size tie with their exchange.
        for (sizes, least) in [
            ([5, 5], 2.0 / 252.0),
            ([3, 4], 1.0 / 35.0),
            ([30, 20], 1e-4),
        ] {
            let (count, noise) = (sizes[0] + sizes[1], Matrix::random(50, 30, 3));
            let apart = |row, col| noise.row(row)[col] + 5.0 * f32::from(row < sizes[0]);
            assert_eq!(p_of(sizes, &Matrix::from_fn(count, 30, apart)), least);
            assert_eq!(p_of(sizes, &Matrix::zeros(count, 30)), 1.0);
        }
    }

    #[test]
    fn groups_drawn_by_lot_give_uniform_p() {
        for sizes in [[5, 6], [7, 13]] {
            let draw = |seed| p_of(sizes, &Matrix::random(sizes[0] + sizes[1], 12, seed));
            let mut found: Vec<f64> = (0..400).map(draw).collect();
            found.sort_by(f64::total_cmp);
            let gaps = (found.iter().zip(1..)).map(|(p, rank)| (p - f64::from(rank) / 400.0).abs());
            // Kolmogorov's bound at the 1% level.
            assert!(gaps.fold(0.0, f64::max) < 1.63 / 20.0, "{sizes:?}");
        }
    }

    #[test]
    fn shapes_that_are_read_in_blocks_give_the_same_distances() {
        let shapes = Matrix::random(150, 40, 1);
        let [resident, in_blocks] = [MOST_RESIDENT, 0].map(|most| {
            squared_distances([60, 90], 7, most, |row| Ok(shapes.row(row).to_vec())).unwrap()
        });
        assert_eq!(in_blocks.len(), REGROUPINGS);
        assert!((resident.iter().zip(in_blocks)).all(|(a, b)| (a / b - 1.0).abs() < TIE));
    }
}
