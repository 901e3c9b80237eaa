//! Local repair of limbs that are right at both ends, and wrong between them.
//!
//! A registration can reach a hand the wrong way round, or twist the arm until it passes through
//! itself, and no small step undoes either. So each limb's *shaft*, from the wrist to the trunk, is
//! laid anew: ring by ring in its shape at rest, along the fitted axis, and evenly twisted.

use std::f32::consts::{PI, TAU};

use isomush_geometry::tangents;
use nalgebra::{Quaternion, UnitQuaternion, Vector3};

use super::axis::Axis;
use super::combine::{Misfits, combine_limbs};
use super::limbs::RING;
use super::untwist::presence;
use super::{Fit, Limb, Terms};
use crate::fit::icp;

/// A shaft starts this far from the limb's tip, at unit area.
const WRIST: f32 = 0.13;
/// A shorter shaft has no room to be twisted.
const SHORTEST: f32 = 0.1;
/// The rotation of each end is fitted to the vertices this near to it.
const END_WIDTH: f32 = 0.06;
/// In whole turns. No arm twists further, so the long way round is not tried beyond this.
const MOST_TWIST: f32 = 0.7;

/// `fit`, with each shaft laid anew where that fits better.
pub(crate) fn even_out_twist<'a>(fit: Fit<'a>, limbs: &[Limb]) -> Fit<'a> {
    let shafts: Vec<Shaft<'_>> = limbs
        .iter()
        .filter_map(|limb| Shaft::of(&fit, limb))
        .collect();
    if shafts.is_empty() {
        return fit;
    }
    let rival = |long_way: bool| {
        let twists: Vec<_> = shafts.iter().map(|it| it.twist_by(long_way)).collect();
        twists.iter().flatten().next()?;
        let mut places: Vec<_> = fit.places().collect();
        for (shaft, twist) in shafts.iter().zip(&twists) {
            if let Some(twist) = twist {
                shaft.lay(&fit, *twist, &mut places);
            }
        }
        let rival = fit.rival(places);
        let tried = misfits(&rival, &shafts).into_iter().zip(twists);
        Some((
            tried.map(|(misfit, twist)| twist.and(misfit)).collect(),
            rival,
        ))
    };
    let limbs = shafts.iter().map(|shaft| shaft.limb);
    let rivals = [false, true].into_iter().filter_map(rival);
    combine_limbs(&fit, limbs, misfits(&fit, &shafts), rivals)
}

fn misfits(fit: &Fit<'_>, shafts: &[Shaft<'_>]) -> Misfits {
    let local = fit.local_misfits(Terms::SHAFT);
    let misfit = |limb: &Limb| limb.within(limb.length).map(|at| local[at]).sum();
    shafts.iter().map(|it| Some(misfit(it.limb))).collect()
}

struct Shaft<'l> {
    limb: &'l Limb,
    /// From the wrist to the trunk.
    rings: Vec<Ring>,
    /// The turn about the axis, the short way round, that the last ring lacks to meet the trunk.
    twist: f32,
}

struct Ring {
    at_rest: Axis,
    fitted: Axis,
    /// The wrist's rotation, carried here along the axis without a twist.
    rotation: UnitQuaternion<f32>,
}

impl<'l> Shaft<'l> {
    fn of(fit: &Fit<'_>, limb: &'l Limb) -> Option<Self> {
        let span = limb.length - WRIST;
        presence(fit, limb).filter(|_| span >= SHORTEST)?;
        let rotation_at = |middle: f32| {
            let end = limb
                .vertices
                .iter()
                .filter(|(_, far)| (far - middle).abs() < END_WIDTH);
            let moved = |&(at, _): &(u32, f32)| {
                (
                    fit.template.mesh.points[at as usize],
                    fit.vertices[at as usize].point,
                )
            };
            UnitQuaternion::from(icp::procrustes(end.map(moved)).rotation)
        };
        let (steps, mut rotation) = ((2.0 * span / RING) as usize, rotation_at(WRIST - END_WIDTH));
        let ring = |step: usize| {
            let middle = WRIST + span * step as f32 / steps as f32;
            let (at_rest, fitted) = (
                Axis::at_rest(fit.template, limb, middle),
                Axis::fitted(fit, limb, middle),
            );
            let carried = (rotation * at_rest.direction).normalize();
            rotation = shortest_turn(carried, fitted.direction) * rotation;
            Ring {
                at_rest,
                fitted,
                rotation,
            }
        };
        let rings: Vec<Ring> = (0..=steps).map(ring).collect();
        let lacking = rotation_at(limb.length) * rings[steps].rotation.inverse();
        let twist = 2.0 * (lacking.imag().dot(&rings[steps].fitted.direction) / lacking.w).atan();
        twist.is_finite().then_some(Self { limb, rings, twist })
    }

