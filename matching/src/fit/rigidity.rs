//! The local step of as-rigid-as-possible deformation (Sorkine and Alexa, 2007).

use isomush_algebra::vectorised;
use nalgebra::{Matrix4x3, Vector3, Vector4};

use super::padded::{add_outer, columns, pad, times};
use super::{Oriented, Rest};

/// The vertices whose rotations are found side by side: enough for the widest SIMD registers.
const LANES: usize = 16;

/// Gives each vertex the rotation that best takes its rest edges to its present ones, and the
/// normal that goes with it. Returns the right-hand side that rigidity then asks for.
pub(super) fn turn_frames(
    rest: &Rest,
    vertices: &mut [Oriented],
    frames: &mut Vec<Matrix4x3<f32>>,
) -> Vec<Vector4<f32>> {
    vectorised(
        #[inline(always)]
        || {
            find_covariances(rest, vertices, frames);
            frames.resize(vertices.len().next_multiple_of(LANES), Matrix4x3::zeros());
            for block in frames.as_chunks_mut().0 {
                best_rotations(block);
            }
            frames.truncate(vertices.len());
            for (vertex, frame) in vertices.iter_mut().zip(frames.iter()) {
                vertex.normal = columns(frame)[2].xyz();
            }
            forces(rest, frames)
        },
    )
}

/// Σ w·e·rᵀ for each vertex, over its edges e and what they are at rest, r.
#[inline(always)]
fn find_covariances(rest: &Rest, vertices: &[Oriented], covariances: &mut Vec<Matrix4x3<f32>>) {
    let points: Vec<Vector4<f32>> = vertices.iter().map(|vertex| pad(vertex.point)).collect();
    covariances.resize(points.len(), Matrix4x3::zeros());
    for (vertex, (here, covariance)) in points.iter().zip(covariances).enumerate() {
        let mut sum = Matrix4x3::zeros();
        for spoke in rest.spokes_of(vertex) {
            let edge = here - points[spoke.to as usize];
            add_outer(&mut sum, edge * spoke.weight, spoke.rest);
        }
        *covariance = sum;
    }
}

#[inline(always)]
fn forces(rest: &Rest, frames: &[Matrix4x3<f32>]) -> Vec<Vector4<f32>> {
    let mut forces = vec![Vector4::zeros(); frames.len()];
    for (vertex, &frame) in frames.iter().enumerate() {
        let mut own = Vector4::zeros();
        for spoke in rest.spokes_of(vertex) {
            let half = times(&frame, spoke.rest) * (0.5 * spoke.weight);
            own += half;
            forces[spoke.to as usize] -= half;
        }
        forces[vertex] += own;
    }
    forces
}

/// Replaces each covariance by its [`best_rotation`]. The entries are regrouped so that the middle
/// loop compiles to one SIMD lane for each vertex.
#[inline(always)]
fn best_rotations(block: &mut [Matrix4x3<f32>; LANES]) {
    let mut entries = [[[0.0; LANES]; 3]; 3];
    for (lane, matrix) in block.iter().enumerate() {
        for (column, own) in entries.iter_mut().zip(&matrix.data.0) {
            [column[0][lane], column[1][lane], column[2][lane], _] = *own;
        }
    }
    for lane in 0..LANES {
        let column = |[x, y, z]: &[[f32; LANES]; 3]| Vector3::new(x[lane], y[lane], z[lane]);
        let axes = best_rotation([
            column(&entries[0]),
            column(&entries[1]),
            column(&entries[2]),
        ]);
        for (column, axis) in entries.iter_mut().zip(&axes) {
            [column[0][lane], column[1][lane], column[2][lane]] = [axis.x, axis.y, axis.z];
        }
    }
    for (lane, matrix) in block.iter_mut().enumerate() {
        for (column, own) in entries.iter().zip(&mut matrix.data.0) {
            *own = [column[0][lane], column[1][lane], column[2][lane], 0.0];
        }
    }
}

/// The columns of the rotation that best takes rest edges r to edges e, given those of Σ w·e·rᵀ.
///
/// The rest edges are in a frame whose z is the normal, so they nearly lie in the xy plane. That
/// part has a closed form, and one Newton step accounts for the rest.
#[inline(always)]
fn best_rotation([a, b, c]: [Vector3<f32>; 3]) -> [Vector3<f32>; 3] {
    // Covariances are of the order of a face's area, so their products need scaling up.
    let z = unit((a * 1e8).cross(&b));
    let x = unit(a + b.cross(&z));
    let y = z.cross(&x);
    // In the frame so far the covariance has a symmetric 2 × 2 block above zeros, and a third
    // column. The turn about z is already best; solve for those about x and y.
    let (xx, xy, yy) = (x.dot(&a), x.dot(&b), y.dot(&b));
    let (xz, yz, zz) = (x.dot(&c), y.dot(&c), z.dot(&c).max(0.0));
    let (p, q) = (yy + zz, xx + zz);
    let scale = (p * q - xy * xy).max(1e-30).recip();
    let about_x = ((xy * xz - q * yz) * scale).clamp(-1.0, 1.0);
    let about_y = ((p * xz - xy * yz) * scale).clamp(-1.0, 1.0);
    let normal = unit(z + x * about_y - y * about_x);
    // The shortest turn from z to the new normal, applied to x.
    let first = x - (normal + z) * (x.dot(&normal) / (1.0 + z.dot(&normal)));
    [first, normal.cross(&first), normal]
}

/// Of unit length; a collapsed ring gives zero, and then exerts no force.
#[inline(always)]
fn unit(vector: Vector3<f32>) -> Vector3<f32> {
    vector * (vector.dot(&vector) + 1e-30).sqrt().recip()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turned_curved_ring_gives_its_turn() {
        let turn = nalgebra::Rotation3::new(Vector3::new(0.6, 0.0, 0.8) * 2.5);
        let ring = [
            [1.0, 0.1, 0.2],
            [-0.3, 1.2, -0.1],
            [-1.0, -0.4, 0.3],
            [0.2, -0.8, 0.1],
        ];
        let mut block = [Matrix4x3::zeros(); LANES];
        for rest in ring.map(Vector3::from) {
            add_outer(&mut block[1], pad(turn * rest) * 1e-4, rest);
        }
        best_rotations(&mut block);
        let found = block[1].fixed_rows::<3>(0);
        assert!((found - turn.matrix()).amax() < 5e-3, "{found} {turn}");
        assert_eq!(block[0], Matrix4x3::zeros());
    }
}
