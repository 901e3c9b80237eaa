//! Products for the inner loops. Their vectors and columns have a fourth entry, zero, so that each
//! fills a SIMD register.

use nalgebra::{Matrix4x3, Vector3, Vector4};

/// Adds column · rowᵀ to a matrix.
#[inline(always)]
pub(super) fn add_outer(sum: &mut Matrix4x3<f32>, column: Vector4<f32>, row: Vector3<f32>) {
    let [x, y, z] = columns(sum);
    *sum = from_columns([x + column * row.x, y + column * row.y, z + column * row.z]);
}

/// The product matrix · vector. Unlike nalgebra's, it is certain to be inlined.
#[inline(always)]
pub(super) fn times(matrix: &Matrix4x3<f32>, vector: Vector3<f32>) -> Vector4<f32> {
    let [x, y, z] = columns(matrix);
    x * vector.x + y * vector.y + z * vector.z
}

/// The cross product.
#[inline(always)]
pub(super) fn cross(a: Vector4<f32>, b: Vector4<f32>) -> Vector4<f32> {
    let rolled = |it: Vector4<f32>| Vector4::new(it.y, it.z, it.x, it.w);
    rolled(a.component_mul(&rolled(b)) - rolled(a).component_mul(&b))
}

#[inline(always)]
pub(super) fn columns(matrix: &Matrix4x3<f32>) -> [Vector4<f32>; 3] {
    let [x, y, z] = matrix.data.0;
    [x.into(), y.into(), z.into()]
}

#[inline(always)]
pub(super) fn from_columns([x, y, z]: [Vector4<f32>; 3]) -> Matrix4x3<f32> {
    [<[f32; 4]>::from(x), y.into(), z.into()].into()
}

#[inline(always)]
pub(super) fn pad(vector: Vector3<f32>) -> Vector4<f32> {
    Vector4::new(vector.x, vector.y, vector.z, 0.0)
}
