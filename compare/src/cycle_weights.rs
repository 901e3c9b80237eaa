//! How far each map of a network is trusted, judged by the 3-cycles that it lies on.
//!
//! A cycle that does not close must be explained by the faults of its three maps. A linear
//! programme finds the cheapest faults that explain all cycles, a map being cheap to blame when its
//! cycles are bad. These are the ICSM weights of Consistent ZoomOut.

use isomush_algebra::{Matrix, dot};

use crate::pairs::{Pairs, ordered};

/// The weight of a quadratic term that lets coordinate ascent solve the linear programme. Costs and
/// prices are about 1, so it does little more than break ties.
const REGULARISATION: f32 = 0.05;
/// Passes over the cycles; a dual variable needs some multiple of 1 / [`REGULARISATION`] to settle.
const SWEEPS: usize = 500;
/// The Gaussian is at least this wide, in mean cycle costs, for when most maps have no fault.
const LEAST_WIDTH: f32 = 0.05;
/// Keeps a shape in the network even if all its maps are blamed.
const LEAST_WEIGHT: f32 = 1e-2;

struct Cycle {
    edges: [(usize, usize); 3],
    /// How far the maps' product is from the identity.
    cost: f32,
}

/// A Gaussian of each map's fault, whose σ is the median fault.
pub(crate) fn cycle_weights(maps: &Pairs<Matrix>) -> Pairs<f32> {
    let faults = faults(&cycles(maps), maps.shapes());
    let usual = isomush_reduce::upper_quantile(faults.iter().map(|(_, &fault)| fault), 0.5);
    let width = usual.unwrap_or(0.0).max(LEAST_WIDTH);
    Pairs::from_fn(maps.shapes(), |from, to| {
        (-0.5 * (faults[(from, to)] / width).powi(2))
            .exp()
            .max(LEAST_WEIGHT)
    })
}

/// Every directed 3-cycle once, with costs whose mean is 1.
fn cycles(maps: &Pairs<Matrix>) -> Vec<Cycle> {
    let mut cycles = Vec::new();
    for (first, second) in ordered(maps.shapes()).filter(|(first, second)| first < second) {
        for third in (first + 1..maps.shapes()).filter(|&third| third != second) {
            let edges = [(first, second), (second, third), (third, first)];
            let [a, b, c] = edges.map(|edge| maps[edge].view());
            let mut gap = a.times(b).view().times(c);
            (0..gap.rows()).for_each(|at| gap.row_mut(at)[at] -= 1.0);
            let cost = dot(gap.entries(), gap.entries()).sqrt().max(f32::EPSILON);
            cycles.push(Cycle { edges, cost });
        }
    }
    let mean = cycles.iter().map(|it| it.cost).sum::<f32>() / cycles.len() as f32;
    cycles.iter_mut().for_each(|it| it.cost /= mean);
    cycles
}

/// Minimises Σ price · fault, with no fault negative and each cycle's faults at least its cost, by
/// Hildreth's ascent on the dual. A map's price is the inverse of its cycles' mean cost.
fn faults(cycles: &[Cycle], shapes: usize) -> Pairs<f32> {
    let mut costs = Pairs::from_fn(shapes, |_, _| 0.0);
    for cycle in cycles {
        (cycle.edges.iter()).for_each(|&edge| costs[edge] += cycle.cost / (shapes - 2) as f32);
    }
    // By how much the duals of a map's cycles exceed its price.
    let mut excess = Pairs::from_fn(shapes, |from, to| -1.0 / costs[(from, to)]);
    let fault = |excess: f32| excess.max(0.0) / REGULARISATION;
    let mut duals = vec![0.0f32; cycles.len()];
    for _ in 0..SWEEPS {
        for (cycle, dual) in cycles.iter().zip(&mut duals) {
            let explained: f32 = cycle.edges.iter().map(|&edge| fault(excess[edge])).sum();
            let step = (REGULARISATION * (cycle.cost - explained) / 3.0).max(-*dual);
            *dual += step;
            cycle.edges.iter().for_each(|&edge| excess[edge] += step);
        }
    }
    Pairs::from_fn(shapes, |from, to| fault(excess[(from, to)]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn consistent(shapes: usize) -> Pairs<Matrix> {
        let turn = |shape: usize| Matrix::random(8, 8, shape as u64).polar();
        Pairs::from_fn(shapes, |from, to| turn(from).view().times(turn(to).t()))
    }

    #[test]
    fn only_the_wrong_map_is_blamed() {
        let mut maps = consistent(5);
        maps[(3, 1)] = Matrix::random(8, 8, 99).polar();
        for (pair, &weight) in cycle_weights(&maps).iter() {
            let expected = if pair == (3, 1) { LEAST_WEIGHT } else { 1.0 };
            assert!((weight - expected).abs() < 1e-3, "{pair:?} has {weight}");
        }
    }

    #[test]
    fn two_shapes_have_no_cycle_and_full_weights() {
        let weights = cycle_weights(&consistent(2));
        assert_eq!([weights[(0, 1)], weights[(1, 0)]], [1.0; 2]);
    }
}
