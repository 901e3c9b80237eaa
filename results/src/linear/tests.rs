//! The service tests hold the same numbers against statsmodels and SciPy.

use std::collections::HashSet;

use isomush_algebra::Matrix;

use super::permutation::{arrangements, p_value, statistics};
use super::vertex_tests::q_values;
use super::*;

const SUBJECTS: &str = "abcdefghijklmnopqrstuvwxyz";

/// Each `per_subject` scans in a row are one subject's; 0 is for no subjects.
fn design(count: usize, per_subject: usize, values: impl Fn(usize) -> Vec<f64>) -> Option<Design> {
    let observation = |scan: usize| Observation {
        scan,
        subject: scan.checked_div(per_subject).map(|at| &SUBJECTS[at..=at]),
        values: values(scan),
    };
    Design::new(&Vec::from_iter((0..count).map(observation)))
}

fn groups([a, b]: [usize; 2]) -> Design {
    design(a + b, 0, |scan| vec![f64::from(scan >= a)]).unwrap()
}

fn fit(design: &Design, shapes: &Matrix) -> Fit {
    Fit::of(design, shapes.cols(), &mut |scan| {
        Ok(shapes.row(scan).to_vec())
    })
    .unwrap()
}

fn p_of(design: &Design, shapes: &Matrix) -> f64 {
    p_value(design, &mut fit(design, shapes), 0).unwrap()
}

#[test]
fn small_designs_take_each_arrangement_once() {
    for (design, count) in [
        (groups([1, 1]), 2),
        (groups([2, 5]), 21),
        (groups([5, 5]), 252),
        (
            design(5, 0, |scan| vec![(scan * 3 % 5) as f64]).unwrap(),
            120,
        ),
        (design(8, 2, |scan| vec![(scan % 2) as f64]).unwrap(), 16),
        (design(6, 3, |scan| vec![(scan % 3) as f64]).unwrap(), 36),
        (
            design(12, 2, |scan| vec![f64::from(scan >= 6)]).unwrap(),
            20,
        ),
    ] {
        let all: Vec<_> = arrangements(&design, 0).collect();
        assert_eq!(
            (all.len(), HashSet::<_>::from_iter(&all).len()),
            (count, count)
        );
        assert_eq!(design.arrangements().round(), count as f64);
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
        assert_eq!(
            p_of(&groups(sizes), &Matrix::from_fn(count, 30, apart)),
            least
        );
        assert_eq!(p_of(&groups(sizes), &Matrix::zeros(count, 30)), 1.0);
    }
}

#[test]
fn every_design_gives_uniform_p_and_q_without_an_effect() {
    const DRAWS: u32 = 200;
    // The age has an effect and goes with the groups, and a subject's scans are alike.
    let age = |scan: usize| (scan + scan * 7 % 5 * 3) as f64;
    type Values<'a> = &'a dyn Fn(usize) -> Vec<f64>;
    let designs: [(usize, Values<'_>); 7] = [
        (0, &|scan| vec![f64::from(scan >= 7)]),
        (0, &|scan| vec![age(scan)]),
        (0, &|scan| vec![age(scan), f64::from(scan >= 12)]),
        (2, &|scan| vec![(scan % 2) as f64]),
        (3, &|scan| vec![age(scan), f64::from(scan % 3 == 0)]),
        (2, &|scan| vec![f64::from(scan >= 12)]),
        (2, &|scan| vec![age(scan), f64::from(scan >= 12)]),
    ];
    for (number, (per_subject, values)) in designs.into_iter().enumerate() {
        let design = design(24, per_subject, values).unwrap();
        let draw = |seed: u32| {
            let noise = Matrix::random(48, 3, u64::from(seed));
            let entry = |scan: usize, col: usize| {
                let shared = scan
                    .checked_div(per_subject)
                    .map(|it| noise.row(24 + it)[col]);
                let covariates = values(scan).into_iter().rev().skip(1).sum::<f64>();
                noise.row(scan)[col] + 3.0 * shared.unwrap_or(0.0) + covariates as f32
            };
            let mut fit = fit(&design, &Matrix::from_fn(24, 3, entry));
            let q = q_values(&design, &mut fit, &mut |_| Ok(None)).unwrap();
            [p_value(&design, &mut fit, 0).unwrap(), f64::from(q[0])]
        };
        let drawn: Vec<[f64; 2]> = (0..DRAWS).map(draw).collect();
        for which in [0, 1] {
            let mut found = Vec::from_iter(drawn.iter().map(|it| it[which]));
            found.sort_by(f64::total_cmp);
            let gap = |(p, rank): (&f64, u32)| (p - f64::from(rank) / f64::from(DRAWS)).abs();
            let largest = found.iter().zip(1..).map(gap).fold(0.0, f64::max);
            // Kolmogorov's bound at the level of 0.001.
            assert!(
                largest < 1.95 / f64::from(DRAWS).sqrt(),
                "{number}, {which}: {largest}"
            );
        }
    }
}

#[test]
fn the_slope_is_that_which_the_covariate_leaves() {
    let values = |scan: usize| vec![scan as f64, (scan * scan % 7) as f64 + scan as f64];
    let entry = |scan, col| (5.0 * values(scan)[0] + col as f64 * values(scan)[1]) as f32;
    let found = fit(
        &design(10, 0, values).unwrap(),
        &Matrix::from_fn(10, 3, entry),
    )
    .slope;
    assert!(
        (0..3).all(|col| (found[col] - col as f32).abs() < 1e-4),
        "{found:?}"
    );
    assert!(design(10, 0, |scan| vec![scan as f64, 0.1 * scan as f64 + 3.0]).is_none());
    assert!(design(10, 0, |_| vec![0.1]).is_none());
}

#[test]
fn rows_that_are_read_in_blocks_give_the_same_statistics() {
    let design = design(300, 0, |scan| vec![scan as f64, (scan % 2) as f64]).unwrap();
    let mut fit = fit(&design, &Matrix::random(300, 40, 1));
    let [held, read] = [300, 0].map(|most| statistics(&design, &mut fit, 7, most).unwrap());
    assert_eq!(read.len(), ARRANGEMENTS);
    assert!((held.iter().zip(read)).all(|(a, b)| (a / b - 1.0).abs() < 1e-4));
}

#[test]
fn only_the_shifted_vertex_is_found_and_what_was_filled_in_is_no_evidence() {
    let (design, noise) = (groups([8, 8]), Matrix::random(16, 300, 5));
    let is_shifted = |scan: usize, col: usize| scan < 8 && [7, 8, 9].contains(&(col / 3));
    let entry = |scan, col| noise.row(scan)[col] + 4.0 * f32::from(is_shifted(scan, col));
    let shares = &mut |scan: usize| {
        let lacks = |vertex| (vertex == 8 && scan < 8) || (vertex == 9 && scan % 8 >= 2);
        Ok(Some(
            (0..100).map(|vertex| f32::from(!lacks(vertex))).collect(),
        ))
    };
    let q = q_values(
        &design,
        &mut fit(&design, &Matrix::from_fn(16, 300, entry)),
        shares,
    )
    .unwrap();
    assert_eq!((0..100).filter(|&at| q[at] < 0.01).collect::<Vec<_>>(), [7]);
    assert_eq!(q[8..10], [1.0; 2]);
}
