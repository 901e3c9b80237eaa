//! Writes binary STL.

use nalgebra::Vector3;

use crate::raw_mesh::{RawMesh, Space};

const HEADER_BYTES: usize = 80;

/// STL has no vertex numbers, no paint and only single precision. The triangles keep their order.
pub fn write_stl(mesh: &RawMesh) -> Vec<u8> {
    let mut file = Vec::from(match mesh.space {
        Space::Ras => "isomush SPACE=RAS",
        _ => "isomush",
    });
    file.resize(HEADER_BYTES, b' ');
    file.extend((mesh.triangles.len() as u32).to_le_bytes());
    for triangle in &mesh.triangles {
        let [a, b, c] = triangle.map(|it| Vector3::from(mesh.positions[it as usize]));
        let normal = (b - a).cross(&(c - a)).try_normalize(0.0);
        for vector in [normal.unwrap_or_default(), a, b, c] {
            file.extend(vector.iter().flat_map(|&it| (it as f32).to_le_bytes()));
        }
        file.extend([0; 2]);
    }
    file
}
