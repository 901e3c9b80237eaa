//! The local step of as-rigid-as-possible deformation (Sorkine and Alexa, 2007).

use glam::{Mat3A, Mat4, Vec3A, Vec4};

use super::{Level, Oriented, outer};

/// Gives each vertex the rotation that best takes its rest edges to its present ones, and the
/// normal that goes with it. Returns the right-hand side that rigidity then asks for.
#[inline(always)]
pub(super) fn turn_frames(
    level: &Level,
    vertices: &mut [Oriented],
    frames: &mut Vec<Mat3A>,
) -> Vec<Vec3A> {
    frames.clear();
    frames.resize(vertices.len().next_multiple_of(4), Mat3A::ZERO);
    for (vertex, (here, frame)) in vertices.iter().zip(frames.iter_mut()).enumerate() {
        let mut covariance = Mat3A::ZERO;
        for spoke in level.spokes_of(vertex) {
            let edge = here.point - vertices[spoke.to as usize].point;
            covariance += outer(edge * spoke.weight, spoke.rest);
        }
        *frame = covariance;
    }
    for four in frames.as_chunks_mut().0 {
        *four = best_rotations(four);
    }
    frames.truncate(vertices.len());
    let mut tension = vec![Vec3A::ZERO; vertices.len()];
    for (vertex, (here, &frame)) in vertices.iter_mut().zip(frames.iter()).enumerate() {
        let mut own = Vec3A::ZERO;
        for spoke in level.spokes_of(vertex) {
            let half = frame * spoke.rest * (0.5 * spoke.weight);
            own += half;
            tension[spoke.to as usize] -= half;
        }
        tension[vertex] += own;
        here.normal = frame.z_axis;
    }
    tension
}

/// The rotations R that best take rest edges r to edges e, given Σ w·e·rᵀ for four vertices.
///
/// The rest edges are in a frame whose z is the normal, so they nearly lie in the xy plane. That
/// part has a closed form, and one Newton step accounts for the rest.
#[inline(always)]
fn best_rotations(covariances: &[Mat3A; 4]) -> [Mat3A; 4] {
    let column = |at: usize| Four::gather(covariances.each_ref().map(|matrix| matrix.col(at)));
    let (a, b, c) = (column(0), column(1), column(2));
    // Covariances are of the order of a face's area, so their products need scaling up.
    let z = a.times(Vec4::splat(1e8)).cross(b).unit();
    let x = a.plus(b.cross(z)).unit();
    let y = z.cross(x);
    // In the frame so far the covariance has a symmetric 2 × 2 block above zeros, and a third
    // column. The turn about z is already best; solve for those about x and y.
    let (xx, xy, yy) = (x.dot(a), x.dot(b), y.dot(b));
    let (xz, yz, zz) = (x.dot(c), y.dot(c), z.dot(c).max(Vec4::ZERO));
    let (p, q) = (yy + zz, xx + zz);
    let scale = (p * q - xy * xy).max(Vec4::splat(1e-30)).recip();
    let about_x = ((xy * xz - q * yz) * scale).clamp(Vec4::NEG_ONE, Vec4::ONE);
    let about_y = ((p * xz - xy * yz) * scale).clamp(Vec4::NEG_ONE, Vec4::ONE);
    let normal = z.plus(x.times(about_y)).plus(y.times(-about_x)).unit();
    // The shortest turn from z to the new normal, applied to x.
    let first = x.plus(
        normal
            .plus(z)
            .times(-x.dot(normal) / (Vec4::ONE + z.dot(normal))),
    );
    let [x, y, z] = [first, normal.cross(first), normal].map(Four::scatter);
    [0, 1, 2, 3].map(|lane| Mat3A::from_cols(x[lane], y[lane], z[lane]))
}

/// Four vectors, one in each SIMD lane.
#[derive(Clone, Copy)]
struct Four(Vec4, Vec4, Vec4);

impl Four {
    #[inline(always)]
    fn gather([a, b, c, d]: [Vec3A; 4]) -> Self {
        let rows =
            Mat4::from_cols(a.extend(0.0), b.extend(0.0), c.extend(0.0), d.extend(0.0)).transpose();
        Self(rows.x_axis, rows.y_axis, rows.z_axis)
    }

    #[inline(always)]
    fn scatter(self) -> [Vec3A; 4] {
        let lanes = Mat4::from_cols(self.0, self.1, self.2, Vec4::ZERO).transpose();
        [lanes.x_axis, lanes.y_axis, lanes.z_axis, lanes.w_axis].map(Vec3A::from_vec4)
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1, self.2 + other.2)
    }

    #[inline(always)]
    fn times(self, factor: Vec4) -> Self {
        Self(self.0 * factor, self.1 * factor, self.2 * factor)
    }

    #[inline(always)]
    fn dot(self, other: Self) -> Vec4 {
        self.0 * other.0 + self.1 * other.1 + self.2 * other.2
    }

    #[inline(always)]
    fn cross(self, other: Self) -> Self {
        let (Self(a, b, c), Self(x, y, z)) = (self, other);
        Self(b * z - c * y, c * x - a * z, a * y - b * x)
    }

    /// Of unit length; a collapsed ring gives zero, and then exerts no tension.
    #[inline(always)]
    fn unit(self) -> Self {
        self.times((self.dot(self) + Vec4::splat(1e-30)).sqrt().recip())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turned_curved_ring_gives_its_turn() {
        let turn = Mat3A::from_axis_angle(glam::Vec3::new(0.6, 0.0, 0.8), 2.5);
        let ring = [
            [1.0, 0.1, 0.2],
            [-0.3, 1.2, -0.1],
            [-1.0, -0.4, 0.3],
            [0.2, -0.8, 0.1],
        ];
        let terms = ring
            .map(Vec3A::from)
            .map(|rest| outer(turn * rest, rest) * 1e-4);
        let found = best_rotations(&[
            Mat3A::ZERO,
            terms.into_iter().sum(),
            Mat3A::ZERO,
            Mat3A::ZERO,
        ]);
        assert!(found[1].abs_diff_eq(turn, 5e-3), "{} {turn}", found[1]);
        assert!(found[0].is_finite());
    }
}
