//! Starts for nearly rigid scans: principal axes or landmarks, then iterated closest points.
//!
//! Nothing here depends on how the surface is connected, so handles and islands do no harm.

use glam::{Affine3A, Vec3, Vec3A};
use isomush_algebra::{AlgebraError, Matrix};
use isomush_geometry::Mesh;

use super::{Effort, Placement};
use crate::fit::{Level, Oriented, Pin, Terrain};
use crate::icp::{self, Cloud};

/// The points of each shape in the first heat, its rounds, and its survivors.
const FIRST_HEAT: (usize, u32, usize) = (128, 8, 4);
/// The points and rounds of the second.
const SECOND_HEAT: (usize, u32) = (600, 8);
/// Motions whose entries differ by less than this are the same.
const SAME_MOTION: f32 = 0.3;

/// The guide's placement, moved onto the scan in the best few ways.
pub(super) fn starts(
    placed: &Placement,
    level: &Level,
    terrain: &Terrain<'_>,
    pins: &[Pin],
    effort: Effort,
) -> Vec<Vec<Vec3A>> {
    let posed = Mesh {
        points: placed.points.clone(),
        faces: level.mesh.faces.clone(),
    };
    let template: Cloud = Oriented::vertices_of(&posed)
        .into_iter()
        .zip(level.features.iter().copied())
        .collect();
    let samples = terrain.scan.samples.iter().map(|sample| sample.at());
    let samples: Cloud = samples
        .map(|at| (terrain.vertices[at], terrain.features[at]))
        .collect();
    let mut field = axis_alignments(
        &posed.points,
        &samples
            .iter()
            .map(|(vertex, _)| vertex.point.into())
            .collect::<Vec<_>>(),
    );
    if pins.len() >= 3 {
        field
            .push(icp::procrustes(pins.iter().map(|pin| {
                (template[pin.vertex as usize].0.point, pin.point)
            })));
    }
    for (count, rounds, survivors) in [
        FIRST_HEAT,
        (SECOND_HEAT.0, SECOND_HEAT.1, effort.choose(1, 2)),
    ] {
        let from: Cloud = template
            .iter()
            .step_by(template.len().div_ceil(count))
            .copied()
            .collect();
        let to = &samples[..count.min(samples.len())];
        let align = |motion| icp::align(motion, &from, to, rounds, terrain.part.is_none());
        let mut finished: Vec<_> = field.drain(..).map(align).collect();
        // Closest points may drift from the landmarks, which then outweigh them.
        let astray = |motion: Affine3A| -> f32 {
            let miss = |pin: &Pin| {
                motion
                    .transform_point3a(template[pin.vertex as usize].0.point)
                    .distance_squared(pin.point)
            };
            pins.iter().map(miss).sum::<f32>() / pins.len().max(1) as f32
        };
        finished
            .sort_by(|a, b| (a.cost + astray(a.motion)).total_cmp(&(b.cost + astray(b.motion))));
        for icp::Alignment { motion, .. } in finished {
            let is_new = field
                .iter()
                .all(|kept| !kept.abs_diff_eq(motion, SAME_MOTION));
            field.extend((is_new && field.len() < survivors).then_some(motion));
        }
    }
    let moved = |motion: &Affine3A| {
        template
            .iter()
            .map(|(vertex, _)| motion.transform_point3a(vertex.point))
            .collect()
    };
    field.iter().map(moved).collect()
}

/// The variances of some points, largest first, and the right-handed frame at their centre.
pub(crate) fn principal_axes(points: &[Vec3]) -> Result<([f32; 3], Affine3A), AlgebraError> {
    let count = points.len() as f32;
    let centre = points.iter().sum::<Vec3>() / count;
    let spread = Matrix::from_fn(points.len(), 3, |row, col| {
        (points[row] - centre)[col] / count.sqrt()
    });
    let (variances, axes) = spread.t().times(spread.view()).symmetric_eigen()?;
    let [x, y] = [0, 1].map(|row| Vec3A::from_slice(axes.row(row)));
    let frame = Affine3A::from_cols(x, y, x.cross(y), centre.into());
    Ok(([variances[0], variances[1], variances[2]], frame))
}

/// The 24 ways to lay one set of principal axes on the other.
fn axis_alignments(from: &[Vec3], to: &[Vec3]) -> Vec<Affine3A> {
    let (Ok((_, from)), Ok((_, to))) = (principal_axes(from), principal_axes(to)) else {
        return Vec::new();
    };
    let directions = || Vec3A::AXES.into_iter().flat_map(|axis| [axis, -axis]);
    let pairs = directions().flat_map(|x| directions().map(move |y| (x, y)));
    let turns = pairs.filter(|(x, y)| x.dot(*y) == 0.0);
    turns
        .map(|(x, y)| to * Affine3A::from_cols(x, y, x.cross(y), Vec3A::ZERO) * from.inverse())
        .collect()
}
