//! Starts for nearly rigid scans: principal axes or landmarks, then iterated closest points.
//!
//! Nothing here depends on how the surface is connected, so handles and islands do no harm.

use isomush_geometry::Mesh;
use nalgebra::{IsometryMatrix3, Rotation3, Vector3};

use crate::Placement;
use crate::fit::icp::{self, Cloud};
use crate::fit::{DeformableMesh, Oriented, Pin, ScanSurface};
use crate::scan::principal_axes;

/// Each round: the points of each shape, the iterations, how many motions go on, and how many times the
/// best one's cost they may have. The two ends of a near-symmetric thing differ by less.
const ROUNDS: [(usize, u32, usize, f32); 3] =
    [(128, 3, 12, 10.0), (128, 4, 5, 2.5), (400, 5, 3, 1.8)];
/// Motions whose entries differ by less than this are the same.
const SAME_MOTION: f32 = 0.3;

/// The guide's placement, moved onto the scan in the best few ways and, if the scans face the same
/// way, with hardly a turn.
pub(super) fn starts(
    placed: &Placement,
    template: &DeformableMesh,
    surface: &ScanSurface<'_>,
    pins: &[Pin],
    is_prealigned: bool,
) -> Vec<Vec<Vector3<f32>>> {
    let posed = Mesh {
        points: placed.points.clone(),
        faces: template.mesh.faces.clone(),
    };
    let cloud: Cloud = Oriented::vertices_of(&posed)
        .into_iter()
        .zip(template.features.iter().copied())
        .collect();
    let samples = surface.scan.samples.iter().map(|sample| sample.at());
    let samples: Cloud = samples
        .map(|at| (surface.vertices[at], surface.features[at]))
        .collect();
    let mut motions = axis_alignments(
        &posed.points,
        &samples
            .iter()
            .map(|(vertex, _)| vertex.point)
            .collect::<Vec<_>>(),
    );
    if pins.len() >= 3 {
        motions.push(icp::procrustes(
            pins.iter()
                .map(|pin| (cloud[pin.vertex as usize].0.point, pin.point)),
        ));
    }
    let mut unturned = is_prealigned.then(IsometryMatrix3::identity);
    for (count, iterations, survivors, worst) in ROUNDS {
        let from: Cloud = cloud
            .iter()
            .step_by(cloud.len().div_ceil(count))
            .copied()
            .collect();
        let to = &samples[..count.min(samples.len())];
        let align = |motion| icp::align(motion, &from, to, iterations);
        let mut finished: Vec<_> = motions.drain(..).map(align).collect();
        unturned = unturned.map(|motion| align(motion).motion);
        // Closest points may drift from the landmarks, which then outweigh them.
        let astray = |motion: IsometryMatrix3<f32>| -> f32 {
            let miss = |pin: &Pin| {
                (icp::moved(&motion, cloud[pin.vertex as usize].0.point) - pin.point).norm_squared()
            };
            pins.iter().map(miss).sum::<f32>() / pins.len().max(1) as f32
        };
        let cost = |it: &icp::Alignment| it.cost + astray(it.motion);
        finished.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        let limit = worst * finished.first().map_or(0.0, cost);
        finished.truncate(finished.partition_point(|it| cost(it) <= limit).max(1));
        for icp::Alignment { motion, .. } in finished {
            let is_new = motions
                .iter()
                .all(|kept| icp::difference(kept, &motion) > SAME_MOTION);
            motions.extend((is_new && motions.len() < survivors).then_some(motion));
        }
    }
    let is_new = |new: &_| {
        motions
            .iter()
            .all(|kept| icp::difference(kept, new) > SAME_MOTION)
    };
    motions.extend(unturned.filter(is_new));
    let moved = |&motion: &IsometryMatrix3<f32>| {
        cloud
            .iter()
            .map(|(vertex, _)| icp::moved(&motion, vertex.point))
            .collect()
    };
    motions.iter().map(moved).collect()
}

/// The 24 ways to lay one set of principal axes on the other.
fn axis_alignments(from: &[Vector3<f32>], to: &[Vector3<f32>]) -> Vec<IsometryMatrix3<f32>> {
    let (Ok((_, from)), Ok((_, to))) = (principal_axes(from), principal_axes(to)) else {
        return Vec::new();
    };
    let directions = || {
        [Vector3::x(), Vector3::y(), Vector3::z()]
            .into_iter()
            .flat_map(|axis| [axis, -axis])
    };
    let pairs = directions().flat_map(|x| directions().map(move |y| (x, y)));
    let turns = pairs.filter(|(x, y)| x.dot(y) == 0.0);
    turns
        .map(|(x, y)| to * Rotation3::from_basis_unchecked(&[x, y, x.cross(&y)]) * from.inverse())
        .collect()
}
