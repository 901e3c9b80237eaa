//! The curvatures that the registration lines up.

use isomush_algebra::{AlgebraError, SparseSymmetric};
use isomush_geometry::{Mesh, tangents, unit_or, unit_or_zero};
use nalgebra::{Matrix3, Vector3, Vector4};

/// One smoothing step's diffusion time at unit area: it blurs over about one working edge.
const FINE_TIME: f32 = 5e-5;
/// Further steps from the fine scale to the broad one.
const BROAD_STEPS: usize = 5;
/// The tolerance of the smoother's incomplete factor, and about the share by which it blurs too little.
const ROUGHNESS: f32 = 1e-3;
/// Curvatures are compressed beyond this, about that of a thigh, or fingers would outweigh all else.
const USUAL_CURVATURE: f32 = 15.0;

/// For each vertex: the mean curvature and the difference of the principal curvatures, each at a
/// fine and a broad scale, compressed to about ±2.
pub(crate) fn features(
    mesh: &Mesh,
    stiffness: &SparseSymmetric,
    mass: &[f64],
) -> Result<Vec<Vector4<f32>>, AlgebraError> {
    let shifts: Vec<f32> = mass.iter().map(|&mass| mass as f32 / FINE_TIME).collect();
    let smoother = stiffness.factorise(ROUGHNESS, |vertex| shifts[vertex])?;
    let smooth = |field: &mut Vec<[f32; 8]>, steps: usize| {
        for _ in 0..steps {
            for (row, shift) in field.iter_mut().zip(&shifts) {
                row.iter_mut().for_each(|entry| *entry *= shift);
            }
            smoother.solve(field);
        }
    };
    let normals = mesh.vertex_normals();
    let mut field = shape_operators(mesh, &normals);
    smooth(&mut field, 1);
    let fine: Vec<[f32; 2]> = field.iter().zip(&normals).map(invariants).collect();
    smooth(&mut field, BROAD_STEPS);
    let both = |([mean, spread], [broad_mean, broad_spread]): ([f32; 2], [f32; 2])| {
        Vector4::new(mean, broad_mean, spread, broad_spread).map(|k| (k / USUAL_CURVATURE).asinh())
    };
    Ok(fine
        .into_iter()
        .zip(field.iter().zip(&normals).map(invariants))
        .map(both)
        .collect())
}

/// The normals' derivative around each vertex, as a symmetric tensor: xx, yy, zz, xy, yz, zx.
fn shape_operators(mesh: &Mesh, normals: &[Vector3<f32>]) -> Vec<[f32; 8]> {
    let mut sums = vec![[0.0; 8]; normals.len()];
    for &face in &mesh.faces {
        let (mut diagonal, mut mixed) = (Vector3::zeros(), Vector3::zeros());
        for (vertex, slope) in face.into_iter().zip(hat_slopes(mesh, face)) {
            let normal = normals[vertex as usize];

            diagonal += normal.component_mul(&slope);
            mixed +=
                (normal.component_mul(&slope.yzx()) + normal.yzx().component_mul(&slope)) / 2.0;
        }
        let area = mesh.area_vector(face).norm();
        let terms = [
            diagonal.x, diagonal.y, diagonal.z, mixed.x, mixed.y, mixed.z, area, 0.0,
        ];
        for vertex in face {
            sums[vertex as usize]
                .iter_mut()
                .zip(terms)
                .for_each(|(sum, term)| *sum += term);
        }
    }
    sums.iter()
        .map(|sum| sum.map(|entry| entry / sum[6].max(1e-12)))
        .collect()
}

/// κ₁ + κ₂ and |κ₁ − κ₂|, from a tensor's part in the tangent plane.
fn invariants((tensor, normal): (&[f32; 8], &Vector3<f32>)) -> [f32; 2] {
    let [xx, yy, zz, xy, yz, zx, ..] = *tensor;
    let matrix = Matrix3::new(xx, xy, zx, xy, yy, yz, zx, yz, zz);
    let [u, v] = tangents(unit_or(*normal, Vector3::z()));
    let (uu, uv, vv) = (
        u.dot(&(matrix * u)),
        u.dot(&(matrix * v)),
        v.dot(&(matrix * v)),
    );
    [xx + yy + zz, ((uu - vv).powi(2) + 4.0 * uv * uv).sqrt()]
}

/// For each corner of a face, the gradient of its hat function times the face's area.
#[inline]
pub(crate) fn hat_slopes(mesh: &Mesh, face: [u32; 3]) -> [Vector3<f32>; 3] {
    let [a, b, c] = mesh.corners(face);
    let half_normal = 0.5 * unit_or_zero((b - a).cross(&(c - a)));
    let slope = |opposite: Vector3<f32>| half_normal.cross(&opposite);
    [slope(c - b), slope(a - c), slope(b - a)]
}
