//! Which shapes get a second look, and with whose help.

use crate::UsualMisfit;
use crate::summary::{ShapeSummary, usable};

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

/// The retries of one round, counted from 0; none means that seeding is over.
pub fn choose_retries(
    summaries: &[Option<ShapeSummary>],
    misfits: &[Option<f32>],
    round: u32,
) -> Vec<Retry> {
    if round >= ROUNDS {
        return Vec::new();
    }
    let usual = UsualMisfit::of_seeds(misfits);
    let placed =
        usable(summaries).filter_map(|(shape, s)| Some((shape, s, (*misfits.get(shape)?)?)));
    let (suspects, sound): (Vec<_>, Vec<_>) =
        placed.partition(|&(_, _, misfit)| usual.deserves_retry(misfit, round));
    let mut pool: Vec<_> = sound
        .iter()
        .step_by(sound.len().div_ceil(POOL).max(1))
        .collect();
    let retry = |&(shape, summary, _): &(usize, &ShapeSummary, f32)| {
        pool.sort_by_cached_key(|(other, near, _)| (near.gap(summary).to_bits(), *other));
        let untried = pool.iter().skip(round as usize * NEIGHBOURS);
        Retry {
            shape,
            neighbours: untried.take(NEIGHBOURS).map(|near| near.0).collect(),
        }
    };
    suspects
        .iter()
        .map(retry)
        .filter(|retry| round == 0 || !retry.neighbours.is_empty())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_fit_is_retried_against_its_likes_until_the_rounds_run_out() {
        let summary = |at| {
            Some(ShapeSummary {
                spectrum: vec![at as f32],
                ..ShapeSummary::default()
            })
        };
        let summaries: Vec<_> = (0..9).map(summary).collect();
        let mut misfits = vec![Some(0.1); 9];
        misfits[8] = Some(5.0);
        let of_round = |round| choose_retries(&summaries, &misfits, round);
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
                neighbours: vec![4, 3, 2]
            }]
        );
        assert!(of_round(ROUNDS).is_empty());
    }
}
