//! The smooth surface of a set of voxels: marching cubes, then smoothing within the voxels.

mod cases;
mod voxels;

pub use voxels::Voxels;

use std::collections::HashMap;

use nalgebra::Vector3;

use crate::Mesh;

/// Taubin's steps towards and away from the neighbours' mean, which together shrink nothing.
const SMOOTHING_STEPS: [f32; 2] = [0.6, -0.62];
/// Enough to level steps that are several voxels wide.
const SMOOTHING_ROUNDS: usize = 30;
/// How far a vertex may move along an axis, in voxels. At a half it would reach a voxel's centre,
/// where the two sides of a thin plate would meet.
const FARTHEST_MOVE: f32 = 0.45;
/// A longer polygon may cross one side of its cube twice. A diagonal could then be that of the next
/// cube too, so the polygon gets a vertex in its middle instead.
const LONGEST_FAN: usize = 5;

/// The closed, manifold surface of every piece, facing outward. A voxel's centre is at its indices.
///
/// While more than `most_sides` sides of voxels are exposed, the voxels are merged two by two. The
/// surface has a vertex for each side, and a few more.
pub fn isosurface(voxels: &Voxels, most_sides: usize) -> Mesh {
    let mut exposed = voxels.solid().flat_map(|place| {
        let beyond = move |side: usize| {
            let mut beyond = place;
            beyond[side / 2] += 2 * (side as i32 % 2) - 1;
            beyond
        };
        (0..6).filter(move |&side| !voxels.is_solid(beyond(side)))
    });
    // One voxel cannot be merged any further.
    if exposed.nth(most_sides.max(6)).is_some() {
        let mut mesh = isosurface(&voxels.halved(), most_sides);
        (mesh.points.iter_mut()).for_each(|point| *point = (2.0 * *point).add_scalar(0.5));
        return mesh;
    }
    let mut mesh = march(voxels);
    smooth(&mut mesh, voxels.size());
    mesh
}

fn corner_of(cube: [i32; 3], corner: u8) -> [i32; 3] {
    [0, 1, 2].map(|axis| cube[axis] + i32::from(corner >> axis & 1))
}

/// Puts a vertex midway between each solid voxel and each of its empty neighbours.
fn march(voxels: &Voxels) -> Mesh {
    let cases: Vec<_> = (0..=u8::MAX).map(cases::polygons).collect();
    let (mut mesh, mut numbers) = (Mesh::default(), HashMap::new());
    for (cube, case) in cubes(voxels) {
        for polygon in &cases[usize::from(case)] {
            let vertex = |&(solid, empty): &cases::Crossing| {
                let [solid, empty] = [solid, empty].map(|it| Vector3::from(corner_of(cube, it)));
                *numbers.entry(solid + empty).or_insert_with(|| {
                    mesh.points.push((solid + empty).cast() / 2.0);
                    mesh.points.len() as u32 - 1
                })
            };
            let mut corners: Vec<u32> = polygon.iter().map(vertex).collect();
            if corners.len() > LONGEST_FAN {
                let middle = mean(&mesh.points, &corners);
                corners.push(corners[0]);
                corners.insert(0, mesh.points.len() as u32);
                mesh.points.push(middle);
            }
            let fan = corners[1..].windows(2);
            (mesh.faces).extend(fan.map(|edge| [corners[0], edge[0], edge[1]]));
        }
    }
    mesh
}

/// Each cube that has a solid corner, with its case. It is found from the first such corner.
fn cubes(voxels: &Voxels) -> impl Iterator<Item = ([i32; 3], u8)> {
    voxels.solid().flat_map(move |place| {
        let is_first = move |&(own, cube): &(u8, [i32; 3])| {
            !(0..own).any(|corner| voxels.is_solid(corner_of(cube, corner)))
        };
        let around = (0..8).map(move |own| (own, corner_of(place.map(|at| at - 1), 7 - own)));
        around.filter(is_first).map(move |(_, cube)| {
            let bit = |corner| u8::from(voxels.is_solid(corner_of(cube, corner))) << corner;
            (cube, (0..8).map(bit).sum())
        })
    })
}

/// What leaves the image ends in a flat cap on its border, by which the cut is known later.
fn smooth(mesh: &mut Mesh, size: [usize; 3]) {
    let last = Vector3::from(size).map(|length| length as f32 - 0.5);
    let freedom = |at: f32, last: f32| FARTHEST_MOVE * f32::from(at != -0.5 && at != last);
    let (neighbours, start) = (mesh.vertex_neighbours(), mesh.points.clone());
    for step in SMOOTHING_STEPS.repeat(SMOOTHING_ROUNDS) {
        let moved = |(vertex, start): (usize, &Vector3<f32>)| {
            let middle = mean(&mesh.points, neighbours.of(vertex));
            let offset = mesh.points[vertex].lerp(&middle, step) - start;
            start
                + offset.zip_map(&start.zip_map(&last, freedom), |along, most| {
                    along.clamp(-most, most)
                })
        };
        mesh.points = start.iter().enumerate().map(moved).collect();
    }
}

fn mean(points: &[Vector3<f32>], vertices: &[u32]) -> Vector3<f32> {
    let sum: Vector3<f32> = vertices.iter().map(|&at| points[at as usize]).sum();
    sum / vertices.len() as f32
}
