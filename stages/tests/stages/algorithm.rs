//! The eigenbasis and Algorithm 1, against what they must equal.

use isomush_geometry::synthetic::icosphere;
use isomush_matching::*;
use isomush_stages::{InMemory, Stopping};
use pathfinding::kuhn_munkres::kuhn_munkres;

use crate::{fox, prepared, quick, root_area, started};

#[test]
fn a_sphere_has_the_eigenvalues_l_times_l_plus_one_with_their_multiplicities() {
    let sphere = icosphere(4);
    let positions: Vec<[f64; 3]> = sphere
        .points
        .iter()
        .map(|point| point.cast::<f64>().into())
        .collect();
    let settings = Settings {
        basis: 80,
        ..Settings::default()
    };
    let scan = prepare(&positions, &sphere.faces, &Hints::default(), &settings)
        .unwrap()
        .scan;
    let exact: Vec<usize> = (1..=8).flat_map(|l| vec![l * (l + 1); 2 * l + 1]).collect();
    assert_eq!(scan.eigenvalues().len(), exact.len());
    for (value, exact) in scan.eigenvalues().iter().zip(exact) {
        let on_unit_sphere = value / (4.0 * std::f32::consts::PI);
        assert!(
            (on_unit_sphere / exact as f32 - 1.0).abs() < 0.04,
            "{on_unit_sphere} for {exact}"
        );
    }
}

struct Member {
    sampled: Sampled,
    state: State,
}

/// The paper's stacked matrices: the block-diagonal Φ, and Q and U.
fn stacked(shapes: &[Member], universe_size: usize) -> [Matrix; 3] {
    let (m, b) = (
        shapes[0].sampled.basis().rows(),
        shapes[0].sampled.basis().cols(),
    );
    let phi = Matrix::from_fn(shapes.len() * m, shapes.len() * b, |row, col| {
        if row / m == col / b {
            shapes[row / m].sampled.basis().row(row % m)[col % b]
        } else {
            0.0
        }
    });
    let q = Matrix::from_fn(shapes.len() * b, b, |row, col| {
        shapes[row / b].state.functional_map().row(row % b)[col]
    });
    let mut u = Matrix::zeros(shapes.len() * m, universe_size);
    for (at, shape) in shapes.iter().enumerate() {
        shape
            .state
            .assignment()
            .for_each(|(sample, point)| u.row_mut(at * m + sample.at())[point.at()] = 1.0);
    }
    [phi, q, u]
}

