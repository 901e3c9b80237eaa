//! Unit vectors, also where a mesh is degenerate.

use nalgebra::{RealField, Vector3};

/// The direction of `vector`, or `fallback` if its length is zero or not finite.
#[inline]
pub fn unit_or<T: RealField + Copy>(vector: Vector3<T>, fallback: Vector3<T>) -> Vector3<T> {
    let scale = vector.norm().recip();
    if scale.is_finite() && scale > T::zero() {
        vector * scale
    } else {
        fallback
    }
}

/// The direction of `vector`, or zero if it has none.
#[inline]
pub fn unit_or_zero<T: RealField + Copy>(vector: Vector3<T>) -> Vector3<T> {
    unit_or(vector, Vector3::zeros())
}

/// Two unit vectors that make a right-handed frame with a unit `normal` (Duff et al., 2017).
#[inline]
pub fn tangents<T: RealField + Copy>(normal: Vector3<T>) -> [Vector3<T>; 2] {
    let [x, y, z] = normal.into();
    let sign = T::one().copysign(z);
    let a = -T::one() / (sign + z);
    let b = x * y * a;
    [
        Vector3::new(T::one() + sign * x * x * a, sign * b, -sign * x),
        Vector3::new(b, sign + y * y * a, -y),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_has_no_direction_gives_the_fallback() {
        for x in [0.0, 1e-30, f32::NAN, f32::INFINITY] {
            assert_eq!(
                unit_or(Vector3::new(x, 0.0, 0.0), Vector3::z()),
                Vector3::z()
            );
        }
        assert_eq!(unit_or_zero(Vector3::new(0.0, -4.0, 0.0)), -Vector3::y());
    }

    #[test]
    fn tangents_complete_a_right_handed_frame() {
        let slanted = Vector3::<f64>::new(0.48, -0.6, 0.64);
        for normal in [
            Vector3::z(),
            -Vector3::z(),
            Vector3::x(),
            -Vector3::x(),
            slanted,
            -slanted,
        ] {
            let [u, v] = tangents(normal);
            assert!((u.cross(&v) - normal).norm() < 1e-12);
            assert!((normal.cross(&u) - v).norm() < 1e-12);
        }
    }
}