    fn lay(&self, fit: &Fit<'_>, twist: f32, places: &mut [(Vector3<f32>, u32)]) {
        for &(vertex, far) in self.limb.vertices.iter().filter(|(_, far)| *far > WRIST) {
            let share = (far - WRIST) / (self.limb.length - WRIST);
            let ring = &self.rings[(share * (self.rings.len() - 1) as f32).round() as usize];
            let turn = UnitQuaternion::new(ring.fitted.direction * (twist * share)) * ring.rotation;
            let offset = fit.template.mesh.points[vertex as usize] - ring.at_rest.centre;
            places[vertex as usize].0 = ring.fitted.centre + turn * offset;
        }
    }

    /// The twist one way round, unless that is more than an arm can do.
    fn twist_by(&self, long_way: bool) -> Option<f32> {
        let twist = self.twist - f32::from(long_way) * TAU.copysign(self.twist);
        (twist.abs() < MOST_TWIST * TAU).then_some(twist)
    }
}

/// The smallest rotation between two unit vectors; any half turn if they are opposite.
fn shortest_turn(from: Vector3<f32>, to: Vector3<f32>) -> UnitQuaternion<f32> {
    let cosine = from.dot(&to);
    if cosine < 2.0 * f32::EPSILON - 1.0 {
        return UnitQuaternion::new(tangents(from)[1] * PI);
    }
    // Not through the angle, since an arc cosine loses half the digits of a small one.
    UnitQuaternion::new_normalize(Quaternion::from_parts(1.0 + cosine, from.cross(&to)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::{MIDDLE_STEPS, Pyramid, ScanSurface, fixture};

    #[test]
    fn limbs_that_are_twisted_by_a_whole_turn_are_evened_out() {
        let scan = fixture::fox().1.scan;
        let (pyramid, surface) = (Pyramid::of(&scan), ScanSurface::new(&scan, None));
        let (template, limbs) = (
            pyramid.middle.deformable(&scan, &MIDDLE_STEPS),
            Limb::all_of(&pyramid.middle.mesh),
        );
        let rest = template.mesh.points.iter().copied();
        let places = rest.zip(pyramid.middle.kept.iter().map(|vertex| vertex.0));
        let home = Fit::new(&template, &surface, places, vec![true; template.len()]);

        let mut places: Vec<_> = home.places().collect();
        for shaft in limbs.iter().filter_map(|limb| Shaft::of(&home, limb)) {
            assert!(shaft.twist.abs() < 0.01);
            shaft.lay(&home, TAU, &mut places);
        }
        let mut twisted = home.restarted(places.into_iter());
        twisted.run();
        let worst = |fit: &Fit<'_>| {
            let pairs = fit.points().into_iter().zip(&template.mesh.points);
            pairs
                .map(|(now, rest)| now.metric_distance(rest))
                .fold(0.0, f32::max)
        };
        assert!(worst(&twisted) > 0.05, "{}", worst(&twisted));
        let mut evened = even_out_twist(twisted, &limbs);
        evened.run();
        // Two edges of the template. The rest of the way is a creep, too slow to keep a step going.
        assert!(worst(&evened) < 0.045, "{}", worst(&evened));
        (0..8).for_each(|_| evened.run());
        assert!(worst(&evened) < 0.03, "{}", worst(&evened));
    }
}
