//! Algorithm 1 as the paper runs it, with the workers' own steps.

use isomush_matching::{Sampled, State, Universe, add_to_universe, assign, project};
use isomush_reduce::{FixedSum, has_converged};

use crate::Shape;
use crate::synchronise::{Membership, universe_size};

/// Algorithm 1 on every working vertex, until it gains less than machine precision. Gives each Pᵢ.
pub(crate) fn as_in_the_paper(shapes: &[Shape], start: &[Membership]) -> Vec<Vec<u32>> {
    let member = |(shape, start): (&Shape, &Membership)| {
        let sampled = Sampled::at_vertices(&shape.prepared.scan, shape.functions);
        let state = State::new(start.points.clone(), start.map.clone(), false);
        (sampled, state)
    };
    let mut members: Vec<(Sampled, State)> = shapes.iter().zip(start).map(member).collect();
    let product = |members: &[(Sampled, State)]| {
        let mut sum = FixedSum::zeros(universe_size(shapes), shapes[0].functions);
        (members.iter()).for_each(|(sampled, state)| add_to_universe(sampled, state, &mut sum));
        sum
    };
    let mut sum = product(&members);
    loop {
        let previous = sum.squared_norm();
        for update in [assign, project] {
            let universe = Universe::from_sum(&sum);
            (members.iter_mut()).for_each(|(sampled, state)| update(sampled, state, &universe));
            sum = product(&members);
        }
        if has_converged(previous, sum.squared_norm(), f64::EPSILON) {
            break;
        }
    }
    let points = |(_, state): &(_, State)| state.assignment().map(|(_, point)| point.0).collect();
    members.iter().map(points).collect()
}
