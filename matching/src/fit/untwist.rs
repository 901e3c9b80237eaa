//! Local repair of twisted limbs.
//!
//! A limb is nearly a tube, so low frequencies cannot tell how it is turned about its axis, and a
//! registration that starts with a hand palm-up stays so. Each limb is therefore tried at several
//! turns, and the registration decides.

use std::f32::consts::TAU;

use nalgebra::Vector3;

use super::axis::Axis;
use super::combine::{Misfits, combine_limbs};
use super::limbs::RING;
use super::{Fit, Limb, Oriented, Terms};
use crate::fit::icp::{self, Cloud};

/// In whole turns. The registration finds its own way from an eighth of a turn off.
const TURNS: [f32; 3] = [0.25, -0.25, 0.5];
/// A limb's end turns as a whole. It reaches this far at unit area: a hand and wrist, or a head.
const END: f32 = 0.2;
/// A limb is judged up to here, which leaves out most of the round forearm.
const JUDGED: f32 = 0.3;
/// The rounds of closest points that lay a turned end back onto the scan.
const ALIGNMENT_ROUNDS: u32 = 2;
/// A limb is taken from a rival only if that lowers its misfit to this share.
const CLEAR_GAIN: f32 = 0.97;
/// A part's limb is left alone unless it has this share of the judged vertices.
const LEAST_PRESENT: f32 = 0.75;

/// Gives each limb the turn at which it fits best. `fit` has just taken its template's first step.
pub(crate) fn untwist<'a>(fit: Fit<'a>, limbs: &[Limb]) -> Fit<'a> {
    let rival = |turn: &f32| {
        let mut places: Vec<_> = fit.places().collect();
        limbs
            .iter()
            .for_each(|limb| turn_end(&fit, limb, TAU * turn, &mut places));
        fit.rival(places)
    };
    if limbs.is_empty() {
        fit
    } else {
        best_limbs(&fit, TURNS.iter().map(rival), limbs)
    }
}

/// `fit`, with each limb that clearly fits better in one of the `rivals` taken from that.
pub(crate) fn best_limbs<'a>(
    fit: &Fit<'a>,
    rivals: impl Iterator<Item = Fit<'a>>,
    limbs: &[Limb],
) -> Fit<'a> {
    let misfits = |fit: &Fit<'_>| -> Misfits {
        let local = fit.local_misfits(Terms::LIMB);
        let misfit = |limb: &Limb| {
            Some(limb.within(JUDGED).map(|at| local[at]).sum::<f32>() / presence(fit, limb)?)
        };
        limbs.iter().map(misfit).collect()
    };
    let to_beat = misfits(fit).into_iter().map(|own| Some(own? * CLEAR_GAIN));
    let rivals = rivals.map(|rival| (misfits(&rival), rival));
    combine_limbs(fit, limbs.iter(), to_beat.collect(), rivals)
}

/// The share of a limb's judged vertices that the scan has, if that is enough to judge it by.
pub(super) fn presence(fit: &Fit<'_>, limb: &Limb) -> Option<f32> {
    let present = limb
        .within(JUDGED)
        .filter(|&vertex| fit.present[vertex])
        .count();
    Some(present as f32 / limb.within(JUDGED).count() as f32).filter(|&share| share > LEAST_PRESENT)
}

/// Turns a limb's end, in its shape at rest, by `angle`; the turn fades towards the trunk.
fn turn_end(fit: &Fit<'_>, limb: &Limb, angle: f32, places: &mut [(Vector3<f32>, u32)]) {
    let (template, surface, reach) = (fit.template, fit.surface, END.min(0.75 * limb.length));
    let mut is_end = vec![false; template.len()];
    limb.within(reach).for_each(|vertex| is_end[vertex] = true);
    let under = fit.backward_pairs().filter(|&(_, to)| is_end[to as usize]);
    let under: Vec<u32> = under.map(|(from, _)| from).collect();
    if presence(fit, limb).is_none() || under.len() < 3 {
        return;
    }
    let rest = |at: usize| template.mesh.points[at];
    let at_rest = |at: usize| {
        (
            Oriented::new(rest(at), template.frames[at].column(2).into()),
            template.features[at],
        )
    };
    let from: Cloud = limb.within(reach).map(at_rest).collect();
    let to: Cloud = under
        .iter()
        .map(|&at| (surface.vertices[at as usize], surface.features[at as usize]))
        .collect();

    let now = icp::procrustes(
        limb.within(reach)
            .map(|at| (rest(at), fit.vertices[at].point)),
    );
    let start = Axis::fitted(fit, limb, reach - RING).turn(angle) * now;
    let aligned = icp::align(start, &from, &to, ALIGNMENT_ROUNDS);
    for (vertex, nearest) in limb.within(reach).zip(aligned.nearest) {
        places[vertex] = (
            icp::moved(&aligned.motion, rest(vertex)),
            under[nearest as usize],
        );
    }

    let rings = 0..=(limb.length / RING).ceil() as usize;
    let axes: Vec<_> = rings
        .map(|ring| Axis::fitted(fit, limb, ring as f32 * RING))
        .collect();
    for &(vertex, far) in limb.vertices.iter().filter(|&&(_, far)| far > reach) {
        let share = (limb.length - far) / (limb.length - reach);
        let turn = axes[(far / RING).round() as usize].turn(angle * share);
        let point = &mut places[vertex as usize].0;
        *point = icp::moved(&turn, *point);
    }
}
