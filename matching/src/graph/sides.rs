//! Left and right: whether the thing has two forms, and which of them the template takes.

use isomush_reduce::{Extent, quantile};

use super::Links;
use crate::fit::{COARSE_STEPS, Decimation, Limb, ScanSurface};
use crate::propose::{Hypothesis, Proposals, Start, Via};
use crate::{Scan, Settings};

/// A mirror image that costs less than this is the thing itself. A femur's costs 0.25.
const SYMMETRIC: f32 = 0.12;
/// A thing with so many limbs takes poses. A long bone's ends count as two.
const LIMBS_OF_A_BODY: usize = 4;
/// A body's mirror image is another pose of it if their curvatures differ by less than this on half
/// of the surface, since a pose changes only the joints. Cats have 0.06, and hands 0.12.
const POSED: f32 = 0.075;
/// On two thirds of the edges, the other side must cost this much more. Between the poses of one
/// cat that is 0.02, and between the heels of different species 0.08. It must also be this share
/// of the edge's cost: chance alone parts the two sides of a depth view by a twelfth.
const SIDED: (f32, f32) = (0.045, 0.15);

/// Whether a scan is its own mirror image, but for its pose.
pub(super) fn is_symmetric(scan: &Scan, coarse: &Decimation, settings: &Settings) -> bool {
    // Landmarks would hold each point to itself.
    let mut image = scan.reflected();
    image.landmarks.clear();
    let (template, sides) = (
        coarse.deformable(scan, &COARSE_STEPS),
        [ScanSurface::new(&image, None)],
    );
    let via = Via {
        scan,
        placement: &coarse.home(),
        as_target: &Default::default(),
    };
    let whole = Settings {
        extent: Extent::Unknown,
        is_prealigned: false,
        ..*settings
    };
    let mut proposals = Proposals::new(&template, scan, &sides, None, &whole);
    let shows_it = |best: &Hypothesis| {
        let fit = best.placement.resume(&template, &sides[0]);
        let unlike = quantile(fit.unlike_curvatures().map(|it| it.y), 0.5);
        best.cost < SYMMETRIC
            || (unlike < Some(POSED) && Limb::all_of(&coarse.mesh).len() >= LIMBS_OF_A_BODY)
    };
    [Start::Spectral, Start::Rigid].into_iter().any(|start| {
        proposals.try_start(start, &via, 0);
        proposals.found.first().is_some_and(shows_it)
    })
}

/// Whether mirrored hypotheses are worth making: hardly any scan is symmetric.
pub(super) fn may_have_sides(links: &[&Links]) -> bool {
    let told = links.iter().filter_map(|it| it.is_symmetric);
    4 * told.clone().filter(|&it| it).count() < told.count()
}

/// Whether the thing has sides, given what each edge costs, and what it would if one end were mirrored.
pub(super) fn has_sides(costs: impl Iterator<Item = [f32; 2]>) -> bool {
    let margins = costs.map(|[own, other]| (other - own) / SIDED.0.max(SIDED.1 * own));
    quantile(margins, 1.0 / 3.0) > Some(1.0)
}

/// Whether the template takes the other side than its own scan's: it does if that is outnumbered.
/// Each scan comes with whether it is opposite to that one, and whether the user has fixed its side.
///
/// Scans that the user has reflected say which side is wanted, unless no other scan is on it.
pub(super) fn changes_side(scans: &[(bool, bool)]) -> bool {
    let count = |kind: (bool, bool)| scans.iter().filter(|&&it| it == kind).count();
    let (opposite, named) = (count((true, false)), count((true, true)));
    let is_outnumbered = opposite > count((false, false)) || (named > 0 && opposite > 0);
    is_outnumbered && count((false, true)) == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_chance_adds_to_a_poor_fit_makes_no_sides() {
        let edges = |own: f32, more: f32| [[own, own + more]; 12].into_iter();
        assert!(has_sides(edges(0.25, 0.06)));
        assert!(!has_sides(edges(0.65, 0.06)));
        assert!(!has_sides(edges(0.1, 0.03)));
    }

    #[test]
    fn the_template_takes_the_side_of_the_majority_or_of_the_scans_that_the_user_named() {
        // `s` is of the template's side and `o` opposite; capitals are fixed.
        let changes = |sides: &str| {
            let side = |letter: char| (letter.eq_ignore_ascii_case(&'o'), letter.is_uppercase());
            changes_side(&sides.chars().map(side).collect::<Vec<_>>())
        };
        assert!(["soo", "sssOo"].into_iter().all(changes));
        assert!(
            !["sos", "so", "Ssooo", "sssO", "SOO"]
                .into_iter()
                .any(changes)
        );
    }
}
