//! The rotation that best aligns two sets of vectors, by Horn's method (1987).

use nalgebra::{Matrix3, Matrix4, Quaternion, Rotation3, UnitQuaternion, Vector3};

/// A 4 × 4 matrix needs about ten steps; this only ends the iteration on input that is not finite.
const MOST_STEPS: usize = 200;

/// The rotation R that minimises Σ ‖R·from − to‖², given the `covariance` Σ to·fromᵀ.
///
/// It is never a reflection. Where several are equally good, as for points on a line, it is one of
/// them; for a covariance that is not finite it is the identity.
pub fn closest_rotation(covariance: &Matrix3<f64>) -> Rotation3<f32> {
    let [x, y, z] = [0, 1, 2].map(|axis| covariance.column(axis));
    // The best quaternion is the leading eigenvector of this matrix. Unlike an SVD of the
    // covariance, that stays accurate when the points lie in a plane or on a line.
    let horn = Matrix4::from([
        [x.x + y.y + z.z, y.z - z.y, z.x - x.z, x.y - y.x],
        [y.z - z.y, x.x - y.y - z.z, x.y + y.x, z.x + x.z],
        [z.x - x.z, x.y + y.x, y.y - x.x - z.z, y.z + z.y],
        [x.y - y.x, z.x + x.z, y.z + z.y, z.z - x.x - y.y],
    ]);
    let finite = Some(horn).filter(|horn| horn.iter().all(|entry| entry.is_finite()));
    let Some(eigen) = finite.and_then(|horn| horn.try_symmetric_eigen(f64::EPSILON, MOST_STEPS))
    else {
        return Rotation3::identity();
    };
    let best = eigen.eigenvectors.column(eigen.eigenvalues.imax());
    let turn = UnitQuaternion::new_normalize(Quaternion::new(best[0], best[1], best[2], best[3]));
    turn.to_rotation_matrix().cast()
}

/// The shift, turn and scale that best take each first point to its second, as a 4 × 4 matrix.
pub fn closest_similarity(pairs: impl Iterator<Item = [Vector3<f64>; 2]> + Clone) -> Matrix4<f64> {
    let count = pairs.clone().count().max(1) as f64;
    let [from, to] =
        [0, 1].map(|end| pairs.clone().map(|it| it[end]).sum::<Vector3<f64>>() / count);
    let centred = pairs.map(|[a, b]| (a - from, b - to));
    let products: Matrix3<f64> = centred.clone().map(|(a, b)| b * a.transpose()).sum();
    let unit = products / products.norm().max(f64::MIN_POSITIVE);
    let turn = closest_rotation(&unit).into_inner().cast::<f64>();
    let spread: f64 = centred.map(|it| it.0.norm_squared()).sum();
    let linear = turn * (products.dot(&turn) / spread.max(f64::MIN_POSITIVE));
    linear
        .to_homogeneous()
        .append_translation(&(to - linear * from))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_PI_2, PI};

    use nalgebra::Vector3;

    use super::*;

    /// No turn, tiny ones, and quarter and half turns, about the axes and about slanted lines.
    fn turns() -> impl Iterator<Item = Matrix3<f64>> {
        let axes = (0..27).map(|at| Vector3::new(at % 3 - 1, at / 3 % 3 - 1, at / 9 - 1).cast());
        let axes = axes.filter_map(|axis: Vector3<f64>| axis.try_normalize(0.0));
        axes.flat_map(|axis| {
            [0.0, 1e-9, 0.7, FRAC_PI_2, 2.5, PI]
                .map(|angle| Rotation3::new(axis * angle).into_inner())
        })
    }

    /// The rotation found for points that `motion` has moved.
    fn found(points: &[[f64; 3]], motion: Matrix3<f64>) -> Matrix3<f64> {
        let points = points.iter().map(|&point| Vector3::from(point));
        let covariance = points.map(|from| motion * from * from.transpose()).sum();
        let found = closest_rotation(&covariance).into_inner().cast::<f64>();
        assert!(found.is_special_orthogonal(1e-6) && (found.determinant() - 1.0).abs() < 1e-6);
        found
    }

    #[test]
    fn points_in_space_or_in_a_plane_give_their_turn_at_any_scale() {
        let solid = [[1.0, 0.1, 0.2], [-0.3, 1.2, -0.1], [0.2, -0.8, 2.0]];
        let flat = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [-1.0, -1.0, 0.0]];
        let thin = [[1.0, 1.0, 1.0], [1e-3, -1e-3, 0.0], [-1.0, -1.0, -1.0]];
        for turn in turns() {
            for points in [solid, flat, thin] {
                for scale in [1e-20, 1.0, 1e20] {
                    assert!(
                        (found(&points, turn * scale) - turn).amax() < 1e-6,
                        "{turn}"
                    );
                }
            }
        }
    }

    #[test]
    fn points_on_a_line_land_on_their_images() {
        for turn in turns() {
            for point in [[1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [0.3, -0.5, 0.8]] {
                let miss = (found(&[point], turn) - turn) * Vector3::from(point);
                assert!(miss.norm() < 1e-6, "{turn}");
            }
        }
    }

    #[test]
    fn a_mirror_image_is_wrong_only_along_its_thinnest_axis() {
        let points = [[3.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 1.0]];
        let mirror = Matrix3::from_diagonal(&Vector3::new(1.0, 1.0, -1.0));
        for turn in turns() {
            assert!(
                (found(&points, turn * mirror) - turn).amax() < 1e-6,
                "{turn}"
            );
        }
    }

    #[test]
    fn what_says_nothing_gives_the_identity() {
        for entry in [0.0, f64::NAN, f64::INFINITY] {
            assert_eq!(
                closest_rotation(&Matrix3::repeat(entry)),
                Rotation3::identity()
            );
        }
    }
}
