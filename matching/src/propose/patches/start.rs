//! The start from nearly rigid patches, for parts and for scans of another topology.

use std::sync::OnceLock;

use isomush_algebra::nearest;
use nalgebra::Vector3;

use super::{Cover, Landmark, PatchTarget, Pose, assemble, smoothed};
use crate::Scan;
use crate::fit::{DeformableMesh, Fit, Oriented, ScanSurface};
use crate::propose::Via;
use crate::scan::Geometry;

/// A part has the template vertices that it is laid this near to: about an edge of the template.
const COVERED: f32 = 0.03;

/// The template on a scan, by way of a guide, from patches of some [`Cover::of`]'s `width`.
pub(in crate::propose) fn start<'a>(
    via: &Via<'_>,
    template: &'a DeformableMesh,
    surface: &'a ScanSurface<'a>,
    width: f32,
    seed: u64,
) -> Fit<'a> {
    let (guide, placed) = (via.scan, via.placement);
    let geometry = guide.geometry();
    let (on_guide, on_scan) = (
        ((guide, &*geometry), placed.size.unwrap_or(1.0)),
        ((surface.scan, &*surface.geometry), surface.size()),
    );
    // A larger scan has all of its guide within it, if that is open or has fewer pieces.
    let may_have_more = guide.is_open() || surface.scan.pieces.count > guide.pieces.count;
    if surface.part.is_none() || (on_scan.1 > on_guide.1 && may_have_more) {
        let laid = Laid::on(on_guide, on_scan, &OnceLock::new(), width, seed);
        let points = (placed.points.iter().zip(&placed.vertices))
            .map(|(&point, under)| laid.pose_at(under.0).of(point));
        return Fit::at_points(template, surface, points);
    }

    // It is the part that lies within the guide, so the part is cut up, and its poses are inverted.
    let laid = Laid::on(
        on_scan,
        on_guide,
        &via.as_target[usize::from(width > 1.0)],
        width,
        seed,
    );
    let moved = |(vertex, at): (&Oriented, u32)| laid.pose_at(at).of_oriented(vertex);
    let part: Vec<Oriented> = surface.vertices.iter().zip(0..).map(moved).collect();
    let normal = |at: usize| geometry.normals[at].component_mul(&guide.side().xyz());
    let on_guide = (placed.points.iter().zip(&placed.vertices))
        .map(|(&point, under)| Oriented::new(point, normal(under.at())));
    let on_guide: Vec<Oriented> = on_guide.collect();
    let found = nearest(&Oriented::keys(&on_guide), &Oriented::keys(&part));
    let is_covered =
        |(here, &to): (&Oriented, &u32)| here.gap(&part[to as usize]) < COVERED * COVERED;
    let present: Vec<bool> = on_guide.iter().zip(&found).map(is_covered).collect();
    // What the part lacks moves with the nearest that it has.
    let known = (0..).zip(found).filter(|&(at, _)| present[at as usize]);
    let places = template
        .neighbours
        .spread(known)
        .into_iter()
        .zip(&placed.points);
    let places = places.map(|(to, &point)| (laid.pose_at(to).inverse().of(point), to));
    let places: Vec<(Vector3<f32>, u32)> = places.collect();
    let mut fit = Fit::new(template, surface, places.into_iter(), present);
    fit.follow_forward();
    fit
}

/// One scan, cut into patches and laid on another.
struct Laid {
    cover: Cover,
    poses: Vec<Pose>,
}

impl Laid {
    /// Each scan comes with its size.
    fn on(
        (source, size): ((&Scan, &Geometry), f32),
        (target, target_size): ((&Scan, &Geometry), f32),
        kept: &OnceLock<PatchTarget>,
        width: f32,
        seed: u64,
    ) -> Self {
        let (from, samples) = (smoothed(source, size), &source.0.samples);
        let cover = Cover::of(
            source,
            &from,
            size,
            width,
            samples[seed as usize % samples.len()].0,
        );
        let landmarks = (source.0.shared_landmarks(target.0)).map(|(own, theirs)| Landmark {
            patch: cover.owners[own.vertex.at()] as usize,
            from: from[own.vertex.at()].point,
            to: target.0.mesh.points[theirs.vertex.at()] * target_size,
        });
        let landmarks: Vec<Landmark> = landmarks.collect();
        let target = kept.get_or_init(|| PatchTarget::of(target, target_size, width));
        Self {
            poses: assemble(&cover, target, &landmarks, width, seed),
            cover,
        }
    }

    fn pose_at(&self, vertex: u32) -> &Pose {
        &self.poses[self.cover.owners[vertex as usize] as usize]
    }
}