fn chain(factors: &[isomush_algebra::View<'_>]) -> Matrix {
    factors[1..]
        .iter()
        .fold(factors[0].to_matrix(), |product, &factor| {
            product.view().times(factor)
        })
}

#[test]
fn one_iteration_equals_the_plain_dense_algorithm() {
    for (m, d) in [(90, 90), (70, 90)] {
        let settings = Settings {
            basis: 12,
            samples: Samples::Count(m),
            universe: Some(d),
            ..quick()
        };
        let shapes = prepared(&[1, 2, 3].map(|seed| fox(seed, 800)), &settings);
        let run = started(&shapes, settings.clone()).until("assign");
        let mut zoomed = [0, 1, 2].map(|scan| Member {
            sampled: run.of::<Sampling>(scan).of(run.of(scan), run.shared(), 12),
            state: run.of::<State>(scan).clone(),
        });
        // A damaged start, so that both updates have work to do.
        let shifted = (0..m as u32)
            .map(|sample| (sample * 11 + 3) % d as u32)
            .collect();
        zoomed[1].state = State::new(shifted, Matrix::random(12, 12, 5).polar(), false);

        let [phi, q, u] = stacked(&zoomed, d);
        let scores = chain(&[phi.view(), q.view(), q.t(), phi.t(), u.view()]);
        let mut next_u = Matrix::zeros(3 * m, d);
        for first in [0, m, 2 * m] {
            let block = pathfinding::matrix::Matrix::from_fn(m, d, |(row, col)| {
                (scores.row(first + row)[col] * 1e5) as i64
            });
            kuhn_munkres(&block)
                .1
                .iter()
                .enumerate()
                .for_each(|(row, &col)| next_u.row_mut(first + row)[col] = 1.0);
        }
        let products = chain(&[phi.t(), next_u.view(), next_u.t(), phi.view(), q.view()]);
        let mut next_q = Matrix::zeros(0, 12);
        [0, 12, 24].iter().for_each(|&first| {
            next_q.append(&products.band(first..first + 12).to_matrix().polar())
        });

        for step in [assign, project] {
            let mut sum = run.shared::<Template>().zero_universe(&settings);
            zoomed
                .iter()
                .for_each(|shape| add_to_universe(&shape.sampled, &shape.state, &mut sum));
            let universe = Universe::from_sum(&sum);
            zoomed
                .iter_mut()
                .for_each(|shape| step(&shape.sampled, &mut shape.state, &universe));
        }
        let [_, our_q, our_u] = stacked(&zoomed, d);
        assert!(our_u == next_u && our_u != u);
        assert!(
            our_q
                .entries()
                .iter()
                .zip(next_q.entries())
                .all(|(ours, plain)| (ours - plain).abs() < 1e-3)
        );
    }
}

#[test]
fn with_every_vertex_and_tolerance_zero_the_objective_rises_until_it_stops() {
    let settings = Settings {
        samples: Samples::All,
        ..quick()
    };
    let shapes = prepared(
        &[(1, 700), (2, 800), (3, 900)].map(|(seed, size)| fox(seed, size)),
        &settings,
    );
    let stopping = Stopping {
        tolerance: 0.0,
        iterations: u32::MAX,
    };
    let run = InMemory::new(&shapes, settings, stopping).finished();
    let objective: Vec<f64> = run.objective().iter().map(|step| step.value).collect();
    assert!(objective.is_sorted(), "{objective:?}");
    assert!(objective[0] < objective[2]);
}

#[test]
fn the_iterations_leave_the_samples_around_thin_limbs_in_place() {
    let scans = [1, 2, 3, 4].map(|seed| fox(seed, 3000));
    let settings = Settings::default();
    let run = started(&prepared(&scans, &settings), settings).until("assign");
    let points = |run: &InMemory, scan| run.of::<State>(scan).assignment().collect::<Vec<_>>();
    let finished = run.clone().finished();
    for scan in 0..scans.len() {
        let (before, after) = (points(&run, scan), points(&finished, scan));
        let moved = before.iter().zip(&after).filter(|(a, b)| a != b).count();
        assert!(moved < before.len() / 20, "{scan}: {moved}");
    }
}

#[test]
fn the_iterations_repair_a_damaged_start_and_the_results_have_that() {
    let scans = [1, 2, 3, 4].map(|seed| fox(seed, 2000));
    let shapes = prepared(&scans, &quick());
    // The share of the universe that the second scan has in the wrong place, or for that reason lacks.
    let misplaced = |iterations: u32| {
        let stopping = Stopping {
            iterations,
            ..Stopping::DEFAULT
        };
        let run = InMemory::new(&shapes, quick(), stopping).until("refine");
        let run = run.after_a_pass_of(|step| {
            let state: &State = step.outputs.get();
            let mut points: Vec<u32> = state.assignment().map(|(_, point)| point.0).collect();
            let half = points.len() / 2;
            if step.report.scan == 1 {
                (0..half)
                    .step_by(3)
                    .for_each(|at| points.swap(at, at + half));
            }
            let damaged = State::new(points, state.functional_map().clone(), false);
            step.outputs.set(damaged);
        });
        let run = run.finished();
        let objective: Vec<f64> = run.objective().iter().map(|step| step.value).collect();
        assert!(objective.is_sorted(), "{objective:?}");
        let [ours, theirs] = [1, 2].map(|scan| {
            let (held, points) = (&run.of::<Registration>(scan).universe, &scans[scan].at_ease);
            Vec::from_iter(held.iter().map(|it| Some(points[(*it)?.0 as usize])))
        });
        let far = 0.1 * root_area(&scans[0]);
        let is_far = (ours.iter().zip(&theirs))
            .filter_map(|(a, b)| b.map(|b| a.is_none_or(|a| a.metric_distance(&b) > far)));
        let is_far: Vec<bool> = is_far.collect();
        is_far.iter().filter(|&&it| it).count() as f32 / is_far.len() as f32
    };
    let (before, after) = (misplaced(0), misplaced(100));
    assert!(before > 0.2 && after < 0.02, "from {before} to {after}");
}
