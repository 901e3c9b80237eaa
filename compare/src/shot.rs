//! SHOT, the signature of histograms of orientations (Salti, Tombari and Di Stefano, 2014).
//!
//! Ours takes its z axis from the surface's normal, weighs vertices by their area, and has fewer
//! bins than the original, because a working mesh has only about a hundred vertices in reach.

use std::f32::consts::TAU;

use isomush_algebra::{Matrix, dot};
use isomush_geometry::{Mesh, tangents, unit_or};
use nalgebra::{Vector2, Vector3};

/// The reach at unit area: a limb's thickness, over which poses differ little.
const RADIUS: f32 = 0.08;
const SECTORS: usize = 8;
const SHELLS: usize = 2;
const HALVES: usize = 2;
const COSINES: usize = 5;

/// A unit-length signature, as a row, for each vertex.
pub(crate) fn signatures(mesh: &Mesh) -> Matrix {
    let (normals, areas) = (mesh.vertex_normals(), mesh.vertex_areas());
    let vertices = || mesh.points.iter().zip(&normals);
    let mut signatures = Matrix::zeros(normals.len(), SECTORS * SHELLS * HALVES * COSINES);
    for (row, (point, &normal)) in vertices().enumerate() {
        let normal = unit_or(normal, Vector3::z());
        let [u, v] = tangents(normal);
        let near = (vertices().zip(&areas))
            .filter(|((other, _), _)| (*other - point).norm_squared() < RADIUS * RADIUS);
        let local = |((other, facing), &area): ((&Vector3<f32>, &Vector3<f32>), &f32)| {
            let offset = (other - point) / RADIUS;
            let flat = Vector2::new(offset.dot(&u), offset.dot(&unit_or(normal.cross(&u), v)));
            (flat, offset.dot(&normal), facing.dot(&normal), area)
        };
        let near: Vec<_> = near.map(local).collect();
        let axis = main_direction(
            near.iter()
                .map(|&(flat, height, _, area)| (flat, area * (1.0 - flat.push(height).norm()))),
        );
        let histogram = signatures.row_mut(row);
        for (flat, height, cosine, area) in near {
            let angle = axis.perp(&flat).atan2(axis.dot(&flat)) / TAU + 1.0;
            for (sector, a) in split(angle * SECTORS as f32, usize::MAX) {
                for (shell, b) in split(flat.push(height).norm() * 2.0 - 0.5, SHELLS) {
                    for (half, c) in split(height * 2.0 + 1.0, HALVES) {
                        for (bin, d) in split((cosine + 1.0) * 2.0, COSINES) {
                            let volume = (sector % SECTORS * SHELLS + shell) * HALVES + half;
                            histogram[volume * COSINES + bin] += area * a * b * c * d;
                        }
                    }
                }
            }
        }
        let length = dot(histogram, histogram).sqrt().max(1e-30);
        histogram.iter_mut().for_each(|bin| *bin /= length);
    }
    signatures
}

/// The direction of the largest weighted second moment.
fn main_direction(offsets: impl Iterator<Item = (Vector2<f32>, f32)>) -> Vector2<f32> {
    let doubled: Vector2<f32> = offsets
        .map(|(offset, weight)| {
            Vector2::new(
                offset.x * offset.x - offset.y * offset.y,
                2.0 * offset.x * offset.y,
            ) * weight
        })
        .sum();
    let (sine, cosine) = (doubled.y.atan2(doubled.x) / 2.0).sin_cos();
    Vector2::new(cosine, sine)
}

/// Shares a position between the two bins beside it.
fn split(position: f32, bins: usize) -> [(usize, f32); 2] {
    let position = position.clamp(0.0, (bins - 1) as f32);
    let (lower, share) = (position as usize, position.fract());
    [(lower, 1.0 - share), ((lower + 1).min(bins - 1), share)]
}
