//! Which shapes get a second look, and with whose help.

use crate::{ShapeSummary, UsualMisfit, quantile};

/// A shape mended in one round can help its neighbours in the next; a third round found nothing.
const ROUNDS: u32 = 2;
/// Neighbours to try for each shape in each round.
const NEIGHBOURS: usize = 3;
/// Neighbours come from at most this many shapes, which keeps the choice linear in k.
const POOL: usize = 512;

/// A shape to seed again.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Retry {
    /// The shape.
    pub shape: usize,
    /// Well-placed shapes that resemble it, the most similar first.
    pub neighbours: Vec<usize>,
}

/// What is known of one shape's placement.
#[derive(Clone, Copy, Debug)]
pub struct Placed<'a> {
    /// The shape.
    pub shape: usize,
    /// What it is like.
    pub summary: &'a ShapeSummary,
    /// How badly the template fits it.
    pub misfit: f32,
    /// Whether two independent starts agree on it.
    pub is_confirmed: bool,
    /// Whether it is placed as a part, and so cannot show another shape where all of the template lies.
    pub is_part: bool,
}

/// The retries of one round, counted from 0, among `shapes`; none means that seeding is over.
/// They are measured against, and helped by, the run's `first` batch.
pub fn choose_retries(shapes: &[Placed<'_>], first: &[Placed<'_>], round: u32) -> Vec<Retry> {
    if round >= ROUNDS {
        return Vec::new();
    }
    let misfits: Vec<_> = first.iter().map(|it| Some(it.misfit)).collect();
    let usual = UsualMisfit::of_seeds(&misfits);
    let is_suspect = |it: &&Placed<'_>| match it.is_confirmed {
        true => usual.confidence(it.misfit, true) < 0.5,
        false => usual.deserves_retry(it.misfit, round),
    };
    let wholes = || first.iter().filter(|it| !it.is_part);
    // Where most are suspects, as among species, the better half helps all the same.
    let median = quantile(wholes().map(|it| it.misfit), 0.5).unwrap_or(0.0);
    let is_sound = |it: &&Placed<'_>| !is_suspect(it) || it.misfit <= median;
    let sound: Vec<_> = wholes().filter(is_sound).collect();
    let mut pool: Vec<_> = sound
        .iter()
        .step_by(sound.len().div_ceil(POOL).max(1))
        .collect();
    let retry = |it: &Placed<'_>| {
        pool.sort_by_cached_key(|near| (near.summary.gap(it.summary).to_bits(), near.shape));
        let untried = pool
            .iter()
            .skip((round as usize * NEIGHBOURS).min(pool.len()));
        // With few to choose from, the second round takes the same ones.
        let others = untried.chain(&pool).take(pool.len());
        let neighbours = others
            .filter(|near| near.shape != it.shape)
            .take(NEIGHBOURS);
        Retry {
            shape: it.shape,
            neighbours: neighbours.map(|near| near.shape).collect(),
        }
    };
    shapes.iter().filter(is_suspect).map(retry).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_fit_is_retried_against_its_likes_until_the_rounds_run_out() {
        let summary = |at| ShapeSummary {
            spectrum: vec![at as f32],
            ..ShapeSummary::default()
        };
        let summaries: Vec<_> = (0..9).map(summary).collect();
        let placed = |shape: usize| Placed {
            misfit: [2.0, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 5.0][shape],
            is_confirmed: shape == 0,
            is_part: shape == 4,
            summary: &summaries[shape],
            shape,
        };
        let all: Vec<_> = (0..9).map(placed).collect();
        let of_round = |round| choose_retries(&all, &all, round);
        assert_eq!(
            choose_retries(&all[8..], &all[..3], 0)[0].neighbours,
            [2, 1, 0]
        );
        assert_eq!(
            of_round(0),
            [Retry {
                shape: 8,
                neighbours: vec![7, 6, 5]
            }]
        );
        assert_eq!(
            of_round(1),
            [Retry {
                shape: 8,
                neighbours: vec![3, 2, 1]
            }]
        );
        assert!(of_round(ROUNDS).is_empty());
    }
}
