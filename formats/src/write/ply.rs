//! Writes binary PLY.

use std::ops::Range;

use super::needs_doubles;
use crate::raw_mesh::{Appearance, RawMesh, Space, outline};

/// A face's UVs are counted in one byte, so a polygon of more triangles is written in parts.
const LONGEST_FAN: usize = 125;

/// A binary PLY file with the mesh's own vertex order.
///
/// UVs are stored as MeshLab stores them. The caller puts the texture beside the file, under its name.
pub fn write_ply(mesh: &RawMesh, appearance: &Appearance) -> Vec<u8> {
    let doubles = needs_doubles(mesh);
    let in_parts = |face: Range<usize>| {
        (face.clone().step_by(LONGEST_FAN)).map(move |at| at..face.end.min(at + LONGEST_FAN))
    };
    let faces: Vec<_> = appearance.faces(mesh).flat_map(in_parts).collect();
    let mut file = header(mesh, appearance, faces.len(), doubles).into_bytes();
    for (vertex, position) in mesh.positions.iter().enumerate() {
        for &value in position {
            if doubles {
                file.extend(value.to_le_bytes());
            } else {
                file.extend((value as f32).to_le_bytes());
            }
        }
        if let Some(colours) = &appearance.colours {
            file.extend(colours[vertex]);
        }
    }
    for face in faces {
        let corners = face.len() as u8 + 2;
        file.push(corners);
        file.extend(outline(&mesh.triangles[face.clone()]).flat_map(u32::to_le_bytes));
        if let Some(uvs) = &appearance.uvs {
            file.push(2 * corners);
            file.extend(
                outline(&uvs[face.clone()])
                    .flatten()
                    .flat_map(f32::to_le_bytes),
            );
        }
        if let Some(number) = appearance.texture_numbers.get(face.start) {
            file.extend(number.map_or(-1, |it| it as i32).to_le_bytes());
        }
    }
    file
}

fn header(mesh: &RawMesh, appearance: &Appearance, faces: usize, doubles: bool) -> String {
    let mut header = String::from("ply\nformat binary_little_endian 1.0\n");
    if mesh.space == Space::Ras {
        header += "comment SPACE=RAS\n";
    }
    for texture in &appearance.textures {
        header += &format!("comment TextureFile {}\n", texture.name);
    }
    header += &format!("element vertex {}\n", mesh.positions.len());
    for axis in ["x", "y", "z"] {
        header += &format!(
            "property {} {axis}\n",
            if doubles { "double" } else { "float" }
        );
    }
    if appearance.colours.is_some() {
        header += "property uchar red\nproperty uchar green\nproperty uchar blue\n";
    }
    header += &format!("element face {faces}\n");
    header += "property list uchar int vertex_indices\n";
    if appearance.uvs.is_some() {
        header += "property list uchar float texcoord\n";
    }
    if !appearance.texture_numbers.is_empty() {
        header += "property int texnumber\n";
    }
    header + "end_header\n"
}
