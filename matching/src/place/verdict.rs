//! Which hypothesis a scan gets, and how sure that is.
//!
//! Each reason for doubt has a score from 0 to 1, and the confidence is the lowest of them.

use isomush_reduce::Doubt;

use super::Placed;
use crate::fit::AGREE;
use crate::propose::{Hypothesis, Proposals};
use crate::{Model, Scan};

/// The usual cost is taken to be at least this, or near copies would make all others doubtful.
pub(crate) const LEAST_USUAL: f32 = 0.16;
/// A hypothesis that puts more than this share of the template elsewhere is a turn of the whole.
pub(crate) const TURNED: f32 = 0.5;
/// Beyond this many times the usual cost, the quick starts' agreement does not end the search.
const SUSPECT: f32 = 1.6;
/// A fit is poor from this many times the usual cost on, and from this cost on in any collection.
const POOR: (f32, f32) = (3.0, 0.75);
/// Paths that put this share of the template apart make a scan doubtful.
const APART: f32 = 0.15;
/// Two hypotheses fit about as well if their costs differ by less than this share.
const AS_WELL: f32 = 0.05;
/// All scans may be turned if the usual edge's two differ by less than this. Chance alone parts the
/// four turns of a lumpy ellipsoid by 0.07; hippocampi and livers, which can be oriented, have 0.25.
const USUALLY_AS_WELL: f32 = 0.12;
/// A scan's side is clear if the logarithms of the two sides' costs differ by this much. Among the
/// teeth of different species they usually do by 0.6.
const CLEAR_SIDE: f32 = 0.2;
/// Where a scan strains the mean shape this much, and the usual scan the root's, curvatures no longer
/// hold a match in place. Poses give at most 0.25 for the second, and animals of different species 0.4.
pub(crate) const STRETCHED: (f32, f32) = (0.23, 0.32);
/// The model is in doubt if no round trip bears out this share of the core.
const UNCONFIRMED: f32 = 0.55;
/// So many landmarks leave no turn open.
const DECISIVE: usize = 2;

/// How sure a placement is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Verdict {
    /// How badly the model fits.
    pub cost: f32,
    /// A score from 0 to 1 that is below ½ for a doubtful scan. It is not a probability.
    pub confidence: f32,
    /// The weightiest reason, if it is doubtful.
    pub doubt: Option<Doubt>,
}

/// Whether the search may end: two paths agree on the cheapest hypothesis, and it fits
/// as well as scans usually do, unless the costly starts have had their turn.
pub(super) fn is_settled(found: &[Hypothesis], model: &Model, is_thorough: bool) -> bool {
    found.first().is_some_and(|best| {
        let is_usual = is_thorough || best.cost <= SUSPECT * usual_cost(model);
        // The more paths have failed to agree closely, the more the scan is simply unlike them all.
        let paths = opinions(found, best).count() as f32;
        is_usual && second_opinion(found, best) <= (AGREE * paths).min(APART.midpoint(AGREE))
    })
}

/// Chooses among all that was found. The root stays where it is on itself.
pub(super) fn conclude(
    proposals: Proposals<'_>,
    scan: &Scan,
    is_root: bool,
    model: &Model,
) -> (Placed, Verdict) {
    let (found, traits) = (&proposals.found, model.data().traits);
    let of_side = |is_mirrored: bool| {
        found
            .iter()
            .find(|it| (it.placement.is_reflected != scan.is_reflected) == is_mirrored)
    };
    let as_given = of_side(false).unwrap_or(&found[0]);
    // Weak evidence leaves a scan as it is, and doubtful.
    let gain = of_side(true).map(|it| as_given.cost / it.cost - 1.0);
    let is_opposite = gain.map(f32::ln_1p) > Some(CLEAR_SIDE / 2.0);
    let best = match found.iter().find(|it| is_root && it.path == 0) {
        Some(own) => own,
        None if is_opposite && !scan.keeps_side => &found[0],
        None => as_given,
    };
    let is_turned = |it: &&Hypothesis| {
        it.placement.is_reflected == best.placement.is_reflected
            && it.placement.disagreement(&best.placement) > TURNED
    };
    let turn = found
        .iter()
        .find(is_turned)
        .map_or(1.0, |it| it.cost / best.cost - 1.0);
    let turn = if proposals.landmarks.len() < DECISIVE {
        turn.min(traits.turn_margin * AS_WELL / USUALLY_AS_WELL)
    } else {
        1.0
    };
    // A half at the limit, and falling beyond it.
    let below = |value: f32, limit: f32| (1.0 + (value / limit).powi(4)).recip();
    let scores = [
        (
            Doubt::OtherSide,
            f32::from(!is_opposite || !scan.keeps_side),
        ),
        (
            Doubt::PoorFit,
            below(best.cost, (POOR.0 * usual_cost(model)).min(POOR.1)),
        ),
        (
            Doubt::EitherSide,
            1.0 - below(
                gain.filter(|_| !scan.keeps_side).map_or(1.0, f32::ln_1p),
                CLEAR_SIDE,
            ),
        ),
        (Doubt::Turn, 1.0 - below(turn.max(0.0), AS_WELL)),
        (
            Doubt::PathsDisagree,
            below(
                if is_root {
                    0.0
                } else {
                    second_opinion(found, best)
                },
                APART,
            ),
        ),
        (
            Doubt::Stretched,
            below(
                if is_root {
                    0.0
                } else {
                    (best.strain / STRETCHED.0).min(model.data().usual_strain / STRETCHED.1)
                },
                1.0,
            ),
        ),
        (Doubt::OpenCycles, below(traits.unconfirmed, UNCONFIRMED)),
    ];
    let (doubt, confidence) = scores
        .into_iter()
        .reduce(|a, b| if b.1 < a.1 { b } else { a })
        .unwrap_or(scores[0]);
    let apart = |other: &Hypothesis| {
        Vec::from_iter(
            best.placement
                .distances(&other.placement)
                .map(|it| it.unwrap_or(0.0)),
        )
    };
    let nearer = |a: Vec<f32>, b: Vec<f32>| a.into_iter().zip(b).map(|(a, b)| a.min(b)).collect();
    let disagreement = opinions(found, best)
        .filter(|_| !is_root)
        .map(apart)
        .reduce(nearer);
    let disagreement = disagreement.unwrap_or_else(|| vec![0.0; best.placement.points.len()]);
    let verdict = Verdict {
        cost: best.cost,
        confidence,
        doubt: (confidence < 0.5).then_some(doubt),
    };
    let placement = best.placement.clone();
    (
        Placed {
            placement,
            landmarks: proposals.landmarks,
            exact: Vec::new(),
            disagreement,
        },
        verdict,
    )
}

fn usual_cost(model: &Model) -> f32 {
    model.data().usual_cost.max(LEAST_USUAL)
}

/// The cheapest hypothesis of each other path than the `best` one's, on its side.
fn opinions<'a>(
    found: &'a [Hypothesis],
    best: &'a Hypothesis,
) -> impl Iterator<Item = &'a Hypothesis> {
    let mut paths = vec![best.path];
    found.iter().filter(move |it| {
        let is_new =
            it.placement.is_reflected == best.placement.is_reflected && !paths.contains(&it.path);
        paths.extend(is_new.then_some(it.path));
        is_new
    })
}

/// The least share of the template that any of those puts elsewhere.
fn second_opinion(found: &[Hypothesis], best: &Hypothesis) -> f32 {
    opinions(found, best)
        .map(|it| it.placement.disagreement(&best.placement))
        .fold(1.0, f32::min)
}
