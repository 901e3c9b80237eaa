//! Algorithm 1 as the paper runs it, with the workers' own steps.

use isomush_matching::pipeline::{Member, iterate};
use isomush_matching::{Sampled, State};
use isomush_reduce::FixedSum;

use crate::synchronise::{Membership, universe_size};
use crate::{Shape, Stopping};

/// The paper's ε is machine precision, and its iterations have no limit.
const AS_IN_THE_PAPER: Stopping = Stopping {
    tolerance: f64::EPSILON,
    iterations: u32::MAX,
};

/// Algorithm 1 on every working vertex. Gives each Pᵢ.
pub(crate) fn as_in_the_paper(shapes: &[Shape], start: &[Membership]) -> Vec<Vec<u32>> {
    let member = |(shape, start): (&Shape, &Membership)| Member {
        sampled: Sampled::at_vertices(&shape.prepared.scan, shape.functions),
        state: State::new(start.points.clone(), start.map.clone(), false),
        counts: true,
    };
    let mut members: Vec<Member> = shapes.iter().zip(start).map(member).collect();
    let zero = FixedSum::zeros(universe_size(shapes), shapes[0].functions);
    iterate(&mut members, &zero, AS_IN_THE_PAPER);
    let points = |it: &Member| it.state.assignment().map(|(_, point)| point.0).collect();
    members.iter().map(points).collect()
}
