//! Finds the inner wall of a hollow thing, such as a bone from a threshold, where a canal or a cut
//! joins it to the outer one. Only what can be seen from outside is matched.

use nalgebra::Vector3;

use super::soup::Soup;
use crate::Mesh;
use crate::half_edges::{Edges, NONE};
use crate::openness::Openness;

/// A few views clear most scans, and only the others get all.
const AXES: [usize; 3] = [2, 8, 32];
/// A hollow piece hides at least this share of itself from every view. Bones with open pores hide 0.05.
const LEAST_HIDDEN: f32 = 0.15;
/// A cavity is at least this share of its piece. A bone's marrow may be in several parts.
const LEAST_AREA: f32 = 0.05;
/// This share of a cavity is hidden. Of a cut femur's marrow 0.85 is, and of the shaded parts of a
/// skull, which are anatomy to be matched, at most 0.5.
const ENCLOSED: f32 = 0.62;
/// A wall sees this much of the sky where it comes up to an opening.
const AT_OPENING: f32 = 0.5;
/// From there the opening's rounded edge goes on, for at most this far at unit area, until it sees so much.
const EDGE: (f32, f32) = (0.015, 0.98);

/// Whether each face is of an inner wall. `piece_of` has each face's piece, and all must face outward.
pub(super) fn inner_walls(soup: &Soup, edges: &Edges, piece_of: &[u32]) -> Vec<bool> {
    let mut order: Vec<u32> = (0..soup.faces.len() as u32).collect();
    order.sort_by_key(|&face| piece_of[face as usize]);
    let mut is_inner = vec![false; soup.faces.len()];
    let (mut vertices, mut positions) = (vec![NONE; soup.points.len()], vec![0; order.len()]);
    for faces in order.chunk_by(|&a, &b| piece_of[a as usize] == piece_of[b as usize]) {
        (faces.iter().zip(0..)).for_each(|(&face, at)| positions[face as usize] = at);
        let beside = |at: usize| {
            let twins = edges.twin[3 * faces[at] as usize..][..3].iter();
            twins
                .filter(|&&it| it != NONE)
                .map(|&it| positions[it as usize / 3])
        };
        for at in inner_wall(&at_unit_area(soup, faces, &mut vertices), beside) {
            is_inner[faces[at] as usize] = true;
        }
    }
    is_inner
}

/// One piece alone. `numbers` gets each of its vertices' number there.
fn at_unit_area(soup: &Soup, faces: &[u32], numbers: &mut [u32]) -> Mesh {
    let faces = || faces.iter().map(|&it| soup.faces[it as usize]);
    let size = faces().map(|it| soup.face_area(it)).sum::<f64>().sqrt();
    let (origin, mut points) = (faces().next().map(|it| soup.point(it[0])), Vec::new());
    let mut number = |vertex: u32| {
        if numbers[vertex as usize] == NONE {
            numbers[vertex as usize] = points.len() as u32;
            points.push(((soup.point(vertex) - origin.unwrap_or_default()) / size).cast());
        }
        numbers[vertex as usize]
    };
    let faces = faces().map(|face| face.map(&mut number)).collect();
    Mesh { points, faces }
}

/// The faces of a piece's cavities, up to the edges of their openings.
fn inner_wall<I: Iterator<Item = usize>>(mesh: &Mesh, beside: impl Fn(usize) -> I) -> Vec<usize> {
    if !mesh.points.iter().all(|it| it.norm().is_finite()) {
        return Vec::new();
    }
    let areas: Vec<f32> = mesh
        .faces
        .iter()
        .map(|&it| mesh.area_vector(it).norm())
        .collect();
    let hidden_area = |faces: &mut dyn Iterator<Item = usize>, openness: &[f32]| -> f32 {
        faces
            .filter(|&it| openness[it] == 0.0)
            .map(|it| areas[it])
            .sum()
    };
    let (mut views, mut openness) = (Openness::of(mesh), Vec::new());
    for axes in AXES {
        openness = views.after(axes);
        if hidden_area(&mut (0..areas.len()), &openness) < LEAST_HIDDEN {
            return Vec::new();
        }
    }

    let (mut wall, mut is_taken) = (Vec::new(), vec![false; areas.len()]);
    let is_shaded = |face: usize| openness[face] < AT_OPENING;
    for first in (0..areas.len()).filter(|&it| is_shaded(it)) {
        let (start, mut done) = (wall.len(), wall.len());
        wall.extend((!std::mem::replace(&mut is_taken[first], true)).then_some(first));
        while let Some(&face) = wall.get(done) {
            let shaded = beside(face).filter(|&it| is_shaded(it));
            wall.extend(shaded.filter(|&it| !std::mem::replace(&mut is_taken[it], true)));
            done += 1;
        }
        let shaded = || wall[start..].iter().copied();
        let area: f32 = shaded().map(|it| areas[it]).sum();
        if area < LEAST_AREA || hidden_area(&mut shaded(), &openness) < ENCLOSED * area {
            wall.truncate(start);
        }
    }

    let middle = |face: usize| mesh.corners(mesh.faces[face]).iter().sum::<Vector3<f32>>() / 3.0;
    // For each face that is taken, the one of the cavity itself from which it was reached.
    let mut reached_from = vec![None; areas.len()];
    wall.iter()
        .for_each(|&face| reached_from[face] = Some(face));
    let mut done = 0;
    while let Some(&face) = wall.get(done) {
        let from = reached_from[face].unwrap_or(face);
        for next in beside(face).filter(|&it| openness[it] < EDGE.1) {
            if reached_from[next].is_none() && middle(next).metric_distance(&middle(from)) < EDGE.0
            {
                reached_from[next] = Some(from);
                wall.push(next);
            }
        }
        done += 1;
    }
    // Something must be left to match.
    if wall.len() == areas.len() {
        Vec::new()
    } else {
        wall
    }
}
